"""Knows which threads are compiling, so that progress can say so and leave the time out."""

from __future__ import annotations

import contextlib
import gc
import threading
import time
from collections.abc import Callable, Iterator

from jaxlife.engine.compiling_notice import Notice

# Told whether anyone is waiting for a program. It runs under a lock, so it must not compile.
Listener = Callable[[bool], None]


class _Clock:
    """Runs while it has at least one holder."""

    def __init__(self) -> None:
        self.holders, self._since, self._before = 0, 0.0, 0.0

    def seconds(self) -> float:
        return self._before + (time.perf_counter() - self._since if self.holders else 0.0)

    def add(self, holders: int) -> None:
        self._before, self._since = self.seconds(), time.perf_counter()
        self.holders += holders


class _Collector:
    """Tracing makes many objects that last, and Python's collector would walk them repeatedly."""

    def __init__(self) -> None:
        self._was_on = False

    def pause(self, paused: bool) -> None:
        if paused:
            self._was_on = gc.isenabled()
            gc.disable()
        elif self._was_on:
            gc.enable()


class _Thread(threading.local):
    def __init__(self) -> None:
        self.clock = _Clock()


_thread, _process, _collector = _Thread(), _Clock(), _Collector()
_lock = threading.Lock()
_listeners: list[Listener] = []
_notice: Listener = Notice()


@contextlib.contextmanager
def marked() -> Iterator[None]:
    """This thread is compiling a program, or waiting for another thread to. It may be nested."""
    try:
        _count(1)
        yield
    finally:
        _count(-1)


def thread_seconds() -> float:
    """How long this thread has been marked, in all."""
    return _thread.clock.seconds()


def process_seconds() -> float:
    """How long any thread has been marked, in all. The others run slowly meanwhile."""
    with _lock:
        return _process.seconds()


@contextlib.contextmanager
def listening(listener: Listener = lambda _: None) -> Iterator[None]:
    """Tell `listener` of each change, on any thread, in place of showing the usual notice."""
    with _lock:
        if _process.holders:
            listener(True)
            if not _listeners:
                _notice(False)
        _listeners.append(listener)
    try:
        yield
    finally:
        with _lock:
            _listeners.remove(listener)
            if _process.holders and not _listeners:
                _notice(True)


def _count(step: int) -> None:
    with _lock:
        before = bool(_process.holders)
        _thread.clock.add(step)
        _process.add(step)
        if (now := bool(_process.holders)) != before:
            _collector.pause(now)
            for listener in _listeners or [_notice]:
                listener(now)
