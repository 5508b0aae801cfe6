"""Maximises the likelihood of intervals that are truncated on both sides, over the cells' masses.

No direction of time makes it concave. Efron and Petrosian's step multiplies each mass by the
failures that the data put in its cell over those that the masses expect there, which always raises
the likelihood. Varadhan and Roland's extrapolation (SQUAREM) makes that fast.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxlife.data.empirical.hazard_steps import Spans

# Many rows get fewer rounds, down to the least.
_LEAST_ROUNDS, _MOST_ROUNDS, _MOST_WORK, _MOST_HALVINGS = 200, 2000, 10**7, 8
# A cell's observed and expected failures may differ by this share of the units that could see it.
_TOLERANCE = 1e-10
# If a whole window has less mass than this, the likelihood has only a supremum, where it has none.
_LEAST_WINDOW = 1e-8


class Masses(NamedTuple):
    """They sum to 1, or are NaN if the data do not determine them."""

    masses: np.ndarray
    converged: bool


def maximise(failures: Spans, windows: Spans, count: np.ndarray) -> Masses:
    """`count` units fail in each span, and were seen only because they failed in their window."""
    bridges = Spans(windows.begins, windows.stops - 1, windows.cells).cover(count)[:-1]
    if not bridges.all():
        return Masses(np.full(windows.cells, np.nan), False)
    able = windows.cover(count)

    def step(masses: np.ndarray) -> tuple[np.ndarray, float, float]:
        """The next masses; and for these, the log-likelihood and the distance from a maximum."""
        own, seen = failures.exact_sums(masses), windows.exact_sums(masses)
        observed, expected = failures.cover(count / own), windows.cover(count / seen)
        following = masses * observed / expected
        distance = np.max(masses * np.abs(observed - expected) / able)
        return following / following.sum(), count @ np.log(own / seen), distance

    masses = np.full(windows.cells, 1 / windows.cells)
    with np.errstate(all="ignore"):
        for _ in range(np.clip(_MOST_WORK // len(count), _LEAST_ROUNDS, _MOST_ROUNDS)):
            first, _, distance = step(masses)
            second, height, _ = step(first)
            if not (distance > _TOLERANCE and np.all(second >= 0)):
                break
            # In logs, so that no leap makes a mass negative.
            move, further = (np.nan_to_num(np.log(x)) for x in (first / masses, second / first))
            bend = further - move
            stride = np.sqrt(masses @ move**2 / (masses @ bend**2))
            start, masses = masses, second
            for _ in range(_MOST_HALVINGS):
                if not stride > 1:
                    break
                leap = start * np.exp(np.clip(2 * stride * move + stride**2 * bend, -2, 2))
                landed, reached, _ = step(leap / leap.sum())
                if reached >= height and np.all(landed >= 0):
                    masses = landed
                    break
                stride /= 2
    attained = windows.exact_sums(masses).min() > _LEAST_WINDOW
    return Masses(masses, bool(attained and distance <= _TOLERANCE))
