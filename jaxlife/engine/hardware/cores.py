"""Spreads calls of compiled programs over cores and devices, outside the interpreter lock."""

from __future__ import annotations

import contextlib
import contextvars
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from jaxlife.engine.hardware import devices
from jaxlife.errors import DataError

Job = TypeVar("Job")
Answer = TypeVar("Answer")

_stop = contextvars.ContextVar[threading.Event | None]("stop", default=None)
# The errors of each `for_each` that this thread works for, since tasks may have tasks.
_errors = contextvars.ContextVar[tuple[list[BaseException], ...]]("errors", default=())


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
    if ((stop := _stop.get()) and stop.is_set()) or any(_errors.get()):
        raise Stopped


def thread_count() -> int:
    """A thread for each core, and at least one for each device."""
    return 1 if _stop.get() else max(_core_count(), len(devices.chosen()))


def _core_count() -> int:
    """`JAXLIFE_THREADS` if it is set, else the cores that this process may use."""
    setting = os.environ.get("JAXLIFE_THREADS")
    if setting:
        if not setting.isdecimal() or int(setting) < 1:
            raise DataError(f"JAXLIFE_THREADS must be a whole number from 1, not {setting!r}.")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def for_each(work: Callable[[Job], None], tasks: Sequence[Job]) -> None:
    """Do every task, each on whichever thread is free. An error or Ctrl-C drops the rest.

    Each thread keeps to one of the chosen devices.
    """
    workers = min(thread_count(), len(tasks))
    waiting = list(reversed(tasks[workers:]))
    errors: list[BaseException] = []

    def take_tasks(first: Job, device: devices.Choice) -> None:
        task, token = [first], _errors.set((*_errors.get(), errors))
        try:
            with devices.using(device):
                while task:
                    check_wanted()
                    work(task[0])
                    task = _pop(waiting)
        except BaseException as error:
            errors.append(error)
        finally:
            _errors.reset(token)

    # A lone task keeps every device, for its own chunks to spread over.
    places = devices.deal(workers) if workers > 1 else [None] * workers
    shares = list(zip(tasks, places, strict=False))
    threads = [
        threading.Thread(target=contextvars.copy_context().run, args=(take_tasks, *share))
        for share in shares[1:]
    ]
    for thread in threads:
        thread.start()
    if shares:
        take_tasks(*shares[0])
    try:
        for thread in threads:
            thread.join()
    except KeyboardInterrupt as error:
        errors.append(error)
        raise
    if errors:
        raise errors[0]


def _pop(waiting: list[Job]) -> list[Job]:
    try:
        return [waiting.pop()]
    except IndexError:
        return []


def side_by_side(work: Callable[[Job], Answer], tasks: Sequence[Job]) -> list[Answer]:
    """The answers in order. Tasks that each compile a program then do so on all cores."""
    answers: dict[int, Answer] = {}
    for_each(lambda place: answers.update({place: work(tasks[place])}), range(len(tasks)))
    return [answers[place] for place in range(len(tasks))]
