"""Convergence diagnostics for arrays of shape (..., chain, draw), in NumPy or under a trace.

They follow Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding, and
localization: an improved R-hat for assessing convergence of MCMC", and the tests compare them
with ArviZ. ArviZ cannot be traced, and BlackJAX has no MCSE and would compile for each shape.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import jax.scipy.special
import jax.scipy.stats
import numpy as np
import scipy.special

from jaxlife import tolerances
from jaxlife.engine.precision import Values, array_module
from jaxlife.tags import stored_as

MOST_CHAINS, LEAST_DRAWS = 1024, 8
# Fewer draws than this, over all chains, are likely to fail however well they mix.
LEAST_DRAWS_TO_RETRY = 2000

_COMPLAINTS = (
    f"R-hat is {{:.3f}} for {{}} (it should be under {tolerances.MOST_R_HAT})",
    f"bulk ESS is {{:.0f}} for {{}} (it should be at least {tolerances.LEAST_ESS})",
    f"tail ESS is {{:.0f}} for {{}} (it should be at least {tolerances.LEAST_ESS})",
    f"MCSE is {{:.3f}} SD for {{}} (it should be at most {tolerances.MOST_RELATIVE_MCSE})",
)


@stored_as("diagnostics")
class Diagnostics(NamedTuple):
    """`relative_mcse` is the Monte Carlo error of a mean over the posterior standard deviation."""

    r_hat: Values
    ess_bulk: Values
    ess_tail: Values
    relative_mcse: Values

    def passed(self) -> tuple[Values, ...]:
        """Whether each field is acceptable. NaN is not."""
        return (
            self.r_hat < tolerances.MOST_R_HAT,
            self.ess_bulk >= tolerances.LEAST_ESS,
            self.ess_tail >= tolerances.LEAST_ESS,
            self.relative_mcse <= tolerances.MOST_RELATIVE_MCSE,
        )

    def complaints(self, names: Sequence[str]) -> list[str]:
        """For one data set, the first of `names` to fail each test."""
        return [
            template.format(values[np.argmin(passed)], names[int(np.argmin(passed))])
            for template, values, passed in zip(_COMPLAINTS, self, self.passed(), strict=True)
            if not passed.all()
        ]


def relative_mcse(draws: Values) -> Values:
    """The Monte Carlo error of the mean, over the standard deviation."""
    return _ess(_split(draws)) ** -0.5


def diagnose(draws: Values, averaged: Values) -> Diagnostics:
    """Rank-based diagnostics of `draws`, and the error of the mean of `averaged`."""
    xp = array_module(draws)
    with np.errstate(all="ignore"):
        # NumPy's sort is vectorised, and faster than the selection that its quantiles use.
        halves, pooled = _split(draws), xp.sort(_pool(draws), axis=-1)
        low, high = (_quantile(pooled, level) for level in (0.05, 0.95))
        median = _quantile(xp.sort(_pool(halves), axis=-1) if draws.shape[-1] % 2 else pooled, 0.5)
        bulk, folded = _normal_scores(halves), _normal_scores(xp.abs(halves - median))
        found = Diagnostics(
            xp.maximum(_r_hat(bulk), _r_hat(folded)),
            _ess(bulk),
            xp.minimum(_ess(1.0 * (halves <= low)), _ess(1.0 * (halves <= high))),
            relative_mcse(averaged),
        )
    missing = xp.isnan(pooled[..., -1])
    return Diagnostics(*(xp.where(missing, np.nan, field) for field in found))


def _quantile(ordered: Values, level: float) -> Values:
    place = level * (ordered.shape[-1] - 1)
    below, above = (ordered[..., end(place), None, None] for end in (math.floor, math.ceil))
    return below + (above - below) * (place % 1)


def _pool(draws: Values) -> Values:
    return draws.reshape(*draws.shape[:-2], draws.shape[-2] * draws.shape[-1])


def _split(draws: Values) -> Values:
    half = draws.shape[-1] // 2
    return array_module(draws).concatenate([draws[..., :half], draws[..., -half:]], axis=-2)


def _normal_scores(draws: Values) -> Values:
    pooled = _pool(draws)
    count = pooled.shape[-1]
    if array_module(draws) is not np:
        ranks = jax.scipy.stats.rankdata(pooled, axis=-1)
        return jax.scipy.special.ndtri((ranks - 3 / 8) / (count + 1 / 4)).reshape(draws.shape)
    # SciPy's `rankdata` has a slow import and a stable sort. Here all rows lie end to end.
    rows = pooled.reshape(-1, count)
    order = (np.argsort(rows) + count * np.arange(len(rows))[:, None]).ravel()
    ordered, opens = rows.ravel()[order], np.ones(rows.size + 1, bool)
    opens[1:-1], opens[::count] = ordered[1:] != ordered[:-1], True
    edges = np.flatnonzero(opens)
    ties, scores = np.diff(edges), np.empty(rows.size)
    scores[order] = np.repeat(_scores_of_ranks(count)[2 * (edges[:-1] % count) + ties - 1], ties)
    return scores.reshape(draws.shape)


@functools.lru_cache(maxsize=2)
def _scores_of_ranks(count: int) -> np.ndarray:
    """Of 1, 1.5, 2 and so on, since tied draws share their mean rank."""
    return scipy.special.ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))


def _variances(draws: Values) -> tuple[Values, Values]:
    """The mean variance within chains, and the variance that allows for their disagreement."""
    length = draws.shape[-1]
    within = draws.var(axis=-1, ddof=1).mean(axis=-1)
    return within, within * (length - 1) / length + draws.mean(axis=-1).var(axis=-1, ddof=1)


def _r_hat(draws: Values) -> Values:
    within, overall = _variances(draws)
    return (overall / within) ** 0.5


def _ess(draws: Values) -> Values:
    """The effective sample size, by Geyer's initial monotone sequence."""
    xp, (chains, length) = array_module(draws), draws.shape[-2:]
    spectrum = xp.fft.rfft(draws - draws.mean(axis=-1, keepdims=True), 2 * length)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=-2)
    lags = 2 * ((length - 1) // 2)
    autocovariance = xp.fft.irfft(power, 2 * length)[..., :lags] / length
    within, overall = _variances(draws)
    correlation = 1 - (within[..., None] - autocovariance) / overall[..., None]
    correlation = xp.where(np.arange(lags) == 0, 1.0, correlation)

    even = correlation[..., ::2]
    pairs = xp.minimum.accumulate(even + correlation[..., 1::2], axis=-1)
    counted = (pairs > 0) & (np.arange(lags // 2) < lags // 2 - 1)
    following = xp.take_along_axis(even, counted.sum(axis=-1, keepdims=True), axis=-1)[..., 0]
    time = 2 * xp.where(counted, pairs, 0.0).sum(axis=-1) - 1 + xp.maximum(following, 0.0)
    size = chains * length / xp.maximum(time, 1 / math.log10(chains * length))
    return xp.where(overall > 0, size, np.nan)
