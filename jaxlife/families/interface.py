"""What other packages may ask of a family or a distribution, beyond the user's methods.

These are functions because a public member would be exported, and would take a name that a user's
parameter may have. A parameter's *unconstrained* value is on the whole real line: the log of a
positive one. It stays exact where the *natural* value is too large or too small for a float.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.engine.precision import Numbers, Values, float64, is_traced
from jaxlife.families.composed import base as composed
from jaxlife.families.composed.cure import Cure
from jaxlife.families.composed.structure import Structure
from jaxlife.families.composed.threshold import Threshold
from jaxlife.families.core import functions
from jaxlife.families.core.base import Confounding, FormulaReach
from jaxlife.families.core.kernels import Function
from jaxlife.families.core.parameter import Parameter, Pilot, Side
from jaxlife.families.core.support import Support
from jaxlife.families.core.tails import Level, Tails
from jaxlife.families.distribution import Distribution, Family
from jaxlife.families.generators.generated import is_generated

D = TypeVar("D", bound=Distribution)


# Making a distribution, with no checks, and reading it.


def from_unconstrained(family: type[D], values: Mapping[str, Numbers]) -> D:
    """From unconstrained parameters by name."""
    return family._from_unconstrained(values)


def from_stacked(family: type[D], values: Values) -> D:
    """From unconstrained parameters along the last axis, in the order of `parameter_names`."""
    return family._from_stacked(values)


def with_new_axes(d: D, axes: int) -> D:
    """With new last axes, so that it gives every point for every member of its batch."""
    return d._spread(axes)


def unconstrained(d: Distribution) -> dict[str, Array]:
    """The unconstrained parameters, in a new dictionary in the order of `parameter_names`."""
    return d._unconstrained


def unconstrained_value(d: Distribution, name: str) -> Array:
    return d._free(name)


def natural_value(d: Distribution, name: str) -> Array:
    return d._natural(name)


# The distribution of log time. These are JAX functions, for use inside a trace, at finite times.


def tails(d: Distribution, log_t: Array) -> Tails:
    """The logs of the CDF, the survival function, both hazards and the density of log time."""
    return d._tails_anywhere(log_t)


def logs(d: Distribution, log_t: Array, *fields: str) -> list[Array]:
    """These fields of `tails`, which a written formula traces faster than all of them."""
    return d._logs(log_t, *fields)


def rate_and_tail(d: Distribution, log_t: Array, side: Side) -> tuple[Array, Array]:
    """The logs of one tail's hazard and probability. For "cdf", the hazard is reversed."""
    return d._rate_and_tail(log_t, side)


def log_outcome(d: Distribution, log_t: Array, failed: Array) -> Array:
    """The log density where `failed`, and elsewhere log S."""
    return d._log_outcome(log_t, failed)


def has_cheap_outcomes(d: Distribution) -> bool:
    """Whether `log_outcome` costs less than `rate_and_tail`."""
    return d._cheap_outcomes


def has_costly_tails(family: Family) -> bool:
    """Whether its probabilities cost many times what its density does."""
    return family._costly_tails


def log_quantile(d: Distribution, level: Level) -> Array:
    """The log of the time at which the CDF reaches `level`; infinite if it never does."""
    return d._log_quantile_anywhere(level)


def first_time(d: Distribution) -> Array | float | None:
    """The lower end of its support, if it declares one."""
    ends = d._support()
    return ends and ends.lower


def log_yet_to_fail(d: Distribution, t: Array) -> Array:
    """log(S(t) - S(inf)), at a time from 0 up."""
    inside = composed.log_yet_to_fail(d, functions.safe_log(t))
    return jnp.where(t > 0, inside, composed.last_level(d).log_cdf)


def components(d: Distribution) -> Sequence[composed.Component]:
    """Those of the mixture from which it is made, if it is made from one."""
    return composed.components(d)


# These take ordinary or traced values, as the user's methods do.


def apply(d: Distribution, function: Function, /, **arguments: Numbers) -> Values:
    """`function(d, *arguments)`, compiled, for a hashable function that works element by element.

    `families.core.functions` has many. The result is NaN where a parameter is.
    """
    return d._apply(function, **arguments)


def support(d: Distribution) -> tuple[Values, Values]:
    """The times between which failures come, in the batch's shape; 0 and infinity by default."""
    if is_traced(d._given):
        lower, upper = (jnp.broadcast_to(end, d.batch_shape) for end in d._support() or Support())
        return lower, upper
    # Not compiled, so that an end that is a parameter is returned exactly as it was given.
    with float64():
        first, last = (np.full(d.batch_shape, end, float)[()] for end in d._support() or Support())
    return first, last


def never_fails(d: Distribution) -> Values:
    """The probability S(inf), in the batch's shape; 0 by default."""
    return d._apply(functions.never_fails)


