"""Resampling in which units that are alike are drawn together, as counts.

A million survivors at one age then cost one row, and one binomial draw.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxlife.data import schemes
from jaxlife.data.batch import unpadded
from jaxlife.data.rows.censored import Censored
from jaxlife.data.rows.intervals import Intervals
from jaxlife.data.simulation.resampling import Resampler, like_censoring
from jaxlife.engine.streams import Streams
from jaxlife.families.core import functions
from jaxlife.families.distribution import Distribution

# Each exact failure needs a row of its own.
_MOST_FAILURES = 10**7


def apparent_scheme(rows: Any) -> schemes.Scheme | None:
    """Type-II or progressive censoring, or common inspections, if the data have that pattern."""
    if not isinstance(rows, Censored | Intervals):
        return None
    rows = unpadded(rows)
    if rows.entry is not None and rows.entry.any():
        return None
    if isinstance(rows, Intervals):
        edges = np.unique([0.0, *rows.lower, *rows.upper, np.inf])
        one_cell = np.searchsorted(edges, rows.upper) - np.searchsorted(edges, rows.lower) == 1
        return (
            schemes.Inspection(edges[1:-1].tolist()) if one_cell.all() and len(edges) > 2 else None
        )
    failed = rows.event == 1
    if failed.all() or not np.isin(rows.time[~failed], rows.time[failed]).all():
        return None
    if width(rows) > _MOST_FAILURES:
        return None
    failures = np.sort(np.repeat(rows.time[failed], rows.count[failed].astype(int)))
    after = np.searchsorted(failures, rows.time[~failed], side="right") - 1
    return schemes.Progressive(np.bincount(after, rows.count[~failed], len(failures)).tolist())


def width(rows: Any) -> int:
    """About how many rows a resample has."""
    exact = rows.count @ rows.event if isinstance(rows, Censored) else 0
    return rows.width + int(exact)


def from_model(
    d: Distribution, rows: Any, scheme: schemes.Scheme | None, streams: Streams
) -> Resampler | None:
    """None where each unit has to be drawn."""
    if not isinstance(rows, Censored | Intervals) or width(rows) > _MOST_FAILURES:
        return None
    n, entry = int(rows.size), None
    scheme, units = scheme and scheme._for(d), np.array([n])
    if isinstance(scheme, schemes.TypeII | schemes.Progressive):
        ordered = scheme
        return lambda count: ordered._observe(d, (count, n), streams)
    if isinstance(scheme, schemes.LeftTruncated) and not isinstance(scheme.entry, Distribution):
        entry, repeats = np.unique(scheme.entry, return_counts=True)
        units = repeats if np.ndim(scheme.entry) else units
        scheme = scheme.follow_up
    if isinstance(scheme, schemes.Inspection):
        return _inspected(d, entry, np.array(scheme.times), units, streams)
    if isinstance(scheme, schemes.TypeI):
        end = np.add(np.zeros(1) if entry is None else entry, scheme.time or np.inf)
        return _watched(d, entry, lambda count: np.tile(end, (count, 1)), units, streams)
    if scheme or isinstance(rows, Intervals):
        return None
    rows = Censored(*(None if x is None else x[0] for x in merged(_as_one_of_a_batch(rows))))
    failed = rows.event == 1
    unit = np.repeat(np.arange(rows.width), np.where(failed, rows.count, 1).astype(int))
    units = np.where(failed, 1, rows.count).astype(int)[unit]
    entry = None if rows.entry is None else rows.entry[unit]
    return _watched(d, entry, like_censoring(rows, unit, streams), units, streams)


def from_units(rows: Any, streams: Streams) -> Resampler | None:
    if not isinstance(rows, Censored | Intervals):
        return None
    n, real = int(rows.size), unpadded(rows)

    def resample(count: int) -> Any:
        drawn = streams.generator("units").multinomial(n, real.count / n, size=count)
        copies = (None if x is None else np.broadcast_to(x, drawn.shape) for x in real[:-1])
        return real._make([*copies, np.full(count, n)])._replace(count=drawn.astype(float))

    return resample


def merged(rows: Censored) -> Censored:
    """A batch with equal rows joined, and no wider than that leaves its widest data set."""
    keys = [x for x in (rows.time, rows.event, rows.entry) if x is not None]
    order = np.lexsort([*keys, rows.count == 0], axis=-1)
    count, *keys = (np.take_along_axis(x, order, -1) for x in (rows.count, *keys))
    differs = np.any([np.diff(key, axis=-1, prepend=np.nan) != 0 for key in keys], axis=0)
    member, column = np.nonzero(count)
    place = member, (np.cumsum(differs, axis=-1) - 1)[member, column]
    shape = len(count), int(place[1].max(initial=0)) + 1
    time, event, total, entry = np.ones(shape), np.ones(shape), np.zeros(shape), np.zeros(shape)
    np.add.at(total, place, count[member, column])
    for joined, key in zip((time, event, entry), keys, strict=False):
        joined[place] = key[member, column]
    return Censored(time, event, total, None if rows.entry is None else entry, rows.size)


def _as_one_of_a_batch(rows: Censored) -> Censored:
    return Censored(*(None if x is None else np.asarray(x)[None] for x in rows))


def _watched(
    d: Distribution,
    entry: np.ndarray | None,
    leaving: Callable[[int], np.ndarray],
    units: np.ndarray,
    streams: Streams,
) -> Resampler:
    """Groups of `units`, each watched from its entry until it leaves."""
    start = np.zeros(len(units)) if entry is None else entry
    log_reached = start if entry is None else d.logsf(entry)

    def resample(count: int) -> Censored:
        leaves = leaving(count)
        distinct, which = np.unique(leaves, return_inverse=True)
        risk = np.clip(-np.expm1(d.logsf(distinct)[which] - log_reached), 0.0, 1.0)
        failed = streams.generator("failures").binomial(units, risk)
        member, group = np.divmod(np.repeat(np.arange(failed.size), failed.ravel()), len(units))
        share = risk[member, group] * streams.uniform("lives", member.shape)
        life = d._apply(functions.time_at_log_sf, log_sf=log_reached[group] + np.log1p(-share))
        totals = failed.sum(axis=1)
        event = 1.0 * (np.arange(totals.max()) < totals[:, None])
        time, entered = np.ones_like(event), np.zeros_like(event)
        time[event == 1] = np.clip(life, start[group], leaves[member, group])
        entered[event == 1] = start[group]
        survivors = np.where(leaves < np.inf, leaves, 1.0), 0.0 * failed, units - failed
        columns = zip((time, event, event), survivors, strict=True)
        entries = None if entry is None else np.hstack([entered, np.tile(start, (count, 1))])
        joined = (np.hstack(pair) for pair in columns)
        return merged(Censored(*joined, entries, np.full(count, units.sum())))  # type: ignore[call-arg]

    return resample


def _inspected(
    d: Distribution,
    entry: np.ndarray | None,
    times: np.ndarray,
    units: np.ndarray,
    streams: Streams,
) -> Resampler:
    edges = np.array([[0.0, *times, np.inf]]) + (0.0 if entry is None else entry[:, None])
    log_sf = d.logsf(edges)
    with np.errstate(invalid="ignore"):
        shares = np.nan_to_num(np.exp(log_sf[:, :-1] - log_sf[:, :1]) * -np.expm1(np.diff(log_sf)))
    shares /= shares.sum(axis=1, keepdims=True)

    def resample(count: int) -> Intervals:
        drawn = streams.generator("failures").multinomial(units, shares, (count, len(units)))
        lower, upper, entered, counts = (
            np.broadcast_to(x, drawn.shape).reshape(count, -1).astype(float)
            for x in (edges[:, :-1], edges[:, 1:], edges[:, :1], drawn)
        )
        size = np.full(count, units.sum())
        return Intervals(lower, upper, counts, None if entry is None else entered, size)

    return resample
