"""The smooth quantile function behind a set of weighted points.

The points' own quantile function is a staircase. Against normal scores, and on a scale that tames
the tails, the true one is nearly straight. So a high-order kernel removes little but the steps.
The curve covers the finite points alone, since a target such as a mean may be infinite at others.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable

import numpy as np
from scipy.special import ndtr, ndtri

_SCORES = np.linspace(-6, 6, 601)
_STEP = _SCORES[1] - _SCORES[0]
_LEVELS = ndtr(_SCORES)
# The mode is sought within these normal scores, and where the mean density over this much
# probability to each side is at least this share of its highest. A lone last point is no peak.
_MODE_REACH, _MODE_WINDOW, _MODE_SHARE = 4.0, 0.025, 0.25
_HUGE = 1e300
# For a larger product OpenBLAS wakes its threads, which then spin on cores that have other work.
_TILE_ROWS, _TILE_COLUMNS = 32, 12
# Pieces are pooled as points between these levels, which are too close to need much smoothing.
_POOLED_EDGES, _POOLED_BANDWIDTH = ndtr(np.linspace(-6, 6, 8001)), 0.04


class QuantileCurve:
    """One for each row of `values`. `bandwidth` is in normal scores."""

    def __init__(self, values: np.ndarray, weights: np.ndarray, bandwidth: float) -> None:
        self._shape = values.shape[:-1]
        weights = np.broadcast_to(weights, values.shape)
        self._below, self._above = (
            (np.vecdot(values == end, weights) / weights.sum(axis=-1)).reshape(-1, 1)
            for end in (-np.inf, np.inf)
        )
        self._finite = np.maximum(1 - self._below - self._above, 1 / _HUGE)
        raw = np.array([_staircase(values[i], weights[i]) for i in np.ndindex(self._shape)])
        raw = self._raw = raw.reshape(-1, len(_SCORES))
        # Smoothing may move a quantile only a little in probability, so jumps and flats survive.
        slack = round(bandwidth / _STEP)
        padded = np.pad(raw, ((0, 0), (slack, slack)), mode="edge")
        self._floor, self._ceiling = padded[:, : -2 * slack], padded[:, 2 * slack :]
        self._positive = (raw[:, :1] >= 0) & (raw[:, -1:] > 0)
        logs = np.log(np.clip(raw, 1 / _HUGE, _HUGE))
        line = np.where(self._positive, logs, np.clip(raw, -_HUGE, _HUGE))
        lower, self._median, upper = (line[:, [round((6 + z) / _STEP)]] for z in (-1, 0, 1))
        self._spread = np.where(upper > lower, 2 * (upper - lower), 1.0)
        self._tamed = np.arcsinh((line - self._median) / self._spread)
        self._bandwidth, self._curve = bandwidth, _smoothed(self._tamed, bandwidth)

    def quantiles(self, levels: Iterable[float]) -> np.ndarray:
        within = (np.fromiter(levels, float) - self._below) / self._finite
        at = self._at(ndtri(np.clip(within, 0, 1)))
        at = np.where(within < 0, -np.inf, np.where(within > 1, np.inf, at))
        return at.T.reshape(at.shape[1], *self._shape)

    def hpd(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        spare = np.maximum(self._finite - level, 0.0)

        def ends(split: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            below, above = (ndtri(spare / self._finite * ndtr(sign * split)) for sign in (1, -1))
            return self._at(below), self._at(-above)

        lower, upper = ends(_SCORES[None, ::4])
        lower, upper = ends(_SCORES[0] + 4 * _STEP * _least(upper - lower))
        short = self._finite < level
        lower = np.where(short & (self._below > 0), -np.inf, lower)
        upper = np.where(short & (self._above > 0), np.inf, upper)
        return lower.reshape(self._shape), upper.reshape(self._shape)

    def mode(self) -> np.ndarray:
        # A peak rests on the curve's second derivative, which needs more smoothing.
        curve = self._untamed(_smoothed(self._tamed, 1.5 * self._bandwidth))
        slopes = np.gradient(np.clip(curve, self._floor, self._ceiling), axis=1)
        inside = np.abs(_SCORES) <= _MODE_REACH
        sparseness = np.log(np.maximum(slopes, 1 / _HUGE)) + _SCORES**2 / 2
        first, last = (np.searchsorted(_LEVELS[:-1], _LEVELS + s * _MODE_WINDOW) for s in (-1, 1))
        coarse = (self._raw[:, last] - self._raw[:, first]) / (_LEVELS[last] - _LEVELS[first])
        sparseness[_MODE_SHARE * coarse > coarse.min(axis=1, keepdims=True)] = np.inf
        score = _SCORES[inside][0] + _STEP * _least(sparseness[:, inside])
        return self._at(score).reshape(self._shape)

    def _at(self, scores: np.ndarray) -> np.ndarray:
        """At normal scores of the finite part."""
        place = np.clip((np.nan_to_num(scores) - _SCORES[0]) / _STEP, 1, len(_SCORES) - 3)
        knot, s = place.astype(int), place % 1
        a, b, c, d = (np.take_along_axis(self._curve, knot + i, axis=1) for i in (-1, 0, 1, 2))
        bend = (2 - s) * (a - 2 * b + c) + (1 + s) * (b - 2 * c + d)
        smooth = self._untamed(b + s * (c - b) - s * (1 - s) * bend / 6)
        floor = np.take_along_axis(self._floor, knot, axis=1)
        return np.clip(smooth, floor, np.take_along_axis(self._ceiling, knot + 1, axis=1))

    def _untamed(self, tamed: np.ndarray) -> np.ndarray:
        line = self._median + self._spread * np.sinh(tamed)
        return np.where(self._positive, np.exp(line), line)


class PooledCurve(QuantileCurve):
    """For `count` equal runs of points. Each is smoothed alone, so gaps between them survive."""

    def __init__(
        self, values: np.ndarray, weights: np.ndarray, bandwidth: float, count: int
    ) -> None:
        rows = values.shape[:-1]
        weights = np.broadcast_to(weights, values.shape).reshape(*rows, count, -1)
        shares = weights.sum(axis=-1, keepdims=True)
        weights = np.where(shares == 0, 1.0, weights)
        each = QuantileCurve(values.reshape(weights.shape), weights, bandwidth)
        points = np.moveaxis(each.quantiles((_POOLED_EDGES[1:] + _POOLED_EDGES[:-1]) / 2), 0, -1)
        size = count * points.shape[-1]
        self._points = points.reshape(-1, size)
        self._masses = (shares * np.diff(_POOLED_EDGES)).reshape(-1, size)
        pooled = (*rows, size)
        super().__init__(
            self._points.reshape(pooled), self._masses.reshape(pooled), _POOLED_BANDWIDTH
        )

    def _at(self, scores: np.ndarray) -> np.ndarray:
        levels = np.broadcast_to(ndtr(np.nan_to_num(scores)), (len(self._points), scores.shape[1]))
        return np.array(list(map(_staircase, self._points, self._masses, levels)))


def _staircase(values: np.ndarray, weights: np.ndarray, levels: np.ndarray = _LEVELS) -> np.ndarray:
    if not (finite := np.isfinite(values)).all():
        if np.isnan(values).any() or not weights.sum() > 0:
            return np.full(len(levels), np.nan)
        if not weights[finite].any():
            return np.full(len(levels), values[weights.argmax()])
        values, weights = values[finite], weights[finite]
    ordered, order = _in_order(values)
    weights = weights.take(order)
    reached = np.cumsum(weights)
    if not reached[-1] > 0:
        return np.full(len(levels), np.nan)
    return np.interp(levels * reached[-1], reached - weights / 2, ordered)


def _in_order(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sorted, and their places. Sorting with each place in the last bits is twice as quick."""
    spare = (1 << (len(values) - 1).bit_length()) - 1
    keys = (np.asarray(values, float).view(np.int64) & ~spare) | np.arange(len(values))
    keys.view(float).sort()
    ordered = values.take(order := keys & spare)
    if (ordered[1:] < ordered[:-1]).any():
        # Values that differ only in those bits are nearly in order, which this sort exploits.
        again = np.argsort(ordered, kind="stable")
        return ordered[again], order[again]
    return ordered, order


