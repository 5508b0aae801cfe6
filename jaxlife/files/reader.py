"""The entry points for reading a file."""

from __future__ import annotations

import contextlib
import copy
import logging
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol, TypeAlias

from jaxlife import errors
from jaxlife.errors import counted
from jaxlife.files import units
from jaxlife.files.formats.decoding import as_utf8
from jaxlife.files.formats.source import ARCHIVE, COMPOUND_FILE, Source, fetch
from jaxlife.files.request import ROLES, ColumnChoice, Request

if TYPE_CHECKING:
    import datetime

    import numpy as np

    from jaxlife.files.text.cells import Cells, Column

_log = logging.getLogger("jaxlife")


class _HasColumns(Protocol):
    @property
    def columns(self) -> Any: ...


Table: TypeAlias = _HasColumns | Mapping[Any, Any]


class Reading(NamedTuple):
    """A file's data sets, by group label or under None, and an account of how they were read."""

    groups: dict[str | None, Any]  # Lifetimes, or Records if those were asked for.
    description: str
    notes: tuple[str, ...]
    time_label: str | None
    unit: str | None = None  # A plural word, such as "days".
    as_of: datetime.date | None = None  # When the survivors had their ages.


def read(
    source: Source | Table,
    *,
    time: ColumnChoice | None = None,
    event: ColumnChoice | None = None,
    censored: ColumnChoice | None = None,
    count: ColumnChoice | None = None,
    entry: ColumnChoice | None = None,
    lower: ColumnChoice | None = None,
    upper: ColumnChoice | None = None,
    weight: ColumnChoice | None = None,
    cutoff: ColumnChoice | None = None,
    cause: ColumnChoice | None = None,
    inspected: ColumnChoice | None = None,
    withdrawn: ColumnChoice | None = None,
    start_date: ColumnChoice | None = None,
    failure_date: ColumnChoice | None = None,
    removal_date: ColumnChoice | None = None,
    end_date: ColumnChoice | None = None,
    as_of: str | datetime.date | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    unit: str | None = None,
    shipped_at: Literal["start", "middle", "end"] | None = None,
    cumulative: bool | None = None,
    covariates: bool | ColumnChoice | Sequence[ColumnChoice] | None = None,
    by: ColumnChoice | None = None,
    ignore: ColumnChoice | Sequence[ColumnChoice] | None = None,
    failed: str | int | Sequence[str | int] | None = None,
    records: Literal["lower", "upper"] | None = None,
    from_series: bool = False,
    discrete: bool = False,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    layout: Literal["list", "table", "warranty"] | None = None,
    header: bool | None = None,
    skip: int = 0,
    footer: int | None = None,
) -> Any:
    """Read lifetimes from a CSV file, a list of numbers, a workbook or a table in memory.

    The rows may give ages, intervals or dates, or be a warranty table of shipments and returns.
    Columns are found by their usual headings, or chosen by heading or by number from 1. What was
    read is logged at INFO level to the logger "jaxlife". Anything ambiguous raises `DataError`.

    Args:
        source: a path, "-" for standard input, an open file, or a pandas, Polars or Arrow table.
        time: the column of ages at failure, or when last seen. 12+ marks a survivor.
        event: the column in which 1 or yes is a failure.
        censored: the column in which 1 or yes is a survivor.
        count: the column with the number of units in each row.
        entry: the column of ages at which units came under observation.
        lower: the column where each failure's interval starts. Beside dates of entering service,
            it holds the dates on which units were last seen working.
        upper: the column where it ends, or the date on which the failure was found; empty for a
            survivor.
        weight: the column of sampling weights. No heading is taken for one unless it is named.
        cutoff: the column of ages by which units had to fail to be in the file; inf for none.
        cause: the column of failure modes, for `CompetingRisks`. If no other column says which
            units failed, then 0, "none" or a blank there is a survivor.
        inspected: the column with the number of units that were inspected once at each row's age.
            `count` is then the number found failed.
        withdrawn: the column with the number of survivors that left at each row's age.
        start_date: the column of dates on which units entered service.
        failure_date: the column of dates of failure; empty for a survivor.
        removal_date: the column of dates on which units left service.
        end_date: the column of dates on which units failed or were last seen, as `event` says.
        as_of: the day up to which the records are complete, such as "2024-06-30", or "today".
        date_order: which of day, month and year comes first in a date such as 01/02/03.
        unit: that of the ages. Dates give days unless it is "hours", "months" or the like. For
            times that are plain numbers, it only names their unit.
        shipped_at: when in its period a warranty table's shipment enters service.
        cumulative: whether a warranty table's returns are running totals along each row.
        covariates: columns for a `Regression`, or True for all that have no role. One that is
            named here is never guessed to have a role. Text gives a factor.
        by: the column of group labels.
        ignore: columns to leave out, whatever they look like.
        failed: the codes that mean failure. All others are survivors.
        records: read the times as "lower" or "upper" records.
        from_series: pick the records out of a whole series.
        discrete: the lifetimes are counts, for a discretized family, so a failure may be at 0.
        sheet: a workbook's sheet, by name or number.
        encoding: the text's encoding, such as "cp1251".
        delimiter: the mark between cells, or "tab" or "space".
        decimal: the decimal mark.
        layout: "list" if every number is a lifetime, "table" if it has columns, or "warranty" for
            a row of returns beside each period's shipment.
        header: whether there is a row of headings.
        skip: the number of rows to leave out at the top.
        footer: the number of rows to leave out at the end, not counting blank ones.

    Returns:
        `Lifetimes`, or `Records`. With `by`, a dict of them by label, in order of first appearance.

    Example:
        >>> import io
        >>> import jaxlife as jl
        >>> text = "Days;Age;Arm\\n310;61,5;new\\n455+;48;old"
        >>> jl.read(io.StringIO(text), covariates=["age", "arm"]).covariates
            age  arm
        0  61.5  new
        1  48.0  old
        >>> text = "Installed,Failed\\n2024-01-01,2024-03-01\\n2024-02-01,"
        >>> print(jl.read(io.StringIO(text), as_of="2024-06-30").time)
        [ 60. 150.]
    """
    options = {name: value for name, value in locals().items() if name != "source"}
    groups = _read(source, Request(**options)).groups
    if by is None:
        return groups[None]
    return {FileText(name): each for name, each in groups.items()}


