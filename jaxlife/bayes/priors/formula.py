"""What a NumPyro distribution's own arguments say about it."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from numpyro import distributions as dist
from numpyro.distributions.constraints import Constraint
from numpyro.distributions.transforms import Transform

from jaxlife.bayes.priors.support import ends_of
from jaxlife.engine.precision import is_traced

_STORED_AS = {"base_distribution": "base_dist"}
_WITHOUT_EFFECT = ("validate_args", "domain")
_MOST_SHOWN = 8
_NUMBER = np.ndarray | np.number | int | float | jax.Array


def arguments(given: object) -> dict[str, Any]:
    """In the constructor's order. One that is not kept under its own name is `...`."""
    names = _argument_names(type(given).__init__)
    return {name: getattr(given, _STORED_AS.get(name, name), ...) for name in names}


@functools.lru_cache
def _argument_names(constructor: Callable[..., None]) -> list[str]:
    if constructor is object.__init__:
        return []
    _, *names = inspect.signature(constructor).parameters
    return [name for name in names if name not in _WITHOUT_EFFECT]


def is_told_by_arguments(given: object) -> bool:
    """Whether its name and arguments say all about it. A user's class may depend on anything."""
    return type(given).__module__.startswith("numpyro.") and all(
        is_told_by_arguments(x) if isinstance(x, dist.Distribution) else isinstance(x, _NUMBER)
        for x in arguments(given).values()
    )


def formula(given: object) -> str:
    """As in "Gamma(2, 1)", with dots for whatever cannot be shown."""
    if isinstance(given, dist.Distribution | Transform):
        shown = (formula(x) for name, x in arguments(given).items() if name not in _implied(given))
        return f"{type(given).__name__}({', '.join(shown)})"
    if isinstance(given, list | tuple):
        return f"[{', '.join(map(formula, given))}]"
    if isinstance(given, Constraint) and not is_traced(given):
        return "[{:g}, {:g}]".format(*ends_of(given))
    if not isinstance(given, _NUMBER) or is_traced(given) or np.size(given) > _MOST_SHOWN:
        return "..."
    return formula(np.asarray(given).tolist()) if np.ndim(given) else f"{float(given):g}"


def _implied(given: object) -> tuple[str, ...]:
    """Arguments that say nothing about a prior for one number."""
    is_mixture = isinstance(given, dist.MixtureGeneral) and given._support is None
    return ("batch_shape", "event_shape", *["support"] * is_mixture)
