"""Schemes that act on the order of the failures."""

from __future__ import annotations

import abc
import dataclasses
from collections.abc import Sequence

import numpy as np

from jaxlife.data.rows.base import Rows
from jaxlife.data.rows.censored import CensoredRows
from jaxlife.data.schemes.base import Scheme, require_one_of
from jaxlife.data.schemes.drawing import Resampler, Shape, lifetimes, sizes
from jaxlife.engine.inputs import as_floats, refuse_where
from jaxlife.engine.precision import Values, array_module, is_traced
from jaxlife.engine.streams import Streams
from jaxlife.errors import DataError, probability, whole_number
from jaxlife.families import interface
from jaxlife.families.core import functions
from jaxlife.families.distribution import Distribution
from jaxlife.needs import Need
from jaxlife.tags import stored_as


class _Ordered(Scheme):
    """The test ends at a planned number of failures."""

    _OFFERS = frozenset({Need.ORDER_STATISTICS})

    @property
    @abc.abstractmethod
    def _planned(self) -> int | None:
        """That number, unless it depends on the number of units."""

    @property
    def _needs_one_distribution(self) -> bool:
        return False

    def _as_counts(self, d: Distribution, n: int, streams: Streams) -> Resampler:
        return lambda count: self._observe(d, (count, n), streams)

    def _contradiction(self, rows: Rows, real: Values) -> str | None:
        failures = np.where(real, rows.failures, 0).sum(axis=-1)
        if self._planned and np.any(real.any(axis=-1) & (failures != self._planned)):
            return f"they do not have {self._planned} failures"
        return None


@stored_as("type_ii_scheme")
@dataclasses.dataclass(frozen=True, repr=False, kw_only=True)
class TypeII(_Ordered):
    """The test stops at this many `failures`, or when this `fraction` of the units has failed."""

    failures: int | None = None
    fraction: float | None = None

    def __post_init__(self) -> None:
        require_one_of(self, "failures")
        if self.fraction is not None and self.fraction != 1:
            probability("fraction", self.fraction)
        if self.failures is not None:
            whole_number("failures", self.failures, least=1)

    @property
    def _planned(self) -> int | None:
        return self.failures

    def _failures(self, n: int) -> int:
        return self.failures or max(1, round((self.fraction or 0) * n))

    def _bytes(self, n: int) -> int:
        return self._ROW_BYTES * min(self._failures(n), n)

    def _observe(self, d: Distribution, shape: Shape, streams: Streams) -> Rows:
        n = shape[-1]
        failures = self._failures(n)
        if failures > n:
            raise DataError(f"{self!r} needs at least {failures} units, not {n}.")
        return Progressive([*[0] * (failures - 1), n - failures])._observe(d, shape, streams)


@stored_as("progressive_scheme")
@dataclasses.dataclass(frozen=True, repr=False)
class Progressive(_Ordered):
    """Progressive Type-II censoring: `removals[i]` survivors leave at the i-th failure."""

    removals: Sequence[int]

    def __post_init__(self) -> None:
        removals = as_floats("removals", self.removals)
        if is_traced(removals) or removals.ndim != 1 or not removals.size:
            raise DataError("removals must be a list with a number for each failure.")
        whole = (removals >= 0) & (removals < 2**53) & (removals == np.floor(removals))
        refuse_where("removals", removals, ~whole, "a whole number from 0 up")
        object.__setattr__(self, "removals", tuple(removals.astype(int).tolist()))

    @property
    def _units(self) -> int:
        return len(self.removals) + sum(self.removals)

    @property
    def _planned(self) -> int:
        return len(self.removals)

    def _bytes(self, _n: int) -> int:
        return self._ROW_BYTES * (len(self.removals) + int(np.count_nonzero(self.removals)))

    def _observe(self, d: Distribution, shape: Shape, streams: Streams) -> Rows:
        if shape[-1] != self._units:
            raise DataError(f"These removals need {self._units} units, not {shape[-1]}.")
        if d.batch_shape[-1:] not in ((), (1,)):
            return self._watch(lifetimes(d, shape, streams), streams)
        # Between failures, the cumulative hazard grows by an exponential over the units at risk.
        at_risk = np.cumsum(np.array(self.removals[::-1]) + 1)[::-1]
        gaps = streams.exponential("lives", (*shape[:-1], len(at_risk))) / at_risk
        return self._rows_for(
            interface.apply(d, functions.time_at_log_sf, log_sf=-gaps.cumsum(axis=-1))
        )

    def _watch(self, life: np.ndarray, streams: Streams) -> CensoredRows:
        """A row for each unit, in their own order, for units whose distributions differ."""
        flat = life.reshape(-1, life.shape[-1])
        by_life = np.argsort(flat, axis=-1, kind="stable")
        if any(self.removals[:-1]):
            by_lot = np.argsort(streams.uniform("removals", flat.shape), axis=-1)
            orders = zip(by_life, by_lot, strict=True)
            ends = np.array([_ends(self.removals, a.tolist(), b.tolist()) for a, b in orders])
        else:
            ends = np.empty_like(by_life)
            last = np.minimum(np.arange(self._units), self._planned - 1)
            np.put_along_axis(ends, by_life, by_life[:, last], axis=-1)
        time = np.take_along_axis(flat, ends, axis=-1).reshape(life.shape)
        event = 1.0 * (ends == np.arange(self._units)).reshape(life.shape)
        return CensoredRows(time, event, np.ones_like(time), None, sizes(time))

    def _rows_for(self, time: Values) -> CensoredRows:
        """The failures, and then a row for each removal."""
        removals, xp = np.array(self.removals, float), array_module(time)
        time = xp.concatenate([time, time[..., np.flatnonzero(removals)]], axis=-1)
        event = 1.0 * (np.arange(time.shape[-1]) < len(removals))
        count = np.concatenate([np.ones_like(removals), removals[removals > 0]])
        event, count = (np.broadcast_to(x, time.shape).copy() for x in (event, count))
        return CensoredRows(time, event, count, None, np.full(time.shape[:-1], self._units)[()])


def _ends(removals: Sequence[int], by_life: list[int], by_lot: list[int]) -> list[int]:
    """For each unit, the one at whose failure it leaves the test: itself, if it fails.

    One lottery serves every stage. It is independent of the lifetimes, so the next survivors in
    its order are always a simple random sample of them.
    """
    ends = [-1] * len(by_life)
    failing, drawn = ((unit for unit in order if ends[unit] < 0) for order in (by_life, by_lot))
    for count in removals:
        failed = next(failing)
        ends[failed] = failed
        for _ in range(count):
            ends[next(drawn)] = failed
    return ends
