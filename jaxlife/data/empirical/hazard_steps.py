"""Maximises the likelihood of intervals over the steps of a cumulative hazard.

The log-likelihood is concave in the steps, with or without late entries, and their only constraint
is to be at least 0. Each round makes three moves. The iterative convex minorant finds which steps
are 0, self-consistency (EM) corrects the curve's broad shape, and Newton's method on the positive
steps converges fast once those are known.
"""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxlife.engine.precision import Values

_MOST_ROUNDS, _MOST_HALVINGS = 500, 30
# Newton's equations are solved until this share of the score is left.
_ROUGHLY, _MOST_CONJUGATE_STEPS = 1e-2, 50
# The score that counts as zero, as a share of those who outlive a cell, and of the most at risk.
_TOLERANCE, _ROUNDING = 1e-9, 1e-12
# The likelihood may be level in some direction, along which Newton's step would have no end.
_DAMPING = 1e-6
# exp(-step) is 0 to rounding well before this.
_LARGEST_HAZARD = 300.0


class Solution(NamedTuple):
    """`converged` says whether the steps meet the conditions for a maximum."""

    steps: np.ndarray
    converged: bool


@dataclasses.dataclass(frozen=True)
class Spans:
    """Row i covers the cells from `begins[i]` up to, but not including, `stops[i]`."""

    begins: np.ndarray
    stops: np.ndarray
    cells: int

    def sums(self, of_cells: np.ndarray) -> np.ndarray:
        """For each row, over its cells."""
        cumulative = np.append(0.0, np.cumsum(of_cells))
        return np.asarray(cumulative[self.stops] - cumulative[self.begins])

    def exact_sums(self, of_cells: np.ndarray) -> np.ndarray:
        """With what rounding took from a small step that follows large ones."""
        return self.sums(of_cells) + self.sums(of_cells - np.diff(np.cumsum(of_cells), prepend=0.0))

    def cover(self, of_rows: Values) -> np.ndarray:
        """For each cell, the sum over the rows that cover it."""
        # From the right, where few units remain, so that their sums keep their digits.
        edges = self._at(self.stops, of_rows) - self._at(self.begins, of_rows)
        return np.cumsum(edges[::-1])[::-1]

    def touch(self, of_rows: np.ndarray) -> np.ndarray:
        """For each cell, the sum over the rows that begin or stop at its right edge."""
        return np.asarray(self._at(self.stops, of_rows) + self._at(self.begins, of_rows))

    def among(self, kept: np.ndarray) -> Spans:
        before = np.append(0, np.cumsum(kept))
        return Spans(before[self.begins], before[self.stops], int(before[-1]))

    def _at(self, edges: np.ndarray, of_rows: Values) -> np.ndarray:
        return np.bincount(edges, of_rows, self.cells + 1)[1:]


