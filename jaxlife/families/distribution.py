"""The base class of every family."""

from __future__ import annotations

import abc
import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.engine import seeds
from jaxlife.engine.arrays import elementwise, one_by_one
from jaxlife.engine.hardware import host_memory
from jaxlife.engine.inputs import as_floats, refuse_where
from jaxlife.engine.precision import Values, array_module, is_traced
from jaxlife.errors import DataError, whole_number
from jaxlife.families.core import functions
from jaxlife.families.core.parameter import PER_TIME, TIME, Glance, Parameter, Side
from jaxlife.families.core.parameterised import Parameterised
from jaxlife.families.core.tails import Level, Tails
from jaxlife.families.properties import alerts, moments, turning_points

if TYPE_CHECKING:
    from jaxlife.families.numpyro_adapter import NumPyroLifetime

# The methods that the author of a `CustomDistribution` may write.
DEFINING_METHODS = ("cumulative_hazard", "logsf", "sf", "logcdf", "cdf")
AUTHORED_METHODS = (*DEFINING_METHODS, "logpdf", "pdf", "hazard", "ppf", "isf")
_MOST_DRAWS = 2**31 - 1


class Confounding(NamedTuple):
    """Parameters that data cannot tell apart, and values for some that identify the rest."""

    names: tuple[str, ...]
    held: Mapping[str, float]
    combination: str = "a combination"

    def explain(self, family: str) -> str:
        listed = " and ".join(self.names)
        if len(self.names) == len(self.held):
            return f"{family} does not depend on {listed}"
        return f"{family} depends on {listed} only through {self.combination}"


class Reach(NamedTuple):
    """How far a family's formulas hold: to a tail of exp(-depth), and to this size of log time.

    Attributes:
        written: they rest on an author's formula.
        may_round: that formula subtracts numbers that may be nearly equal far into a tail.
        underflows: part of it runs in plain floats.
        irregular: its density may miss some of its probability, as at a jump or an end.
    """

    depth: float = 2000.0
    log_time: float = 4096.0
    written: bool = False
    may_round: bool = False
    underflows: bool = False
    irregular: bool = False

    @property
    def latest(self) -> float:
        """The log time that stands for infinity. A written hazard may square the time."""
        return min(self.log_time, 340.0) if self.written else self.log_time


