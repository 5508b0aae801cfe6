"""The base class of every family."""

from __future__ import annotations

import abc
import functools
import inspect
import math
import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.engine import seeds
from jaxlife.engine.arrays import elementwise
from jaxlife.engine.inputs import as_floats, first_index, subscript
from jaxlife.engine.precision import Values, array_module, is_traced
from jaxlife.errors import DataError, unknown_name, whole_number
from jaxlife.families import functions
from jaxlife.families.parameter import Glance, Parameter
from jaxlife.families.tails import Level, Tails

_MOST_DRAWS = 2**31 - 1
_DIGITS: Any = {"float_kind": "{:.6g}".format}


class Confounding(NamedTuple):
    """Parameters that data cannot tell apart. Holding the last at `value` identifies the rest.

    The distribution must not change when the last moves and the others' unit-free values do not.
    """

    names: tuple[str, ...]
    combination: str
    value: float


class Distribution(abc.ABC):
    """A lifetime distribution. The class is the family; an instance is an immutable pytree.

    Parameters broadcast against times as in SciPy. Ordinary values give float64 NumPy results.
    Inside `jit`, `vmap` or `grad` the methods are plain JAX functions in the caller's precision,
    and an invalid parameter gives NaN.
    """

    name: ClassVar[str]
    parameter_names: ClassVar[tuple[str, ...]] = ()
    _parameters: ClassVar[dict[str, Parameter]] = {}
    _confounding: ClassVar[Confounding | None] = None

    # Either form of the parameters is derived from the other when needed. Inference supplies the
    # unconstrained form, which stays exact where a parameter is too large or small for a float.
    _given: Mapping[str, Values]
    _given_unconstrained: bool

    def __init_subclass__(cls, name: str | None = None) -> None:
        declared = {key: p for key, p in vars(cls).items() if isinstance(p, Parameter)}
        cls._parameters = {**cls._parameters, **declared}
        cls.parameter_names = tuple(cls._parameters)
        cls.name = name or cls.__name__
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        arguments = [inspect.Parameter(key, kind) for key in cls.parameter_names]
        cls.__signature__ = inspect.Signature(arguments)  # type: ignore[attr-defined]
        jax.tree_util.register_pytree_with_keys(cls, cls._flatten, cls._unflatten)

    def __init__(self, *values: Any, **named: Any) -> None:
        for key in named:
            self._parameter(key)
        try:
            given = inspect.signature(type(self)).bind(*values, **named).arguments
        except TypeError as error:
            expected = ", ".join(self.parameter_names)
            raise DataError(f"{type(self).__name__} takes {expected}: {error}.") from None
        self._given = {key: self._parameters[key].check(value) for key, value in given.items()}
        self._given_unconstrained = False
        self._broadcast_shape()

    @abc.abstractmethod
    def _tails(self, log_t: Array) -> Tails:
        """The distribution of log time at `log_t`."""

    @abc.abstractmethod
    def _log_quantile(self, level: Level) -> Array:
        """The log of the time at which the CDF reaches `level`."""

    @classmethod
    @abc.abstractmethod
    def _starts(cls, glance: Glance) -> Sequence[Mapping[str, Array | float]]:
        """Starting points, likeliest first, as unit-free unconstrained values; 0 if left out."""

    @property
    def params(self) -> dict[str, Values]:
        """The parameters by name."""
        return {key: self._natural(key) for key in self.parameter_names}

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape to which the parameters broadcast."""
        return self._broadcast_shape()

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
        gives new draws.
        """
        lengths = shape if isinstance(shape, Sequence) else (shape,)
        wanted = tuple(whole_number("shape", length, least=0) for length in lengths)
        wanted = self._broadcast_shape(shape=wanted)
        if math.prod(wanted) > _MOST_DRAWS:
            raise DataError(f"shape {wanted} asks for more than {_MOST_DRAWS:,} draws at once.")
        high, low = seeds.seed_words(seed)
        index = array_module(high, self._given).arange(math.prod(wanted), dtype=np.uint32)
        return self._apply(_draw, high=high, low=low, index=index.reshape(wanted))

    def __repr__(self) -> str:
        listed = ", ".join(f"{key}={_show(value)}" for key, value in self.params.items())
        return f"{type(self).__name__}({listed})"

    @classmethod
    def _parameter(cls, name: object) -> Parameter:
        if not isinstance(name, str) or name not in cls._parameters:
            raise unknown_name(f"{cls.name} parameter", name, cls.parameter_names)
        return cls._parameters[name]

    @classmethod
    def _confounded(cls, fixed: Collection[str]) -> tuple[str, ...]:
        """The parameters that data cannot tell apart when those in `fixed` are held."""
        names = cls._confounding.names if cls._confounding else ()
        return () if any(name in fixed for name in names) else names

    @classmethod
    def _from_unconstrained(cls, values: Mapping[str, Values]) -> Self:
        distribution = cls.__new__(cls)
        distribution._given, distribution._given_unconstrained = values, True
        return distribution

    @classmethod
    def _from_stacked(cls, values: Values) -> Self:
        """From unconstrained parameters along the last axis."""
        names = enumerate(cls.parameter_names)
        return cls._from_unconstrained({name: values[..., i][()] for i, name in names})

    @property
    def _unconstrained(self) -> dict[str, Values]:
        return {key: self._free(key) for key in self.parameter_names}

    def _free(self, name: str) -> Values:
        """A parameter on the whole real line: the log of a positive one."""
        value = self._given[name]
        return value if self._given_unconstrained else self._parameters[name].unconstrain(value)

    def _natural(self, name: str) -> Values:
        value = self._given[name]
        support = self._parameters[name].support
        return support.constrain(value) if self._given_unconstrained else value

    def _flatten(self) -> tuple[list[tuple[Any, Values]], None]:
        return [(jax.tree_util.GetAttrKey(key), value) for key, value in self.params.items()], None

    @classmethod
    def _unflatten(cls, _static: None, leaves: Any) -> Self:
        distribution = cls.__new__(cls)
        distribution._given = dict(zip(cls.parameter_names, leaves, strict=True))
        distribution._given_unconstrained = False
        return distribution

    def _broadcast_shape(self, **others: tuple[int, ...]) -> tuple[int, ...]:
        shapes = {key: np.shape(self._given[key]) for key in self.parameter_names} | others
        try:
            return np.broadcast_shapes(*shapes.values())
        except ValueError:
            listed = ", ".join(f"{key} {shape}" for key, shape in shapes.items() if shape)
            raise DataError(f"These shapes do not broadcast together: {listed}.") from None

    def _of_time(self, function: Callable[..., Array], t: Any) -> Values:
        return self._apply(function, t=as_floats("t", t))

    def _apply(self, function: Callable[..., Array], /, **arguments: Values) -> Values:
        self._broadcast_shape(**{key: np.shape(value) for key, value in arguments.items()})
        kernel = _Kernel(type(self), function)
        return elementwise(kernel, *self._unconstrained.values(), *arguments.values())


def as_probabilities(argument: str, p: Any) -> Values:
    p = as_floats(argument, p)
    if not is_traced(p) and (outside := (p < 0) | (p > 1)).any():
        index = first_index(outside)
        raise DataError(
            f"{subscript(argument, index)} must be a probability from 0 to 1, not {p[index]:g}."
        )
    return p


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


def _draw(d: Distribution, high: Array, low: Array, index: Array) -> Array:
    key = seeds.stream(jnp.stack([high, low]), seeds.Purpose.LIFETIMES)
    uniform = jax.vmap(lambda i: seeds.open_uniform(jax.random.fold_in(key, i)))(index.ravel())
    return functions.ppf(d, uniform.reshape(index.shape))


def _show(value: Values) -> str:
    if isinstance(value, np.ndarray | np.floating | float):
        return np.array2string(np.asarray(value), separator=", ", threshold=6, formatter=_DIGITS)
    return repr(value)
