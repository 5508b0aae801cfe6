"""Hands XLA's CPU compiler each run of element-by-element arithmetic as one operation.

Left to itself it makes a loop for each result, and repeats in each what the results share. It then
spends most of its time on the number of those loops.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import jax
import numpy as np

from jaxlife.engine.fusion import kernels
from jaxlife.engine.fusion.reading import Reader

# Older compilers abort on such an operation within a loop that is one kernel.
ENABLED = jax.__version_info__ >= (0, 12)


def fused(traced: jax.stages.Traced) -> Callable[..., object] | None:
    """The same function of the same arguments, unless it holds what cannot be regrouped."""
    if not ENABLED or traced.jaxpr.effects or not _compiler_complies():
        return None
    region = Reader().program(traced.jaxpr)
    structure = jax.tree.structure(traced.out_info)

    def program(*arguments: object) -> object:
        return jax.tree.unflatten(structure, kernels.emit(region, jax.tree.leaves(arguments), {}))

    return program


@functools.cache
def _compiler_complies() -> bool:
    """A reduction may be taken in any order, and `kernels.at_once` needs the plain one."""
    kinds = [np.dtype(np.int32)] * 2

    def probe(x: jax.Array) -> list[jax.Array]:
        return kernels.at_once(lambda y: [y + y, y * y], [x], kinds, x.shape)

    x = np.arange(1, 20, dtype=np.int32)
    return np.array_equal(jax.jit(probe)(x), [x + x, x * x])
