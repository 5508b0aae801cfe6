"""Common inspections at which survivors leave, as the shipments of a warranty table do."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxlife import tolerances
from jaxlife.data.rows.base import Rows
from jaxlife.data.rows.intervals import IntervalRows
from jaxlife.data.schemes.drawing import Resampler
from jaxlife.data.simulation.tallies import is_plainly_counted
from jaxlife.engine.streams import Streams
from jaxlife.families.distribution import Distribution


class LifeTable(NamedTuple):
    """The ages at inspection, and the share of the survivors at each that then leave."""

    ages: np.ndarray
    leaving: np.ndarray
    units: int

    @classmethod
    def of(cls, rows: Rows) -> LifeTable | None:
        """None unless one data set has that pattern, and shows nearly all of its inspections."""
        if not is_plainly_counted(rows) or rows.covariates is not None or rows.cause is not None:
            return None
        rows = rows.unpadded()
        if rows.entry is not None and rows.entry.any():
            return None
        lower, upper = rows.bounds
        failed = upper < np.inf
        edges = np.unique([0.0, *lower, *upper[failed]])
        start = np.searchsorted(edges, lower)
        if not failed.any() or np.any(lower[~failed] == 0):
            return None
        if np.any(np.searchsorted(edges, upper[failed]) != start[failed] + 1):
            return None
        failures = np.bincount(start[failed], rows.units[failed], len(edges) - 1)
        left = np.bincount(start[~failed], rows.units[~failed], len(edges))[1:]
        # An interval with no failure, and none leaving at its end, may hide more inspections.
        seen = np.count_nonzero(failures + left)
        if len(left) - seen > tolerances.MOST_EMPTY_INTERVALS * seen:
            return None
        entering = np.cumsum((failures + left)[::-1])[::-1]
        survivors = entering - failures
        leaving = np.divide(left, survivors, out=np.ones(len(left)), where=survivors > 0)
        return cls(edges[1:], leaving, int(entering[0]))

    def resampler(self, d: Distribution, streams: Streams) -> Resampler:
        """Each unit's last inspection is drawn from the reverse Kaplan-Meier estimate."""
        edges = np.array([0.0, *self.ages])
        log_sf, followed = np.asarray(d.logsf(edges)), np.cumprod([1.0, *(1 - self.leaving[:-1])])
        with np.errstate(invalid="ignore"):
            failing = np.nan_to_num(np.exp(log_sf[:-1]) * -np.expm1(np.diff(log_sf)))
        shares = np.ravel(followed * [failing, np.exp(log_sf[1:]) * self.leaving])
        lower = np.concatenate([edges[:-1], self.ages])
        upper = np.concatenate([self.ages, np.inf * self.ages])

        def resample(count: int) -> IntervalRows:
            drawn = streams.generator("failures").multinomial(
                self.units, shares / shares.sum(), count
            )
            low, high = (np.broadcast_to(x, drawn.shape) for x in (lower, upper))
            return IntervalRows(low, high, drawn.astype(float), None, np.full(count, self.units))

        return resample
