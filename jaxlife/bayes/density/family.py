"""One data set's posterior density, on unit-free coordinates that cover the real line."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln

from jaxlife.bayes.density.chart import EdgeChart, PosteriorChart
from jaxlife.bayes.density.default_priors import DefaultPriors
from jaxlife.bayes.priors.prior import Prior
from jaxlife.bayes.sightings import Sightings
from jaxlife.data.rows.base import Observations, Sample
from jaxlife.families.core.parameter import Parameter
from jaxlife.families.core.unit_free import to_unit_free
from jaxlife.families.distribution import Distribution
from jaxlife.models.coordinates.family import Point
from jaxlife.models.likelihood.family import separable_power
from jaxlife.numerics import linalg, taylor
from jaxlife.numerics.ranges import POSITIVE
from jaxlife.numerics.solver.search import Evaluation
from jaxlife.numerics.special.gamma_draws import log_gamma_draws


class Completed(NamedTuple):
    """A point, with a value for a power that was integrated out.

    Attributes:
        unconstrained: all the parameters.
        scores: each one's `Term.score` under a default prior, or else its unit-free value.
        log_prior: what power-scaling multiplies. Each prior is a density on the quantity that a
            default is stated on, or on the unconstrained parameter, so a vague one is flat.
        prior_rate: the rate of that power's gamma prior, times its value.
    """

    log_density: Array
    unconstrained: Array
    scores: Array
    log_prior: Array
    prior_rate: Array | None


@dataclass(frozen=True)
class PosteriorDensity:
    """A posterior over the chart's coordinates. A `power` with a gamma prior is integrated out.

    As an `Objective` it is the negative log density, so the solver finds its mode.

    Attributes:
        prior_imitation: stands in for `log_prior` close to one point.
    """

    sample: Sample
    chart: PosteriorChart
    defaults: DefaultPriors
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
        return cls(sample, chart, DefaultPriors.of(chart, sample), power)

    def for_nuts(self) -> PosteriorDensity:
        """The same posterior, in coordinates that have no wall."""
        seen = Sightings.of(self.sample)
        if self.family._nears_an_end:
            return replace(self, chart=EdgeChart.of(self.chart, seen.latest))
        return replace(self, chart=self.chart.pivoted_at(seen.latest))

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
        slide = chart.slide_at(point, located)
        # The defaults are stated in the usual chart, so they can share its work.
        shared = None if chart.other_pivot else slide

        def of_unbent(name: str) -> Array:
            if name in chart.priors:
                return chart.priors[name].constrain(located.unbent[name])[1]
            term = self.defaults.term(located.distribution, name, shared)
            return term.log_density + term.log_slope

        total = linalg.total(map(of_unbent, self.sampled))
        return (
            total
            + self.defaults.log_fade(located.distribution)
            + chart.log_jacobian(located, slide)
        )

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

    def height(self, point: Point) -> Array:
        """The log density, with no derivative."""
        nearby = self._near(point, 0)
        totals = taylor.weighted_sums(nearby._terms(list(point)), self.sample.weight)
        return nearby._combine(point, totals)

    def complete(self, point: Point, log_gamma: Array | float) -> Completed:
        """`log_gamma` is from `power_noise`."""
        nearby = self._near(point, 0)
        d, prior_rate = nearby.chart.distribution(point), None
        totals = taylor.weighted_sums(nearby._terms(list(point)), self.sample.weight)
        values = d._unconstrained
        if self.power:
            _, log_rate = self._power_prior(d)
            log_power = log_gamma - _log_sum(log_rate, totals[1])
            values[self.power.name] += log_power
            prior_rate = jnp.exp(log_rate + log_power)
        d = self.family._from_unconstrained(values)
        log_priors, scores = zip(*(self._stated(d, name) for name in values), strict=True)
        return Completed(
            nearby._combine(point, totals),
            jnp.stack(list(values.values())),
            jnp.stack(scores),
            linalg.total(log_priors),
            prior_rate,
        )

    @property
    def prior_shape(self) -> Array | float:
        """The shape of the power's gamma prior."""
        return self._gamma(self.power)[0] if self.power else 0.0

    @property
    def power_shape(self) -> Array:
        """The shape of the power's gamma posterior, given the other parameters."""
        return self.prior_shape + self.sample.failures

    @property
    def log_constant(self) -> Array:
        """What turns the log density into that of the data and the point, under explicit priors."""
        constant = self.sample.constant
        if not self.power:
            return constant
        return constant + gammaln(self.power_shape) - gammaln(self.prior_shape)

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

    def _stated(self, d: Distribution, name: str) -> tuple[Array | float, Array]:
        """One parameter's part of `Completed.log_prior`, and its score."""
        prior, support = self.chart.priors.get(name), self.family._parameter(name).support
        if not prior and name not in self.chart.fixed:
            term = self.defaults.term(d, name)
            return term.log_density, term.score
        unit_free, value = to_unit_free(d, name, self.sample.glance.centre), d._natural(name)
        if not prior:
            return 0.0, unit_free
        if prior.gamma and support == POSITIVE:
            # The value may have underflowed.
            return prior.gamma[0] * d._free(name) - prior.gamma[1] * value, unit_free
        return prior.log_prob(value) + jnp.log(support.slope(value)), unit_free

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

    def _gamma(self, power: Parameter) -> tuple[Array | float, Array | float]:
        prior = self.chart.priors.get(power.name)
        return (prior and prior.gamma) or self.defaults.gamma(power)

    def _power_prior(self, d: Distribution) -> tuple[Array | float, Array]:
        """The shape and log rate of the unit-free power's gamma prior."""
        assert self.power
        shape, rate = self._gamma(self.power)
        if self.power.name not in self.chart.priors:
            return shape, jnp.log(rate)
        return shape, jnp.log(rate) + self.power.unit.offset(d, self.sample.glance.centre)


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