class Distribution(Parameterised):
    """A lifetime distribution. The class is the family; an instance is an immutable pytree.

    Parameters broadcast against times as in SciPy. Ordinary values give float64 NumPy results.
    Inside `jit`, `vmap` or `grad` the methods are plain JAX functions in the caller's precision,
    and an invalid parameter gives NaN.

    Attributes:
        name: the family's, such as "kwhc".
        parameter_names: in the order in which the class takes them.
    """

    _reach: ClassVar[Reach] = Reach()
    # Whether its shapes can take it toward a distribution with an upper end.
    _nears_an_end: ClassVar[bool] = False

    def __init_subclass__(cls, name: str | None = None) -> None:
        super().__init_subclass__(name)
        for method in vars(cls).keys() & AUTHORED_METHODS:
            raise DataError(
                f"{cls.__name__} defines {method}, which fitting and sampling would ignore. To "
                "define a family by its formula, subclass jl.CustomDistribution."
            )

    @abc.abstractmethod
    def _tails(self, log_t: Array) -> Tails:
        """The distribution of log time at `log_t`."""

    def _logs(self, log_t: Array, *fields: str) -> list[Array]:
        """These fields of `_tails`. A written formula saves tracing the rest."""
        tails = self._tails(log_t)
        return [getattr(tails, name) for name in fields]

    def _rate_and_tail(self, log_t: Array, side: Side) -> tuple[Array, Array]:
        """The logs of one tail's hazard and probability. For "cdf", the hazard is reversed."""
        hazard = "log_hazard" if side == "sf" else "log_reversed_hazard"
        rate, tail = self._logs(log_t, hazard, f"log_{side}")
        return rate, tail

    def _rounding_error(self, log_t: Array, *_fields: str) -> Array:
        """How far an author's formula may be from these fields of `_tails`, by cancellation."""
        return jnp.zeros_like(log_t)

    @abc.abstractmethod
    def _log_quantile(self, level: Level) -> Array:
        """The log of the time at which the CDF reaches `level`."""

    @classmethod
    @abc.abstractmethod
    def _starts(cls, glance: Glance) -> Sequence[Mapping[str, Array | float]]:
        """Starting points, likeliest first, as unit-free unconstrained values; 0 if left out."""

    @classmethod
    def _has_lookalikes(cls) -> bool:
        """Whether distant parameters can give the same shape, so that a sharp peak has rivals."""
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

    def pdf(self, t: Any) -> Values:
        """The density."""
        return self._of_time(functions.pdf, t)

    def logpdf(self, t: Any) -> Values:
        """The log density."""
        return self._of_time(functions.logpdf, t)

    def cdf(self, t: Any) -> Values:
        """The probability of failure by time t."""
        return self._of_time(functions.cdf, t)

    def logcdf(self, t: Any) -> Values:
        """The log of `cdf`, exact in both tails."""
        return self._of_time(functions.logcdf, t)

    def sf(self, t: Any) -> Values:
        """The reliability: the probability of surviving beyond time t."""
        return self._of_time(functions.sf, t)

    def logsf(self, t: Any) -> Values:
        """The log of `sf`, exact in both tails."""
        return self._of_time(functions.logsf, t)

    def hazard(self, t: Any) -> Values:
        """The failure rate among survivors, pdf / sf."""
        return self._of_time(functions.hazard, t)

    def cumulative_hazard(self, t: Any) -> Values:
        """The integral of the hazard, -logsf."""
        return self._of_time(functions.cumulative_hazard, t)

    def ppf(self, p: Any) -> Values:
        """The time by which a fraction p has failed."""
        return self._apply(functions.ppf, p=as_probabilities("p", p))

    def isf(self, p: Any) -> Values:
        """The time that a fraction p survives."""
        return self._apply(functions.isf, p=as_probabilities("p", p))

    def sample(self, shape: int | Sequence[int] = (), *, seed: seeds.Seed = None) -> Values:
        """Draw lifetimes. The parameters broadcast against `shape`.

        With the same seed, a longer first axis extends a shorter one. Without a seed, each call
        gives new draws; inside `jit`, `vmap` or `grad`, pass one.
        """
        lengths = shape if isinstance(shape, Sequence) else (shape,)
        wanted = tuple(whole_number("shape", length, least=0) for length in lengths)
        wanted = self._broadcast_shape(shape=wanted)
        if math.prod(wanted) > _MOST_DRAWS:
            raise DataError(f"shape {wanted} asks for more than {_MOST_DRAWS:,} draws at once.")
        if seed is None and is_traced(self._given):
            raise TypeError("Inside jit, vmap or grad, pass seed=, or every call could draw alike.")
        if not is_traced(self._given, seed):
            # Each draw, and its index.
            host_memory.require(12 * math.prod(wanted), f"Draws of shape {wanted}")
        high, low = seeds.seed_words(seed)
        index = array_module(high, self._given).arange(math.prod(wanted), dtype=np.uint32)
        return self._apply(functions.draw, high=high, low=low, index=index.reshape(wanted))

    def conditional_reliability(self, t: Any, *, age: Any) -> Values:
        """The probability that a survivor of this age lasts a further time t."""
        return self._apply(functions.conditional_sf, t=as_floats("t", t), age=as_times("age", age))

    def mean_residual_life(self, t: Any) -> Values:
        """The mean further life of a survivor at time t; infinite if the mean is."""
        return self._integrate(moments.mean_residual_life, t=as_times("t", t))

    def moment(self, order: Any) -> Values:
        """The mean of T^order, for any order from 0; infinite if it does not exist."""
        order = as_floats("order", order)
        refuse_where("order", order, ~((order >= 0) & (order < np.inf)), "finite and from 0 up")
        return self._integrate(moments.moment, order=order)

    def mean(self) -> Values:
        """The mean life; infinite if it does not exist."""
        return self.moment(1.0)

    def var(self) -> Values:
        """The variance; infinite if it does not exist."""
        return self._integrate(moments.variance)

    def std(self) -> Values:
        """The standard deviation; infinite if it does not exist."""
        return self._integrate(moments.standard_deviation)

    def skewness(self) -> Values:
        """The third standardised moment; infinite if it does not exist, NaN with no variance."""
        return self._integrate(moments.standardised, order=np.float64(3))

    def kurtosis(self) -> Values:
        """The fourth standardised moment less 3; infinite or NaN as `skewness` is."""
        return self._integrate(moments.standardised, order=np.float64(4)) - 3

    def median(self) -> Values:
        """The time by which half have failed."""
        return self.ppf(0.5)

    def mode(self) -> Values:
        """The time at which the density is highest; 0 if it is highest or unbounded there."""
        return self._integrate(turning_points.mode)

    def bowley_skewness(self) -> Values:
        """(Q3 - 2 Q2 + Q1) / (Q3 - Q1), from the quartiles. It always exists."""
        return self._integrate(moments.bowley_skewness)

    def moors_kurtosis(self) -> Values:
        """(E7 - E5 + E3 - E1) / (E6 - E2), from the octiles. It always exists."""
        return self._integrate(moments.moors_kurtosis)

    def hazard_shape(self) -> Any:
        """One of "increasing", "decreasing", "bathtub", "unimodal", "constant" and "other".

        It is "undefined" where a parameter is NaN, as that of a failed fit is.
        """
        if is_traced(self._given):
            raise TypeError("hazard_shape gives text, so it cannot run inside jit, vmap or grad.")
        codes = np.nan_to_num(self._integrate(turning_points.hazard_shape), nan=-1).astype(int)
        shapes = np.array([*turning_points.HAZARD_SHAPES, "undefined"], object)
        return shapes[codes]

    def lower_record(self, n: Any) -> Distribution:
        """The distribution of the n-th lower record, with its own moments and quantiles."""
        return self._record("lower_record", n)

    def upper_record(self, n: Any) -> Distribution:
        """The distribution of the n-th upper record."""
        return self._record("upper_record", n)

    def to_numpyro(
        self, *, event: Any = None, upper: Any = None, entry: Any = None
    ) -> NumPyroLifetime:
        """This distribution for NumPyro. The options change `log_prob` of an observed time.

        Args:
            event: 1 if the time is a failure, and 0 if the unit outlived it.
            upper: instead of `event`, the failure came after the time and by `upper`. The time
                may be 0, `upper` may be infinite, and equal ends are an exact failure.
            entry: the age at which observation began.
        """
        from jaxlife.families.numpyro_adapter import NumPyroLifetime

        return NumPyroLifetime(self, event=event, upper=upper, entry=entry)

    def _record(self, kind: str, n: Any) -> Distribution:
        from jaxlife.families.generators import generated, transforms

        n = as_floats("n", n)
        refuse_where("n", n, ~((n >= 1) & (n < np.inf) & (n == n // 1)), "a whole number from 1")
        family = generated.generate(transforms.TRANSFORMS[kind], type(self), None, None)
        return family(*self.params.values(), n)

    def _of_time(self, function: Callable[..., Array], t: Any) -> Values:
        t, scale = as_floats("t", t), self._scale()
        self._broadcast_shape(t=np.shape(t))
        if scale is None or self._given_unconstrained:
            return self._apply(function, t=t)
        return self._apply(function, t=t, scale=as_floats(scale.name, self._given[scale.name]))

    @classmethod
    def _scale(cls) -> Parameter | None:
        """The parameter that only multiplies or divides time, if one is declared."""
        return next((p for p in cls._parameters.values() if p.unit in (TIME, PER_TIME)), None)

    def _apply(self, function: Callable[..., Array], /, **arguments: Values) -> Values:
        self._broadcast_shape(**{key: np.shape(value) for key, value in arguments.items()})
        kernel = _Kernel(type(self), function)
        found = elementwise(kernel, *self._unconstrained.values(), *arguments.values())
        alerts.vet(self, function, arguments, found)
        return found

    def _integrate(self, function: Callable[..., Array], /, **arguments: Values) -> Values:
        """Apply a function that takes scalars alone, and has a grid of its own."""
        self._broadcast_shape(**{key: np.shape(value) for key, value in arguments.items()})
        kernel = _Kernel(type(self), function)
        found = one_by_one(kernel, *self._unconstrained.values(), *arguments.values())
        alerts.vet(self, function, arguments, found)
        return found


def as_probabilities(argument: str, p: Any) -> Values:
    p = as_floats(argument, p)
    refuse_where(argument, p, (p < 0) | (p > 1), "a probability from 0 to 1")
    return p


def as_times(argument: str, t: Any) -> Values:
    t = as_floats(argument, t)
    refuse_where(argument, t, ~(t >= 0), "a time from 0 up")
    return t


@dataclass(frozen=True)
class _Kernel:
    """A function of a distribution, as a function of its unconstrained parameters."""

    family: type[Distribution]
    function: Callable[..., Array]

    def __call__(self, *arrays: Array) -> Array:
        names = self.family.parameter_names
        values, arguments = arrays[: len(names)], arrays[len(names) :]
        distribution = self.family._from_unconstrained(dict(zip(names, values, strict=True)))
        invalid = functools.reduce(operator.or_, map(jnp.isnan, values))
        return jnp.where(invalid, jnp.nan, self.function(distribution, *arguments))
