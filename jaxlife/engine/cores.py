"""Spreads calls of compiled programs over the cores; they run without the interpreter lock."""

from __future__ import annotations

import contextlib
import contextvars
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from jaxlife.errors import DataError

Task = TypeVar("Task")

_stop = contextvars.ContextVar[threading.Event | None]("stop", default=None)


class Stopped(BaseException):
    """The work of a `confined` thread is no longer wanted."""


@contextlib.contextmanager
def confined(stop: threading.Event) -> Iterator[None]:
    """Keep the work on this thread, as one of many workers, and give it up once `stop` is set."""
    token = _stop.set(stop)
    try:
        yield
    finally:
        _stop.reset(token)


def check_wanted() -> None:
    if (stop := _stop.get()) and stop.is_set():
        raise Stopped


def thread_count() -> int:
    """`JAXLIFE_THREADS` if it is set, else the cores that this process may use."""
    if _stop.get():
        return 1
    setting = os.environ.get("JAXLIFE_THREADS")
    if setting:
        if not setting.isdecimal() or int(setting) < 1:
            raise DataError(f"JAXLIFE_THREADS must be a whole number from 1, not {setting!r}.")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def for_each(work: Callable[[Task], None], tasks: Sequence[Task]) -> None:
    """Do every task, each on whichever thread is free. An error or Ctrl-C drops the rest."""
    waiting = list(reversed(tasks))
    errors: list[BaseException] = []

    def take_tasks() -> None:
        try:
            while not errors and (task := _pop(waiting)):
                check_wanted()
                work(task[0])
        except BaseException as error:
            errors.append(error)

    helpers = min(thread_count(), len(tasks)) - 1
    threads = [threading.Thread(target=take_tasks) for _ in range(helpers)]
    for thread in threads:
        thread.start()
    take_tasks()
    for thread in threads:
        thread.join()
    if errors:
        raise errors[0]


def _pop(waiting: list[Task]) -> list[Task]:
    try:
        return [waiting.pop()]
    except IndexError:
        return []
