"""Product-limit estimates of one data set with sampling weights, or backward from its cutoffs.

Each gives three rows: the failure times, the reliability from each on, and its standard error.
"""

from __future__ import annotations

import numpy as np

from jaxlife.data.empirical.hazard_steps import Spans
from jaxlife.data.empirical.product_limit import at_risk_on_exit
from jaxlife.data.rows.base import Rows
from jaxlife.engine.precision import Values


def weighted_kaplan_meier(rows: Rows) -> np.ndarray:
    used = (rows.weighted_units > 0) & (
        rows.entry is None or at_risk_on_exit(rows.entry, rows.last_seen)
    )
    rows = rows.map_columns(lambda column: column[used])
    time, upper = rows.bounds
    failed, entry = upper < np.inf, np.zeros(rows.width) if rows.entry is None else rows.entry
    times = np.unique(time[failed])
    if not len(times):
        return np.empty((3, 0))
    begins = np.where(entry > 0, np.searchsorted(times, entry, side="right"), 0)
    at_risk = Spans(begins, np.searchsorted(times, time, side="right"), len(times))
    log_sf, spread = _product(at_risk, failed, rows)
    return np.stack([times, np.exp(log_sf), np.exp(log_sf) * spread])


def can_reverse(rows: Rows) -> bool:
    """Whether every unit is an exact failure, watched from age 0."""
    lower, upper = rows.bounds
    plain = (lower == upper) & (rows.entry is None or rows.entry == 0)
    return bool(np.all(plain | (rows.weighted_units == 0)))


def lynden_bell(rows: Rows) -> np.ndarray:
    """Kaplan and Meier's estimate in reversed time, where a cutoff is a late entry."""
    used = rows.weighted_units > 0
    rows = rows.map_columns(lambda column: column[used])
    assert rows.cutoff is not None
    times = np.unique(-rows.last_seen)
    begins = np.searchsorted(times, -rows.cutoff)
    at_risk = Spans(begins, np.searchsorted(times, -rows.last_seen, side="right"), len(times))
    # The CDF at one failure is the product over all the later ones.
    log_cdf, spread = (
        np.append(0.0, x[:-1]) for x in _product(at_risk, np.ones(rows.width, bool), rows)
    )
    return np.stack([-times, 0.0 - np.expm1(log_cdf), np.exp(log_cdf) * spread])[:, ::-1]


def _product(at_risk: Spans, failed: Values, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The log of the product after each cell, and its standard error.

    A row that has `failed` did so in the last cell of its span.
    """
    count = rows.units
    weight = np.ones(rows.width) if rows.weight is None else rows.weight / rows.weight.max()
    outlived = Spans(at_risk.begins, at_risk.stops - failed, at_risk.cells)
    failures = np.bincount(outlived.stops[failed], (count * weight)[failed], at_risk.cells)
    # Counts are exact, and so tell an empty risk set from what rounding leaves of the weights.
    left = np.where(outlived.cover(count) > 0, np.maximum(outlived.cover(count * weight), 0), 0.0)
    with np.errstate(all="ignore"):
        log_product = -np.cumsum(np.log1p(failures / left))
        greenwood = np.cumsum(failures / (failures + left) / left)
        variance = greenwood
        if rows.weight is not None:
            variance = _jackknife(at_risk, failed, count * weight**2, greenwood, left)
        return log_product, np.sqrt(np.where(log_product > -np.inf, variance, np.nan))


def _jackknife(
    at_risk: Spans, failed: Values, squares: Values, greenwood: np.ndarray, left: np.ndarray
) -> np.ndarray:
    """The sum over units of the squared derivative of the log product in the log of each weight.

    The derivative in a weight is the rise in Greenwood's sum while that unit was at risk, less
    1 / `left` once it has failed.
    """
    rise = np.append(0.0, np.where(np.isfinite(greenwood), greenwood, 0.0))
    jump = np.append(0.0, np.where(left > 0, 1 / left, 0.0))
    before = rise[at_risk.begins]
    final = rise[at_risk.stops] - before - failed * jump[at_risk.stops]
    last = np.maximum(at_risk.stops - 1, at_risk.begins)
    done = np.cumsum(np.bincount(last, squares * final**2, at_risk.cells + 1))[:-1]
    going = Spans(at_risk.begins, last, at_risk.cells)
    total, first, second = (going.cover(squares * before**power) for power in range(3))
    return np.asarray(done + np.maximum(greenwood * (greenwood * total - 2 * first) + second, 0.0))
