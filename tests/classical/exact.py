"""Checks in mpmath that an estimate is a strict maximum, however flat or remote."""

import itertools
from typing import NamedTuple

import mpmath as mp
import numpy as np

DIGITS = 160
# A huge power acts on a chance as near to 1, which takes as many digits more.
MOST_EXTRA_DIGITS = 300


class Summit(NamedTuple):
    """The likelihood about a point, in the logs of the parameters' sizes.

    `gain` is what Newton's step to `following` promises; infinite if no maximum is in sight.
    """

    loglik: float
    gain: float
    relative_se: np.ndarray
    following: list

    @property
    def is_level(self):
        """Whether the peak is so flat that floats cannot tell it from a ridge."""
        return self.relative_se.max() > 1000


def loglik(cdf, data, values):
    total = mp.mpf(0)
    entries = np.zeros(len(data.lower)) if data.entry is None else data.entry
    known = {0: mp.mpf(0), np.inf: mp.mpf(1)}

    def below(t):
        if t not in known:
            known[t] = cdf(mp.mpf(t), *values)
        return known[t]

    for lower, upper, count, entry in zip(data.lower, data.upper, data.count, entries, strict=True):
        if lower == upper:
            width = lower * mp.mpf(10) ** -50
            chance = (below(lower + width) - below(lower)) / width
        else:
            chance = below(upper) - below(max(lower, entry))
        if not chance > 0:
            return mp.nan
        total += count * mp.log(chance / (1 - below(entry)))
    return total


def summit(cdf, data, values):
    """Each parameter moves by multiples of itself, so none may be 0."""
    extra = max(abs(mp.log10(abs(x))) for x in values)
    with mp.workdps(DIGITS + int(min(MOST_EXTRA_DIGITS, extra))):
        values, step = [mp.mpf(x) for x in values], mp.mpf(10) ** -25
        span = range(len(values))

        def at(*moves):
            logs = [step * sum(sign for j, sign in moves if i == j) for i in span]
            return loglik(cdf, data, [x * mp.exp(log) for x, log in zip(values, logs, strict=True)])

        top, up, down = at(), [at((i, 1)) for i in span], [at((i, -1)) for i in span]
        slope = mp.matrix([(up[i] - down[i]) / (2 * step) for i in span])
        information = mp.diag([(2 * top - up[i] - down[i]) / step**2 for i in span])
        for i, j in itertools.combinations(span, 2):
            both = (2 * top - at((i, 1), (j, 1)) - at((i, -1), (j, -1))) / step**2
            information[i, j] = (both - information[i, i] - information[j, j]) / 2
            information[j, i] = information[i, j]
        defined = all(mp.isfinite(x) for x in information)
        if not defined or min(mp.eigsy(information, eigvals_only=True)) <= 1e-30:
            return Summit(float(top), np.inf, np.full(len(values), np.nan), values)
        covariance = information**-1
        move = covariance * slope
        errors = np.array([float(mp.sqrt(covariance[i, i])) for i in span])
        following = [values[i] * mp.exp(move[i]) for i in span]
        return Summit(float(top), float((slope.T * move)[0] / 2), errors, following)


def maximum_near(cdf, data, values):
    """The strict maximum that Newton's method reaches from nearby; None on a ridge.

    Toward a maximum the promised gain is squared at each step. Along a ridge it falls slowly.
    """
    earlier = np.inf
    for _ in range(8):
        try:
            top = summit(cdf, data, values)
        except (mp.libmp.NoConvergence, ZeroDivisionError):
            return None
        if not top.gain < min(earlier / 10, 1.0):
            return None
        if top.gain < 1e-24 and earlier < np.inf:
            return top
        values, earlier = top.following, max(top.gain, 1e-30)
    return None
