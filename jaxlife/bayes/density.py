"""One data set's posterior density, on unit-free coordinates that cover the real line."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln

from jaxlife.bayes import default_priors
from jaxlife.bayes.chart import PosteriorChart
from jaxlife.bayes.priors import DEFAULT_POWER_RATE, DEFAULT_POWER_SHAPE, Prior
from jaxlife.classical.likelihood import separable_power
from jaxlife.classical.solver import Evaluation
from jaxlife.data.observations import Observations, Sample
from jaxlife.families.chart import Point
from jaxlife.families.distribution import Distribution
from jaxlife.families.parameter import Parameter
from jaxlife.families.unit_free import to_unit_free
from jaxlife.numerics import linalg, taylor
from jaxlife.numerics.gamma_draws import log_gamma_draws


@dataclass(frozen=True)
class PosteriorDensity:
    """A posterior over the chart's coordinates. A `power` with a gamma prior is integrated out.

    As an `Objective` it is the negative log density, so the solver finds its mode.

    Attributes:
        prior_imitation: stands in for `log_prior` close to one point.
    """

    sample: Sample
    chart: PosteriorChart
    power: Parameter | None
    prior_imitation: Callable[[Point], Array] | None = None

    @classmethod
    def of(
        cls,
        family: type[Distribution],
        observations: Observations,
        fixed: Mapping[str, Array],
        priors: Mapping[str, Prior],
        unit_share: Array | None = None,
    ) -> PosteriorDensity:
        power, sampled = split_parameters(family, observations, fixed, priors)
        sample = observations.prepare()
        chart = PosteriorChart(
            family, sampled, fixed, sample.glance, priors=priors, unit_share=unit_share
        )
        return cls(sample, chart, power)

    @property
    def family(self) -> type[Distribution]:
        return self.chart.family

    @property
    def sampled(self) -> tuple[str, ...]:
        return self.chart.free

    def log_density(self, point: Array) -> Array:
        """The log density up to a constant. It can be differentiated once."""
        nearby = self._near(jax.lax.stop_gradient(point), 1)
        totals = taylor.differentiable_sums(nearby._terms, point, self.sample.weight)
        return nearby._combine(point, totals)

    def log_prior(self, point: Point) -> Array:
        """The log prior density of the coordinates, up to a constant."""
        if self.prior_imitation:
            return self.prior_imitation(point)
        located, chart = self.chart.locate(point), self.chart
        terms = [
            chart.log_own_prior(name, point, located)
            if name in chart.priors
            else default_priors.log_density(chart, name, point, located)
            for name in self.sampled
        ]
        return linalg.total(terms) + located.log_stride

    def value(self, point: Array) -> Array:
        return -self.log_density(point)

    def evaluate(self, point: Array) -> Evaluation:
        return Evaluation(self.expand(lambda coordinates: coordinates, point), jnp.zeros(()), ())

    def expand(self, place: Callable[[Sequence[Array]], Point], at: Array) -> taylor.Taylor:
        """The negative log density to second order, in whatever `place` turns into a point."""
        nearby = self._near(place(list(at)), 2)
        sums = taylor.expand_sums(lambda x: nearby._terms(list(place(x))), at, self.sample.weight)

        def about_point(offset: Sequence[Array]) -> Array:
            moved = place([at[i] + step for i, step in enumerate(offset)])
            return -nearby._combine(moved, [each.at(offset) for each in sums])

        return taylor.expand(about_point, jnp.zeros_like(at))

    def complete(self, point: Point, log_gamma: Array | float) -> tuple[Array, Array]:
        """The log density, and all the unconstrained parameters. See `power_noise`."""
        nearby = self._near(point, 0)
        distribution = nearby.chart.distribution(point)
        totals = taylor.weighted_sums(nearby._terms(list(point)), self.sample.weight)
        values = distribution._unconstrained
        if self.power:
            _, log_rate = self._power_prior(distribution)
            values[self.power.name] += log_gamma - _log_sum(log_rate, totals[1])
        return nearby._combine(point, totals), jnp.stack(list(values.values()))

    @property
    def power_shape(self) -> Array:
        """The shape of the power's gamma posterior, given the other parameters."""
        return self._power_shape() + self.sample.failures

    @property
    def log_constant(self) -> Array:
        """What turns the log density into that of the data and the point, under explicit priors."""
        constant = self.sample.constant
        if not self.power:
            return constant
        return constant + gammaln(self.power_shape) - gammaln(self._power_shape())

    def power_noise(self, key: Array, count: int) -> Array:
        """Logs of unit-rate gamma draws with the shape of the power's conditional posterior."""
        if not self.power:
            return jnp.zeros(count)
        return log_gamma_draws(key, jnp.full(count, jnp.maximum(self.power_shape, 1e-3)))

    def point(self, known: Mapping[str, Array], fallback: Array) -> Array:
        """The point where the `known` parameters have these unconstrained values."""
        is_known = np.array([name in known for name in self.sampled])

        def settle(_count: int, point: Array) -> Array:
            values = self.chart.distribution(point)._unconstrained
            values |= {name: known[name] for name in self.sampled if name in known}
            moved = self.chart.point(self.family._from_unconstrained(values))
            return jnp.where(is_known, moved, point)

        # One known value may move an unknown one, on which another's coordinate depends.
        return jax.lax.fori_loop(0, 2, settle, fallback) if is_known.any() else fallback

    def suggested_starts(self) -> Array:
        """The family's starting points."""
        return self.chart.starts({})

    def unit_free(self, values: Array) -> Array:
        """From all the unconstrained parameters."""
        d, centre = self.family._from_stacked(values), self.sample.glance.centre
        return jnp.stack([to_unit_free(d, name, centre) for name in self.family.parameter_names])

    def _near(self, point: Point, order: int) -> PosteriorDensity:
        """The same at `point`, to this order of derivative, but cheap to trace."""
        if not self.chart.is_placed:
            return self

        def placement_and_prior(x: Array) -> Array:
            placement = self.chart.placement(x)
            placed = replace(self, chart=replace(self.chart, imitation=lambda _: placement))
            return jnp.stack([*placement, placed.log_prior(x)])

        both = taylor.imitate(placement_and_prior, jnp.stack(list(point)), order)
        chart = replace(self.chart, imitation=lambda x: both(x)[:-1])
        return replace(self, chart=chart, prior_imitation=lambda x: both(x)[-1])

    def _terms(self, point: Sequence[Array]) -> Sequence[Array]:
        distribution = self.chart.distribution(point)
        if self.power and self.power.power_of:
            return self.sample.power_terms(distribution, self.power.power_of)
        return [self.sample.terms(distribution)]

    def _combine(self, point: Point, totals: Sequence[Array]) -> Array:
        log_prior = self.log_prior(point)
        if not self.power:
            return log_prior + totals[0]
        shape, log_rate = self._power_prior(self.chart.distribution(point))
        integral = shape * log_rate - (shape + self.sample.failures) * _log_sum(log_rate, totals[1])
        return log_prior + totals[0] + integral

    def _power_gamma(self) -> tuple[Array, Array] | None:
        prior = self.chart.priors.get(self.power.name) if self.power else None
        return prior.gamma if prior else None

    def _power_shape(self) -> Array | float:
        gamma = self._power_gamma()
        return gamma[0] if gamma else DEFAULT_POWER_SHAPE

    def _power_prior(self, d: Distribution) -> tuple[Array | float, Array]:
        """The shape and log rate of the unit-free power's gamma prior."""
        gamma = self._power_gamma()
        if self.power and gamma:
            offset = self.power.unit.offset(d, self.sample.glance.centre)
            return gamma[0], jnp.log(gamma[1]) + offset
        return DEFAULT_POWER_SHAPE, jnp.log(DEFAULT_POWER_RATE)


def split_parameters(
    family: type[Distribution],
    observations: Observations,
    fixed: Collection[str],
    priors: Mapping[str, Prior],
) -> tuple[Parameter | None, tuple[str, ...]]:
    """The power that integrates out, if there is one, and the other free parameters."""
    free = [name for name in family.parameter_names if name not in fixed]
    power = separable_power(family, free, observations)
    if power and power.name in priors and not priors[power.name].gamma:
        power = None
    return power, tuple(name for name in free if not (power and name == power.name))


def _log_sum(log_rate: Array, tail: Array) -> Array:
    """The log of the power's posterior rate: the prior's rate less the (negative) tail sum."""
    scale = jax.lax.stop_gradient(jnp.maximum(log_rate, 0.0))
    return scale + jnp.log(jnp.exp(log_rate - scale) - tail * jnp.exp(-scale))
