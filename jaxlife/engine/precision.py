"""The boundary between a caller's precision and ours.

Ordinary values are computed in float64 and come back as NumPy arrays, which keep that precision
whatever the caller's JAX settings. Traced values stay in the caller's trace and precision.
"""

from __future__ import annotations

import contextlib
from types import ModuleType
from typing import TypeAlias, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np

from jaxlife.engine.hardware import forks
from jaxlife.engine.own_settings import OwnSettings

# NumPy's for ordinary input, and JAX's inside a transformation. One with no axes may be a NumPy
# scalar, which acts as an array does.
Values: TypeAlias = np.ndarray | jax.Array
# The same, or a plain number.
Numbers: TypeAlias = Values | float
# Any pytree of arrays. A function that maps over the leaves returns the type that it was given.
Tree = TypeVar("Tree")


def as_formula_input(value: Numbers) -> jax.Array:
    """The same object, typed for a formula that is written for JAX arrays.

    Converting it would round a NumPy array to the caller's precision. It needs none: inside a
    trace JAX takes either kind, and outside one a formula of plain arithmetic does.
    """
    return cast(jax.Array, value)


def is_traced(*trees: object) -> bool:
    kinds = set(map(type, jax.tree_util.tree_leaves(trees)))
    return any(issubclass(kind, jax.core.Tracer) for kind in kinds)


def array_module(*trees: object) -> ModuleType:
    """NumPy for ordinary values, so that arithmetic on them stays float64."""
    return jnp if is_traced(*trees) else np


def float64() -> contextlib.AbstractContextManager[None]:
    """Compute now, in float64, even if a caller's `jit` is tracing around us."""
    forks.require_own_threads()
    return OwnSettings()


def to_numpy(tree: Tree) -> Tree:
    return jax.tree.map(np.asarray, tree)


def require_float64(verb: str) -> None:
    """Refuse to run inference inside a caller's 32-bit trace."""
    if jax.dtypes.canonicalize_dtype(np.float64) != np.float64:
        raise RuntimeError(
            f"jaxlife.{verb} needs 64-bit mode inside jit, vmap or grad. Call "
            'jax.config.update("jax_enable_x64", True) at start-up, or call it outside the '
            "transformation: it takes a whole batch of data sets at once."
        )


def refuse_traced(verb: str, *arguments: object) -> None:
    if is_traced(arguments):
        raise TypeError(
            f"jaxlife.{verb} cannot run inside jit, vmap or grad. Call it outside: it takes a "
            "whole batch of data sets at once. jl.fit and jl.sample can be traced."
        )