def _smoothed(rows: np.ndarray, bandwidth: float) -> np.ndarray:
    found = np.empty_like(rows)
    for start in range(0, len(rows), _TILE_ROWS):
        tiles = rows[start : start + _TILE_ROWS] @ _smoother(bandwidth)
        joined = tiles.transpose(1, 0, 2).reshape(tiles.shape[1], -1)
        found[start : start + _TILE_ROWS] = joined[:, : len(_SCORES)]
    return found


@functools.cache
def _smoother(bandwidth: float) -> np.ndarray:
    """A local quintic regression, as a matrix that multiplies rows, in tiles of its columns."""
    offsets = (_SCORES[None] - _SCORES[:, None]) / bandwidth
    weights = np.exp(-(offsets**2) / 2)
    powers = offsets[..., None] ** np.arange(6)
    weighted = powers * weights[..., None]
    first_row = np.linalg.inv(weighted.transpose(0, 2, 1) @ powers)[:, 0]
    smoother = (weighted @ first_row[..., None])[..., 0].T
    # Subnormal entries would make every product slow.
    smoother = np.where(np.abs(smoother) > 1e-20, smoother, 0.0)
    padded = np.pad(smoother, ((0, 0), (0, -len(_SCORES) % _TILE_COLUMNS)))
    return padded.reshape(len(_SCORES), -1, _TILE_COLUMNS).transpose(1, 0, 2).copy()


def _least(rows: np.ndarray) -> np.ndarray:
    """The fractional index of each row's minimum, from a parabola through its neighbours."""
    rows = np.where(np.isnan(rows), np.inf, rows)
    best = np.argmin(rows, axis=1, keepdims=True)
    inner = np.clip(best, 1, rows.shape[1] - 2)
    a, b, c = (np.take_along_axis(rows, inner + i, axis=1) for i in (-1, 0, 1))
    shift = (a - c) / (2 * (a - 2 * b + c))
    return best + np.where((best == inner) & (np.abs(shift) <= 0.5), shift, 0.0)
