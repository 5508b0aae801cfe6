"""Observation schemes: how data arise from a distribution."""

from __future__ import annotations

import abc
import dataclasses
import math
from collections.abc import Sequence
from typing import Any, ClassVar

import jax
import numpy as np

from jaxlife.data.lifetimes import as_data
from jaxlife.data.rows import complete, records
from jaxlife.data.rows.censored import Censored
from jaxlife.data.rows.intervals import Intervals
from jaxlife.engine import seeds
from jaxlife.engine.hardware import host_memory
from jaxlife.engine.inputs import as_floats, refuse_where, require_positive
from jaxlife.engine.precision import Values, array_module, is_traced
from jaxlife.engine.streams import Streams
from jaxlife.errors import DataError, probability, whole_number
from jaxlife.families.core import functions
from jaxlife.families.distribution import Distribution, as_times, generate

MOST_SIMULATED = 2**28
Shape = tuple[int, ...]


class Scheme(abc.ABC):
    """The base class of the schemes in `jl.schemes`. They are immutable and hashable."""

    _kind: ClassVar[type] = Censored
    # The most memory that simulating takes at any moment, for each row.
    _ROW_BYTES: ClassVar[int] = 40

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_static(cls)

    def simulate(
        self,
        distribution: Distribution,
        n: int | None = None,
        *,
        shape: int | Sequence[int] = (),
        seed: seeds.Seed = None,
    ) -> Any:
        """Data for `fit` or `sample`: an array, `Records`, or `Lifetimes` that keep this scheme.

        Args:
            distribution: that of the lifetimes, with one value for each parameter.
            n: the units, or the records, in each data set. `Progressive` knows its own.
            shape: the batch's. With the same seed, a longer first axis extends a shorter one.
            seed: an integer or a JAX key. Without one, each call gives new data.
        """
        if is_traced(distribution, seed):
            raise TypeError(
                "simulate cannot run inside jit, vmap or grad. Pass shape= for a batch, or use "
                "distribution.sample there."
            )
        _check_distribution("distribution", distribution)
        n = whole_number("n", self._units if n is None else n, least=1, most=MOST_SIMULATED)
        lengths = shape if isinstance(shape, Sequence) else (shape,)
        batch = tuple(whole_number("shape", length, least=1) for length in lengths)
        if math.prod(batch) * n > MOST_SIMULATED:
            raise DataError(f"That is more than {MOST_SIMULATED:,} lifetimes at once.")
        total = math.prod(batch)
        host_memory.require(total * self._bytes(n), f"Simulating {total * n:,} lifetimes")
        scheme = self._for(distribution)
        streams = Streams(seeds.seed_words(seed), seeds.Purpose.LIFETIMES)
        return as_data(scheme._observe(distribution, (*batch, n), streams), scheme)

    def __repr__(self) -> str:
        given = (f"{key}={value!r}" for key, value in vars(self).items() if value is not None)
        return f"{type(self).__name__}({', '.join(given)})"

    @property
    def _units(self) -> int | None:
        return None

    def _bytes(self, n: int) -> int:
        """What simulating one data set takes."""
        return self._ROW_BYTES * n

    def _for(self, _distribution: Distribution) -> Scheme:
        """The same scheme, with nothing left that depends on the true distribution."""
        return self

    @abc.abstractmethod
    def _observe(self, d: Distribution, shape: Shape, streams: Streams) -> Any:
        """`Observations`, with the units along the last axis of `shape`."""


class _Watched(Scheme):
    """A scheme that watches each unit on its own, from its entry."""

    def _observe(self, d: Distribution, shape: Shape, streams: Streams) -> Any:
        return self._watch(lifetimes(d, shape, streams), None, streams)

    @abc.abstractmethod
    def _watch(self, life: np.ndarray, entry: np.ndarray | None, streams: Streams) -> Any: ...


@dataclasses.dataclass(frozen=True, repr=False)
class Complete(_Watched):
    """Every lifetime is seen."""

    _ROW_BYTES = 16

    def _watch(self, life: np.ndarray, entry: np.ndarray | None, _streams: Streams) -> Any:
        if entry is None:
            return complete.Complete(life, _sizes(life))
        return censor(life, np.inf, entry)


@dataclasses.dataclass(frozen=True, repr=False, kw_only=True)
class TypeI(_Watched):
    """The test stops at `time`, or at the time by which a `fraction` is expected to fail."""

    time: float | None = None
    fraction: float | None = None
    _ROW_BYTES = 32

    def __post_init__(self) -> None:
        _one_of(self, "time")
        if self.time is not None:
            object.__setattr__(self, "time", _positive_times("time", self.time, ndim=0).item())

    def _for(self, distribution: Distribution) -> Scheme:
        return self if self.fraction is None else TypeI(time=distribution.ppf(self.fraction))

    def _watch(self, life: np.ndarray, entry: np.ndarray | None, _streams: Streams) -> Any:
        return censor(life, _after(entry, self.time), entry)


