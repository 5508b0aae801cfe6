"""The cache of compiled programs, and the compiler settings that they share."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxlife.engine import one_kernel
from jaxlife.engine.precision import float64, to_numpy

_MOST_PROGRAMS = 512
# The first pass makes a long sum a tree of scalar ones. The second hoists copies of one value
# apart, so that everything computed from them is repeated.
_HARMFUL_PASSES = "tree_reduction_rewriter,while-loop-invariant-code-motion"
_CPU_OPTIONS: dict[str, Any] = {"xla_disable_hlo_passes": _HARMFUL_PASSES}
# With vectors this wide, JAX 0.10 computes arctan wrongly.
_CPU_OPTIONS |= {"xla_cpu_prefer_vector_width": 512} if jax.__version_info__ >= (0, 12) else {}

_finding_slot = threading.Lock()


class _Slot:
    """Threads that need the same program wait for one copy. Tracing it may compile others."""

    def __init__(self) -> None:
        self.program: Any = None
        self.compiling = threading.Lock()


def run(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` compiled, in float64, and return NumPy arrays.

    Functions that compare equal share their programs, one for each device and argument shapes.
    """
    leaves, structure = jax.tree.flatten(arguments)
    # JAX remembers its float32 copy of an array that a jit has seen, so it gets a new view.
    views = [leaf.view() if isinstance(leaf, np.ndarray) else leaf for leaf in leaves]
    arguments = jax.tree.unflatten(structure, views)
    shapes = tuple((np.shape(leaf), np.result_type(leaf)) for leaf in leaves)
    with _finding_slot:
        slot = _slot(function, structure, shapes, jax.default_device.value)
    with float64():
        with slot.compiling:
            slot.program = slot.program or _compile(function, arguments)
        return to_numpy(slot.program(*arguments))


@functools.lru_cache(maxsize=_MOST_PROGRAMS)
def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` for use inside a caller's transformation, traced once for each shape."""
    return jax.jit(lambda *arguments: function(*arguments))


def on_cpu() -> bool:
    return jax.default_backend() == "cpu"


@functools.lru_cache(maxsize=_MOST_PROGRAMS)
def _slot(*_key: Any) -> _Slot:
    return _Slot()


def _compile(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    program = jax.jit(lambda *values: function(*values))
    if not on_cpu():
        return program.lower(*arguments).compile()
    if one_kernel.helps(program, arguments):
        return one_kernel.compile_program(program, arguments, _CPU_OPTIONS)
    return program.lower(*arguments).compile(_CPU_OPTIONS)
