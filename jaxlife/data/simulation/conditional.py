"""Censoring like that of observed data, where no scheme says how it arose."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jaxlife.data.empirical.product_limit import product_limit
from jaxlife.data.rows.censored import CensoredRows
from jaxlife.engine.streams import Streams

_MOST_LEVELS, _LEAST_IN_A_LEVEL = 50, 4


def like_censoring(
    rows: CensoredRows, unit: np.ndarray, streams: Streams
) -> Callable[[int], np.ndarray]:
    """When units from these rows leave, in the conditional bootstrap for an unknown scheme.

    Each unit keeps its entry, and a survivor keeps its time on study. A failure draws a longer one
    from the Kaplan-Meier estimate of the censoring. That gives Type-I censoring back exactly. Each
    level of a designed test has its own estimate, since it may have been stopped at its own time.
    """
    start = np.zeros(rows.width) if rows.entry is None else rows.entry
    level, stay = _levels(rows), rows.time - start
    failed, own = rows.event[unit] == 1, []
    for each in np.unique(level[unit]):
        count, members = rows.count * (level == each), failed & (level[unit] == each)
        steps = product_limit(CensoredRows(stay, 1 - rows.event, count, None, rows.size))
        # Capped, so that the last step is finite and still takes all that is left.
        hazard = -np.log1p(-np.minimum(steps.failures / np.maximum(steps.at_risk, 1), 1 - 1e-15))
        cumulative, stays = np.append(0.0, np.cumsum(hazard)), np.append(steps.time, np.inf)
        so_far = cumulative[np.searchsorted(steps.time, stay[unit[members]], side="left")]
        own.append((members, cumulative[1:], stays, so_far))

    def leaving(count: int) -> np.ndarray:
        further = streams.exponential("censoring", (count, len(unit)))
        leaves = np.tile(rows.time[unit], (count, 1))
        for members, cumulative, stays, so_far in own:
            reached = np.searchsorted(cumulative, so_far + further[:, members])
            leaves[:, members] = start[unit[members]] + stays[reached]
        return leaves

    return leaving


def _levels(rows: CensoredRows) -> np.ndarray:
    """Each row's setting of the covariates, if there are few; or else 0."""
    level, real = np.zeros(rows.width, int), np.asarray(rows.count) > 0
    if rows.covariates is not None:
        settings, which = np.unique(rows.covariates[real], axis=0, return_inverse=True)
        if len(settings) <= min(_MOST_LEVELS, rows.size / _LEAST_IN_A_LEVEL):
            level[real] = which.ravel()
    return level
