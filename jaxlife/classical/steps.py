"""Reads the step functions of the nonparametric estimates at given times."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from jaxlife.engine.inputs import as_floats
from jaxlife.engine.precision import Values


def heights_at(
    t: ArrayLike, time: np.ndarray, heights: np.ndarray, valid: np.ndarray, first: float
) -> Values:
    """Each data set's steps start from `first`. One that is not valid has NaN."""
    t = as_floats("t", t)
    found = np.full((*valid.shape, *t.shape), np.nan)
    for index in np.ndindex(valid.shape):
        if valid[index]:
            steps = np.searchsorted(time[index], t, side="right")
            found[index] = np.where(np.isnan(t), np.nan, np.append(first, heights[index])[steps])
    return found[()]
