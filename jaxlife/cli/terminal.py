"""Results go to standard output; progress and errors go to standard error. No text is markup."""

from __future__ import annotations

import contextlib
import sys
import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import typer
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from jaxlife.engine import compiling
from jaxlife.engine.compiling_notice import progress_is_wanted
from jaxlife.errors import DataError
from jaxlife.results import markup

if TYPE_CHECKING:
    from jaxlife.report.grid import Grid
    from jaxlife.report.section import Section

FAILED, BAD_INPUT, UNTRUSTED, INTERRUPTED = 1, 2, 3, 130
# Wider than any table, so that a narrow window wraps lines and never cuts a number short.
_TABLE_WIDTH = 1000
_LEAST_LISTING_WIDTH, _LEAST_LABEL_WIDTH = 70, 16


def _console(*, stderr: bool = False, width: int | None = None) -> Console:
    # Under TERM=dumb, Rich ignores a width that comes without a height.
    size: dict[str, Any] = {"width": width, "height": 25} if width else {}
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, **size)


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


def remark(line: str, style: str | None = None) -> None:
    _console(stderr=True).print(_printable(line, stderr=True), style=style, soft_wrap=True)


@contextlib.contextmanager
def progress(activity: str) -> Iterator[None]:
    """A spinner with the time so far, or one line where output is not a terminal."""
    console = _console(stderr=True)
    if not (console.is_terminal and progress_is_wanted()):
        if progress_is_wanted():
            remark(f"{activity}...")
        yield
        return
    turning = SpinnerColumn("line" if console.options.ascii_only else "dots")
    columns = turning, TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    spinner = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = spinner.add_task(activity, total=None)

    def hear(now: bool) -> None:
        spinner.update(task, description=f"{activity} (compiling)" if now else activity)

    with compiling.listening(hear), spinner:
        yield


def heading(title: str) -> None:
    _console().print(_printable(title), style="bold")


def notes(lines: Sequence[str], *, trusted: bool = True) -> None:
    console = _console()
    for line in lines:
        console.print(_printable(line), style=None if trusted else "yellow")
    console.print()


def chapter(title: str) -> None:
    heading(title)
    _console().print("=" * len(title))


def bullets(lines: Sequence[str]) -> None:
    console = _console()
    for line in lines:
        style = "yellow" if line.startswith("Warning") else None
        wrapped = textwrap.wrap(
            _printable(line), max(console.width - 2, 20), break_on_hyphens=False
        )
        console.print("- " + "\n  ".join(wrapped), style=style, soft_wrap=True)
    if lines:
        console.print()


def show(section: Section) -> None:
    from jaxlife.report.grid import Grid

    show_grid(Grid.of(section))


def show_grid(grid: Grid) -> None:
    """A table that is wider than the window continues below. In a pipe it keeps its lines whole."""
    heading(grid.title)
    console = _console()
    if grid.rows:
        rows = [[_printable(cell) for cell in row] for row in grid.rows]
        headings = [_printable(name) for name in grid.headings]
        grid = grid._replace(headings=headings, rows=rows)
        widths = [max(map(cell_len, column)) for column in zip(headings, *rows, strict=True)]
        room = console.width if console.is_terminal else _TABLE_WIDTH
        if sum(widths) + 2 * (len(widths) - 1) > room:
            widths = grid.widths(longest_label=max(room // 3, _LEAST_LABEL_WIDTH))
        for place, block in enumerate(grid.blocks(widths, room)):
            drawn = _bare_table()
            for name, is_number in zip(block.headings, block.numeric, strict=True):
                width = max(x for x, own in zip(widths, headings, strict=True) if own == name)
                side = "right" if is_number else "left"
                drawn.add_column(name, justify=side, max_width=width, overflow="fold")  # type: ignore[arg-type]
            for row in block.rows:
                drawn.add_row(*row)
            if place:
                console.print()
            _console(width=_TABLE_WIDTH).print(drawn)
    notes(grid.notes, trusted=grid.trusted)


def listing(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """A table of text, whose last column wraps to fit a terminal."""
    drawn = _bare_table()
    for header in headers:
        drawn.add_column(header, no_wrap=header != headers[-1], overflow="fold")
    for row in rows:
        drawn.add_row(*map(_printable, row))
    console = _console()
    width = max(console.width, _LEAST_LISTING_WIDTH) if console.is_terminal else _TABLE_WIDTH
    _console(width=width).print(drawn)


def _bare_table() -> Table:
    return Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)


def _printable(text: str, *, stderr: bool = False) -> str:
    """Escapes control characters, which would be orders to the terminal, and any that it lacks.

    That comes before the layout, so that columns still line up.
    """
    # Only a message of ours has several lines.
    text = "\n".join(map(markup.printable, text.split("\n") if stderr else [text]))
    encoding = getattr(sys.stderr if stderr else sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
