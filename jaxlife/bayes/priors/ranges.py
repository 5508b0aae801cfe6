"""The map from the real line onto the range of a prior."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.engine.precision import Values, is_traced
from jaxlife.numerics.logspace import log1mexp, log_sigmoids

# The map onto a bounded range bends only near the upper bound, so that straight ridges stay so.
_SHARPNESS = 4
# Whether a range has a lower bound, and an upper.
Form = tuple[bool, bool]


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Reach:
    """A range, or several along an axis. `forms` lists the ways in which they may be bounded."""

    lower: Values
    upper: Values
    forms: tuple[Form, ...] = dataclasses.field(metadata={"static": True})

    @classmethod
    def between(cls, lower: Values, upper: Values) -> Reach:
        """A traced end may turn out to be infinite."""
        if is_traced(lower, upper):
            sides = [(False, True) if is_traced(end) else _bounded(end) for end in (lower, upper)]
            forms: Any = itertools.product(*sides)
        else:
            forms = zip(_bounded(lower), _bounded(upper), strict=True)
        return cls(lower, upper, tuple(sorted(set(forms))))

    def at(self, index: Values) -> Reach:
        return Reach(jnp.asarray(self.lower)[index], jnp.asarray(self.upper)[index], self.forms)

    def constrain(self, x: Array) -> tuple[Array, Array]:
        """The value at a real `x`, and the log of the map's slope there.

        Well short of an upper bound, x is the log distance from the lower. So a wide uniform
        prior leaves the posterior's shape in x as it would be with no bound.
        """
        return self._by_form(_constrain, x)

    def unconstrain(self, value: Array) -> Array:
        return self._by_form(_unconstrain, value)

    def _by_form(self, function: Callable[..., Any], argument: Array) -> Any:
        branches = [functools.partial(function, form) for form in self.forms]
        if len(branches) == 1:
            return branches[0](self.lower, self.upper, argument)
        has_lower, has_upper = jnp.isfinite(self.lower), jnp.isfinite(self.upper)
        index = sum(
            i * ((has_lower == a) & (has_upper == b)) for i, (a, b) in enumerate(self.forms)
        )
        return jax.lax.switch(index, branches, self.lower, self.upper, argument)


def _bounded(ends: Values) -> list[bool]:
    return list(np.isfinite(ends).ravel().tolist())


def _constrain(form: Form, lower: Values, upper: Values, x: Array) -> tuple[Array, Array]:
    has_lower, has_upper = form
    if has_lower and has_upper:
        log_width = jnp.log(upper - lower)
        log_below, log_above = log_sigmoids(_SHARPNESS * (x - log_width))
        log_distance = log_width + log_below / _SHARPNESS
        return jnp.minimum(lower + jnp.exp(log_distance), upper), log_distance + log_above
    if has_lower:
        return jnp.exp(x) + lower, x
    return (-jnp.exp(-x) + upper, -x) if has_upper else (x, jnp.zeros_like(x))


def _unconstrain(form: Form, lower: Values, upper: Values, value: Array) -> Array:
    has_lower, has_upper = form
    if has_lower and has_upper:
        log_share = jnp.log1p((value - upper) / (upper - lower))
        return jnp.log(value - lower) - log1mexp(_SHARPNESS * log_share) / _SHARPNESS
    if has_lower:
        return jnp.log(value - lower)
    return -jnp.log(upper - value) if has_upper else value
