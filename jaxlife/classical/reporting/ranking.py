"""The table that `compare` returns, and its form in a paper."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from jaxlife.classical.estimates.base import PointEstimates
from jaxlife.results import headings, markup, sheets
from jaxlife.results.sheets import Column, Sheet
from jaxlife.results.table import Table
from jaxlife.status import Status

ESTIMATES = "estimates"
_USUAL = ("loglik", "aic", "bic", "w_star", "a_star", "ks", "ks_p")
_WITHOUT_STARS = {"w_star": "cvm", "a_star": "ad"}
_OF_WHOLE_NUMBERS = {"w_star": "chi_squared", "a_star": "chi_squared_p"}


class Ranking(Table):
    """Families on one data set, best first.

    Attributes:
        estimates: a DataFrame with each family's free parameters: their `estimate` and `se`.
    """

    _metadata = [*Table._metadata, "estimates", "_criterion", "_about_tests"]  # noqa: RUF012
    estimates: pd.DataFrame = None
    _criterion: str = "aic"
    _about_tests: str = ""

    def _sheet(self, columns: Sequence[object] | None, digits: int) -> Sheet:
        """A row for each parameter. A family's first row has its criteria and tests."""
        names = self._usual_columns() if columns is None else list(columns)
        plain = super()._sheet([name for name in names if name != ESTIMATES], digits)
        # A family with no estimate keeps a row, and the caption gives its status.
        notes = [
            markup.for_latex(f"{family}: {status}.")
            for family, status in self.get("status", pd.Series()).items()
            if status != Status.CONVERGED.label and "status" not in names
        ]
        if self._about_tests and any(str(name).endswith("_p") for name in names):
            notes.insert(0, markup.for_latex(self._about_tests))
        families = self.estimates.index.get_level_values(0)
        if ESTIMATES not in names or not self.index.isin(families).all():
            return plain._replace(notes=notes)

        rows = self.estimates.loc[self.index.tolist()]
        starts = [*(~rows.index.get_level_values(0).duplicated()).nonzero()[0].tolist()]

        def spread(column: Column) -> Column:
            own = dict(zip(starts, column.cells, strict=True))
            return column._replace(cells=[own.get(row, "") for row in range(len(rows))])

        symbols = [headings.of_label("parameter", name) for _, name in rows.index]
        estimated = [Column("", symbols), *sheets.of_frame(rows, digits).columns]
        place, others = names.index(ESTIMATES), [*map(spread, plain.columns)]
        others[place:place] = estimated
        return Sheet([*map(spread, plain.stubs)], others, starts, notes)

    def _usual_columns(self) -> list[object]:
        instead = _OF_WHOLE_NUMBERS if "chi_squared" in self else _WITHOUT_STARS
        wanted = [name if name in self else instead.get(name) for name in _USUAL]
        wanted[3:3] = [self._criterion] * (self._criterion not in wanted)
        return [ESTIMATES, *(name for name in wanted if name in self)]


def ranking(table: Table, fits: Sequence[PointEstimates], criterion: str, tests: str) -> Ranking:
    found = Ranking(table)
    found.title, found.notes = table.title, table.notes
    found._criterion, found._about_tests = criterion, tests
    rows = {}
    for fit in fits:
        params, se = fit.params, fit.se
        for name in (name for name in params if name not in fit._specification.fixed):
            rows[fit._model.name, name] = float(params[name]), float(se[name])
    index = pd.MultiIndex.from_tuples(list(rows), names=["family", "parameter"])
    found.estimates = pd.DataFrame([*rows.values()], index, ["estimate", "se"]).loc[[*table.index]]
    return found