@dataclasses.dataclass(frozen=True, repr=False, kw_only=True)
class TypeII(Scheme):
    """The test stops at this many `failures`, or when this `fraction` of the units has failed."""

    failures: int | None = None
    fraction: float | None = None

    def __post_init__(self) -> None:
        _one_of(self, "failures")
        if self.failures is not None:
            whole_number("failures", self.failures, least=1)

    def _failures(self, n: int) -> int:
        return self.failures or max(1, round((self.fraction or 0) * n))

    def _bytes(self, n: int) -> int:
        return self._ROW_BYTES * min(self._failures(n), n)

    def _observe(self, d: Distribution, shape: Shape, streams: Streams) -> Any:
        n = shape[-1]
        failures = self._failures(n)
        if failures > n:
            raise DataError(f"{self!r} needs at least {failures} units, not {n}.")
        return Progressive([*[0] * (failures - 1), n - failures])._observe(d, shape, streams)


@dataclasses.dataclass(frozen=True, repr=False, kw_only=True)
class Random(_Watched):
    """Each unit leaves at an independent time from `censoring`.

    Given the `fraction` expected to fail instead, units leave at a multiple of the hazard.
    """

    censoring: Distribution | None = None
    fraction: float | None = None

    def __post_init__(self) -> None:
        _one_of(self, "censoring")
        if self.censoring is not None:
            _check_distribution("censoring", self.censoring)

    def _for(self, distribution: Distribution) -> Scheme:
        from jaxlife.families.generators import transforms

        if self.fraction is None:
            return self
        family = generate(transforms.KUMARASWAMY, type(distribution))
        power = (1 - self.fraction) / self.fraction
        return Random(censoring=family(*distribution.params.values(), 1.0, power))

    def _watch(self, life: np.ndarray, entry: np.ndarray | None, streams: Streams) -> Any:
        assert self.censoring is not None
        stay = lifetimes(self.censoring, life.shape, streams, part="censoring")
        return censor(life, _after(entry, stay), entry)


@dataclasses.dataclass(frozen=True, repr=False)
class Inspection(_Watched):
    """Units are looked at only at these `times`, so each failure is known to an interval."""

    times: Sequence[float]
    _kind = Intervals

    def __post_init__(self) -> None:
        times = _positive_times("times", self.times, ndim=1)
        refuse_where("times", times, np.diff(times, prepend=0) <= 0, "after the time before it")
        object.__setattr__(self, "times", tuple(times.tolist()))

    def _watch(self, life: np.ndarray, entry: np.ndarray | None, _streams: Streams) -> Any:
        edges = np.array([0, *self.times, np.inf])
        cell = np.searchsorted(edges[1:-1], life if entry is None else life - entry)
        lower, upper = _after(entry, edges[cell]), _after(entry, edges[cell + 1])
        return Intervals(lower, upper, np.ones_like(life), entry, _sizes(life))


@dataclasses.dataclass(frozen=True, repr=False)
class LeftTruncated(Scheme):
    """Units are seen only from an age at `entry`: one for all, one for each, or a distribution.

    `follow_up` is `Complete`, `TypeI`, `Random` or `Inspection`, with its times counted from entry.
    """

    entry: Any
    follow_up: Scheme = dataclasses.field(default_factory=Complete)
    _ROW_BYTES = 56

    def __post_init__(self) -> None:
        if not isinstance(self.follow_up, _Watched) or getattr(self.follow_up, "fraction", None):
            raise DataError(
                "follow_up must be Complete(), TypeI(time=), Random(censoring=) or "
                f"Inspection(times), not {self.follow_up!r}."
            )
        if isinstance(self.entry, Distribution):
            _check_distribution("entry", self.entry)
            return
        ages = as_times("entry", self.entry)
        refuse_where("entry", ages, np.isinf(ages), "finite")
        object.__setattr__(
            self, "entry", tuple(ages.ravel().tolist()) if ages.ndim else ages.item()
        )

    def _observe(self, d: Distribution, shape: Shape, streams: Streams) -> Any:
        assert isinstance(self.follow_up, _Watched)
        if isinstance(self.entry, Distribution):
            entry = lifetimes(self.entry, shape, streams, part="entry")
        elif np.shape(self.entry) in ((), shape[-1:]):
            entry = np.broadcast_to(self.entry, shape).copy()
        else:
            raise DataError(f"entry has {len(self.entry)} ages, but there are {shape[-1]} units.")
        return self.follow_up._watch(lifetimes(d, shape, streams, entry), entry, streams)


