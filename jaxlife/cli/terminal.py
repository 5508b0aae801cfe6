"""Results go to standard output; progress and errors go to standard error. No text is markup."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterator, Sequence
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from rich import box
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from jaxlife.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

FAILED, BAD_INPUT, UNTRUSTED, INTERRUPTED = 1, 2, 3, 130
# Wider than any table, so that a narrow window wraps lines and never cuts a number short.
_TABLE_WIDTH = 1000
_LEAST_LISTING_WIDTH = 70


def _console(*, stderr: bool = False, width: int | None = None) -> Console:
    return Console(stderr=stderr, width=width, markup=False, highlight=False, emoji=False)


@contextlib.contextmanager
def reporting_errors() -> Iterator[None]:
    """A user's mistake, a full disk and Ctrl-C each get a line and an exit code."""
    try:
        yield
    except BrokenPipeError:
        raise
    except (DataError, OSError, KeyboardInterrupt) as error:
        line, code = f"Error: {error}", BAD_INPUT if isinstance(error, DataError) else FAILED
        if isinstance(error, KeyboardInterrupt):
            line, code = "Interrupted.", INTERRUPTED
        for each in (line, *getattr(error, "__notes__", ())):
            remark(each, style="red")
        raise typer.Exit(code) from None


def check_writable(option: str, path: Path) -> None:
    """Before the work, so that none of it is lost."""
    if path.is_dir():
        raise DataError(f"{option} must name a file, and {path} is a folder.")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise DataError(f"{option}: {path.parent} is not a folder that can be written to.")


def remark(line: str, style: str | None = None) -> None:
    _console(stderr=True).print(_printable(line), style=style, soft_wrap=True)


def json(value: Any) -> None:
    from jaxlife.results.plain import to_plain

    typer.echo(dumps(to_plain(value), indent=2, allow_nan=False))


@contextlib.contextmanager
def progress(activity: str) -> Iterator[None]:
    """A spinner with the time so far, or one line where output is not a terminal."""
    console = _console(stderr=True)
    if not console.is_terminal:
        remark(f"{activity}...")
        yield
        return
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as spinner:
        spinner.add_task(activity, total=None)
        yield


def heading(title: str) -> None:
    _console().print(_printable(title), style="bold")


def notes(lines: Sequence[str], *, trusted: bool = True) -> None:
    console = _console()
    for line in lines:
        console.print(_printable(line), style=None if trusted else "yellow")
    console.print()


def table(title: str, frame: pd.DataFrame) -> None:
    from jaxlife.results.table import format_number

    drawn = _bare_table()
    for name in frame.index.names:
        drawn.add_column(_printable(str(name or "")))
    for name, dtype in frame.dtypes.items():
        drawn.add_column(_printable(str(name)), justify="right" if dtype.kind in "fi" else "left")
    above: tuple[Any, ...] = ()
    for index, *row in frame.itertuples():
        stubs = index if isinstance(index, tuple) else (index,)
        shown = ["" if stubs[: i + 1] == above[: i + 1] else x for i, x in enumerate(stubs[:-1])]
        cells = (format_number(x) if isinstance(x, float) else x for x in row)
        drawn.add_row(*(_printable(str(x)) for x in (*shown, stubs[-1], *cells)))
        above = stubs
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


def _printable(text: str) -> str:
    """A control character in a user's text would be an order to the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda x: ascii(x[0])[1:-1], text)