# What a family declares. Where that makes sense, one of its distributions may stand for it.


def parameter(family: Family | Distribution, name: object) -> Parameter:
    """One of `parameters`, or a `DataError` that suggests the nearest name."""
    return family._parameter(name)


def parameters(family: Family | Distribution) -> Mapping[str, Parameter]:
    """As they were declared, which is enough for their ranges and priors."""
    return family._parameters


def inferred_parameters(family: Family | Distribution) -> Mapping[str, Parameter]:
    """With their units and powers too. A written formula is evaluated to find those, once."""
    return family._inferred()


def scale(family: Family | Distribution) -> Parameter | None:
    """The parameter that does nothing but multiply or divide time, if one is known to."""
    return family._scale()


def timed(family: Family | Distribution) -> Sequence[str]:
    """The parameters that must follow their units for a lifetime to be stretched."""
    return family._timed()


def structure(family: Family) -> Structure | None:
    """How it is built, if it has a threshold, a cured fraction or components."""
    return composed.structure_of(family)


def structures(family: Family) -> Iterator[Structure]:
    """Its own and those of its parts, outermost first."""
    if built := structure(family):
        yield built
        for part in built.parts:
            yield from structures(part.family)


def has_components(family: Family) -> bool:
    """Whether it is a mixture, or is made from one."""
    return any(each.parts[1:] for each in structures(family))


def is_mixture(family: Family) -> bool:
    """Whether its units that fail are a mixture of its `components`."""
    outer = itertools.takewhile(lambda each: not each.parts[1:], structures(family))
    return has_components(family) and all(each.keeps_mixtures for each in outer)


def is_discrete(family: Family | Distribution) -> bool:
    """Whether its lifetimes are whole numbers. Its `tails` are still those of `continuous`."""
    return family._discrete


def continuous(family: Family) -> Family:
    """The one of whose lifetimes a discrete family's are the whole parts; or else itself."""
    return getattr(family, "_continuous_family", family)


def thresholds(family: Family) -> list[str]:
    return _own_parameters(family, Threshold)


def cured_fractions(family: Family) -> list[str]:
    return _own_parameters(family, Cure)


def _own_parameters(family: Family, kind: type[Structure]) -> list[str]:
    if not (built := structure(family)):
        return []
    inner = [x.renamed[name] for x in built.parts for name in _own_parameters(x.family, kind)]
    return [*inner, *built.own] if isinstance(built, kind) else inner


@functools.cache
def may_never_fail(family: Family) -> bool:
    """Whether any of its members has S(inf) > 0."""
    values = np.zeros(len(family.parameter_names), np.float32)
    return jax.eval_shape(lambda x: from_stacked(family, x)._final_level(), values) is not None


def final_level(d: Distribution) -> Level | None:
    """Both tails at infinity, inside a trace; None if every unit fails."""
    return d._final_level()


def has_moving_end(family: Family) -> bool:
    """Whether an end of its support depends on the parameters."""
    values = np.outer([0.0, 0.3, -0.7], np.arange(1.0, len(family.parameter_names) + 1))
    return any(bool(np.any(end != end[0])) for end in support(from_stacked(family, values)))


def starts(family: Family, pilot: Pilot) -> Sequence[Mapping[str, Array | float]]:
    """Starting points, likeliest first, as unit-free unconstrained values; 0 if left out."""
    return family._starts(pilot)


def confounded(family: Family, fixed: tuple[str, ...]) -> Confounding | None:
    """What no data can tell apart when these parameters are held."""
    return family._confounded(fixed)


def has_lookalikes(family: Family) -> bool:
    """Whether distant parameters can give the same shape, and so several local maxima."""
    return family._has_lookalikes()


def holds_powers(family: Family) -> bool:
    """Whether it is known that every power of a lifetime is in the family too."""
    return family._holds_powers


def nears_an_end(family: Family) -> bool:
    """Whether its shapes can take it toward a distribution with an upper end."""
    return family._nears_an_end


def reach(family: Family | Distribution) -> FormulaReach:
    """How far into the tails its formulas hold, and whether a user wrote them."""
    return family._reach


def faults(family: Family) -> Sequence[str]:
    """The ways in which a user's formula is not a distribution."""
    return family._faults()


def formulas(family: Family) -> Mapping[str, Callable[..., Array]]:
    """The methods that the author of a `CustomDistribution` wrote; none for any other family."""
    return family._formulas


class Recipe(NamedTuple):
    """The arguments with which `families.distribution.generate` makes a family again."""

    generator: str
    baseline: Family
    added: tuple[str, ...]


def recipe(family: Family) -> Recipe | None:
    """None unless a generator made this very class."""
    if not is_generated(family):
        return None
    assert issubclass(family._baseline, Distribution)
    return Recipe(family._transform.name, family._baseline, family._added)
