"""A result's own data, in the forms in which figures compare them with a model."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np
import scipy.special

from jaxlife.classical.nonparametric import SurvivalCurve, kaplan_meier
from jaxlife.engine.precision import Numbers, Values
from jaxlife.errors import DataError
from jaxlife.report.figures.canvas import Panel, thinned
from jaxlife.results.result import Result, data_of, model_of

_MOST_STEPS, _MOST_MARKS = 1200, 60


class Positions(NamedTuple):
    """Observed times, and the logs of the tail probabilities at which they are plotted."""

    time: np.ndarray
    log_cdf: np.ndarray
    log_sf: np.ndarray


class Observed:
    """One data set. Each row's units failed in (lower, upper], or at it if the ends are equal."""

    def __init__(self, result: Result) -> None:
        model_of(result).require_one_distribution("This figure", "")
        self._batch = data_of(result)
        padded, self.scheme = self._batch.sample()
        rows = padded.unpadded()
        self.n, self.record_side, self.count = int(rows.size), rows.record_side, rows.units
        self.lower, self.upper = (np.asarray(end) for end in rows.bounds)
        self.entry = np.zeros(rows.width) if rows.entry is None else rows.entry
        self.failed = np.isfinite(self.upper)
        self.time = np.where(self.failed, self.upper, self.lower)
        self.has_intervals = bool(np.any(self.lower < self.time))
        self.is_truncated = bool(self.entry.any())
        self.is_complete = bool(np.all(self.lower == self.upper)) and not (
            self.is_truncated or self.record_side
        )

    def same_as(self, other: Observed) -> bool:
        columns = ("lower", "upper", "count", "entry", "record_side")
        return all(np.array_equal(getattr(self, k), getattr(other, k)) for k in columns)

    @property
    def start(self) -> float:
        """The age from which the data say anything."""
        return float(self.entry.min())

    @property
    def late(self) -> float:
        """The age beyond which so few units remain that their steps should not set an axis."""
        return float(self.time_quantiles(0.99))

    @property
    def name(self) -> str:
        """That of the nonparametric estimate."""
        if self.record_side:
            return "Upper records" if self.record_side == "sf" else "Lower records"
        return "Turnbull" if self.has_intervals else "Data" if self.is_complete else "Kaplan-Meier"

    @functools.cached_property
    def curve(self) -> SurvivalCurve:
        return kaplan_meier(self._batch)

    def time_quantiles(self, levels: Any) -> np.ndarray:
        """Of the ages at which units were last seen."""
        seen = self.time > 0
        return np.quantile(self.time[seen], levels, weights=self.count[seen], method="inverted_cdf")

    def order_statistics(self, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Bounds on the k-th smallest lifetime. They are equal where it was observed."""

        def kth(ends: np.ndarray) -> np.ndarray:
            order = np.argsort(ends)
            return ends[order][np.searchsorted(np.cumsum(self.count[order]), ranks)]

        return kth(self.lower), kth(self.upper)

    def positions(self, log_sf_at_start: Numbers = 0.0) -> Positions:
        """Thinned plotting positions. Late entries need the model's share that reached `start`."""
        if self.record_side:
            # The k-th record lies a Gamma(k) deep into its tail's log, whatever the family.
            kept = thinned(self.n)
            deep = -scipy.special.gammaincinv(kept + 1.0, 0.5)
            logs = (_log_complement(deep), deep)
            return Positions(self.time[kept], *(logs if self.record_side == "sf" else logs[::-1]))
        time, after = self.curve.time, self.curve.survival
        # Turnbull's estimate is known at the end of an interval, and an exact step is halved.
        height = after if self.has_intervals else (after + np.append(1.0, after[:-1])) / 2
        inside = np.flatnonzero((height > 0) & (height < 1))
        if not len(inside):
            raise DataError("The data give no failure probability between 0 and 1 to plot.")
        kept = inside[thinned(len(inside))]
        log_sf = np.log(height[kept]) + log_sf_at_start
        return Positions(time[kept], _log_complement(log_sf), log_sf)

    def draw_curve(
        self, panel: Panel, label: str, colour: str, *, rising: bool, reached: float = 1.0
    ) -> None:
        """The nonparametric reliability, times the share that `reached` the start; or its CDF."""

        def height(time: np.ndarray) -> Values:
            survival = reached * self.curve.sf(time)
            return 1 - survival if rising else survival

        steps = self.curve.time
        if self.has_intervals:
            # Between these times the data do not say where the curve runs.
            time = steps[thinned(len(steps), _MOST_MARKS)]
            panel.points(label, time, height(time), color=colour, zorder=3)
            return
        time = np.r_[self.start, steps[thinned(len(steps), _MOST_STEPS)], self.time.max()]
        look = {"color": colour, "linewidth": 1, "zorder": 1.9}
        panel.line(label, time, height(time), drawstyle="steps-post", **look)
        if len(left := np.unique(self.time[~self.failed])):
            left = left[thinned(len(left), _MOST_MARKS)]
            panel.points("Censored", left, height(left), marker="|", markersize=5, **look)


def _log_complement(log_probability: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        small, large = np.log1p(-np.exp(log_probability)), np.log(-np.expm1(log_probability))
    return np.where(log_probability < -1, small, large)
