"""Turnbull's estimate of the reliability from intervals, with truncation on either side."""

from __future__ import annotations

import hashlib
from typing import NamedTuple

import numpy as np

from jaxlife.data.empirical import windows
from jaxlife.data.empirical.hazard_steps import Spans, maximise
from jaxlife.data.empirical.product_limit import at_risk_on_exit
from jaxlife.data.rows.base import Rows

# A step that accounts for fewer failures than this is rounding.
_LEAST_FAILURES = 1e-6
_MOST_REMEMBERED = 64


class Curve(NamedTuple):
    """The times by which the reliability has stepped down, and its height from each.

    The heights are NaN if the data do not determine them.
    """

    time: np.ndarray
    survival: np.ndarray
    converged: bool


class _Places(NamedTuple):
    """Each row fails from `first` to `last`, in a window from `seen_from` to `seen_to`.

    Even places are the distinct times, and odd ones the gaps after them. All four are inclusive.
    """

    first: np.ndarray
    last: np.ndarray
    seen_from: np.ndarray
    seen_to: np.ndarray


_remembered: dict[tuple[object, ...], Curve] = {}


def remembered_turnbull(rows: Rows) -> Curve:
    """Solved once for equal data, which each figure of a fit and of a posterior asks about."""
    columns = rows.replace(covariates=None).columns
    key = (hashlib.sha256(np.stack(list(columns.values()), axis=-1)).digest(), *columns)
    if (curve := _remembered.get(key)) is None:
        for oldest in list(_remembered)[: 1 - _MOST_REMEMBERED]:
            _remembered.pop(oldest, None)
        curve = _remembered[key] = turnbull(rows)
    return curve


def turnbull(rows: Rows) -> Curve:
    used = rows.weighted_units > 0
    used &= rows.entry is None or at_risk_on_exit(rows.entry, rows.bounds[1])
    if not used.any():
        return Curve(np.empty(0), np.empty(0), True)
    rows = rows.map_columns(lambda column: column[used])
    entry = np.zeros(rows.width) if rows.entry is None else rows.entry
    cutoff = np.full(rows.width, np.inf) if rows.cutoff is None else rows.cutoff
    lower, upper = np.maximum(rows.bounds[0], entry), np.minimum(rows.bounds[1], cutoff)
    times, exact = np.unique([lower, upper, entry, cutoff]), lower == upper
    places = _Places(
        2 * np.searchsorted(times, lower) + ~exact,
        2 * np.searchsorted(times, upper),
        np.where(entry > 0, 2 * np.searchsorted(times, entry) + 1, 0),
        2 * np.searchsorted(times, cutoff),
    )
    solve = _forward if np.ptp(places.seen_to) == 0 else _both_ways if entry.any() else _backward
    ends, survival, failures, converged = solve(places, count := _whole_counts(rows))
    time, least = times[(ends + 1) // 2], _LEAST_FAILURES * np.min(count / rows.units)
    shown = ~(failures <= least) & np.isfinite(time)
    return Curve(time[shown], survival[shown], converged)


class _Steps(NamedTuple):
    """For each cell: its last place, the reliability after it, and about how many fail in it."""

    ends: np.ndarray
    survival: np.ndarray
    failures: np.ndarray
    converged: bool


def _whole_counts(rows: Rows) -> np.ndarray:
    """In proportion to the weighted units. The solvers need their sums to be exact."""
    if rows.weight is None:
        return np.asarray(rows.units)
    shares = rows.units * (rows.weight / rows.weight.max())
    return np.asarray(np.ceil(shares / shares.sum() * 2.0**52))


def _forward(places: _Places, count: np.ndarray) -> _Steps:
    """For windows that all end together."""
    first, last, seen_from, _ = places
    # Mass lies only where a start is followed by an end. The moment before an entry is an end too.
    ends = np.unique([last, seen_from - 1])
    ends = np.unique(ends[np.searchsorted(ends, first)])
    entered, begins = np.searchsorted(ends, seen_from), np.searchsorted(ends, first)
    outlived = Spans(entered, begins, len(ends)).cover(count)
    steps, converged = maximise(_spans(ends, first, last), count, outlived)
    return _Steps(ends, np.exp(-np.cumsum(steps)), steps * np.maximum(outlived, 1), converged)


def _backward(places: _Places, count: np.ndarray) -> _Steps:
    """For windows that all begin together. In reversed time, a cutoff is a late entry."""
    first, last, seen_from, seen_to = places
    starts, cdf, failures, converged = _forward(_Places(-last, -first, -seen_to, -seen_from), count)
    ends = np.unique(last)
    ends, survival = ends[np.searchsorted(ends, -starts)], 1 - np.append(1.0, cdf[:-1])
    return _Steps(ends[::-1], survival[::-1], failures[::-1], converged)


def _both_ways(places: _Places, count: np.ndarray) -> _Steps:
    first, last, seen_from, seen_to = places
    # Likewise, the moment after a cutoff is a start.
    starts, ends = np.unique([first, seen_to + 1]), np.unique([last, seen_from - 1])
    ends = np.unique(ends[np.searchsorted(ends, starts[starts <= ends[-1]])])
    ends = ends[_spans(ends, first, last).cover(count) > 0]
    failures, seen = _spans(ends, first, last), _spans(ends, seen_from, seen_to)
    masses, converged = windows.maximise(failures, seen, count)
    survival = np.append(np.cumsum(masses[::-1])[-2::-1], 0 * masses[-1])
    own = np.maximum(failures.exact_sums(masses), np.finfo(float).eps)
    expected = masses * failures.cover(count / own)
    return _Steps(ends, survival, expected, converged)


def _spans(ends: np.ndarray, first: np.ndarray, last: np.ndarray) -> Spans:
    return Spans(np.searchsorted(ends, first), np.searchsorted(ends, last, side="right"), len(ends))
