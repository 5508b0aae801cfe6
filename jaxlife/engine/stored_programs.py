"""Keeps compiled programs on disk, with no setting of JAX's changed.

A program is found by its lowered text, and never by a name. So it is still traced in each process,
and a changed formula or constant cannot get an old program.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import platform
from collections.abc import Iterator, Mapping
from pathlib import Path

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable

from jaxlife.engine import program_folder
from jaxlife.engine.hardware import devices

_SWITCH, _OFF = "JAXLIFE_CACHE", ("off", "0", "false", "no")
_PROCESSOR_FIELDS = ("vendor_id", "model name", "flags", "Features", "CPU implementer", "CPU part")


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


def compile_or_load(
    lowered: jax.stages.Lowered, options: dict[str, str | bool | int] | None
) -> jax.stages.Compiled:
    folder = _folder()
    key = _key(lowered, options) if folder else None
    if not (folder and key):
        return lowered.compile(options)
    if content := program_folder.read(folder, key):
        # JAX promises no kind of error for what it cannot load or store. Compiling always serves.
        with contextlib.suppress(Exception):
            device = devices.chosen()[0]
            return serialize_executable.deserialize_and_load(
                content, lowered.in_tree, lowered.out_tree, device.client, [device]
            )
    program = lowered.compile(options)
    with contextlib.suppress(Exception):
        program_folder.write(folder, key, serialize_executable.serialize(program)[0])
    return program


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
    text, device = lowered.as_text(), devices.chosen()[0]
    if "callback" in text:
        return None
    arguments = [(each.shape, str(each.dtype)) for each in jax.tree.leaves(lowered.args_info)]
    versions = jax.__version__, jaxlib.__version__, np.__version__, platform.python_version()
    compiler = sorted((options or {}).items()), os.environ.get("XLA_FLAGS")
    effort = {name: x for name, x in jax.config.values.items() if "optimization" in name}
    setting = versions, compiler, effort, _processor(), device.id, device.client.platform_version
    digest = hashlib.sha256(repr((setting, arguments, used)).encode() + text.encode())
    for each in constants:
        digest.update(each.tobytes())
    return digest.hexdigest()


@functools.cache
def _processor() -> list[str]:
    """Machines may share a home folder. Without a list of features, the host's name stands in."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    described = sorted({line for line in lines if line.startswith(_PROCESSOR_FIELDS)})
    return [platform.system(), platform.machine(), *(described or [platform.node()])]
