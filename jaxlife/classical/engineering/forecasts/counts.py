"""The predictive distribution of a number of failures.

Given the coefficients it is a sum of binomials, for which one binomial with the same mean and
variance stands. That is exact for units of one age. Where some units are all but sure to fail, the
binomial is shifted to match the skewness too, or it would have no room for the others' failures.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from jaxlife.classical.engineering.forecasts.fleet import Moments

_TINY, _ALMOST_ONE = 1e-300, 1 - 1e-15
# A shift this close below a whole number is taken as that number.
_NEARLY = 0.05
_SCORES = np.linspace(-5.5, 5.5, 881)


class Counts(NamedTuple):
    """A mixture of binomials for each column: (node, column). It is added to `sure`.

    `trials` need not be whole.
    """

    trials: np.ndarray
    chance: np.ndarray
    weights: np.ndarray
    sure: np.ndarray

    @classmethod
    def of(cls, moments: Moments, weights: np.ndarray) -> Counts:
        mean, squares, cubes = moments
        rest = (mean - squares) ** 2 / np.maximum(mean - 2 * squares + cubes, 1e-30)
        sure = np.floor(np.clip(np.minimum(mean - rest, squares) + _NEARLY, 0, mean))
        return cls(*_binomial(mean - sure, squares - sure), weights, sure)

    @classmethod
    def about(cls, centre: Moments, moved: np.ndarray, step: float) -> Counts:
        """With a normal error in the log cumulative hazard.

        `moved` has the means at `step` standard errors up and down each axis: (2, axis, column).
        """
        trials, chance = _binomial(centre.mean, centre.squares)

        def free(share: np.ndarray) -> np.ndarray:
            return np.log(-np.log1p(-np.clip(share, _TINY, _ALMOST_ONE)))

        up, down = free(moved / np.maximum(trials, _TINY))
        error = np.linalg.norm(up - down, axis=0) / (2 * step)
        hazard = np.exp(np.minimum(free(chance) + _SCORES[:, None] * error, 700))
        weights = np.exp(-(_SCORES**2) / 2)
        return cls(trials + 0 * hazard, -np.expm1(-hazard), weights / weights.sum(), 0 * hazard)

    def quantile(self, level: float, most: np.ndarray) -> np.ndarray:
        """The least count whose CDF reaches `level`; NaN where any node is."""
        known = ~np.isnan(self.trials + self.chance).any(axis=0)
        # The CDF is under the level at `below`, and reaches it at `above`.
        below, above = np.full(len(most), -1.0), np.where(known, most, 0.0)
        trial, stride = self._guess(level), np.ones(len(most))
        while (open_ := above - below > 1).any():
            trial = np.where((trial > below) & (trial < above), trial, (below + above) // 2)
            reached = np.zeros(len(most), bool)
            reached[open_] = self._cdf(trial[open_], open_) >= level
            above = np.where(open_ & reached, trial, above)
            below = np.where(open_ & ~reached, trial, below)
            trial, stride = trial + np.where(reached, -stride, stride), 4 * stride
        return np.where(known, above, np.nan)

    def _cdf(self, count: np.ndarray, columns: np.ndarray) -> np.ndarray:
        count = count - self.sure[:, columns]
        rest, chance = self.trials[:, columns] - count, self.chance[:, columns]
        beyond = scipy.special.betainc(np.maximum(count, 0) + 1, np.maximum(rest, 1e-9), chance)
        return 1 - self.weights @ np.where(count < 0, 1.0, np.where(rest > 1e-9, beyond, 0.0))

    def _guess(self, level: float) -> np.ndarray:
        mean = self.trials * self.chance
        scores = scipy.special.ndtri((0.5 + 0.7548776662 * np.arange(len(mean))) % 1)
        spread = np.sqrt(mean * (1 - self.chance))
        drawn = np.nan_to_num(self.sure + mean + scores[:, None] * spread)
        found = np.quantile(drawn, level, axis=0, weights=self.weights, method="inverted_cdf")
        return np.maximum(np.round(found), 0)


def _binomial(mean: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    chance = np.clip(squares / np.maximum(mean, _TINY), 1e-30, 1)
    return mean / chance, chance
