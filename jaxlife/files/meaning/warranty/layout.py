"""Recognises a warranty table, and finds its shipments and its columns of returns."""

from __future__ import annotations

import dataclasses
import itertools
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from jaxlife.errors import DataError
from jaxlife.files.meaning import evidence, header
from jaxlife.files.meaning.roles.assign import the_rest
from jaxlife.files.meaning.roles.assignment import Assignment
from jaxlife.files.meaning.table import columns_of
from jaxlife.files.meaning.warranty import periods
from jaxlife.files.request import Request, joined, quoted
from jaxlife.files.text.cells import TEXT, Cells, Column
from jaxlife.files.text.numerals import is_number
from jaxlife.files.text.vocabulary import TIME_KINDS, kind_of, words

_ROWS_TO_JUDGE = 60
_MOST_PERIODS = 2000
_SHIPPED = re.compile(
    r"ship|sold|sales|\bqty|quantit|\bunits\b|volume|produc|built|deliver|installed|population|"
    r"in.service|\bsize|^n$|^count$|^number$|menge|anzahl|geliefert|verkauf|absatz"
)
_SURELY_SHIPPED = re.compile(r"ship|sold|sales|geliefert|verkauf|absatz")
_RETURNED = re.compile(r"return|claim|fail|surviv|remain|suspen|risk|rate|price|cost")
_TOTAL = re.compile(r"(?:\w+ )?(?:totals?|sum|summe|gesamt|all)(?: \w+)?")
_ROLES = ("count", "by")


class Table(NamedTuple):
    """`roles` has the number shipped as its count, and `total` is the sum of a row's returns."""

    roles: dict[str, Column]
    covariates: dict[str, Column]
    shipped_in: Column | None
    returns: list[Column]
    labels: Column
    total: Column | None


def says_shipped(heading: str) -> bool:
    plain = " ".join(words(heading))
    return bool(_SHIPPED.search(plain)) and not _RETURNED.search(plain)


def run_of_periods(row: list[str]) -> range:
    """The places of the longest run of labels of one kind, if nothing before it is a number."""
    kinds = [periods.kind_of(cell) for cell in row[:_MOST_PERIODS]]
    runs = [
        [place for place, _ in run]
        for kind, run in itertools.groupby(enumerate(kinds), lambda each: each[1])
        if kind
    ]
    run = max(runs, key=len, default=[])
    if not run or not run[0] or any(map(header.is_value, row[: run[0]])):
        return range(0)
    if kinds[run[0]] == "numbered":
        numbers = [periods.number_in(row[place]) for place in run]
        if any(a >= b for a, b in itertools.pairwise(numbers)):
            return range(0)
    return range(run[0], run[-1] + 1)


def find(grid: Cells, request: Request) -> Table | None:
    """None if it is not plainly a warranty table, and was not said to be one."""
    asked = request.layout == "warranty" or request.shipped_at is not None
    asked |= bool(request.cumulative)
    other_roles = [role for role in request.chosen if role not in _ROLES]
    if asked:
        for option in (*other_roles, *(x for x in ("records", "failed") if getattr(request, x))):
            raise DataError(f"{request.spell(option)} does not apply to a warranty table.")
    elif other_roles or request.layout or request.records or request.header is False:
        return None
    if grid.is_list or not len(grid):
        return None
    top = [grid.row(i) for i in range(min(len(grid), _ROWS_TO_JUDGE))]
    for index, row in enumerate(top[: 1 if request.in_memory else -1]):
        run, above = run_of_periods(row), top[index - 1] if index else []
        # A heading may be merged over two rows, with the periods in the lower.
        named = [a or b for a, b in itertools.zip_longest(row, above, fillvalue="")]
        if len(run) > 1:
            _refuse_transposed(grid, index, run)
        if len(run) > 1 - asked and _has_shipments(named, top[index + 1 :], run, asked):
            columns = [
                dataclasses.replace(c, heading=" ".join(named[c.index].split()))
                if not c.heading and c.index < len(named) and c.index not in run
                else c
                for c in columns_of(grid, request, below=index)
            ]
            return _table(columns, run, int(grid.row_numbers[index]), request)
        if sum(map(is_number, row)) > 1:
            break
    if not asked:
        return None
    return _table(columns_of(grid, request), None, int(grid.row_numbers[0]), request)


def _refuse_transposed(grid: Cells, heading_row: int, run: range) -> None:
    if any(_SURELY_SHIPPED.search(x.casefold()) for x in grid.row(heading_row)[1 : run.start]):
        return
    for index in {min(heading_row + 1, len(grid) - 1), *range(heading_row + 1, len(grid))[-3:]}:
        label, *_ = row = grid.row(index)
        cells = row[run.start : run.stop]
        is_named = says_shipped(label) and not re.search(r"(?i)\d|total|lot|batch|ship ", label)
        if is_named and cells and all(map(is_number, cells)):
            raise DataError(
                f"Row {grid.row_numbers[index]}, {quoted(label)}, seems to give a shipment for "
                "each column. A warranty table has a row for each shipment, and a column for each "
                "period's returns. Transpose it."
            )


