"""Censoring like that of observed data, where no scheme says how it arose."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jaxlife.data.empirical.product_limit import product_limit
from jaxlife.data.rows.censored import CensoredRows
from jaxlife.engine.streams import Streams


def like_censoring(
    rows: CensoredRows, unit: np.ndarray, streams: Streams
) -> Callable[[int], np.ndarray]:
    """When units from these rows leave, in the conditional bootstrap for an unknown scheme.

    Each unit keeps its entry, and a survivor keeps its time on study. A failure draws a longer one
    from the Kaplan-Meier estimate of the censoring. That gives Type-I censoring back exactly.
    """
    start = np.zeros(rows.width) if rows.entry is None else rows.entry
    steps = product_limit(
        CensoredRows(rows.time - start, 1 - rows.event, rows.count, None, rows.size)
    )
    # Capped, so that the last step is finite and still takes all that is left.
    hazard = -np.log1p(-np.minimum(steps.failures / np.maximum(steps.at_risk, 1), 1 - 1e-15))
    cumulative, stays = np.append(0.0, np.cumsum(hazard)), np.append(steps.time, np.inf)
    start, time, failed = start[unit], rows.time[unit], rows.event[unit] == 1
    so_far = cumulative[np.searchsorted(steps.time, time - start, side="left")]

    def leaving(count: int) -> np.ndarray:
        reached = so_far + streams.exponential("censoring", (count, len(unit)))
        return np.where(failed, start + stays[np.searchsorted(cumulative[1:], reached)], time)

    return leaving