class FileText(str):
    """Words from a file, which a figure never takes for mathematics."""

    __slots__ = ()


def read_file(source: Source | Table, *, flags: bool = False, **options: Any) -> Reading:
    """`read`, with its account. With `flags`, messages spell options as a command does."""
    return _read(source, Request(flags=flags, **options))


def read_table(
    source: Source, required: Sequence[str], optional: Sequence[str] = ()
) -> tuple[dict[str, np.ndarray], list[str]]:
    """These columns of a file that holds no lifetimes, and any warnings."""
    from jaxlife.files.meaning import covariates
    from jaxlife.files.meaning.choices import headed
    from jaxlife.files.meaning.table import columns_of
    from jaxlife.files.text.numerals import decimal_mark

    request = Request(flags=True, covariates=[*required, *optional], header=True, footer=0)
    grid, _ = _grid(source, request)
    columns = columns_of(grid, request)
    request.covariates = (*required, *(name for name in optional if headed(columns, name)))
    chosen = covariates.named_columns(columns, request)
    numbers = covariates.numbers_among(chosen)
    decimal = decimal_mark(list(numbers.values()), grid.delimiter, request)
    return covariates.values(chosen, numbers, decimal, request), request.warnings


def _read(source: Source | Table, request: Request) -> Reading:
    # These load Arrow, which takes too long to import with the package.
    from jaxlife.files.meaning.observations import data_sets
    from jaxlife.files.meaning.reshaping import as_usual
    from jaxlife.files.meaning.roles.assign import assign_roles
    from jaxlife.files.meaning.table import columns_of
    from jaxlife.files.meaning.warranty import layout, returns

    grid, opening = _grid(source, request)
    delimiter = grid.delimiter
    roles: dict[str, Column] = {}
    with _preamble_pointed_out(opening, request):
        if warranty := layout.find(grid, request):
            groups = returns.data_sets(warranty, delimiter, request)
        else:
            columns = as_usual(columns_of(grid, request), request)
            del grid
            roles, covariates = assign_roles(columns, request)
            label = _time_label(roles, request)
            groups = data_sets(roles, covariates, delimiter, request)
            if not columns[0].is_list:
                request.notes.insert(0, _account(roles))
    if warranty or "start_date" in roles:
        label = "Age"
    if request.unit and request.unit not in {*units.units_in(label or ""), (label or "").lower()}:
        label = f"{label or 'Time'} ({request.unit})"
    description, as_of = _describe(groups, request), _as_of(request)
    _log.info("Read %s. %s", description, " ".join(request.notes))
    for message in request.warnings:
        errors.warn(message, stacklevel=3)
    return Reading(groups, description, tuple(request.notes), label, request.unit, as_of)


