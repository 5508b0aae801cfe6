"""Convergence diagnostics for arrays of shape (..., chain, draw), in NumPy or under a trace.

They follow Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding, and
localization: an improved R-hat for assessing convergence of MCMC", and the tests compare them
with ArviZ. ArviZ cannot be traced, and BlackJAX has no MCSE and would compile for each shape.
"""

from __future__ import annotations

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
        halves, pooled = _split(draws), _pool(draws)
        low, high = xp.quantile(pooled, xp.array([0.05, 0.95]), axis=-1)[..., None, None]
        median = xp.median(_pool(halves), axis=-1)[..., None, None]
        bulk, folded = _normal_scores(halves), _normal_scores(xp.abs(halves - median))
        found = Diagnostics(
            xp.maximum(_r_hat(bulk), _r_hat(folded)),
            _ess(bulk),
            xp.minimum(_ess(1.0 * (halves <= low)), _ess(1.0 * (halves <= high))),
            relative_mcse(averaged),
        )
    missing = xp.isnan(pooled).any(axis=-1)
    return Diagnostics(*(xp.where(missing, np.nan, field) for field in found))


def _pool(draws: Values) -> Values:
    return draws.reshape(*draws.shape[:-2], draws.shape[-2] * draws.shape[-1])


def _split(draws: Values) -> Values:
    half = draws.shape[-1] // 2
    return array_module(draws).concatenate([draws[..., :half], draws[..., -half:]], axis=-2)


def _normal_scores(draws: Values) -> Values:
    pooled = _pool(draws)
    if array_module(draws) is np:
        ranks, quantile = _average_ranks(pooled), scipy.special.ndtri
    else:
        ranks, quantile = jax.scipy.stats.rankdata(pooled, axis=-1), jax.scipy.special.ndtri
    return quantile((ranks - 3 / 8) / (pooled.shape[-1] + 1 / 4)).reshape(draws.shape)


def _average_ranks(values: Values) -> np.ndarray:
    """SciPy's `rankdata`, without its slow import or its stable sort."""
    order = np.argsort(values, axis=-1)
    ordered, place = np.take_along_axis(values, order, axis=-1), np.arange(values.shape[-1])
    opens = np.diff(ordered, axis=-1, prepend=np.nan) != 0
    first = np.maximum.accumulate(np.where(opens, place, 0), axis=-1)
    closes = np.where(np.roll(opens, -1, axis=-1), place, place[-1])
    last = np.minimum.accumulate(closes[..., ::-1], axis=-1)[..., ::-1]
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, order, (first + last) / 2 + 1, axis=-1)
    return ranks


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
