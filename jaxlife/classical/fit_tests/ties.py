"""Finds failure times that are tied too heavily for tests of a continuous distribution."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxlife.data.batch import Batch
from jaxlife.data.rows.censored import Censored
from jaxlife.data.rows.complete import Complete

ADVICE = (
    "Many failure times are tied, as rounded ones are. Rounding invalidates the fit tests, which "
    "then reject even the true family. Give each time as the interval that it was rounded from, "
    "in lower and upper columns."
)
# Ties of c among n failures add (c^3 - c) / 12n^2 to the Cramer-von Mises statistic, whose 5%
# point is near 0.12 for a fitted family.
_HARMFUL_EXCESS = 0.01
# One or two coincidences in a small sample do not show rounding.
_LEAST_REPEATS = 3


def are_heavy(batch: Batch) -> Any:
    """For each data set."""
    return batch.map(lambda rows, _: _are_heavy(rows))


def _are_heavy(rows: Any) -> np.ndarray:
    if isinstance(rows, Complete):
        failures = np.arange(rows.width) < np.expand_dims(rows.size, -1)
    elif isinstance(rows, Censored):
        failures = rows.count * (rows.event == 1)
    else:
        return np.zeros(np.shape(rows.size), bool)
    time, failures = np.broadcast_arrays(rows.time, np.asarray(failures, float))
    order = np.argsort(time, axis=-1)
    time, failures = (np.take_along_axis(x, order, axis=-1) for x in (time, failures))
    earlier = np.cumsum(failures, axis=-1) - failures
    is_new = time != np.roll(time, 1, axis=-1)
    tied_earlier = earlier - np.maximum.accumulate(np.where(is_new, earlier, 0), axis=-1)
    cubes = ((tied_earlier + failures) ** 3 - tied_earlier**3).sum(axis=-1)
    total = failures.sum(axis=-1)
    repeats = total - ((tied_earlier == 0) & (failures > 0)).sum(axis=-1)
    return (cubes - total > 12 * _HARMFUL_EXCESS * total**2) & (repeats >= _LEAST_REPEATS)