def _has_shipments(named: list[str], below: list[list[str]], run: range, asked: bool) -> bool:
    """Whether the rows have whole numbers under the periods, and a larger one beside them."""
    rows = [row + [""] * (len(named) - len(row)) for row in below[:3]]
    cells = [cell for row in rows for cell in row[run.start : run.stop] if len(cell) > 1]
    if asked or not rows:
        return asked and any(named[: run.start])
    if any(map(header.is_whole_date, cells)) or any(
        re.search(r"\.\d\d?$", x) and not x.endswith(".0") for x in cells
    ):
        return False
    beside = [i for i in range(len(named)) if i not in run and is_number(rows[0][i])]
    if any(_SURELY_SHIPPED.search(named[i].casefold()) and says_shipped(named[i]) for i in beside):
        return True
    if any(kind_of(named[i]) in TIME_KINDS | {"event", "censored"} for i in beside):
        return False
    # Under vaguer headings, it takes dates or a staircase of blanks to show it.
    filled = [sum(cell not in ("", "-") for cell in row[run.start : run.stop]) for row in rows]
    steps = np.diff(filled)
    is_stairs = len(rows) > 1 and bool((steps < 0).all() or (steps > 0).all())
    if any(says_shipped(named[i]) for i in beside):
        is_dated = any(periods.kind_of(x) in ("dated", "named") for x in rows[0][: run.start])
        return is_stairs or is_dated or periods.says_age(named[run.start])
    return is_stairs and len(rows) > 2 and any(named[i] and i < run.start for i in beside)


def _table(columns: list[Column], run: range | None, row: int, request: Request) -> Table:
    found = Assignment(columns, request)
    beside = [c for c in found.unused if run is None or c.index not in run]
    dated = [c for c in beside if _labels_periods(c)]
    numeric = [c for c in beside if evidence.is_numeric(c) and c not in dated]
    named = [c for c in numeric if says_shipped(c.heading)]
    left = [c for c in numeric if run is None or c.index < run.start]
    found.take("count", named or (left[:1] if run is None else left))
    if not found.has("count"):
        raise DataError(
            f"A warranty table needs the number shipped in each row, but it has only "
            f"{joined(c.name for c in columns)}. Choose with {found.spell('count')}."
        )
    shipped = found.taken["count"]
    if not named and request.count is None:
        found.warn(
            f"The file was read as a warranty table, with the number shipped in {shipped.name}. "
            f"Pass {found.spell('count', shipped)} to confirm it, or {found.spell('time')} if it "
            "is none."
        )
    totals = [c for c in numeric if c is not shipped and _is_total(c.heading)]
    if run is None:
        returns = [c for c in found.unused if c.index > shipped.index and c not in totals]
    else:
        returns = [c for c in found.unused if c.index in run]
    if not returns:
        raise DataError(
            f"A warranty table has a column of returns for each period, after {shipped.name}."
        )
    _refuse_strays(found, returns, totals, run)
    dated = sorted((c for c in dated if c not in returns), key=evidence.is_numeric)
    shipped_in = next((c for c in dated if says_shipped(c.heading)), next(iter(dated), None))
    found.confirming += [*returns, *totals[:1], *filter(None, [shipped_in])]
    texts = pa.array([column.heading for column in returns], TEXT)
    labels = Column(0, "", texts, np.full(len(returns), row), None, is_list=True)
    request.notes.insert(
        0,
        f"It is a warranty table, with the number shipped in {shipped.name} and the returns in "
        f"{returns[0].name} to {returns[-1].name}.",
    )
    return Table(
        found.taken, the_rest(found), shipped_in, returns, labels, next(iter(totals), None)
    )


def _is_total(heading: str) -> bool:
    return bool(_TOTAL.fullmatch(" ".join(words(heading))))


def _refuse_strays(
    found: Assignment, returns: list[Column], totals: list[Column], run: range | None
) -> None:
    """A misspelt label would cut the run of periods short."""
    for column in found.unused if run else ():
        if column in returns or column in totals or column.index < found.taken["count"].index:
            continue
        is_next = column.index in (returns[0].index - 1, returns[-1].index + 1)
        is_like = re.search(r"\d|^#|^$", column.heading) or (is_next and len(column.heading) <= 4)
        if is_like and evidence.is_whole(column):
            raise DataError(
                f"The heading of {column.name} is not a period like the others, such as that of "
                f"{returns[0].name}. Correct it, or pass {found.spell('ignore', column)}."
            )


def _labels_periods(column: Column) -> bool:
    texts = evidence.sample(column)
    if not texts or 2 * sum(periods.kind_of(text) is not None for text in texts) <= len(texts):
        return False
    if not evidence.is_numeric(column):
        return True
    # Numbers could be quantities, unless the heading says otherwise or they count up.
    is_called = {"date", "period"} & {*words(column.heading)} or periods.unit_in(column.heading)
    counts_up = evidence.numbers_the_rows(column) and not says_shipped(column.heading)
    return bool(is_called and not re.search(r"(?i)qty|units|per ", column.heading)) or counts_up
