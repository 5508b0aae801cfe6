"""What a family supplies, and the forms of it from which everything else is derived.

A family must supply its parameters, `_tails`, `_log_quantile` and `_starts`. The other methods
have defaults, except those marked `final`, which it leaves alone. Other packages call none of
these: they use `jaxlife.families.interface`.
"""

from __future__ import annotations

import abc
import math
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, NamedTuple, final

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.families.core.parameter import NO_UNIT, PER_TIME, TIME, Parameter, Pilot, Side
from jaxlife.families.core.parameterised import Parameterised
from jaxlife.families.core.support import Support
from jaxlife.families.core.tails import Level, Tails
from jaxlife.numerics.logspace import LOG_HALF, log1mexp
from jaxlife.numerics.ranges import POSITIVE


class Confounding(NamedTuple):
    """Parameters that data cannot tell apart, and values for some that identify the rest."""

    names: tuple[str, ...]
    held: Mapping[str, float]
    combination: str = "a combination"

    @classmethod
    def joined(cls, found: Sequence[Confounding], combination: str) -> Confounding | None:
        if len(found) < 2:
            return next(iter(found), None)
        names = dict.fromkeys(name for each in found for name in each.names)
        values = {name: value for each in found for name, value in each.held.items()}
        return cls(tuple(names), values, combination)

    def renamed(self, names: Mapping[str, str]) -> Confounding:
        held = {names[own]: value for own, value in self.held.items()}
        return self._replace(names=tuple(names[own] for own in self.names), held=held)

    def explain(self, family: str) -> str:
        listed = " and ".join(self.names)
        if len(self.names) == len(self.held):
            return f"{family} does not depend on {listed}"
        return f"{family} depends on {listed} only through {self.combination}"


class FormulaReach(NamedTuple):
    """How far a family's formulas hold: to a tail of exp(-depth), and to this size of log time.

    Attributes:
        written: they rest on an author's formula.
        may_round: that formula subtracts numbers that may be nearly equal far into a tail.
        underflows: part of it runs in plain floats.
        irregular: its density may miss some of its probability, as at a jump or an end.
        uneven: its density may have narrow peaks with deep valleys between them.
    """

    depth: float = 2000.0
    log_time: float = 4096.0
    written: bool = False
    may_round: bool = False
    underflows: bool = False
    irregular: bool = False
    uneven: bool = False

    @property
    def latest(self) -> float:
        """The log time that stands for infinity. A written hazard may square the time."""
        return min(self.log_time, 340.0) if self.written else self.log_time


