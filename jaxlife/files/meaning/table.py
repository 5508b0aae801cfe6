"""Finds the headings and the rows of data among titles, units and footers."""

from __future__ import annotations

import collections
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxlife.errors import DataError
from jaxlife.files.request import Request, counted, quoted
from jaxlife.files.text import vocabulary
from jaxlife.files.text.cells import TEXT, Cells, Column, as_mask, matches
from jaxlife.files.text.numerals import is_date, is_number

_MOST_TITLE_ROWS = 100
_MOST_FOOTER_ROWS = 20
_MOST_COLUMNS = 16_384
_TOTAL = r"(?:.* |sub-?)?totals?:?"
_BROKEN_VALUE = (
    r"#[a-z/0]+[!?]|#n/a|=formula|(?:[~≈]|about|approx\.?|ca\.?)? ?[0-9][0-9.,]* ?\w{0,2}"
)
_REMARK = re.compile(r"[#*†]+ *[^\W\d_]+ |[^\W\d_][\w ]*: |(?:\S+ +){3}\S")


def columns_of(grid: Cells, request: Request) -> list[Column]:
    """The columns that have a heading or a value, with only the rows of data."""
    if grid.is_list:
        if not len(grid):
            raise DataError("The list has no numbers.")
        return [grid.column(0)]
    if not len(grid):
        after = f" after {request.spell('skip', request.skip)}" if request.skip else ""
        raise DataError(f"The file is empty{after}.")
    top = [grid.row(i) for i in range(min(len(grid), _MOST_TITLE_ROWS))]
    header, first = _find_header(top, request)
    headings = [] if header is None else [" ".join(cell.split()) for cell in top[header]]
    _report_titles(grid, top[: first if header is None else header], request)
    if header is not None and first > header + 1:
        # A lone dash could be a missing value, and "1=censored" could reverse a column's sense.
        units = ", ".join(_filled(top[header + 1]))
        said = request.warnings if units == "-" or "=" in units else request.notes
        said.append(f"Row {grid.row_numbers[header + 1]} was skipped as units: {quoted(units)}.")
    body = _without_footer(grid[first:], request)
    if not len(body):
        raise DataError(f"The file has no rows of data below row {grid.row_numbers[first - 1]}.")
    _check_widths(body, headings, request)
    width = max(len(headings), int(body.widths.max()))
    headings += [""] * (width - len(headings))
    columns = [body.column(i, heading) for i, heading in enumerate(headings)]
    columns = [c for c in columns if c.heading or pc.not_equal(c.texts, "").true_count]
    if request.footer is None:
        _refuse_summaries(columns, request)
    first_kept = first if header is None else first - 1
    _report_blank_rows(grid.row_numbers[first_kept : first + len(body)], len(columns), request)
    return columns


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def _has_number(row: list[str]) -> bool:
    return any(map(is_number, row))


def _is_units(top: list[list[str]], index: int) -> bool:
    """Whether a row has units, or dashes for none, above numbers."""
    if index + 1 >= len(top) or _has_number(top[index]):
        return False
    above_numbers = [a for a, b in zip(top[index], top[index + 1], strict=False) if is_number(b)]
    return set(_filled(top[index])) == {"-"} or any(
        re.fullmatch(r"[(\[]\D+[)\]]", cell) or cell.casefold() in vocabulary.UNITS
        for cell in above_numbers
    )


def _find_header(top: list[list[str]], request: Request) -> tuple[int | None, int]:
    """The row of headings if there is one, and the first row of data."""
    if request.header is False:
        return None, 0
    header = _named_header(top, request)
    if header is None:
        first = next((i for i, row in enumerate(top) if _has_number(row)), 1)
        header = _unfamiliar_header(top, first)
        if header is None:
            return (0, 1) if request.header else (None, first)
        if not request.header and _may_be_data(top[header], top[first:]):
            raise DataError(
                f"The row {quoted(', '.join(_filled(top[header])))} could be headings or faulty "
                f"data. Correct it, or pass {request.spell('header', True)}."
            )
    return header, header + 1 + _is_units(top, header + 1)