def maximise(failures: Spans, count: Values, outlived: np.ndarray) -> Solution:
    """`count` units fail in each span, and `outlived` are known to pass through each cell."""
    steps = np.zeros(failures.cells)
    # A step that nobody outlives costs nothing. An infinite one explains every span that holds it.
    last_free = np.maximum.accumulate(np.where(outlived == 0, np.arange(failures.cells), -1))
    explains = last_free[failures.stops - 1]
    explained = explains >= failures.begins
    steps[explains[explained]] = np.inf
    if explained.all():
        return Solution(steps, True)
    # Of cells that the same spans cover, only the one that fewest outlive can have a step.
    ends = np.stack([failures.begins, failures.stops])[:, ~explained]
    edges, places = np.unique(ends, return_inverse=True)
    cells = np.arange(edges[0], edges[-1])
    runs = np.searchsorted(edges, cells, side="right")
    cheapest = cells[np.lexsort((-cells, outlived[cells], runs))[edges[:-1] - edges[0]]]
    begins, stops = places.reshape(2, -1)
    keys, rows = np.unique(begins * len(edges) + stops, return_inverse=True)
    distinct = Spans(keys // len(edges), keys % len(edges), len(cheapest))
    found = _Problem(distinct, np.bincount(rows, count[~explained]), outlived[cheapest]).solve()
    steps[cheapest] += found.steps
    return found._replace(steps=steps)


class _Point(NamedTuple):
    """Steps, each row's odds of failing in its span, and the log-likelihood's derivatives.

    Attributes:
        score: in each step.
        bends: minus the second derivative in each row's hazard.
    """

    steps: np.ndarray
    odds: np.ndarray
    score: np.ndarray
    bends: np.ndarray


class _Problem:
    def __init__(self, spans: Spans, count: np.ndarray, outlived: np.ndarray) -> None:
        self.spans, self.count, self.outlived = spans, count, outlived
        self.at_risk = np.maximum(outlived + spans.cover(count), 1)

    def solve(self) -> Solution:
        spans = self.spans
        spread = spans.cover(self.count / (spans.stops - spans.begins))
        point = self._at(np.where(spans.cover(self.count) > 0, spread / self.at_risk, 0.0))
        for _ in range(_MOST_ROUNDS):
            if self._is_maximum(point):
                break
            before = point
            for move in (self._self_consistent, self._convex_minorant, self._newton):
                point = self._advance(point, move(point))
            if point is before:
                break
        return Solution(point.steps, self._is_maximum(point))

    def _is_maximum(self, point: _Point) -> bool:
        """No step gains by rising, and no positive one by falling."""
        gain = np.where(point.steps > 0, np.abs(point.score), point.score)
        return bool(np.all(gain <= _TOLERANCE * self.outlived + _ROUNDING * self.at_risk.max()))

    def _at(self, steps: np.ndarray) -> _Point:
        odds = np.expm1(np.minimum(self.spans.exact_sums(steps), _LARGEST_HAZARD))
        pull = self.count / odds
        return _Point(steps, odds, self.spans.cover(pull) - self.outlived, pull * (1 + 1 / odds))

    def _advance(self, point: _Point, change: np.ndarray) -> _Point:
        """Halve a change until the log-likelihood rises."""
        for _ in range(_MOST_HALVINGS):
            steps = np.maximum(point.steps + change, 0.0)
            made = steps - point.steps
            with np.errstate(all="ignore"):
                # As one sum of changes, the gain keeps its digits however small it is.
                shares = np.log1p(-np.expm1(-self.spans.sums(made)) / point.odds)
            if self.count @ shares > self.outlived @ made and self.spans.sums(steps).min() > 0:
                return self._at(steps)
            change = change / 2
        return point

    def _self_consistent(self, point: _Point) -> np.ndarray:
        return point.steps * point.score / self.at_risk

    def _convex_minorant(self, point: _Point) -> np.ndarray:
        """Newton's step in the cumulative hazard with a diagonal Hessian, kept rising."""
        from scipy.optimize import isotonic_regression

        weights = self.spans.touch(point.bends)
        target = np.cumsum(point.steps) - np.diff(point.score, append=0.0) / weights
        rising = np.maximum(isotonic_regression(target, weights=weights).x, 0.0)
        return np.diff(rising, prepend=0.0) - point.steps

    def _newton(self, point: _Point) -> np.ndarray:
        """On the positive steps, by conjugate gradients. The other two moves precondition them."""
        from scipy.sparse.linalg import LinearOperator, cg

        kept = point.steps > 0
        spans, steps = self.spans.among(kept), point.steps[kept]
        broad = steps / np.maximum(self.outlived[kept], 1)
        local = 1 / spans.touch(point.bends)

        def curvature(change: np.ndarray) -> np.ndarray:
            return spans.cover(point.bends * spans.sums(change)) + _DAMPING * change / broad

        def rough_inverse(left: np.ndarray) -> np.ndarray:
            return broad * left - np.diff(local * np.diff(left, append=0.0), prepend=0.0)

        exact, rough = (
            LinearOperator((len(steps),) * 2, f, dtype=float) for f in (curvature, rough_inverse)
        )
        change = np.zeros(len(kept))
        change[kept], _ = cg(
            exact, point.score[kept], rtol=_ROUGHLY, maxiter=_MOST_CONJUGATE_STEPS, M=rough
        )
        return change
