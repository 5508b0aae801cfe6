"""Resampling in which units that are alike are drawn together, as counts.

A million survivors at one age then cost one row, and one binomial draw.
"""

from __future__ import annotations

import jax
import numpy as np

from jaxlife.data import schemes
from jaxlife.data.rows.base import CountedRows, Rows
from jaxlife.data.rows.censored import CensoredRows
from jaxlife.data.schemes import drawing
from jaxlife.data.schemes.base import Scheme
from jaxlife.data.schemes.drawing import Resampler
from jaxlife.data.simulation.conditional import like_censoring
from jaxlife.engine.streams import Streams
from jaxlife.families.distribution import Distribution
from jaxlife.needs import Need

# Each exact failure needs a row of its own.
_MOST_FAILURES = 10**7


def apparent_scheme(rows: Rows) -> Scheme | None:
    """Type-II or progressive censoring, or common inspections, if the data have that pattern."""
    if not is_plainly_counted(rows):
        return None
    rows = rows.unpadded()
    if rows.entry is not None and rows.entry.any():
        return None
    time, upper = rows.bounds
    if not rows.offers(Need.NO_INTERVALS):
        edges = np.unique([0.0, *time, *upper, np.inf])
        one_cell = np.searchsorted(edges, upper) - np.searchsorted(edges, time) == 1
        inspected = one_cell.all() and len(edges) > 2
        return schemes.Inspection(edges[1:-1].tolist()) if inspected else None
    failed = upper < np.inf
    if failed.all() or not np.isin(time[~failed], time[failed]).all():
        return None
    if width(rows) > _MOST_FAILURES:
        return None
    failures = np.sort(np.repeat(time[failed], rows.units[failed].astype(int)))
    after = np.searchsorted(failures, time[~failed], side="right") - 1
    return schemes.Progressive(
        np.bincount(after, rows.units[~failed], len(failures)).astype(int).tolist()
    )


def width(rows: Rows) -> int:
    """About how many rows a resample has."""
    has_exact_counts = rows.HAS_COUNTS and rows.offers(Need.NO_INTERVALS)
    return rows.width + (int(rows.failures.sum()) if has_exact_counts else 0)


def from_model(
    d: Distribution, rows: Rows, scheme: Scheme | None, streams: Streams
) -> Resampler | None:
    """None where each unit has to be drawn."""
    if not is_plainly_counted(rows) or width(rows) > _MOST_FAILURES:
        return None
    if scheme:
        return scheme._for(d)._as_counts(d, int(rows.size), streams)
    if not rows.offers(Need.NO_INTERVALS):
        return None
    alone = jax.tree.map(lambda x: np.asarray(x)[None], CensoredRows.of(rows))
    groups: CensoredRows = jax.tree.map(lambda x: x[0], drawing.merged(alone))
    failed = groups.event == 1
    unit = np.repeat(np.arange(groups.width), np.where(failed, groups.count, 1).astype(int))
    units = np.where(failed, 1, groups.count).astype(int)[unit]
    entry = None if groups.entry is None else np.asarray(groups.entry)[unit]
    return drawing.watch_groups(d, entry, like_censoring(groups, unit, streams), units, streams)


def from_units(rows: Rows, streams: Streams) -> Resampler | None:
    if not isinstance(rows, CountedRows):
        return None
    n, real, random = int(rows.size), rows.unpadded(), streams.generator("units")
    return lambda count: real.recounted(random.multinomial(n, real.count / n, size=count))


def is_plainly_counted(rows: Rows) -> bool:
    return rows.HAS_COUNTS and rows.offers(Need.UNWEIGHTED) and rows.offers(Need.NO_CUTOFF)