def _may_be_data(row: list[str], below: list[list[str]]) -> bool:
    recurs = any(a and a == b for other in below for a, b in zip(row, other, strict=False))
    return recurs or any(map(_is_broken_value, _filled(row)))


def _named_header(top: list[list[str]], request: Request) -> int | None:
    """The row above the data that names the most columns, one of which holds times."""
    wanted = {str(name).strip().casefold() for name in request.named}
    widest = np.median([len(_filled(row)) for row in top])
    ranks = {}
    for index, row in enumerate(top):
        cells = _filled(row)
        if is_number(cells[0]):
            break
        kinds = [
            "time" if cell.casefold() in wanted else vocabulary.kind_of(cell)
            for cell in cells
            if not is_number(cell)
        ]
        if vocabulary.TIME_KINDS.isdisjoint(kinds) or _is_title(top, index, widest):
            continue
        if index - 1 in ranks and _is_units(top, index) and len(_filled(top[index - 1])) > 1:
            continue
        # "Duration, 1000" is a detail of the test, unless most of its row is headings.
        values = sum(is_number(cell) or is_date(cell) for cell in cells)
        if values and (index or 2 * values >= len(cells)):
            continue
        named = len(kinds) - kinds.count(None)
        ranks[index] = (named, len(cells), not _is_units(top, index), index)
    if not ranks:
        return None
    # Headings that come again below some data belong to a second table.
    best = max(ranks, key=ranks.__getitem__)
    return min(index for index in ranks if top[index] == top[best])


def _is_title(top: list[list[str]], index: int, width: float) -> bool:
    """Whether a row that mentions times is about the table, rather than its headings."""
    cells = _filled(top[index])
    words = len(cells[0].split())
    if len(cells) == 1 < width and (words > 2 or len(top[index]) == 1):
        return True
    below = _filled(top[index + 1]) if index + 1 < len(top) else []
    if not below or _has_number(below) or _is_units(top, index + 1):
        return False
    if len(cells) == len(below) == 1:
        return words > 1 and not _is_broken_value(below[0])
    return len(below) > len(cells)


def _unfamiliar_header(top: list[list[str]], first: int) -> int | None:
    width = np.median([len(_filled(row)) for row in top[first:]] or [0])
    header = first - 1
    if header > 0 and _is_units(top, header):
        header -= 1
    if header < 0 or 2 * len(_filled(top[header])) < width:
        return None
    return None if len(top[header]) == 1 < width else header


def _is_broken_value(cell: str) -> bool:
    text = cell.casefold()
    return (
        text in vocabulary.MISSING_WORDS
        or text == "inf"
        or is_date(text)
        or bool(re.fullmatch(_BROKEN_VALUE, text))
    )


def _rows(grid: Cells, first: int, last: int) -> str:
    start, end = grid.row_numbers[first], grid.row_numbers[last]
    return f"Row {start}" if start == end else f"Rows {start} to {end}"


def _report_titles(grid: Cells, titles: list[list[str]], request: Request) -> None:
    if not titles:
        return
    said = f"{_rows(grid, 0, len(titles) - 1)}, above the table, "
    said += f"{'was' if len(titles) == 1 else 'were'} skipped: {quoted(_filled(titles[0])[0])}."
    doubtful = any(_has_number(row) or _is_broken_value(_filled(row)[0]) for row in titles)
    if doubtful:
        skip = int(grid.row_numbers[len(titles) - 1])
        request.warnings.append(f"{said} Pass {request.spell('skip', skip)} to confirm it.")
    else:
        request.notes.append(said)


def _report_blank_rows(row_numbers: np.ndarray, width: int, request: Request) -> None:
    gaps = np.diff(row_numbers) - 1
    if not gaps.any() or gaps.all():
        return
    first = row_numbers[np.argmax(gaps > 0)] + 1
    said = f"Skipped {counted(gaps.sum(), 'blank row')} among the data, from row {first}."
    if width == 1:
        request.warnings.append(f"{said} Check that no value is missing there.")
    else:
        request.notes.append(said)


