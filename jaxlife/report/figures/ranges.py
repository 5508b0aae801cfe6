"""Chooses the ends of axes, so that a heavy tail or a pole does not flatten everything else."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxlife.engine.inputs import as_floats, refuse_where
from jaxlife.engine.precision import Values
from jaxlife.errors import DataError
from jaxlife.families.distribution import Distribution
from jaxlife.report.figures.canvas import AxisRange
from jaxlife.report.figures.observed import Observed

_CURVE_POINTS = 200
# A tail is heavy when it ends this many medians out: for a curve of time, and for points.
_HEAVY_CURVE, _HEAVY_POINTS = 25.0, 8.0
_LEFT_OUT = 0.002
_FENCE, _FEW_FAILURES = 6.0, 20


def of_time(sources: Sequence[Observed | Distribution], *, may_be_log: bool) -> AxisRange:
    """Where the data, or the bulk of the distributions, lie."""
    first, middle, last = np.transpose([_landmarks(source) for source in sources])
    if not (np.isfinite(last).all() and last.min() > 0):
        raise DataError("The lifetimes are beyond the range of floating point. Pass times=.")
    if all(isinstance(source, Distribution) for source in sources):
        # Shapes are read on a linear axis, which one long-lived member must not stretch.
        last = np.minimum(last, 1.5 * np.median(last))
    elif may_be_log and last.max() > _HEAVY_CURVE * middle.min() and first.min() > 0:
        return AxisRange.around([first, last], log=True)
    end = np.minimum(last, _HEAVY_CURVE * middle).max()
    near = AxisRange.around([first.min(), end])
    # Where most units survive, the failures' own span says nothing of the distribution's.
    sparse = any(isinstance(x, Observed) and _mostly_survives(x) for x in sources)
    return near if near.lower > near.upper / 3 and not sparse else AxisRange(0.0, 1.04 * end)


def time_grid(span: AxisRange) -> np.ndarray:
    """It stops just short of 0, where a density or a hazard may be infinite."""
    times = span.grid(_CURVE_POINTS)
    return times if span.lower else np.r_[times[1] * np.array([0.01, 0.1, 0.3, 0.6]), times[1:]]


def given_times(times: Any) -> tuple[AxisRange, np.ndarray]:
    """A pair gives the ends. Anything longer is the points themselves."""
    times = as_floats("times", times)
    refuse_where("times", times, ~((times >= 0) & (times < np.inf)), "a finite time from 0 up")
    if times.ndim != 1 or len(times := np.unique(times)) < 2:
        raise DataError("times must be the two ends of the axis, or a longer list of times.")
    span = AxisRange(
        times[0], times[-1], times[0] > 0 and times[-1] > _HEAVY_CURVE * np.median(times)
    )
    return span, time_grid(span) if len(times) == 2 else times


def of_points(observed: np.ndarray, *others: Values) -> AxisRange:
    """All of these times, on a log axis if a linear one would crowd most into a corner."""
    times = np.concatenate([observed, *others])
    times = times[np.isfinite(times)]
    span = AxisRange.around(times, log=times.max() > _HEAVY_POINTS * np.median(observed))
    return span._replace(lower=max(span.lower, 0.0))


def has_heavy_tail(draws: np.ndarray) -> bool:
    """Whether finite draws are better shown on a log axis."""
    least, median, high = np.quantile(draws, [_LEFT_OUT, 0.5, 0.99])
    return bool(least > 0 and high > _HEAVY_POINTS * median)


def bulk(draws: np.ndarray, *, log: bool) -> tuple[float, float]:
    """The ends of finite draws, without the few that stray far."""
    draws = np.log(draws[draws > 0]) if log else draws
    levels = [_LEFT_OUT, 0.02, 0.25, 0.75, 0.98, 1 - _LEFT_OUT]
    least, low, first, third, high, most = np.quantile(draws, levels)
    reach, slack = _FENCE * (third - first), (high - low) / 4
    lower = max(draws.min(), least - slack, min(first - reach, low))
    upper = min(draws.max(), most + slack, max(third + reach, high))
    if lower == upper:
        lower, upper = draws.min(), draws.max()
    return (np.exp(lower), np.exp(upper)) if log else (lower, upper)


def height(values: np.ndarray) -> float:
    """How high an axis must reach for a curve, which may be unbounded at either end."""
    values = values[np.isfinite(values)]
    if not len(values):
        return 0.0
    edge = len(values) // 25
    inner = values[edge : len(values) - edge].max()
    return min(values.max(), 1.6 * inner) if is_highest_at_an_end(values) else values.max()


def is_highest_at_an_end(values: np.ndarray) -> bool:
    return np.argmax(values) in (0, len(values) - 1)


def _mostly_survives(data: Observed) -> bool:
    failures = float(data.count[data.failed].sum())
    return not data.start and failures < min(data.n / 2, _FEW_FAILURES)


def _landmarks(source: Observed | Distribution) -> Sequence[float]:
    if isinstance(source, Distribution):
        first, middle, quartile, last = source.ppf([0.002, 0.5, 0.75, 0.995])
        return [*map(float, (first, middle, min(last, 3 * quartile)))]
    first, middle, last = source.time_quantiles([_LEFT_OUT, 0.5, 1 - _LEFT_OUT])
    if source.record_side:
        # Records crowd into one tail, so the curve is shown some way beyond them.
        return first / 2, middle, last * (1.1 if source.record_side == "sf" else 2)
    if source.failed.any():
        # A few early failures matter, however many survivors outnumber them.
        first = min(first, np.quantile(source.time[source.failed], _LEFT_OUT))
    if source.has_intervals:
        opened = source.lower[source.failed].min(initial=first)
        first = opened or first / 4
    return [*map(float, (source.start or first, middle, last))]
