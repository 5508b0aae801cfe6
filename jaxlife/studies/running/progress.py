"""A progress bar with the time remaining, on standard error."""

from __future__ import annotations

import contextlib
import datetime
import importlib.util
import math
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

# Takes the replications that are finished, and the seconds left.
Reporter = Callable[[int, float], None]
_SECONDS_BETWEEN_LINES = 30.0


@contextlib.contextmanager
def reporting(total: int, *, shown: bool) -> Iterator[Reporter]:
    """A log file gets a line now and then, in place of the bar."""
    console = Console(stderr=True, markup=False, highlight=False)

    def state(finished: int, seconds: float) -> str:
        left = "compiling"
        if not math.isnan(seconds):
            left = f"{datetime.timedelta(seconds=math.ceil(seconds))} left"
        return f"{finished:,} of {total:,} replications, {left}" if total else left

    if shown and (console.is_terminal or (console.is_jupyter and _has_widgets())):
        columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(state(0, math.nan), total=total)
            yield lambda done, left: bar.update(task, completed=done, description=state(done, left))
        return
    printed = time.monotonic()

    def print_line(finished: int, seconds: float) -> None:
        nonlocal printed
        if shown and time.monotonic() > printed + _SECONDS_BETWEEN_LINES:
            printed = time.monotonic()
            console.print(state(finished, seconds), soft_wrap=True)

    yield print_line


def _has_widgets() -> bool:
    return importlib.util.find_spec("ipywidgets") is not None
