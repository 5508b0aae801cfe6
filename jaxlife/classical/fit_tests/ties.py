"""Finds failure times that are tied too heavily for tests of a continuous distribution."""

from __future__ import annotations

import numpy as np

from jaxlife import tolerances
from jaxlife.data.batch import Batch
from jaxlife.data.rows.base import Observations
from jaxlife.needs import Need

ADVICE = (
    "Many failure times are tied, as rounded ones are. Rounding invalidates the fit tests, which "
    "then reject even the true family. Give each time as the interval that it was rounded from, "
    "in lower and upper columns."
)


def are_heavy(batch: Batch) -> np.ndarray:
    """For each data set."""
    return batch.map(lambda rows, _: _are_heavy(rows))


def _are_heavy(rows: Observations) -> np.ndarray:
    if not (rows.offers(Need.INDEPENDENT_UNITS) and rows.offers(Need.NO_INTERVALS)):
        return np.zeros(np.shape(rows.size), bool)
    time, failures = rows.samples[None].last_seen, rows.samples[None].failures
    order = np.argsort(time, axis=-1)
    time, failures = (np.take_along_axis(x, order, axis=-1) for x in (time, failures))
    earlier = np.cumsum(failures, axis=-1) - failures
    is_new = time != np.roll(time, 1, axis=-1)
    tied_earlier = earlier - np.maximum.accumulate(np.where(is_new, earlier, 0), axis=-1)
    cubes = ((tied_earlier + failures) ** 3 - tied_earlier**3).sum(axis=-1)
    total = failures.sum(axis=-1)
    repeats = total - ((tied_earlier == 0) & (failures > 0)).sum(axis=-1)
    return (cubes - total > 12 * tolerances.HARMFUL_TIES * total**2) & (
        repeats >= tolerances.LEAST_TIES
    )
