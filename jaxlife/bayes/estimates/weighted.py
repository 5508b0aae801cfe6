"""A target's posterior, from the weighted points of a quadrature rule or a finite grid."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from jaxlife import tolerances
from jaxlife.bayes.estimates.marginal import Answer, Marginal
from jaxlife.bayes.estimates.quantile_curve import PooledCurve, QuantileCurve
from jaxlife.bayes.estimates.sensitivity import Sensitivity, power_scaling
from jaxlife.engine.precision import Values

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Weighted(Marginal):
    """Points of a continuous posterior. The other arrays broadcast against `values`.

    Attributes:
        weights: they sum to 1.
        fringe: the points where the rule stops following the tails.
        even: the points of a rule with half as many.
        bandwidth: the smoothing that quantiles need, in normal scores.
        pieces: the points are this many equal runs, each from a smooth posterior of its own.
        log_prior: gives its value at each point, for power-scaling.
    """

    values: np.ndarray
    weights: np.ndarray
    fringe: np.ndarray
    even: np.ndarray
    bandwidth: float
    pieces: int = 1
    log_prior: Callable[[], np.ndarray] | None = None

    def mean(self, of: Values) -> np.ndarray:
        return np.vecdot(of, self.weights)

    def error(self, of: Values) -> np.ndarray:
        centred = of - self.mean(of)[..., None]
        return np.abs(np.vecdot(centred, np.where(self.even, self.weights, -self.weights)))

    def reliable(self, of: Values) -> np.ndarray:
        mean = self.mean(of)
        deviations = np.abs(of - mean[..., None])
        spread = self.mean(deviations) + _ROUNDING * np.abs(mean)
        light = (
            np.vecdot(deviations, self.weights * self.fringe)
            <= tolerances.MOST_FROM_FRINGE * spread
        )
        return light & (self.error(of) <= tolerances.MOST_NODE_ERROR * spread)

    def quantiles(self, levels: Iterable[float]) -> np.ndarray:
        return self._curve.quantiles(levels)

    def hpd(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        return self._curve.hpd(level)

    def mode(self) -> np.ndarray:
        return self._curve.mode()

    def halves(self) -> list[Marginal]:
        def half(chosen: np.ndarray) -> Weighted:
            weights = self.weights[..., chosen]
            weights = weights / weights.sum(axis=-1, keepdims=True)
            return replace(self, values=self.values[..., chosen], weights=weights)

        return [half(self.even), half(~self.even)]

    def sensitivity(self) -> Sensitivity | None:
        return self.log_prior and power_scaling(self.values, self.weights, self.log_prior())

    def describe(self, level: float) -> dict[str, Values]:
        return super().describe(level) | {"error_mean": self.average().error()}

    @functools.cached_property
    def _curve(self) -> QuantileCurve:
        if self.pieces > 1:
            return PooledCurve(self.values, self.weights, self.bandwidth, self.pieces)
        return QuantileCurve(self.values, self.weights, self.bandwidth)


@dataclass(frozen=True)
class Discrete(Marginal):
    """A posterior that is exactly these values with these probabilities."""

    values: np.ndarray
    weights: np.ndarray

    def mean(self, of: Values) -> np.ndarray:
        return np.vecdot(of, self.weights)

    def error(self, of: Values) -> np.ndarray:
        return 0 * self.mean(of)

    def reliable(self, of: Values) -> np.ndarray:
        return np.isfinite(self.mean(of))

    def quantiles(self, levels: Iterable[float]) -> np.ndarray:
        wanted = np.fromiter(levels, float) - _ROUNDING

        def of_row(atoms: np.ndarray, masses: np.ndarray) -> np.ndarray:
            return atoms[np.searchsorted(np.cumsum(masses)[:-1], wanted)]

        return self._each_row(of_row, len(wanted))

    def hpd(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        def of_row(atoms: np.ndarray, masses: np.ndarray) -> np.ndarray:
            reached = np.cumsum(masses)
            last = np.searchsorted(reached, reached - masses + level - _ROUNDING)
            first = np.flatnonzero(last < len(atoms))
            widths = atoms[last[first]] - atoms[first]
            held = reached[last[first]] - reached[first] + masses[first]
            best = np.argmax(np.where(widths <= widths.min() * (1 + _ROUNDING), held, 0.0))
            return atoms[[best, last[best]]]

        lower, upper = self._each_row(of_row, 2)
        return lower, upper

    def mode(self) -> np.ndarray:
        return self._each_row(lambda atoms, masses: atoms[np.argmax(masses)], 1)[0]

    def halves(self) -> list[Marginal]:
        return []

    def describe(self, level: float) -> dict[str, Values]:
        return super().describe(level) | {"error_mean": self.error(self.values)}

    def _each_row(
        self, function: Callable[[np.ndarray, np.ndarray], Any], count: int
    ) -> np.ndarray:
        weights = np.broadcast_to(self.weights, self.values.shape)
        answers = np.full((count, *self.values.shape[:-1]), np.nan)
        for row in np.ndindex(self.values.shape[:-1]):
            if not np.isnan(self.values[row] + weights[row]).any():
                atoms, which = np.unique(self.values[row], return_inverse=True)
                answers[:, *row] = function(atoms, np.bincount(which, weights[row]))
        return answers


class GammaMixture(Marginal):
    """A power parameter, which is gamma at each node. Its expectations there are closed forms.

    Args:
        nodes: the marginal of the log of the gamma's scale.
        shape: the gamma's, at each node.
        spread: gives the marginal with points for the power too, which only quantiles need.
    """

    def __init__(self, nodes: Marginal, shape: np.ndarray, spread: Callable[[], Marginal]) -> None:
        self._nodes, self._shape, self._spread = nodes, shape, functools.cache(spread)

    @property
    def values(self) -> Values:  # type: ignore[override]
        return self._spread().values

    def average(self) -> Answer:
        means = self._shape * np.exp(self._nodes.values)
        between = replace(self._nodes, values=means).average()  # type: ignore[type-var]
        return between._replace(
            risk=lambda: between.risk() + self._nodes.mean(means**2 / self._shape)
        )

    def tilt(self, slope: float, *, of_log: bool) -> Answer:
        log_scale, shape = self._nodes.values, self._shape
        if of_log:
            linear = slope * (log_scale + special.digamma(shape))
            exponent = np.where(
                shape + slope <= 0, np.inf, slope * log_scale + _log_rise(shape, slope)
            )
        else:
            step = slope * np.exp(log_scale)
            linear, exponent = shape * step, np.where(step >= 1, np.inf, -shape * np.log1p(-step))
        return self._nodes.log_mean_exp(exponent, linear)

    def mean(self, of: Values) -> Values:
        return self._spread().mean(of)

    def error(self, of: Values) -> Values:
        return self._spread().error(of)

    def reliable(self, of: Values) -> Values:
        return self._spread().reliable(of)

    def quantiles(self, levels: Iterable[float]) -> Values:
        return self._spread().quantiles(levels)

    def hpd(self, level: float) -> tuple[Values, Values]:
        return self._spread().hpd(level)

    def mode(self) -> Values:
        return self._spread().mode()

    def halves(self) -> list[Marginal]:
        return self._spread().halves()

    def sensitivity(self) -> Sensitivity | None:
        return self._spread().sensitivity()

    def describe(self, level: float) -> dict[str, Values]:
        return super().describe(level) | {"error_mean": self.average().error()}


def _log_rise(shape: np.ndarray, step: float) -> np.ndarray:
    """log Gamma(shape + step) - log Gamma(shape), by its series where those would cancel."""
    series = sum(
        special.polygamma(order, shape) * step ** (order + 1) / special.factorial(order + 1)
        for order in range(4)
    )
    direct = special.gammaln(shape + step) - special.gammaln(shape)
    return np.where(abs(step) < 1e-3 * shape, series, direct)
