"""Turnbull's estimate of the reliability from intervals, with late entries."""

from __future__ import annotations

import hashlib
from typing import NamedTuple

import numpy as np

from jaxlife.data.empirical.hazard_steps import Spans, maximise
from jaxlife.data.empirical.product_limit import at_risk_on_exit
from jaxlife.data.rows.base import Rows

# A step that accounts for fewer failures than this is rounding.
_LEAST_FAILURES = 1e-6
_MOST_REMEMBERED = 64


class Curve(NamedTuple):
    """The times by which the reliability has stepped down, and its height from each."""

    time: np.ndarray
    survival: np.ndarray
    converged: bool


_remembered: dict[bytes, Curve] = {}


def remembered_turnbull(rows: Rows) -> Curve:
    """Solved once for equal data, which each figure of a fit and of a posterior asks about."""
    columns = np.stack(list(rows.replace(covariates=None).columns.values()), axis=-1)
    key = hashlib.sha256(columns).digest() + bytes(columns.shape[-1])
    if (curve := _remembered.get(key)) is None:
        for oldest in list(_remembered)[: 1 - _MOST_REMEMBERED]:
            _remembered.pop(oldest, None)
        curve = _remembered[key] = turnbull(rows)
    return curve


def turnbull(rows: Rows) -> Curve:
    used = (rows.units > 0) & (rows.entry is None or at_risk_on_exit(rows.entry, rows.bounds[1]))
    if not used.any():
        return Curve(np.empty(0), np.empty(0), True)
    count, upper = rows.units[used], rows.bounds[1][used]
    entry = np.zeros(len(count)) if rows.entry is None else rows.entry[used]
    lower = np.maximum(rows.bounds[0][used], entry)
    # Even places are the distinct times, and odd ones the gaps after them.
    times, exact = np.unique([lower, upper, entry]), lower == upper
    first, last = 2 * np.searchsorted(times, lower) + ~exact, 2 * np.searchsorted(times, upper)
    seen_from = np.where(entry > 0, 2 * np.searchsorted(times, entry) + 1, 0)
    # Mass lies only where a start is followed by an end. The moment before an entry is an end too.
    ends = np.unique([last, seen_from - 1])
    ends = np.unique(ends[np.searchsorted(ends, first)])
    entered, begins = np.searchsorted(ends, seen_from), np.searchsorted(ends, first)
    failures = Spans(begins, np.searchsorted(ends, last, side="right"), len(ends))
    outlived = Spans(entered, begins, len(ends)).cover(count)
    steps, converged = maximise(failures, count, outlived)
    time = times[(ends + 1) // 2]
    shown = (steps * np.maximum(outlived, 1) > _LEAST_FAILURES) & np.isfinite(time)
    return Curve(time[shown], np.exp(-np.cumsum(steps))[shown], converged)
