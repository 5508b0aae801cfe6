"""Summaries of draws along the last axis."""

from __future__ import annotations

import math

import numpy as np

from jaxlife.engine.precision import Values, array_module

_PERCENTILES = (2.5, 25, 50, 75, 97.5)
_MODE_BINS = 512
# The mode is sought within this many interquartile ranges of the median.
_MODE_REACH = 5
_NORMAL_IQR = 1.349


def equal_tailed(draws: Values, level: float) -> tuple[Values, Values]:
    xp = array_module(draws)
    with np.errstate(invalid="ignore"):
        lower, upper = xp.quantile(draws, xp.array([1 - level, 1 + level]) / 2, axis=-1)
    return lower, upper


def hpd(draws: Values, level: float) -> tuple[Values, Values]:
    """The shortest interval that holds this share of the draws."""
    xp, count = array_module(draws), draws.shape[-1]
    ordered, span = xp.sort(draws, axis=-1), min(math.floor(level * count), count - 1)
    with np.errstate(invalid="ignore"):
        widths = ordered[..., span:] - ordered[..., : count - span]
    first = xp.argmin(xp.where(xp.isnan(widths), np.inf, widths), axis=-1)[..., None]
    ends = (xp.take_along_axis(ordered, first + step, axis=-1)[..., 0] for step in (0, span))
    lower, upper = (xp.where(xp.isnan(ordered[..., -1]), np.nan, end)[()] for end in ends)
    return lower, upper


def describe(draws: np.ndarray) -> dict[str, np.ndarray]:
    """The papers' summary. Kurtosis is the excess over a normal's 3."""
    with np.errstate(all="ignore"):
        # Powers of values in any unit stay within range once they are scaled.
        scale = np.abs(draws).max(axis=-1, keepdims=True)
        scale = np.where(scale > 0, scale, 1.0)
        scaled = draws / scale
        centred = scaled - scaled.mean(axis=-1, keepdims=True)
        squared = centred * centred
        variance = squared.mean(axis=-1)
        percentiles = np.percentile(draws, _PERCENTILES, axis=-1)
        return {
            "mean": draws.mean(axis=-1),
            "sd": scaled.std(axis=-1, ddof=1) * scale[..., 0],
            "min": draws.min(axis=-1),
            **{f"{level:g}%": row for level, row in zip(_PERCENTILES, percentiles, strict=True)},
            "max": draws.max(axis=-1),
            "mode": np.apply_along_axis(_mode, -1, draws),
            "skewness": (squared * centred).mean(axis=-1) / variance**1.5,
            "kurtosis": (squared * squared).mean(axis=-1) / variance**2 - 3,
        }


def _mode(draws: np.ndarray) -> float:
    """The peak of a kernel density estimate, which is reflected at the extremes."""
    from scipy.ndimage import gaussian_filter1d

    least, lower, median, upper, most = np.percentile(draws, [0, 25, 50, 75, 100], method="nearest")
    spread = upper - lower
    if not 1e-12 * abs(median) < spread < np.inf:
        return median
    reach = max(least, median - _MODE_REACH * spread), min(most, median + _MODE_REACH * spread)
    counts, edges = np.histogram(draws, _MODE_BINS, reach)
    # A peak needs a wider kernel than a density does: n^(-1/7), not n^(-1/5).
    bandwidth = 0.9 * spread / _NORMAL_IQR * len(draws) ** (-1 / 7)
    peak = np.argmax(gaussian_filter1d(counts.astype(float), bandwidth / (edges[1] - edges[0])))
    return (edges[peak] + edges[peak + 1]) / 2
