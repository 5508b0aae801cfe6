"""New data sets like an observed one: from a fitted distribution, or from its own units."""

from __future__ import annotations

import numpy as np

from jaxlife.data import schemes
from jaxlife.data.rows.base import Rows
from jaxlife.data.rows.censored import CensoredRows
from jaxlife.data.rows.complete import ExactRows
from jaxlife.data.rows.records import LowerRecordRows, UpperRecordRows
from jaxlife.data.schemes.base import Scheme
from jaxlife.data.schemes.drawing import Resampler, censor, lifetimes
from jaxlife.data.simulation.conditional import like_censoring
from jaxlife.engine.hardware import host_memory
from jaxlife.engine.streams import Streams
from jaxlife.errors import DataError
from jaxlife.families.distribution import Distribution
from jaxlife.needs import Need, require

_MOST_UNITS = 10**7
# For each unit of the conditional bootstrap, and for each number that is resampled.
_CONDITIONAL_BYTES, _RESAMPLED_BYTES = 330, 22
_REMEDY = "Use a method that needs no simulation."

_IMPLIED: dict[type[Rows], Scheme] = {
    ExactRows: schemes.Complete(),
    LowerRecordRows: schemes.LowerRecords(),
    UpperRecordRows: schemes.UpperRecords(),
}


def from_model(d: Distribution, rows: Rows, scheme: Scheme | None, streams: Streams) -> Resampler:
    """The parameters of `d` broadcast against (data set, unit)."""
    scheme = scheme or _IMPLIED.get(type(rows))
    n = _checked_size(rows, 2 * scheme._ROW_BYTES if scheme else _CONDITIONAL_BYTES)
    if scheme:
        known = scheme._for(d)
        return lambda count: known._observe(d, (count, n), streams)
    remedy = (
        "Pass the times of inspection with the data, as scheme=jl.schemes.Inspection(times), or "
        "use the nonparametric bootstrap."
    )
    require("Simulating with no scheme", Need.NO_INTERVALS, rows, remedy)
    unit = row_of_each_unit(rows)
    leaving = like_censoring(CensoredRows.of(rows), unit, streams)

    def resample(count: int) -> CensoredRows:
        shape = (count, n)
        entry = None if rows.entry is None else np.broadcast_to(rows.entry[unit], shape)
        return censor(lifetimes(d, shape, streams, entry), leaving(count), entry)

    return resample


def from_units(rows: Rows, streams: Streams) -> Resampler:
    numbers = sum(column[0].size for column in rows.columns.values())
    n = _checked_size(rows, _RESAMPLED_BYTES * numbers)
    require("Resampling", Need.INDEPENDENT_UNITS, rows, "Use the parametric bootstrap.")
    return lambda count: rows.taken((n * streams.uniform("units", (count, n))).astype(int))


def row_of_each_unit(rows: Rows) -> np.ndarray:
    _checked_size(rows, unit_bytes=8)
    return np.repeat(np.arange(rows.width), rows.units.astype(int))


def _checked_size(rows: Rows, unit_bytes: int) -> int:
    if rows.size > _MOST_UNITS:
        raise DataError(f"Resampling takes at most {_MOST_UNITS:,} units, not {rows.size:,}.")
    host_memory.require(unit_bytes * int(rows.size), f"Resampling {rows.size:,} units", _REMEDY)
    return int(rows.size)
