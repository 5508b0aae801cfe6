"""The tables of a study's tests and criteria."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from jaxlife.results import headings, latex, markup, sheets
from jaxlife.results.sheets import Column, Sheet
from jaxlife.results.table import Table
from jaxlife.studies.frames import GRID, Row
from jaxlife.studies.output import layout

_DECIMALS = 3


class Rates(Table):
    """Shares of the replications. In a paper, the rivals go across the page."""

    _metadata = [*Table._metadata, "_measure", "_across"]  # noqa: RUF012
    _measure: str = ""
    _across: Sequence[str] = ()

    def _sheet(self, columns: Sequence[object] | None, digits: int) -> Sheet:
        if columns is not None:
            return super()._sheet(columns, digits)
        frame = self.reset_index()
        shared = layout.split_grid(frame)[0]
        stubs = [key for key in self.index.names if key not in (*shared, *self._across)]
        rows = frame.groupby(stubs, sort=False)
        index = pd.MultiIndex.from_frame(frame[stubs].drop_duplicates())
        frame["row"], found = rows.ngroup(), []
        titles, notes = self._titles(frame)
        for key, own in frame.groupby(list(self._across), sort=False):
            cells = {record["row"]: self._cell(record) for record in own.to_dict("records")}
            found.append(Column(titles[key], [cells.get(i, "") for i in range(len(index))], "r"))
        if frame["failed"].any():
            found.append(Column("Failed", [*map(str, rows["failed"].max())], "r"))
            notes.append("Failed gives the most for any column.")
        if "is_true" in frame and frame["is_true"].any():
            notes.append("The true family is in bold.")
        worst = frame[f"{self._measure}_mcse"].max()
        notes += [f"Monte Carlo standard errors are at most {worst:.3f}."] * bool(worst >= 0)
        named = [f"{key.capitalize()}: {headings.of_label(key, x)}." for key, x in shared.items()]
        escaped = map(markup.for_latex, [f"{self.title}.", *self.notes])
        first, starts = sheets.of_index(index)
        return Sheet(first, found, starts, [*named, *escaped, *notes])

    def _titles(self, frame: pd.DataFrame) -> tuple[dict[Any, str], list[str]]:
        """A statistic's name serves alone if only one test has it, and a note names the test."""
        keys = [*frame[list(self._across)].drop_duplicates().itertuples(index=False, name=None)]
        if len(self._across) == 1:
            return {key: markup.for_latex(key[0]) for key in keys}, []
        titles, by_test = {}, dict[str, list[str]]()
        for test, statistic in keys:
            own, short = markup.for_latex(test), headings.of_label("statistic", statistic)
            if statistic and sum(other == statistic for _, other in keys) == 1:
                by_test.setdefault(own, []).append(short)
                titles[test, statistic] = short
            else:
                titles[test, statistic] = ": ".join(filter(None, [own, short]))
        return titles, [f"{', '.join(names)}: {test}." for test, names in by_test.items()]

    def _cell(self, record: Mapping[str, Any]) -> str:
        (text,) = latex.aligned([f"{record[self._measure]:.{_DECIMALS}f}".strip("na")], blank="--")
        return rf"\textbf{{{text}}}" if record.get("is_true") else text


def power(rows: Sequence[Row], size: float) -> Rates:
    frame = pd.DataFrame(rows)
    notes = []
    if frame.pop("warp_speed").any():
        notes.append("Bootstrap critical values are by the warp-speed method.")
    if frame["failed"].any():
        notes.append("Replications in which a test failed are left out of its share.")
    if frame["failed_refits"].any():
        lost = frame["failed_refits"].max()
        notes.append(f"Up to {lost:,} bootstrap samples of a cell had no fit, and are left out.")
    title = f"Share rejected at the {100 * size:g}% level"
    return _build(frame, title, notes, "power", ["test", "statistic"], ["test", "statistic"])


def selection(rows: Sequence[Row]) -> Rates:
    frame = pd.DataFrame(rows)
    notes = ["A family that failed is never picked."] * bool(frame["failed"].any())
    if lost := (frame["replications"] - frame["used"]).max():
        notes.append(f"Up to {lost:,} replications of a cell had no choice, and are left out.")
    title = "Share in which each family is picked"
    return _build(frame, title, notes, "share", ["criterion", "family"], ["family"])


def _build(
    frame: pd.DataFrame,
    title: str,
    notes: list[str],
    measure: str,
    keys: list[str],
    across: list[str],
) -> Rates:
    table = Rates(frame.set_index([*GRID, *keys]))
    table.title = f"{title}, of {layout.replications_in_words(frame)}"
    table.notes = (*notes, *layout.without_failures(frame))
    table._measure, table._across = measure, across
    return table
