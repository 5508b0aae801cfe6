"""What a `fraction` means for units whose distributions differ: a share of them all."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jaxlife.errors import DataError
from jaxlife.families import interface
from jaxlife.families.catalogue.weibull import Weibull
from jaxlife.families.distribution import Distribution

_MOST_KINDS = 2**14
_NODES = 128
_LOG_TIMES = (-700.0, 700.0)
_LOG_TOLERANCE = 1e-13


class Pool:
    """A unit picked at random from a batch of distributions."""

    def __init__(self, units: Distribution) -> None:
        values = np.broadcast_arrays(*map(np.asarray, interface.unconstrained(units).values()))
        stacked = np.stack(values, axis=-1).reshape(-1, len(values))
        kinds, counts = np.unique(stacked, axis=0, return_counts=True)
        if len(kinds) > _MOST_KINDS:
            # They are sorted, so a systematic sample is a stratified one.
            places = (np.arange(_MOST_KINDS) + 0.5) * len(stacked) / _MOST_KINDS
            kinds = kinds[np.searchsorted(np.cumsum(counts), places)]
            counts = np.ones(_MOST_KINDS, int)
        self._units = interface.from_stacked(type(units), kinds[:, None])
        self._shares = counts / counts.sum()

    def quantile(self, fraction: float) -> float:
        """The time by which this share of all the units is expected to fail."""
        return _time_of(lambda t: float(self._shares @ self._units.cdf(t)[:, 0]), fraction)

    def censoring(self, fraction: float) -> Distribution:
        """One for every unit, under which this share is expected to fail.

        It is a Weibull with the spread of the pool's log lifetimes. So for units that are all one
        Weibull, it is a multiple of their hazard, as it is without covariates.
        """
        ever = 1 - float(self._shares @ np.ravel(interface.never_fails(self._units)))
        early, late = (self.quantile(ever * p) for p in (0.25, 0.75))
        shape = np.log(np.log(0.25) / np.log(0.75)) / np.log(late / early)
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        lives = np.asarray(self._units.ppf((nodes + 1) / 2))

        def failing(scale: float) -> float:
            with np.errstate(over="ignore"):
                return self._shares @ np.exp(-((lives / scale) ** shape)) @ weights / 2

        return Weibull(shape, _time_of(failing, fraction))


def _time_of(share: Callable[[float], float], fraction: float) -> float:
    """The inverse of an increasing function of time."""
    from scipy.optimize import brentq

    def excess(log_time: float) -> float:
        return share(np.exp(log_time)) - fraction

    if not excess(_LOG_TIMES[0]) < 0 < excess(_LOG_TIMES[1]):
        raise DataError(f"fraction is {fraction:g}, but at no time has that share of units failed.")
    return float(np.exp(brentq(excess, *_LOG_TIMES, xtol=_LOG_TOLERANCE, maxiter=500)))