@dataclasses.dataclass(frozen=True, repr=False)
class Progressive(Scheme):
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

    def _bytes(self, _n: int) -> int:
        return self._ROW_BYTES * (len(self.removals) + int(np.count_nonzero(self.removals)))

    def _observe(self, d: Distribution, shape: Shape, streams: Streams) -> Any:
        if shape[-1] != self._units:
            raise DataError(f"These removals need {self._units} units, not {shape[-1]}.")
        # Between failures, the cumulative hazard grows by an exponential over the units at risk.
        at_risk = np.cumsum(np.array(self.removals[::-1]) + 1)[::-1]
        gaps = streams.exponential("lives", (*shape[:-1], len(at_risk))) / at_risk
        return self._rows_for(d._apply(functions.time_at_log_sf, log_sf=-gaps.cumsum(axis=-1)))

    def _rows_for(self, time: Values) -> Censored:
        """The failures, and then a row for each removal."""
        removals, xp = np.array(self.removals, float), array_module(time)
        time = xp.concatenate([time, time[..., np.flatnonzero(removals)]], axis=-1)
        event = 1.0 * (np.arange(time.shape[-1]) < len(removals))
        count = np.concatenate([np.ones_like(removals), removals[removals > 0]])
        event, count = (np.broadcast_to(x, time.shape).copy() for x in (event, count))
        return Censored(time, event, count, None, np.full(time.shape[:-1], self._units)[()])


@dataclasses.dataclass(frozen=True, repr=False)
class UpperRecords(Scheme):
    """The first n upper records of an endless series."""

    _kind = records.UpperRecords
    _ROW_BYTES = 24

    def _observe(self, d: Distribution, shape: Shape, streams: Streams) -> Any:
        arrivals = streams.exponential("lives", shape).cumsum(axis=-1)
        time = d._apply(functions.time_at_log_sf, log_sf=-arrivals)
        return records.UpperRecords(time, _sizes(time))


@dataclasses.dataclass(frozen=True, repr=False)
class LowerRecords(Scheme):
    """The first n lower records of an endless series."""

    _kind = records.LowerRecords
    _ROW_BYTES = 24

    def _observe(self, d: Distribution, shape: Shape, streams: Streams) -> Any:
        arrivals = streams.exponential("lives", shape).cumsum(axis=-1)
        time = d._apply(functions.time_at_log_cdf, log_cdf=-arrivals)
        return records.LowerRecords(time, _sizes(time))


def lifetimes(
    d: Distribution, shape: Shape, streams: Streams, entry: Any = None, part: str = "lives"
) -> np.ndarray:
    """Draws, of units that have reached `entry`."""
    log_sf = -streams.exponential(part, shape)
    if entry is None:
        return d._apply(functions.time_at_log_sf, log_sf=log_sf)
    life = d._apply(functions.time_at_log_sf, log_sf=log_sf + d.logsf(entry))
    return np.maximum(life, entry)


def censor(life: np.ndarray, leaves: Any, entry: np.ndarray | None) -> Censored:
    failed = 1.0 * (life <= leaves)
    return Censored(np.minimum(life, leaves), failed, np.ones_like(life), entry, _sizes(life))


def _sizes(time: np.ndarray) -> Values:
    return np.full(time.shape[:-1], time.shape[-1])[()]


def _after(entry: np.ndarray | None, duration: Any) -> Any:
    return duration if entry is None else entry + duration


def _one_of(scheme: TypeI | TypeII | Random, other: str) -> None:
    if (getattr(scheme, other) is None) == (scheme.fraction is None):
        raise DataError(f"{type(scheme).__name__} takes either {other}= or fraction=.")
    if scheme.fraction is not None and not (isinstance(scheme, TypeII) and scheme.fraction == 1):
        probability("fraction", scheme.fraction)


def _positive_times(argument: str, value: Any, *, ndim: int) -> np.ndarray:
    times = as_floats(argument, value)
    if times.ndim != ndim or not times.size:
        raise DataError(f"{argument} must be {'a list of times' if ndim else 'one number'}.")
    require_positive(argument, times)
    return times


def _check_distribution(argument: str, d: Any) -> None:
    if not isinstance(d, Distribution) or d.batch_shape or is_traced(d):
        raise DataError(
            f"{argument} must be one distribution with plain numbers for its parameters, such as "
            f"jl.Weibull(2, 10), not {d!r}."
        )