class BaseDistribution(Parameterised):
    """A distribution of log time, as pure JAX functions. `Distribution` adds the user's methods."""

    _reach: ClassVar[FormulaReach] = FormulaReach()
    # Whether its shapes can take it toward a distribution with an upper end.
    _nears_an_end: ClassVar[bool] = False
    # Whether every power of a lifetime is in the family too, so that a fit is alike at any spread.
    _holds_powers: ClassVar[bool] = False
    # Whether a lifetime is the whole part of the time that the methods here describe.
    _discrete: ClassVar[bool] = False
    # Whether its probabilities cost many times what its density does.
    _costly_tails: ClassVar[bool] = False
    # Whether `_log_outcome` costs less than a hazard and a survival function.
    _cheap_outcomes: ClassVar[bool] = False
    # The methods that the author of a `CustomDistribution` wrote, by name.
    _formulas: ClassVar[Mapping[str, Callable[..., Array]]] = {}

    # The distribution.

    @abc.abstractmethod
    def _tails(self, log_t: Array) -> Tails:
        """The distribution of log time at `log_t`, which is finite and inside the support.

        The survival function counts any units that never fail.
        """

    @abc.abstractmethod
    def _log_quantile(self, level: Level) -> Array:
        """The log of the time at which the CDF reaches `level`, which is below `_final_level`."""

    def _support(self) -> Support | None:
        """The times between which failures come. None is all positive times, at no cost."""
        return None

    def _final_level(self) -> Level | None:
        """F and S as time tends to infinity. None says that every unit fails, at no cost."""
        return None

    def _log_yet_to_fail(self, log_t: Array) -> Array:
        """log(S(t) - S(inf)), inside the support, for a family that has a `_final_level`.

        This difference cancels far into the tail, so a family that has a closed form supplies it.
        """
        (log_sf,), last = self._some_tails(log_t, "log_sf"), self._final_level()
        assert last is not None
        left = log_sf > last.log_sf
        share = log1mexp(jnp.where(left, last.log_sf - log_sf, -1.0))
        return jnp.where(left, log_sf + share, -jnp.inf)

    def _some_tails(self, log_t: Array, *fields: str) -> list[Array]:
        """These fields of `_tails`. A written formula saves tracing the rest."""
        tails = self._tails(log_t)
        return [getattr(tails, name) for name in fields]

    def _log_outcome(self, log_t: Array, failed: Array) -> Array:
        """The log density where `failed`, and elsewhere log S, at any finite log time."""
        log_density, log_sf = self._logs(log_t, "log_density", "log_sf")
        return jnp.where(failed, log_density, log_sf)

    def _rounding_error(self, log_t: Array, *_fields: str) -> Array:
        """How far an author's formula may be from these fields of `_tails`, by cancellation."""
        return jnp.zeros_like(log_t)

    # What inference needs to know of the family.

    @classmethod
    @abc.abstractmethod
    def _starts(cls, pilot: Pilot) -> Sequence[Mapping[str, Array | float]]:
        """Starting points, likeliest first, as unit-free unconstrained values; 0 if left out."""

    @classmethod
    def _has_lookalikes(cls) -> bool:
        """Whether distant parameters can give the same shape, and so several local maxima."""
        return False

    @classmethod
    def _inferred(cls) -> Mapping[str, Parameter]:
        """The parameters with their units and roles, which some families have to work out."""
        return cls._parameters

    @classmethod
    def _confounded(cls, _fixed: tuple[str, ...]) -> Confounding | None:
        """What data cannot tell apart when these parameters are held."""
        return None

    @classmethod
    def _faults(cls) -> Sequence[str]:
        """The ways in which an author's formula is not a distribution."""
        return ()

    @classmethod
    def _scale(cls) -> Parameter | None:
        """The parameter that does nothing but multiply or divide time, if one is known to.

        A unit of time proves that only if no other parameter has a unit: a threshold has one too,
        and so has each scale of a mixture.
        """
        timed = [p for p in cls._parameters.values() if p.unit is not NO_UNIT]
        if len(timed) == 1 and timed[0].unit in (TIME, PER_TIME) and timed[0].support == POSITIVE:
            return timed[0]
        return None

    @classmethod
    def _timed(cls) -> Sequence[str]:
        """The parameters that must follow their units for a lifetime to be stretched."""
        # Beside a true scale, another parameter's unit only straightens a search's coordinates.
        scale = cls._scale()
        return [scale.name] if scale else list(cls._inferred())

    # The same distribution at any finite log time, and at any level.

    @final
    def _logs(self, log_t: Array, *fields: str) -> list[Array]:
        """These fields of `Tails`. The density and the rates are 0 on and beyond the ends."""
        support = self._support()
        if support is None:
            return self._some_tails(log_t, *fields)
        before, after, inside = support.separate(log_t)
        first = Tails.constant(Level.first())
        last = Tails.constant(self._final_level() or Level.first().mirrored())
        return [
            jnp.where(before, getattr(first, name), jnp.where(after, getattr(last, name), value))
            for name, value in zip(fields, self._some_tails(inside, *fields), strict=True)
        ]

    @final
    def _tails_anywhere(self, log_t: Array) -> Tails:
        """Every field of `_logs`."""
        if self._support() is None:
            return self._tails(log_t)
        return Tails(*self._logs(log_t, *Tails._fields))

    @final
    def _rate_and_tail(self, log_t: Array, side: Side) -> tuple[Array, Array]:
        """The logs of one tail's hazard and probability. For "cdf", the hazard is reversed."""
        hazard = "log_hazard" if side == "sf" else "log_reversed_hazard"
        rate, tail = self._logs(log_t, hazard, f"log_{side}")
        return rate, tail

    @final
    def _log_quantile_anywhere(self, level: Level) -> Array:
        """`_log_quantile`, or infinity at a level that the CDF never reaches."""
        last = self._final_level()
        if last is None:
            return self._log_quantile(level)
        unreached = level.log_odds >= last.log_odds
        # Any level that is reached keeps the derivatives finite where the answer is not used.
        log_half = jax.lax.stop_gradient(last.log_cdf) + LOG_HALF
        reached = Level(
            jnp.where(unreached, log_half, level.log_cdf),
            jnp.where(unreached, log1mexp(log_half), level.log_sf),
        )
        end = (self._support() or Support()).on_log_time(level.log_sf).upper
        beyond = jnp.where(level.log_odds == last.log_odds, end, math.inf)
        return jnp.where(unreached, beyond, self._log_quantile(reached))
