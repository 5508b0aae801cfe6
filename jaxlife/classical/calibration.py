"""Critical values of the signed likelihood root, from a parametric bootstrap.

The root is nearly pivotal, and exactly so for a log-location-scale family under Type-II censoring.
See Jeng and Meeker, "Comparisons of approximate confidence interval procedures for type I censored
data".
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxlife.classical import bootstrap, no_failures, profile
from jaxlife.classical.profiling import Profiler, among
from jaxlife.engine.seeds import Seed
from jaxlife.errors import DataError
from jaxlife.results.confidence import Confidence

if TYPE_CHECKING:
    from jaxlife.classical.result import Fit

Index = tuple[int, ...]
_ROUNDING = 1e-9


class _Refits(NamedTuple):
    """`loglik` is NaN with no maximum, and its supremum of 0 if `empty` of failures."""

    parameters: np.ndarray
    loglik: np.ndarray
    empty: np.ndarray


class Calibration:
    """Targets share its refits. The resamples themselves are drawn again, to save memory.

    A resample that has failures but no maximum is left out, as such data get no interval. One with
    no failures is the best outcome there is, so it counts wherever that widens the interval. If
    those fill a whole tail they hide its shape, and the normal's critical value is the least used.
    """

    def __init__(self, fit: Fit, asked: Confidence, resamples: int, seed: Seed) -> None:
        fit._require_likelihood("A calibrated interval")
        self._plan = plan = bootstrap.Plan.of(fit, resamples, seed, most=bootstrap.MOST_KEPT)
        self._fit, self._asked, tail = fit, asked, asked.tail
        self._fewest = int(np.ceil(1 / min(tail, 1 - tail) - 1 - _ROUNDING))
        if plan.resamples < self._fewest:
            raise DataError(
                f"That level needs at least {self._fewest:,} resamples, not {plan.resamples:,}. "
                "Raise resamples=."
            )
        self._refits = {index: list(self._refit(index)) for index in plan.fitted()}
        self._left_out, self._empty = np.zeros(fit.shape, int), np.zeros(fit.shape, int)
        for index, parts in self._refits.items():
            self._left_out[index] = sum(np.isnan(part.loglik).sum() for part in parts)
            self._empty[index] = sum(part.empty.sum() for part in parts)

    @property
    def note(self) -> str:
        counts = {
            "had no failures": self._empty,
            "had no maximum and were left out": self._left_out,
        }
        told = [f"; {each.sum():,} {what}" for what, each in counts.items() if each.any()]
        return "".join([f" by {self._plan.resamples:,} resamples", *told])

    def doubts(self) -> Iterator[str]:
        kept = self._plan.resamples - self._left_out - self._empty
        if (too_few := kept < self._fewest).any():
            yield (
                f"Too few resamples had an estimate{among(too_few)}, so the calibrated interval "
                "is NaN. Raise resamples=."
            )
        elif (most := kept < self._left_out).any():
            yield (
                f"Most resamples had no estimate{among(most)}, so the calibration is rough. Fix a "
                "parameter, or fit a smaller family."
            )

    def critical_values(self, profiler: Profiler) -> tuple[np.ndarray, np.ndarray]:
        """The signed roots at the lower and the upper end, for `Profiler.ends`."""
        found = np.full((2, *self._fit.shape, len(profiler.points)), np.nan)
        for index, refits in self._refits.items():
            if self._plan.resamples - self._left_out[index] - self._empty[index] < self._fewest:
                continue
            parts = zip(self._plan.data_sets(index, by_design=True), refits, strict=True)
            roots = np.concatenate([_roots(profiler, index, *part) for part in parts])
            empty = np.concatenate([part.empty[~np.isnan(part.loglik)] for part in refits])
            for side, sign in enumerate((1, -1)):
                found[side][index] = sign * self._lowest(sign * roots, empty)
        lower, upper = found.reshape(2, *profiler.value.shape)
        return lower, upper

    def _lowest(self, roots: np.ndarray, empty: np.ndarray) -> np.ndarray:
        """The lower critical value. A root that was not found counts as extreme."""
        tail = self._asked.tail
        roots = np.where(np.isnan(roots), np.where(empty[:, None], 0.0, -np.inf), roots)
        found = np.minimum(_quantile(roots, tail), _quantile(roots[~empty], tail))
        return np.minimum(found, -self._asked.z) if empty.mean() > tail else found

    def _refit(self, index: Index) -> Iterator[_Refits]:
        for rows in self._plan.data_sets(index, by_design=True):
            found, empty = bootstrap.refit(self._fit, index, rows), no_failures.in_rows(rows)
            yield _Refits(found.unconstrained, np.where(empty, 0.0, found.loglik), empty)


def _quantile(values: np.ndarray, share: float) -> np.ndarray:
    """The value that one more draw falls below with this chance. Next to -inf, it is -inf."""
    with np.errstate(invalid="ignore"):
        found = np.quantile(values, share, axis=0, method="weibull")
    return np.where(np.isnan(found), -np.inf, found)


def _roots(profiler: Profiler, index: Index, rows: Any, refits: _Refits) -> np.ndarray:
    """(resample, element): the root at the true value, which is positive above the refit's."""
    truth, kept = profiler.fit._estimate.unconstrained[index], ~np.isnan(refits.loglik)
    value, error, step = (
        np.ravel(x[index]) for x in (profiler.value, profiler.error, profiler.step)
    )
    roots = np.zeros((len(kept), len(value)))
    owner, entry = np.nonzero(kept[:, None] & (error > 0) & np.isfinite(value))
    rig = profiler.rig(rows, np.tile(truth, (len(kept), 1)))
    # The true parameters already give the target its true value, so the walks start there.
    start, each = np.tile(truth, (len(owner), 1)), np.arange(len(owner))
    at_truth = (refits.loglik[owner], value[entry], error[entry], step[entry])
    walks = profile.Walks(rig, owner, profiler.points[entry], start, *at_truth)
    with np.errstate(all="ignore"):
        drop, slope = profile.settle(walks, each, start, np.zeros(len(each)))
        below = -walks.look(each, refits.parameters[owner]).distance
        sign = np.sign(np.where(np.isnan(below), slope, below))
        roots[owner, entry] = sign * np.sqrt(2 * np.maximum(drop, 0))
    return roots[kept]
