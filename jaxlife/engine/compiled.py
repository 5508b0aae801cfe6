"""The cache of compiled programs, and the compiler settings that they share."""

from __future__ import annotations

import contextlib
import contextvars
import functools
import threading
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar, cast

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxlife.engine import compiling, fusion, one_kernel, stored_programs
from jaxlife.engine.fusion import scalars
from jaxlife.engine.hardware import devices
from jaxlife.engine.precision import float64, to_numpy
from jaxlife.engine.stored_programs import Program

_MOST_PROGRAMS = 512
# The compiler would make each long sum a tree of short ones, which it does not vectorise.
_CPU_OPTIONS: one_kernel.Options = {"xla_disable_hlo_passes": "tree_reduction_rewriter"}
# It would hand long sums to YNNPACK, which takes a new aligned buffer from the heap for each.
# glibc seldom reuses those, so a long loop of sums would leave gigabytes of holes.
_CPU_OPTIONS |= {"xla_cpu_experimental_ynn_fusion_type": ""}
# With vectors this wide, JAX 0.10 computes arctan wrongly.
_CPU_OPTIONS |= {"xla_cpu_prefer_vector_width": 512} if jax.__version_info__ >= (0, 12) else {}
# What the higher levels would find, `fusion` has done.
_CPU_OPTIONS |= {"xla_backend_optimization_level": 1} if fusion.ENABLED else {}

Answer = TypeVar("Answer")
Arguments = tuple[object, ...]
Turn = contextlib.AbstractContextManager[object]

_AT_ONCE = contextlib.nullcontext()
_finding_slot = threading.Lock()
_impatient = contextvars.ContextVar("impatient", default=False)


class Busy(BaseException):
    """Another thread is compiling a program that an `impatient` one needs."""


class _Slot:
    """Threads that need the same program wait for one copy. Tracing it may compile others."""

    def __init__(self) -> None:
        self.program: Program | None = None
        self.compiling = threading.Lock()


def run(function: Callable[..., Answer], *arguments: object, turn: Turn = _AT_ONCE) -> Answer:
    """Call `function` compiled, in float64, and return NumPy arrays.

    Functions that compare equal share their programs, one for each device and argument shapes.
    `turn` is held while the program runs, but not while it compiles.
    """
    with float64():
        program, arguments = _prepare(function, arguments)
        with turn:
            return to_numpy(cast(Answer, program(*arguments)))


def bytes_needed(function: Callable[..., object], *arguments: object) -> int:
    """The device memory that `run` would take, by the compiler's count; 0 if it keeps none."""
    with float64():
        return _prepare(function, arguments)[0].bytes_needed


def impatient() -> contextlib.AbstractContextManager[None]:
    """Raise `Busy` in place of waiting, so that this thread can compile something else."""
    return _waiting(impatient=True)


@contextlib.contextmanager
def _waiting(*, impatient: bool) -> Iterator[None]:
    token = _impatient.set(impatient)
    try:
        yield
    finally:
        _impatient.reset(token)


def inlined(function: Callable[..., Answer]) -> Callable[..., Answer]:
    """`function` for use inside a caller's transformation, traced once for each shape."""
    return _jitted(function)


@functools.lru_cache(maxsize=_MOST_PROGRAMS)
def _jitted(function: Callable[..., object]) -> jax.stages.Wrapped:
    return jax.jit(lambda *arguments: function(*arguments))


@functools.lru_cache(maxsize=_MOST_PROGRAMS)
def _slot(*_key: Hashable) -> _Slot:
    return _Slot()


def _prepare(function: Callable[..., object], arguments: Arguments) -> tuple[Program, Arguments]:
    leaves, structure = jax.tree.flatten(arguments)
    # JAX remembers its float32 copy of an array that a jit has seen, so it gets a new view.
    views = [leaf.view() if isinstance(leaf, np.ndarray) else _on_host(leaf) for leaf in leaves]
    arguments = jax.tree.unflatten(structure, views)
    kinds: Any = tuple([(x.shape, x.dtype) if hasattr(x, "dtype") else type(x) for x in views])
    device = devices.chosen()[0]
    with _finding_slot:
        slot = _slot(function, structure, kinds, device)
    if slot.program is None:
        if _impatient.get() and slot.compiling.locked():
            raise Busy
        with compiling.marked(), slot.compiling, _waiting(impatient=False):
            slot.program = slot.program or stored_programs.by_recipe(
                (function, structure, kinds), arguments, lambda: _compile(function, arguments)
            )
    return slot.program, arguments


def _on_host(leaf: ArrayLike) -> Any:
    """A caller's JAX array would take the program to its own device."""
    return leaf if isinstance(leaf, np.generic | float | int) else np.array(leaf)


def _compile(function: Callable[..., object], arguments: Arguments) -> Program:
    program = jax.jit(lambda *values: function(*values))
    options = _CPU_OPTIONS if devices.on_cpu() else None
    if options is not None:
        if kernel := one_kernel.attempt(program, arguments, options):
            return Program(kernel, has_extra_answer=True)
        if regrouped := fusion.fused(program.trace(*arguments)):
            try:
                return _finished(regrouped, arguments, options)
            except jax.errors.JaxRuntimeError:
                # It refuses fused scalars once it finds that they can do without an input.
                with scalars.withheld():
                    return _finished(regrouped, arguments, options)
    return Program(stored_programs.compile_or_load(program.lower(*arguments), options))


def _finished(
    function: Callable[..., object], arguments: Arguments, options: one_kernel.Options
) -> Program:
    lowered = jax.jit(lambda *values: function(*values)).lower(*arguments)
    return Program(stored_programs.compile_or_load(lowered, options))
