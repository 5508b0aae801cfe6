"""Results go to standard output; progress and errors go to standard error. No text is markup."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import typer
from rich import box
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from jaxlife.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

BAD_INPUT, UNTRUSTED = 2, 3
# Wider than any table, so that a narrow window wraps lines and never cuts a number short.
_TABLE_WIDTH = 1000
_LEAST_LISTING_WIDTH = 70


def _console(*, stderr: bool = False, width: int | None = None) -> Console:
    return Console(stderr=stderr, width=width, markup=False, highlight=False, emoji=False)


@contextlib.contextmanager
def reporting_bad_input() -> Iterator[None]:
    try:
        yield
    except DataError as error:
        _console(stderr=True).print(f"Error: {error}", style="red", soft_wrap=True)
        raise typer.Exit(BAD_INPUT) from None


@contextlib.contextmanager
def progress(activity: str) -> Iterator[None]:
    """A spinner with the time so far, or one line where output is not a terminal."""
    console = _console(stderr=True)
    if not console.is_terminal:
        console.print(f"{activity}...", soft_wrap=True)
        yield
        return
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as spinner:
        spinner.add_task(activity, total=None)
        yield


def heading(title: str) -> None:
    _console().print(title, style="bold")


def notes(lines: Sequence[str], *, trusted: bool = True) -> None:
    console = _console()
    for line in lines:
        console.print(line, style=None if trusted else "yellow")
    console.print()


def table(title: str, frame: pd.DataFrame) -> None:
    from jaxlife.results.table import format_number

    drawn = _bare_table()
    drawn.add_column(str(frame.index.name or ""))
    for name, dtype in frame.dtypes.items():
        drawn.add_column(str(name), justify="right" if dtype.kind in "fi" else "left")
    for row in frame.itertuples():
        drawn.add_row(*(format_number(x) if isinstance(x, float) else str(x) for x in row))
    heading(title)
    _console(width=_TABLE_WIDTH).print(drawn)


def listing(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """A table of text, whose last column wraps to fit a terminal."""
    drawn = _bare_table()
    for header in headers:
        drawn.add_column(header, no_wrap=header != headers[-1], overflow="fold")
    for row in rows:
        drawn.add_row(*row)
    console = _console()
    _console(
        width=max(console.width, _LEAST_LISTING_WIDTH) if console.is_terminal else _TABLE_WIDTH
    ).print(drawn)


def _bare_table() -> Table:
    return Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
