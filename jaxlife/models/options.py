"""Reads options that give values to parameters by name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.data.rows.base import Observations
from jaxlife.engine.inputs import as_floats, refuse_where
from jaxlife.engine.precision import Values, array_module, as_formula_input
from jaxlife.errors import DataError, warn
from jaxlife.families.distribution import Distribution
from jaxlife.models.model import Model, Plain
from jaxlife.numerics.ranges import Range


class Task(NamedTuple):
    """A data set with its fixed values and its start, both unconstrained."""

    observations: Observations
    fixed: Mapping[str, Array]
    start: Mapping[str, Array]

    @classmethod
    def of(
        cls,
        observations: Observations,
        fixed: Mapping[str, Values],
        start: Mapping[str, Values] | None = None,
    ) -> Task:
        """From arrays on the host, which a compiled method receives as JAX's."""
        held, first = (
            {k: as_formula_input(x) for k, x in (each or {}).items()} for each in (fixed, start)
        )
        return cls(observations, held, first)

    @property
    def fixed_is_valid(self) -> Array:
        """A value outside its range is NaN; one on a closed end is infinite."""
        return ~jnp.isnan(sum(map(jnp.abs, self.fixed.values()), 0.0))


def parameter_values(
    argument: str, model: Model, given: object, shape: tuple[int, ...]
) -> dict[str, Values]:
    """Check `given`, and return its values unconstrained and broadcast to `shape`."""
    if given is None:
        return {}
    if isinstance(given, Distribution) and Plain(type(given)) == model:
        given = given.params
    if not isinstance(given, Mapping):
        example = model.names[0]
        raise DataError(
            f"{argument} must map parameter names to values, as in {{{example!r}: 1.0}}, "
            f"not {given!r}."
        )
    values = {}
    for name, value in given.items():
        parameter, label = model.parameter(name), f"{argument}[{name!r}]"
        free = parameter.unconstrain(parameter.check(value, label))
        try:
            values[name] = array_module(free).broadcast_to(free, shape).astype(np.float64)
        except ValueError:
            wanted = f"broadcast to {shape}" if shape else "be one number"
            raise DataError(f"{label} has shape {free.shape}, but must {wanted}.") from None
    return values


def read_axis(argument: str, values: Any, support: Range) -> np.ndarray:
    """The values at which to hold one parameter or target in turn."""
    values = as_floats(argument, values)
    if values.ndim != 1 or not values.size:
        raise DataError(f"{argument} must be a list of values.")
    refuse_where(argument, values, ~support.contains(values), support.describe())
    return values


def check_something_is_free(
    model: Model, fixed: Mapping[str, Values], others: Mapping[str, Mapping[str, Any]]
) -> None:
    """Refuse to fix every parameter, or to name a fixed one in any of the `others` options."""
    if len(fixed) == len(model.names):
        raise DataError(
            f"fixed holds every parameter of {model.name}, so nothing is left to estimate. "
            "jl.loglik gives the log-likelihood of a known distribution."
        )
    for argument, named in others.items():
        for name in fixed.keys() & named.keys():
            raise DataError(f"{name} is in both fixed and {argument}. Remove it from one.")


def warn_of_faults(model: Model) -> None:
    """A warning, not an error: the formula may still hold where the data lead."""
    if faults := model.faults:
        message = f"Not a distribution at {faults[0]} jl.check lists every problem."
        warn(message, stacklevel=3)
