"""`--no-cache`."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import jax
from jax.experimental.compilation_cache import compilation_cache

from jaxlife.engine import stored_programs


@contextlib.contextmanager
def switched_off() -> Iterator[None]:
    """JAX's own too, which `JAX_COMPILATION_CACHE_DIR` turns on. A command owns its process."""
    before = jax.config.values["jax_enable_compilation_cache"]
    _enable_jax_cache(False)
    try:
        with stored_programs.switched_off():
            yield
    finally:
        _enable_jax_cache(before)


def _enable_jax_cache(enabled: bool) -> None:
    jax.config.update("jax_enable_compilation_cache", enabled)
    # JAX reads the setting only once.
    compilation_cache.reset_cache()
