"""Keeps compiled programs on disk between commands. The library itself never touches this."""

from __future__ import annotations

import os
from pathlib import Path

import jax


def enable() -> None:
    """Use JAX's own setting if there is one. Without a writable folder, do nothing."""
    if not jax.config.jax_compilation_cache_dir:
        try:
            folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxlife"
            # JAX runs what it finds there, so the folder is the user's alone.
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except (OSError, RuntimeError):
            return
        if not os.access(folder, os.W_OK):
            return
        jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