def _is_footer(row: list[str], data: set[str]) -> bool:
    cells = _filled(row)
    labels = [cell for cell in cells if not is_number(cell)]
    if not labels or labels[0] in data:
        return False
    label = " ".join(vocabulary.words(labels[0]))
    if label in vocabulary.SUMMARY_WORDS or re.fullmatch(_TOTAL, label):
        return labels[0] == cells[0] or (len(labels) == 1 and label not in vocabulary.UNITS)
    return len(labels) == len(cells) <= 2 and bool(_REMARK.match(cells[0]))


def _without_footer(body: Cells, request: Request) -> Cells:
    size = len(body)
    if request.footer is not None:
        end = max(size - request.footer, 0)
        if end < size:
            request.notes.append(f"{_rows(body, end, -1)} at the end: left out as asked.")
        return body[:end]
    # A label that recurs, such as the unit "min", is data.
    tail = [body.row(i) for i in range(max(0, size - 5 * _MOST_FOOTER_ROWS), size)]
    seen = collections.Counter(cell for row in tail for cell in set(row))
    recurring, end = {cell for cell, times in seen.items() if times > 1}, size
    while end > max(1, size - _MOST_FOOTER_ROWS) and _is_footer(body.row(end - 1), recurring):
        end -= 1
    if end < size:
        request.warnings.append(
            f"{_rows(body, end, -1)}, {quoted(' '.join(_filled(body.row(end))))}, "
            f"{'was' if end == size - 1 else 'were'} left out as a footer. Pass "
            f"{request.spell('footer', size - end)} to confirm it, or {request.spell('footer', 0)} "
            "to read every row."
        )
    return body[:end]


def _check_widths(body: Cells, headings: list[str], request: Request) -> None:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    if body.widths.max() > _MOST_COLUMNS:
        raise DataError(
            f"The table has over {_MOST_COLUMNS:,} columns. For a list of numbers, pass "
            f"{request.spell('layout', 'list')}."
        )
    if body.delimiter is None:
        return
    width = len(headings) or int(np.median(body.widths))
    if body.delimiter == " ":
        broken = body.widths != width
        remedy = "Separate cells with commas or tabs."
    else:
        broken = body.widths > width
        named = max((i + 1 for i, heading in enumerate(headings) if heading), default=width)
        longer = body[broken]
        spills = np.zeros(len(longer), bool)
        for index in range(named, int(longer.widths.max(initial=0))):
            spills |= as_mask(pc.not_equal(longer.column(index).texts, ""))
        broken[broken] = spills
        remedy = f"Put quotes around any value that contains {body.delimiter!r}."
    if broken.any():
        index = int(np.argmax(broken))
        raise DataError(
            f"Row {body.row_numbers[index]}, {quoted(body.delimiter.join(body.row(index)))}, has "
            f"{counted(body.widths[index], 'cell')}, but the table has {counted(width, 'column')}. "
            f"{remedy} Otherwise, pass the right {request.spell('delimiter')}, or "
            f"{request.spell('layout', 'list')} if every number is a lifetime."
        )


def _refuse_summaries(columns: list[Column], request: Request) -> None:
    """Totals and the like that are not at the end cannot be told from data."""
    summaries = pa.array(vocabulary.SUMMARY_WORDS - vocabulary.UNITS, TEXT)
    for column in columns:
        labels = pc.ascii_rtrim(pc.ascii_lower(column.texts), ":")
        found = as_mask(pc.is_in(labels, summaries))
        if found.any() and len(labels.filter(found).unique()) < found.sum():
            found[:] = False
        if pc.ends_with(labels, "total").true_count:
            found |= matches(labels, _TOTAL)
        column.refuse(
            found,
            "If the row sums up others, remove it. If it is data, pass "
            f"{request.spell('footer', 0)}.",
        )
