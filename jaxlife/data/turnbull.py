"""Turnbull's estimate of the reliability from intervals, with late entries.

In the steps of the cumulative hazard the log-likelihood is concave, and its only constraints are
bounds. So SciPy's L-BFGS-B maximises it, far sooner than the self-consistency iteration would.
"""

from __future__ import annotations

import numpy as np

from jaxlife.data.intervals import Intervals
from jaxlife.errors import warn

_LEAST_STEP, _LARGEST_STEP = 1e-13, 40.0
_MOST_ITERATIONS = 20_000
# The score, over its standard deviation, that still counts as zero.
_TOLERANCE = 1e-3


def turnbull(rows: Intervals) -> tuple[np.ndarray, np.ndarray]:
    """The times by which the reliability has stepped down, and its height from each."""
    used = (rows.count > 0) & (rows.entry is None or rows.entry < rows.upper)
    if not used.any():
        return np.empty(0), np.empty(0)
    count, upper = rows.count[used], rows.upper[used]
    entry = np.zeros(len(count)) if rows.entry is None else rows.entry[used]
    lower = np.maximum(rows.lower[used], entry)
    # Even places are the distinct times, and odd ones the gaps after them.
    times, exact = np.unique([lower, upper, entry]), lower == upper
    first, last = 2 * np.searchsorted(times, lower) + ~exact, 2 * np.searchsorted(times, upper)
    seen_from = np.minimum(2 * np.searchsorted(times, entry) + 1, first)
    # Mass lies only where a start is followed by an end. The moment before an entry is an end too.
    ends = np.unique([last, seen_from - 1])
    ends = np.unique(ends[np.searchsorted(ends, first)])
    entered, begins = np.searchsorted(ends, seen_from), np.searchsorted(ends, first)
    steps = _maximise(count, entered, begins, np.searchsorted(ends, last, side="right"), len(ends))
    survival, time = np.append(np.exp(-np.cumsum(steps)), 0.0), times[(ends + 1) // 2]
    shown = np.append(steps > 1e-9, True) & np.isfinite(time)
    return time[shown], survival[shown]


def _maximise(
    count: np.ndarray, entered: np.ndarray, begins: np.ndarray, stops: np.ndarray, cells: int
) -> np.ndarray:
    """Each unit outlives the cells from `entered` to `begins`, and fails before `stops`.

    All that reach the last cell fail in it, so it has no step to find.
    """
    from scipy import optimize

    def cover(start: np.ndarray, stop: np.ndarray, weight: np.ndarray) -> np.ndarray:
        edges = np.bincount(start, weight, cells + 1) - np.bincount(stop, weight, cells + 1)
        return np.cumsum(edges)[: cells - 1]

    if cells == 1:
        return np.empty(0)
    outlived, failed = cover(entered, begins, count), stops < cells
    count, begins, stops = count[failed], begins[failed], stops[failed]
    at_risk = outlived + cover(begins, stops, count)
    guess = np.maximum(
        cover(begins, stops, count / (stops - begins)) / np.maximum(at_risk, 1), 1e-9
    )
    unit = np.sqrt(guess / np.maximum(at_risk, 1))

    def cost(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        steps = unit * scaled
        cumulative = np.append(0.0, np.cumsum(steps))
        hazard = np.maximum(cumulative[stops] - cumulative[begins], _LEAST_STEP)
        chance = -np.expm1(-hazard)
        slope = outlived - cover(begins, stops, count * np.exp(-hazard) / chance)
        return outlived @ steps - count @ np.log(chance), unit * slope

    bounds = optimize.Bounds(_LEAST_STEP / unit, _LARGEST_STEP / unit)
    options = {
        "ftol": 0,
        "gtol": 1e-9,
        "maxiter": _MOST_ITERATIONS,
        "maxfun": 2 * _MOST_ITERATIONS,
        "maxls": 60,
    }
    found = optimize.minimize(
        cost, guess / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    if np.abs(np.clip(found.x - found.jac, bounds.lb, bounds.ub) - found.x).max() > _TOLERANCE:
        warn("Turnbull's estimate did not converge.", stacklevel=5)
    return unit * found.x
