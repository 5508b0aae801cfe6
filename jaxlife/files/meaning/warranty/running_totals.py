"""Tells whether a warranty table's cells are running totals, or each period's own returns."""

from __future__ import annotations

import re

import numpy as np
import scipy

from jaxlife.files.meaning.warranty.ages import Ages
from jaxlife.files.meaning.warranty.layout import Table
from jaxlife.files.request import Request

_MENTIONS = re.compile(r"(?i)[ck]umul|running total")
# As words of their own, "un" and "de" are French, and deny nothing.
_DENIES = re.compile(r"(?i)\b(?:(?:non?|not|nicht)[- ]?|(?:un|d[eé])-?)(?:ac?)?[ck]umul")
_UNLIKELY = 0.01
# Larger counts seldom tie, so their chance of being in order is about the same.
_LARGEST_MEAN, _COUNTS = 100.0, np.arange(200)


def in_each_period(
    table: Table, returns: np.ndarray, total: np.ndarray | None, request: Request
) -> tuple[np.ndarray, bool]:
    """Each period's own returns, and whether anything said which kind the table has."""
    so_far = np.nan_to_num(np.fmax.accumulate(returns, axis=1))
    # Zeros at the end of a row may only fill out the periods to come.
    has_more = np.logical_or.accumulate(returns[:, ::-1] > 0, axis=1)[:, ::-1]
    falls, sums = (returns < so_far) & has_more, np.nansum(returns, axis=1)
    total = None if total is None or np.isnan(total).all() else np.nan_to_num(total)
    is_running = request.cumulative
    if is_running is None and total is not None:
        if np.array_equal(total, sums):
            is_running = False
        elif np.array_equal(total, so_far[:, -1]) and not falls.any():
            is_running = True
    if is_running is None and (titles := [*filter(_MENTIONS.search, request.titles)]):
        is_running = not any(map(_DENIES.search, titles))
    if is_running:
        for column, each in zip(table.returns, falls.T, strict=True):
            column.refuse(
                each,
                "A running total cannot fall. Correct it, or pass "
                f"{request.spell('cumulative', False)} if these are each period's own returns.",
            )
        request.notes.append("The returns are running totals, so their differences were taken.")
        returns = np.where(np.isnan(returns), np.nan, np.diff(so_far, axis=1, prepend=0))
        sums = so_far[:, -1]
    if table.total and total is not None and (total != sums).any():
        row = int(np.argmax(total != sums))
        request.warnings.append(
            f"{table.total.cell(row)}, but the row's returns add up to {sums[row]:,.0f}. Check "
            f"them, or pass {request.spell('ignore', table.total.choice)}."
        )
    return returns, is_running is not None


def doubt(returns: np.ndarray, cells: Ages, request: Request) -> None:
    """Wear-out makes returns rise too, so the numbers alone never settle it."""
    widths = cells.upper - cells.lower
    seen = (widths > 0) & ~np.isnan(returns)
    if (seen & (returns < np.fmax.accumulate(returns, axis=1))).any():
        return
    # A last period that has only begun would make any count in it look like a leap.
    widths = np.maximum.accumulate(widths, axis=1)
    rows = [(returns[i, x], widths[i, x]) for i, x in enumerate(seen) if x.sum() > 1]
    if not (rows := [row for row in rows if row[0].any()]):
        return
    said = (
        "No row's returns ever fall, but they were read as each period's own. If they are running "
        f"totals, pass {request.spell('cumulative', True)}."
    )
    if _is_unlikely(rows):
        request.warnings.append(f"{said} Otherwise pass {request.spell('cumulative', False)}.")
    else:
        request.notes.append(said)


def _is_unlikely(rows: list[tuple[np.ndarray, np.ndarray]]) -> bool:
    """Whether Poisson counts at a steady rate would seldom be both so uneven and in order."""
    means = [widths * counts.sum() / widths.sum() for counts, widths in rows]
    observed, expected = np.concatenate([counts for counts, _ in rows]), np.concatenate(means)
    deviance = 2 * scipy.special.xlogy(observed, observed / expected).sum()
    chance = scipy.special.chdtrc(len(observed) - len(rows), max(deviance, 0.0))
    for each in means:
        if chance < _UNLIKELY:
            break
        chance *= _chance_of_no_fall(each * min(1.0, _LARGEST_MEAN / each.max()))
    return bool(chance < _UNLIKELY)


def _chance_of_no_fall(means: np.ndarray) -> float:
    at_most = np.ones(len(_COUNTS))
    for mean in means:
        logs = scipy.special.xlogy(_COUNTS, mean) - mean - scipy.special.gammaln(_COUNTS + 1)
        at_most = np.cumsum(at_most * np.exp(logs))
    return float(at_most[-1])
