"""Refuses to compute in a process that was forked after JAX started.

A fork copies none of the threads that JAX waits on, so any call there would hang for ever. This
module imports no JAX, because it has to be loaded before the fork.
"""

from __future__ import annotations

import os
import sys
import threading
from pathlib import Path


def require_own_threads() -> None:
    if _threads_are_lost:
        raise RuntimeError(
            "This process was forked after JAX started, and JAX would hang in it. Start workers "
            'with spawn, as in multiprocessing.get_context("spawn").Pool(), or use threads. Or '
            "pass all the data sets to one call, which uses every core."
        )


def _jax_has_started() -> bool:
    # JAX has no public way to ask that does not start it.
    return bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


def _has_only_python_threads() -> bool:
    tasks = Path("/proc/self/task")
    return tasks.is_dir() and len(list(tasks.iterdir())) <= threading.active_count()


def _note_fork() -> None:
    global _threads_are_lost
    _threads_are_lost = _jax_has_started()


# The fork may have come before this import.
_threads_are_lost = _jax_has_started() and _has_only_python_threads()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)
