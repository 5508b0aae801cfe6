"""Estimators that compare a sample's order statistics with a distribution's CDF or quantiles.

Each objective is scaled so that its curvature is about the information, which the solver's
verdicts assume.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.classical.estimators.ranks import Ranked
from jaxlife.data.rows.base import Rows
from jaxlife.data.rows.prepared import Prepared
from jaxlife.engine.precision import Numbers, Values
from jaxlife.families import interface
from jaxlife.families.core.tails import Level
from jaxlife.families.distribution import Distribution
from jaxlife.models.coordinates.composite import stack_all
from jaxlife.models.coordinates.family import FamilyChart
from jaxlife.models.likelihood.family import has_rival_optima
from jaxlife.models.likelihood.objective import Optimum
from jaxlife.numerics import linalg, taylor
from jaxlife.numerics.logspace import log1mexp
from jaxlife.numerics.solver.search import Evaluation
from jaxlife.numerics.taylor import Taylor

# The mean of 1/(p (1 - p)) that Anderson and Darling's weights have where most data are.
_PLAIN_WEIGHT = 6.0
# Times this close, in spreads of log time, are tied: their spacing would have few digits.
_TIED = 1e-7


def _squares(d: Distribution, data: Ranked, expected: Values) -> Array:
    return data.failed * (jnp.exp(interface.tails(d, data.sample.log_time).log_cdf) - expected) ** 2


def _anderson_darling(d: Distribution, data: Ranked) -> Array:
    tails, below = interface.tails(d, data.sample.log_time), 2 * data.places.middle
    terms = -(below * tails.log_cdf + (2 - below) * tails.log_sf) - 1
    return data.failed * data.places.step * terms


def _log_spacings(d: Distribution, data: Ranked) -> Array:
    """Less the log of each failure's spacing from the one before, and of the last one's from 1.

    A survivor gives its survival probability.
    """
    log_time, first = data.sample.log_time, data.rank == 1
    tails = interface.tails(d, log_time)
    early = tails.log_cdf < tails.log_sf
    outer = jnp.where(early, tails.log_cdf, jnp.roll(tails.log_sf, 1))
    inner = jnp.where(early, jnp.roll(tails.log_cdf, 1), tails.log_sf)
    tied = log_time - jnp.roll(log_time, 1) <= _TIED * data.sample.pilot.spread
    spacing = outer + log1mexp(jnp.where(tied | first, -1.0, inner - outer))
    spacing = jnp.where(first, tails.log_cdf, jnp.where(tied, tails.log_density, spacing))
    spacing += jnp.where(data.rank == data.sample.failures, tails.log_sf, 0.0)
    return -jnp.where(data.failed, spacing, tails.log_sf)


def _quantile_squares(d: Distribution, data: Ranked) -> Array:
    centre = data.sample.pilot.centre
    observed = jnp.expm1(data.sample.log_time - centre)
    fitted = jnp.expm1(interface.log_quantile(d, Level.below(data.places.mean)) - centre)
    scatter = jax.lax.stop_gradient(taylor.weighted_sums([observed**2], data.units)[0] / data.n)
    return data.failed * (observed - fitted) ** 2 / jnp.where(scatter > 0, scatter, 1.0)


class Distance(NamedTuple):
    """`terms` sum to the objective.

    To first order, it is a sum of squared errors of the CDF with these `weights`. They are None
    where the inverse Hessian is already the covariance.
    """

    title: str
    terms: Callable[[Distribution, Ranked], Array]
    weights: Callable[[Ranked], Numbers] | None
    on_quantiles: bool = False


DISTANCES = {
    "lse": Distance(
        "least squares", lambda d, x: _PLAIN_WEIGHT * _squares(d, x, x.places.mean), lambda _: 1.0
    ),
    "wlse": Distance(
        "weighted least squares",
        lambda d, x: x.precision * _squares(d, x, x.places.mean),
        lambda x: x.precision,
    ),
    "cvm": Distance(
        "minimum Cramer-von Mises distance",
        lambda d, x: _PLAIN_WEIGHT * jnp.asarray(x.places.step) * _squares(d, x, x.places.middle),
        lambda x: x.places.step,
    ),
    "ad": Distance(
        "minimum Anderson-Darling distance",
        _anderson_darling,
        lambda x: x.places.step / (x.places.mean * (1 - x.places.mean)),
    ),
    "mps": Distance("maximum product of spacings", _log_spacings, None),
    "percentile": Distance("percentiles", _quantile_squares, lambda _: 1.0, on_quantiles=True),
}


@dataclass(frozen=True)
class DistanceObjective:
    """One data set's distance from the family."""

    distance: Distance
    data: Ranked
    chart: FamilyChart
    identified = True

    @classmethod
    def of(
        cls, method: str, family: type[Distribution], rows: Rows, fixed: Mapping[str, Array]
    ) -> DistanceObjective:
        data = Ranked.of(rows)
        free = tuple(name for name in family.parameter_names if name not in fixed)
        chart = FamilyChart(family, free, fixed, data.sample.pilot, anchors_power=True)
        return cls(DISTANCES[method], data, chart)

    @property
    def sample(self) -> Prepared:
        return self.data.sample

    @property
    def valid(self) -> Array:
        return self.sample.valid

    @property
    def has_rival_optima(self) -> bool:
        return has_rival_optima(self.chart)

    @property
    def informative(self) -> Array:
        """The CDF at fewer distinct times than there are parameters cannot determine them."""
        log_time = self.data.sample.log_time
        new = (log_time > jnp.roll(log_time, 1)) | (self.data.rank == 1)
        distinct = taylor.weighted_sums([new.astype(log_time.dtype)], self.data.failures)[0]
        return distinct >= len(self.chart.free)

    def value(self, point: Array) -> Array:
        return taylor.weighted_sums(self._terms(list(point)), self.data.units)[0]

    def evaluate(self, point: Array) -> Evaluation:
        nearby = replace(self, chart=self.chart.near(point, 2))
        (model,) = taylor.expand_sums(nearby._terms, point, self.data.units)
        lost = nearby.chart.loses_digits(nearby.chart.distribution(point))
        return Evaluation(model, lost, (nearby.chart.polynomial, model))

    def conclude(
        self, point: Array, evaluation: Evaluation, step: Array
    ) -> tuple[Optimum, FamilyChart]:
        polynomial, model = evaluation.details
        nearby = replace(self, chart=replace(self.chart, polynomial=polynomial))
        return nearby._minimum(point, model, step), nearby.chart

    def _minimum(self, point: Array, model: Taylor, step: Array) -> Optimum:
        best = point + step
        by_hessian = self.distance.weights is None
        covariance = linalg.inverse(model.hessian) if by_hessian else self._sandwich(best)
        terms = self.sample.terms(self.chart.distribution(best))
        loglik = self.sample.constant + taylor.weighted_sums([terms], self.sample.multiplicity)[0]
        return Optimum.at(
            best, lambda x: stack_all([self.chart.distribution(x)]), covariance, loglik
        )

    def _terms(self, point: Sequence[Array]) -> list[Array]:
        return [self.distance.terms(self.chart.distribution(point), self.data)]

    def _sandwich(self, point: Array) -> Array:
        """The covariance that follows from that of the uniform order statistics.

        The terms are not independent, so the usual sandwich would be far too small.
        """
        assert self.distance.weights
        data, level = self.data, Level.below(self.data.places.mean)
        log_time, weights = data.sample.log_time, data.failures * self.distance.weights(data)
        if self.distance.on_quantiles:
            d = self.chart.distribution(point)
            log_time = interface.log_quantile(d, level)
            weights *= jnp.exp(
                2 * (log_time - self.sample.pilot.centre - interface.tails(d, log_time).log_density)
            )

        def cdf(at: Sequence[Array]) -> list[Array]:
            return [jnp.exp(interface.tails(self.chart.distribution(at), log_time).log_cdf)]

        slopes = [taylor.partial(cdf, i)(list(point))[0] for i in range(len(point))]
        bread = linalg.inverse(_products(slopes, weights))
        # The chance in each failure carries on into every later one.
        pulls = jnp.stack([weights * (1 - data.places.mean) * slope for slope in slopes], axis=1)
        _, later = jax.lax.scan(
            lambda so_far, row: (so_far + row,) * 2, 0 * point, pulls, reverse=True
        )
        variance = _products(list(later.T), data.failures * data.places.spread_added)
        return linalg.matmul(linalg.matmul(bread, variance), bread)


def _products(vectors: Sequence[Array], weight: Array) -> Array:
    return jnp.array([taylor.weighted_sums([a * b for b in vectors], weight) for a in vectors])
