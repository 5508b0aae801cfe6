"""How heavy a sample's tails are: the shape k of a generalized Pareto fitted to each.

Moments exist below the order 1/k. The fit is that of Zhang and Stephens, "A new and efficient
estimation method for the generalized Pareto distribution". BlackJAX's takes one row at a time,
and compiles for each length.
"""

from __future__ import annotations

import math

import numpy as np

from jaxlife.engine.precision import Values, array_module

_CANDIDATES = 30
_LEAST_TAIL = 10


def tail_index(draws: Values) -> Values:
    """That of the heavier tail along the last axis; NaN with ties or too few draws."""
    xp, count = array_module(draws), draws.shape[-1]
    size = int(min(count / 5, 3 * math.sqrt(count)))
    if size < _LEAST_TAIL:
        return np.full(draws.shape[:-1], np.nan)
    ordered = xp.sort(draws, axis=-1)
    upper = ordered[..., -size:] - ordered[..., -size - 1, None]
    lower = ordered[..., size, None] - ordered[..., size - 1 :: -1]
    # A tail that is a speck beside the bulk, as one squeezed against a bound is, moves no mean.
    bulk = 1e-3 * (ordered[..., -size - 1] - ordered[..., size])
    return xp.fmax(
        *(xp.where(tail[..., -1] > bulk, _shape(tail), np.nan) for tail in (upper, lower))
    )


def _shape(excesses: Values) -> Values:
    xp, size = array_module(excesses), excesses.shape[-1]
    scaled = excesses / excesses[..., size // 4, None]
    offsets = (1 - np.sqrt(_CANDIDATES / (np.arange(_CANDIDATES) + 0.5))) / 3
    rates = 1 / scaled[..., -1:] + offsets
    shapes = xp.log1p(-rates[..., None] * scaled[..., None, :]).mean(axis=-1)
    log_likelihoods = size * (xp.log(-rates / shapes) - shapes - 1)
    weights = xp.exp(log_likelihoods - log_likelihoods.max(axis=-1, keepdims=True))
    rate = (weights * rates).sum(axis=-1) / weights.sum(axis=-1)
    return xp.log1p(-rate[..., None] * scaled).mean(axis=-1)
