"""The data of an analysis, and what is asked about them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxlife.data.lifetimes import Lifetimes, Records
from jaxlife.files.text.vocabulary import UNITS
from jaxlife.models.targets import Target
from jaxlife.report.design import Design
from jaxlife.results.confidence import TWO_SIDED

USUAL_RESAMPLES = 999
Data = Lifetimes | Records | np.ndarray
# Narrow, since a heading such as "Hours (x 1000)" would give a wrong unit.
_NAMES_A_UNIT = re.compile(
    r"(?:(?:time|life|lifetime|age|duration) )?(?:in )?(\w+)(?: to failure)?"
)


class Subject(NamedTuple):
    """Data that are not grouped have the one label None. `grouping` heads the labels of groups."""

    title: str
    groups: Mapping[str | None, Data]
    description: str
    notes: Sequence[str]
    time_label: str
    warnings: Sequence[str] = ()
    unit: str = ""
    grouping: str = "Group"

    @property
    def batch(self) -> Any:
        return self.groups[None] if None in self.groups else list(self.groups.values())

    @property
    def names(self) -> dict[str | None, str | None]:
        """Each group's name in a sentence, where a bare number would read as a result."""
        are_numbers = all(label and re.fullmatch(r"[\d.,+-]+", label) for label in self.groups)
        return {k: f"{self.grouping} {k}" if are_numbers else k for k in self.groups}

    def split(self, result: Any) -> dict[str | None, Any]:
        """Each group's part of the batch's result."""
        if None in self.groups:
            return {None: result}
        return {label: result[place] for place, label in enumerate(self.groups)}


class Horizon(NamedTuple):
    """As `forecast` takes them."""

    periods: int
    period: float
    age_limit: float | None


class Costs(NamedTuple):
    planned_cost: float
    failure_cost: float


class Questions(NamedTuple):
    """`resamples` and `interval` are None unless chosen. `unit` is the times', if known.

    `design` is None except for a regression. A brief analysis has no diagnostics, and a full one
    has all the tables and figures that papers give.
    """

    targets: Sequence[str | Target]
    level: float
    seed: int
    resamples: int | None = None
    interval: str | None = None
    loss: Any = None
    unit: str = ""
    side: str = TWO_SIDED
    design: Design | None = None
    is_brief: bool = False
    is_full: bool = False
    horizon: Horizon | None = None
    costs: Costs | None = None

    def with_unit(self, time: str) -> str:
        return f"{time} {self.unit}".strip()

    def duration(self, time: float) -> str:
        """For after "the next"."""
        if time == 1 and self.per_unit:
            return self.per_unit.removeprefix("per ")
        return f"{time:,.6g} {self.unit or 'units of time'}"

    @property
    def interval_options(self) -> dict[str, Any]:
        """How a fit is to make its intervals."""
        resamples = self.resamples or USUAL_RESAMPLES
        return {"method": self.interval or "transformed", "resamples": resamples, "seed": self.seed}

    @property
    def in_brackets(self) -> str:
        return f" ({self.unit})" if self.unit else ""

    @property
    def per_unit(self) -> str:
        """As in "per hour", and "per thousand hours" for thousands of hours."""
        return "per " + re.sub(r"(?<=\w\w)s( of\b|$)", "", self.unit, count=1) if self.unit else ""

    @property
    def percent(self) -> str:
        return f"{100 * self.level:g}%"


def unit_in(heading: str) -> str:
    """The unit that a column's heading plainly names, or else nothing."""
    named = _NAMES_A_UNIT.fullmatch(re.sub(r"[\s_,()\[\]]+", " ", heading.lower()).strip())
    return named[1] if named and named[1] in UNITS else ""


def as_lifetimes(data: Data) -> Lifetimes:
    """Records become their values."""
    if isinstance(data, Lifetimes):
        return data
    return Lifetimes(data.values if isinstance(data, Records) else data)


def typical_time(groups: Sequence[Data]) -> float:
    """The median of the times seen, to three digits."""
    parts = [as_lifetimes(each) for each in groups]
    times, counts = (np.concatenate([getattr(x, k) for x in parts]) for k in ("time", "count"))
    seen = times > 0
    if not seen.any():
        return 1.0
    median = np.quantile(times[seen], 0.5, weights=counts[seen], method="inverted_cdf")
    return float(f"{median:.3g}")


def known_order_statistics(data: Data, ranks: np.ndarray) -> np.ndarray:
    """NaN from the first unit whose lifetime is not exact, and throughout if any entered late."""
    units = as_lifetimes(data)
    if units.entry is not None and np.any(units.entry > 0):
        return np.full(len(ranks), np.nan)
    exact = units.lower == units.upper
    order = np.lexsort((~exact, units.lower))
    order = order[units.count[order] > 0]
    known = np.where(np.logical_and.accumulate(exact[order]), units.lower[order], np.nan)
    return known[np.searchsorted(np.cumsum(units.count[order]), ranks)]
