"""Turns a warranty table's returns into failures in intervals, and the rest into survivors."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxlife.data.rows.rules import count_rule
from jaxlife.errors import DataError
from jaxlife.files import units
from jaxlife.files.meaning import covariates, groups
from jaxlife.files.meaning.warranty import ages, axes, running_totals
from jaxlife.files.meaning.warranty.layout import Table
from jaxlife.files.request import Request, quoted
from jaxlife.files.text import numerals
from jaxlife.files.text.cells import Column


def data_sets(table: Table, delimiter: str | None, request: Request) -> dict[str | None, Any]:
    totals = [table.total] if table.total else []
    counts, others = _numbers(
        [table.roles["count"], *table.returns, *totals], table, delimiter, request
    )
    shipped, returns = counts[:, 0], counts[:, 1 : 1 + len(table.returns)]
    table.roles["count"].refuse(
        np.isnan(shipped) & (np.nansum(returns, axis=1) > 0), "Give the number shipped."
    )
    above = np.nansum(counts[:-1], axis=0)
    if request.footer is None and len(counts) > 2 and (np.nan_to_num(counts[-1]) == above).all():
        raise DataError(
            f"{table.roles['count'].cell(len(counts) - 1)}, the sum of the rows above. If it is a "
            f"total, pass {request.spell('footer', 1)}. Otherwise pass "
            f"{request.spell('footer', 0)}."
        )
    total = counts[:, -1] if totals else None
    returns, is_settled = running_totals.in_each_period(table, returns, total, request)
    survivors = np.nan_to_num(shipped) - np.nansum(returns, axis=1)
    table.roles["count"].refuse(
        survivors < 0,
        "That is fewer than the row's returns. Count each unit's first return only, in the "
        "period that it came in."
        + f" For running totals, pass {request.spell('cumulative', True)}."
        * (not is_settled),
    )
    lags = axes.of_table(table, returns, request)
    cells, scale = ages.of_cells(table, lags, returns, request), _scale(lags.unit, request)
    if not is_settled:
        running_totals.doubt(returns, cells, request)
    count = np.column_stack([np.nan_to_num(returns), survivors])
    lower = np.column_stack([cells.lower, cells.watched]) * scale
    upper = np.column_stack([cells.upper, np.full(len(count), np.inf)]) * scale
    if not count.any():
        raise DataError(f"There are no units: {table.roles['count'].name} is 0 in every row.")
    places, _ = kept = np.nonzero(count)
    values = {"lower": lower[kept], "upper": upper[kept], "count": count[kept]}
    if cells.has_ended.any():
        request.notes.append("Survivors that are past the table's greatest age are not in service.")
    return groups.lifetimes(
        values, others, table.roles, request, places=places, removed=cells.has_ended[places]
    )


def _numbers(
    columns: list[Column], table: Table, delimiter: str | None, request: Request
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The counts side by side, with NaN for a blank, and the covariates."""
    texts = [numerals.Numerals.of(column, may_mark_survivors=False) for column in columns]
    texts = [numerals.ungrouped(each, delimiter, request) for each in texts]
    measured = covariates.numbers_among(table.covariates)
    decimal = numerals.decimal_mark([*texts, *measured.values()], delimiter, request)
    counts = [numerals.parse(x, decimal, request, if_missing=np.nan, is_age=False) for x in texts]
    for column, count in zip(columns, counts, strict=True):
        column.refuse(
            count_rule(np.nan_to_num(count)).broken, "A count is a whole number from 0 up."
        )
    return np.column_stack(counts), covariates.values(table.covariates, measured, decimal, request)


def _scale(own: str | None, request: Request) -> float:
    """The length of a period in the unit that was asked for."""
    request.unit = unit = request.unit or own or "periods"
    request.notes.append(f"Ages are in {unit}.")
    if own in (None, unit):
        return 1.0
    if own not in units.SECONDS or unit not in units.SECONDS:
        raise DataError(f"The table's periods are {own}, which cannot be given in {quoted(unit)}.")
    return units.SECONDS[own] / units.SECONDS[unit]
