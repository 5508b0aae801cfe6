"""Knows which threads are compiling, so that progress can say so and leave the time out."""

from __future__ import annotations

import contextlib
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


class _Thread(threading.local):
    def __init__(self) -> None:
        self.clock, self.ahead = _Clock(), False


_thread, _process = _Thread(), _Clock()
_lock = threading.Lock()
_waiting = 0
_listeners: list[Listener] = []
_notice: Listener = Notice()


@contextlib.contextmanager
def marked() -> Iterator[None]:
    """This thread is compiling a program, or waiting for another thread to. It may be nested."""
    waiting = 0 if _thread.ahead else 1
    try:
        _count(1, waiting)
        yield
    finally:
        _count(-1, -waiting)


@contextlib.contextmanager
def ahead() -> Iterator[None]:
    """Nobody is waiting yet for what this thread compiles, so no listener is told of it."""
    before, _thread.ahead = _thread.ahead, True
    try:
        yield
    finally:
        _thread.ahead = before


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
        if _waiting:
            listener(True)
            if not _listeners:
                _notice(False)
        _listeners.append(listener)
    try:
        yield
    finally:
        with _lock:
            _listeners.remove(listener)
            if _waiting and not _listeners:
                _notice(True)


def _count(step: int, waiting: int) -> None:
    global _waiting
    with _lock:
        _thread.clock.add(step)
        _process.add(step)
        before, _waiting = _waiting, _waiting + waiting
        if bool(before) != bool(_waiting):
            for listener in _listeners or [_notice]:
                listener(bool(_waiting))
