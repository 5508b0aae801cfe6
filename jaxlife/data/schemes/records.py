"""Schemes that keep only the records of a series."""

from __future__ import annotations

import dataclasses

from jaxlife.data.rows.base import Rows
from jaxlife.data.rows.records import LowerRecordRows, UpperRecordRows
from jaxlife.data.schemes.base import Scheme
from jaxlife.data.schemes.drawing import Shape, sizes
from jaxlife.engine.streams import Streams
from jaxlife.families import interface
from jaxlife.families.core import functions
from jaxlife.families.distribution import Distribution
from jaxlife.tags import stored_as


@stored_as("upper_records_scheme")
@dataclasses.dataclass(frozen=True, repr=False)
class UpperRecords(Scheme):
    """The first n upper records of an endless series."""

    _kind = UpperRecordRows
    _ROW_BYTES = 24

    def _observe(self, d: Distribution, shape: Shape, streams: Streams) -> Rows:
        arrivals = streams.exponential("lives", shape).cumsum(axis=-1)
        time = interface.apply(d, functions.time_at_log_sf, log_sf=-arrivals)
        return UpperRecordRows(time, sizes(time))


@stored_as("lower_records_scheme")
@dataclasses.dataclass(frozen=True, repr=False)
class LowerRecords(Scheme):
    """The first n lower records of an endless series."""

    _kind = LowerRecordRows
    _ROW_BYTES = 24

    def _observe(self, d: Distribution, shape: Shape, streams: Streams) -> Rows:
        arrivals = streams.exponential("lives", shape).cumsum(axis=-1)
        time = interface.apply(d, functions.time_at_log_cdf, log_cdf=-arrivals)
        return LowerRecordRows(time, sizes(time))
