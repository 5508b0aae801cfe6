"""New data sets like an observed one: from a fitted distribution, or from its own units."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxlife.data import schemes
from jaxlife.data.empirical.product_limit import product_limit
from jaxlife.data.rows import records
from jaxlife.data.rows.censored import Censored
from jaxlife.data.rows.complete import Complete
from jaxlife.data.rows.intervals import Intervals
from jaxlife.engine.hardware import host_memory
from jaxlife.engine.streams import Streams
from jaxlife.errors import DataError
from jaxlife.families.distribution import Distribution

_MOST_UNITS = 10**7
# For each unit of the conditional bootstrap, and for each number that is resampled.
_CONDITIONAL_BYTES, _RESAMPLED_BYTES = 330, 22
_REMEDY = "Use a method that needs no simulation."
# From a number of data sets to `Observations` of that many.
Resampler = Callable[[int], Any]


def from_model(
    d: Distribution, rows: Any, scheme: schemes.Scheme | None, streams: Streams
) -> Resampler:
    scheme = scheme or _IMPLIED.get(type(rows))
    n = _checked_size(rows, 2 * scheme._ROW_BYTES if scheme else _CONDITIONAL_BYTES)
    if scheme:
        known = scheme._for(d)
        return lambda count: known._observe(d, (count, n), streams)
    if isinstance(rows, Intervals):
        raise DataError(
            "Simulating interval data needs the times of inspection. Pass "
            "scheme=jl.schemes.Inspection(times) with the data, or use the nonparametric bootstrap."
        )
    return _with_like_censoring(d, rows, streams)


def from_units(rows: Any, streams: Streams) -> Resampler:
    n = _checked_size(rows, _RESAMPLED_BYTES * (len(rows) - 1))
    if isinstance(rows, records.UpperRecords):
        raise DataError("Records are not independent units, so use the parametric bootstrap.")

    def resample(count: int) -> Any:
        unit, size = (n * streams.uniform("units", (count, n))).astype(int), np.full(count, n)
        if isinstance(rows, Complete):
            return Complete(rows.time[unit], size)
        row = np.searchsorted(np.cumsum(rows.count), unit, side="right")
        cell = row + rows.width * np.arange(count)[:, None]
        drawn = np.bincount(cell.ravel(), minlength=count * rows.width).reshape(count, -1)
        copies = (None if x is None else np.broadcast_to(x, drawn.shape) for x in rows[:-1])
        return type(rows)(*copies, size)._replace(count=drawn.astype(float))

    return resample


def _with_like_censoring(d: Distribution, rows: Censored, streams: Streams) -> Resampler:
    unit = np.repeat(np.arange(rows.width), rows.count.astype(int))
    leaving = like_censoring(rows, unit, streams)

    def resample(count: int) -> Censored:
        shape = (count, len(unit))
        entry = None if rows.entry is None else np.broadcast_to(rows.entry[unit], shape)
        return schemes.censor(schemes.lifetimes(d, shape, streams, entry), leaving(count), entry)

    return resample


def like_censoring(
    rows: Censored, unit: np.ndarray, streams: Streams
) -> Callable[[int], np.ndarray]:
    """When units from these rows leave, in the conditional bootstrap for an unknown scheme.

    Each unit keeps its entry, and a survivor keeps its time on study. A failure draws a longer one
    from the Kaplan-Meier estimate of the censoring. That gives Type-I censoring back exactly.
    """
    start = np.zeros(rows.width) if rows.entry is None else rows.entry
    steps = product_limit(Censored(rows.time - start, 1 - rows.event, rows.count, None, rows.size))
    # Capped, so that the last step is finite and still takes all that is left.
    hazard = -np.log1p(-np.minimum(steps.failures / np.maximum(steps.at_risk, 1), 1 - 1e-15))
    cumulative, stays = np.append(0.0, np.cumsum(hazard)), np.append(steps.time, np.inf)
    start, time, failed = start[unit], rows.time[unit], rows.event[unit] == 1
    so_far = cumulative[np.searchsorted(steps.time, time - start, side="left")]

    def leaving(count: int) -> np.ndarray:
        reached = so_far + streams.exponential("censoring", (count, len(unit)))
        return np.where(failed, start + stays[np.searchsorted(cumulative[1:], reached)], time)

    return leaving


def _checked_size(rows: Any, unit_bytes: int) -> int:
    if rows.size > _MOST_UNITS:
        raise DataError(f"Resampling takes at most {_MOST_UNITS:,} units, not {rows.size:,}.")
    host_memory.require(unit_bytes * int(rows.size), f"Resampling {rows.size:,} units", _REMEDY)
    return int(rows.size)


_IMPLIED: dict[type, schemes.Scheme] = {
    Complete: schemes.Complete(),
    records.LowerRecords: schemes.LowerRecords(),
    records.UpperRecords: schemes.UpperRecords(),
}