def _grid(source: Any, request: Request) -> tuple[Cells, dict[int, str]]:
    """The cells, and the first lines of a text."""
    if _is_table(source):
        from jaxlife.files.in_memory import table_grid

        return table_grid(source, request), {}
    content, is_text = fetch(source)
    if not is_text and content.startswith((ARCHIVE, COMPOUND_FILE)):
        from jaxlife.files.formats.workbook import workbook_grid

        grid = workbook_grid(content, request)
        return grid.as_list() if request.layout == "list" else grid, {}
    from jaxlife.files import glance
    from jaxlife.files.formats.delimited import text_grid

    if request.sheet is not None:
        raise errors.DataError(f"The file is text, so {request.spell('sheet')} does not apply.")
    content = as_utf8(content, request, is_utf8=is_text)
    opening, settled = glance.opening(content, request), copy.copy(request)
    if request.layout != "list" and (found := glance.table_delimiter([*opening.values()], request)):
        settled.delimiter, settled.layout = found, "table"
    with _preamble_pointed_out(opening, request):
        return text_grid(content, settled), opening


def _is_table(source: object) -> bool:
    if hasattr(source, "collect") and hasattr(type(source), "columns"):
        raise errors.DataError("source is a query that has not been run. Pass source.collect().")
    marks = ("iloc", "column_names", "__arrow_c_stream__")
    return isinstance(source, Mapping) or any(hasattr(type(source), mark) for mark in marks)


@contextlib.contextmanager
def _preamble_pointed_out(opening: dict[int, str], request: Request) -> Iterator[None]:
    """Prose above a table can cause almost any error, none of which would name it."""
    from jaxlife.files.glance import preamble_end

    try:
        yield
    except errors.DataError as error:
        # If the titles were found, then the fault lies in the table.
        if not (end := preamble_end(opening)) or request.titles_end >= end:
            raise
        raise errors.DataError(
            f"The table seems to start at row {end + 1}, below a preamble. If so, pass "
            f"{request.spell('skip', end)}. As it stands: {error}"
        ) from None


def _account(roles: dict[str, Column]) -> str:
    known = [role for role in (*ROLES, "last_good_date") if role in roles]
    used = "; ".join(f"{role.replace('_', ' ')} is {roles[role].name}" for role in known)
    return f"{used[0].upper()}{used[1:]}."


def _time_label(roles: dict[str, Column], request: Request) -> str | None:
    """The times' heading, or what those of the bounds share. It must agree with a stated unit."""
    from jaxlife.files.meaning.evidence import holds_durations
    from jaxlife.files.text.headings import as_bounds, may_be_time

    if (column := roles.get("time", roles.get("upper"))) is None:
        return None
    named = units.units_in(column.heading)
    is_known = request.unit is not None and units.plural(request.unit)
    if is_known and len(named) == 1 and request.unit not in named:
        if holds_durations(column):
            return None
        raise errors.DataError(
            f"{request.spell('unit', request.unit)} would only name the unit of plain numbers, and "
            f"those in {column.name} are {named.pop()}. Leave it out, or convert them."
        )
    if "time" in roles:
        return column.heading or None
    _, shared = as_bounds(roles["lower"].heading, column.heading) or ("", [])
    return " ".join(shared).capitalize() if may_be_time(" ".join(shared)) else None


def _as_of(request: Request) -> datetime.date | None:
    from jaxlife.files.meaning.dated import stated_as_of
    from jaxlife.files.text.dates import as_date

    if request.found_as_of is None and request.as_of is not None and (day := stated_as_of(request)):
        return as_date(day.start[0])
    return request.found_as_of


def _describe(groups: dict[str | None, Any], request: Request) -> str:
    size = sum(int(data.n) for data in groups.values())
    if request.records:
        said = counted(size, f"{request.records} record")
    else:
        failures = sum(data.count[data.event].sum() for data in groups.values())
        said = f"{counted(size, 'unit')}, {counted(failures, 'failure')}"
    return said if request.by is None else f"{said}, in {counted(len(groups), 'group')}"
