"""Keeps compiled programs on disk, with no setting of JAX's changed.

A program is found by its recipe, which takes no tracing but that of a user's formula, or failing
that by its lowered text. Neither holds a user's names, so a changed formula or constant cannot get
an old program.
"""

from __future__ import annotations

import contextlib
import contextvars
import dataclasses
import functools
import hashlib
import os
import pickle
import platform
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable

from jaxlife.engine import program_folder, recipes
from jaxlife.engine.hardware import devices

_SWITCH, _OFF = "JAXLIFE_CACHE", ("off", "0", "false", "no")
_PROCESSOR_FIELDS = ("vendor_id", "model name", "flags", "Features", "CPU implementer", "CPU part")
# A program that is kept by its recipe need not be kept twice.
_by_text = contextvars.ContextVar("by_text", default=True)


@contextlib.contextmanager
def switched_off() -> Iterator[None]:
    """For every thread, and any process that is started."""
    before = os.environ.get(_SWITCH)
    os.environ[_SWITCH] = _OFF[0]
    try:
        yield
    finally:
        del os.environ[_SWITCH]
        os.environ.update({} if before is None else {_SWITCH: before})


@dataclasses.dataclass(frozen=True)
class Program:
    executable: jax.stages.Compiled
    has_extra_answer: bool = False

    def __call__(self, *arguments: object) -> object:
        answer = self.executable(*arguments)
        return answer[0] if self.has_extra_answer else answer

    @functools.cached_property
    def bytes_needed(self) -> int:
        if (use := self.executable.memory_analysis()) is None:
            return 0
        return int(use.argument_size_in_bytes + use.temp_size_in_bytes + use.output_size_in_bytes)


def by_recipe(recipe: object, arguments: object, make: Callable[[], Program]) -> Program:
    """`recipe` is all that `make` depends on, besides jaxlife's source and the settings."""
    folder = _folder()
    edition = folder and recipes.edition()
    described = edition and recipes.describe(recipe)
    if not (folder and described):
        return make()
    settings = [
        (name, repr(value))
        for name, value in sorted(jax.config.values.items())
        if "cache" not in name and "log" not in name.split("_")
    ]
    whole = edition, described, settings, os.environ.get("JAXLIFE_STRATEGY"), _setting()
    key = hashlib.sha256(repr(whole).encode()).hexdigest()
    if content := program_folder.read(folder, key):
        with contextlib.suppress(Exception):
            code, answer, extra = pickle.loads(content)
            return Program(_loaded(code, jax.tree.structure((arguments, {})), answer), extra)
    token = _by_text.set(False)
    try:
        program = make()
    finally:
        _by_text.reset(token)
    with contextlib.suppress(Exception):
        code, _, answer = serialize_executable.serialize(program.executable)
        if recipes.source_is_as_loaded():
            content = pickle.dumps((code, answer, program.has_extra_answer))
            program_folder.write(folder, key, content)
    return program


def compile_or_load(
    lowered: jax.stages.Lowered, options: dict[str, str | bool | int] | None
) -> jax.stages.Compiled:
    folder = _folder()
    key = _key(lowered, options) if folder and _by_text.get() else None
    if not (folder and key):
        return lowered.compile(options)
    if content := program_folder.read(folder, key):
        # JAX promises no kind of error for what it cannot load or store. Compiling always serves.
        with contextlib.suppress(Exception):
            return _loaded(content, lowered.in_tree, lowered.out_tree)
    program = lowered.compile(options)
    with contextlib.suppress(Exception):
        program_folder.write(folder, key, serialize_executable.serialize(program)[0])
    return program


def _loaded(code: bytes, arguments: Any, answer: Any) -> jax.stages.Compiled:
    if b"lapack_" in code:
        _link_lapack()
    device = devices.chosen()[0]
    return serialize_executable.deserialize_and_load(
        code, arguments, answer, device.client, [device]
    )


@functools.cache
def _link_lapack() -> None:
    """JAX 0.10 links LAPACK when it lowers a call to it. A program that runs sooner crashes."""
    traced = jax.jit(jax.lax.linalg.cholesky).trace(np.eye(2, dtype=np.float32))
    traced.lower(lowering_platforms=("cpu",))


def _folder() -> Path | None:
    """None if the caller has a cache of JAX's own, or has turned that off."""
    settings = jax.config.values
    if settings["jax_compilation_cache_dir"] or not settings["jax_enable_compilation_cache"]:
        return None
    if os.environ.get(_SWITCH, "").lower() in _OFF or not devices.on_cpu():
        return None
    try:
        if chosen := os.environ.get(_SWITCH):
            return Path(chosen).expanduser()
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxlife-programs"
    except RuntimeError:
        return None


def _key(lowered: jax.stages.Lowered, options: Mapping[str, object] | None) -> str | None:
    """None for a program that its text does not settle."""
    try:
        # The text leaves out unused arguments without saying which, and may leave out constants.
        used = sorted(lowered._lowering.compile_args["kept_var_idx"])  # type: ignore[attr-defined]
        constants = [np.asarray(each) for each in lowered._lowering.const_args]
    except (AttributeError, KeyError, TypeError):
        return None
    text = lowered.as_text()
    if "callback" in text:
        return None
    arguments = [(each.shape, str(each.dtype)) for each in jax.tree.leaves(lowered.args_info)]
    whole = _setting(), sorted((options or {}).items()), arguments, used
    digest = hashlib.sha256(repr(whole).encode() + text.encode())
    for each in constants:
        digest.update(each.tobytes())
    return digest.hexdigest()


def _setting() -> object:
    """What decides the machine code, besides the program."""
    versions = jax.__version__, jaxlib.__version__, np.__version__, platform.python_version()
    effort = {name: x for name, x in jax.config.values.items() if "optimization" in name}
    device = devices.chosen()[0]
    hardware = _processor(), device.id, device.client.platform_version
    return versions, os.environ.get("XLA_FLAGS"), effort, hardware


@functools.cache
def _processor() -> list[str]:
    """Machines may share a home folder. Without a list of features, the host's name stands in."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    described = sorted({line for line in lines if line.startswith(_PROCESSOR_FIELDS)})
    return [platform.system(), platform.machine(), *(described or [platform.node()])]
