"""A progress bar with the time remaining, on standard error."""

from __future__ import annotations

import contextlib
import datetime
import importlib.util
import math
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from jaxlife.engine import compiling
from jaxlife.engine.compiling_notice import has_terminal, in_notebook, progress_is_wanted

# Takes the replications that are finished, the seconds left, and what to say if those are NaN.
Reporter = Callable[[int, float, str], None]
_SECONDS_BETWEEN_LINES = 30.0


@dataclass
class _State:
    total: int
    finished: int = 0
    seconds: float = math.nan
    activity: str = "starting"
    compiling: bool = False

    def __str__(self) -> str:
        parts = [f"{self.finished:,} of {self.total:,} replications"] if self.total else []
        if not math.isnan(self.seconds):
            parts.append(f"{datetime.timedelta(seconds=math.ceil(self.seconds))} left")
        elif not self.compiling:
            parts.append(self.activity)
        return ", ".join(parts + ["compiling"] * self.compiling)


@contextlib.contextmanager
def reporting(total: int, *, shown: bool) -> Iterator[Reporter]:
    """A log file gets a line now and then, in place of the bar."""
    if not (shown and progress_is_wanted() and sys.stderr):
        yield lambda *_: None
        return
    state = _State(total)
    drawn = has_terminal() or (in_notebook() and importlib.util.find_spec("ipywidgets"))

    def hear(now: bool) -> None:
        state.compiling = now

    with compiling.listening(hear), (_bar if drawn else _lines)(state) as show:

        def report(finished: int, seconds: float, activity: str) -> None:
            state.finished, state.seconds, state.activity = finished, seconds, activity
            show()

        yield report


@contextlib.contextmanager
def _bar(state: _State) -> Iterator[Callable[[], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True, markup=False, highlight=False)
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.fields[state]}", markup=False)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=state.total or None, state=state)
        yield lambda: bar.update(task, completed=state.finished)


@contextlib.contextmanager
def _lines(state: _State) -> Iterator[Callable[[], None]]:
    printed = time.monotonic()

    def print_line() -> None:
        nonlocal printed
        if time.monotonic() > printed + _SECONDS_BETWEEN_LINES:
            printed = time.monotonic()
            print(state, file=sys.stderr, flush=True)

    yield print_line
