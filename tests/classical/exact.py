"""Checks in mpmath that an estimate is a strict maximum, however flat or remote."""

import itertools
from typing import NamedTuple

import mpmath as mp
import numpy as np


class Summit(NamedTuple):
    """`gain` is what Newton's step promises; infinite where the curvature allows no maximum."""

    loglik: float
    gain: float
    se: np.ndarray


def loglik(cdf, data, values):
    total = mp.mpf(0)
    entries = np.zeros(len(data.lower)) if data.entry is None else data.entry

    def below(t):
        return mp.mpf(int(t > 0)) if t in (0, np.inf) else cdf(mp.mpf(t), *values)

    for lower, upper, count, entry in zip(data.lower, data.upper, data.count, entries, strict=True):
        if lower == upper:
            width = lower * mp.mpf(10) ** -60
            chance = (below(lower + width) - below(lower)) / width
        else:
            chance = below(upper) - below(max(lower, entry))
        total += count * mp.log(chance / (1 - below(entry)))
    return total


def summit(cdf, data, params, digits=200):
    """Each parameter moves by multiples of itself, so none may be 0."""
    with mp.workdps(digits):
        values, step = [mp.mpf(float(x)) for x in params.values()], mp.mpf(10) ** -25
        span = range(len(values))

        def at(*moves):
            shares = [1 + step * sum(sign for j, sign in moves if i == j) for i in span]
            return loglik(cdf, data, [x * share for x, share in zip(values, shares, strict=True)])

        top = at()
        slope = mp.matrix([(at((i, 1)) - at((i, -1))) / (2 * step) for i in span])
        information = mp.zeros(len(values))
        for i, j in itertools.combinations_with_replacement(span, 2):
            corners = sum(a * b * at((i, a), (j, b)) for a in (1, -1) for b in (1, -1))
            information[i, j] = information[j, i] = -corners / (4 * step**2)
        if min(mp.eigsy(information, eigvals_only=True)) <= 0:
            return Summit(float(top), np.inf, np.full(len(values), np.nan))
        covariance = information**-1
        errors = [float(abs(values[i]) * mp.sqrt(covariance[i, i])) for i in span]
        return Summit(float(top), float((slope.T * covariance * slope)[0] / 2), np.array(errors))
