"""One data set's posterior density, on unit-free coordinates that cover the real line."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln

from jaxlife.bayes.priors import DEFAULT_POWER_RATE, DEFAULT_POWER_SHAPE, DEFAULT_SD, Prior
from jaxlife.classical.likelihood import separable_power
from jaxlife.classical.solver import Evaluation
from jaxlife.data.observations import Observations, Sample
from jaxlife.families.chart import resolve, to_unit_free
from jaxlife.families.distribution import Distribution
from jaxlife.families.parameter import NO_UNIT, Parameter, Unit
from jaxlife.numerics import linalg, taylor
from jaxlife.numerics.gamma_draws import log_gamma_draws
from jaxlife.numerics.ranges import POSITIVE

Point = Sequence[Array] | Array


@dataclass(frozen=True)
class PosteriorDensity:
    """A posterior over `sampled`. A `power` with a gamma prior is integrated out.

    As an `Objective` it is the negative log density, so the solver finds its mode.

    A parameter with the caller's own prior is made unit-free if `unit_share` is 1, and left in
    the data's unit if it is 0. The likelihood's ridges are straight at 1, and the prior's at 0.
    """

    family: type[Distribution]
    sample: Sample
    fixed: Mapping[str, Array]
    priors: Mapping[str, Prior]
    power: Parameter | None
    sampled: tuple[str, ...]
    unit_share: Array | None = None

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
        return cls(family, observations.prepare(), fixed, priors, power, sampled, unit_share)

    def log_density(self, point: Array) -> Array:
        """The log density up to a constant. It can be differentiated once."""
        totals = taylor.differentiable_sums(self._terms, point, self.sample.weight)
        return self._combine(point, totals)

    def value(self, point: Array) -> Array:
        return -self.log_density(point)

    def evaluate(self, point: Array) -> Evaluation:
        model = self.expand(lambda coordinates: coordinates, point)
        return Evaluation(model, linalg.largest(jnp.abs(point)), ())

    def expand(self, place: Callable[[Sequence[Array]], Point], at: Array) -> taylor.Taylor:
        """The negative log density to second order, in whatever `place` turns into a point."""
        sums = taylor.expand_sums(lambda x: self._terms(list(place(x))), at, self.sample.weight)

        def about_point(offset: Sequence[Array]) -> Array:
            moved = place([at[i] + step for i, step in enumerate(offset)])
            return -self._combine(moved, [each.at(offset) for each in sums])

        return taylor.expand(about_point, jnp.zeros_like(at))

    def complete(self, point: Point, log_gamma: Array | float) -> tuple[Array, Array]:
        """The log density, and all the unconstrained parameters. See `power_noise`."""
        distribution, _ = self._locate(point)
        totals = taylor.weighted_sums(self._terms(list(point)), self.sample.weight)
        values = distribution._unconstrained
        if self.power:
            _, log_rate = self._power_prior(distribution)
            values[self.power.name] += log_gamma - _log_sum(log_rate, totals[1])
        return self._combine(point, totals), jnp.stack(list(values.values()))

    @property
    def power_shape(self) -> Array:
        """The shape of the power's gamma posterior, given the other parameters."""
        return self._power_shape() + self.sample.failures

    @property
    def log_constant(self) -> Array:
        """What turns the log density into that of the data and the point, under explicit priors."""
        units = (self._unit(self.family._inferred()[name]) for name in self.sampled)
        constant = self.sample.constant + sum(u.power for u in units) * self.sample.glance.centre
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
        coordinates = dict(zip(self.sampled, fallback, strict=True))

        def place(parameter: Parameter, d: Distribution) -> Array:
            name = parameter.name
            if name not in known:
                return self._constrain(parameter, d, coordinates[name])[0]
            prior, x = self.priors.get(name), known[name]
            if prior:
                x = prior.unconstrain(parameter.support.constrain(x))
            z = self._unit(parameter).removed(x, d, self.sample.glance.centre)
            coordinates[name] = parameter.to_coordinate(z, d, self.sample.glance)
            return known[name]

        self._resolve(place)
        return jnp.stack([coordinates[name] for name in self.sampled])

    def suggested_starts(self) -> Array:
        """The family's starting points."""

        def point(unit_free: Mapping[str, Array | float]) -> Array:
            coordinates = {}

            def place(parameter: Parameter, d: Distribution) -> Array:
                z = jnp.asarray(unit_free.get(parameter.name, 0.0), float)
                if self.unit_share is not None and self._unit(parameter) is not NO_UNIT:
                    centre = self.sample.glance.centre
                    z = self._unit(parameter).removed(
                        parameter.unit.applied(z, d, centre), d, centre
                    )
                coordinates[parameter.name] = parameter.to_coordinate(z, d, self.sample.glance)
                return self._constrain(parameter, d, coordinates[parameter.name])[0]

            self._resolve(place)
            return jnp.stack([coordinates[name] for name in self.sampled])

        return jnp.stack([point(start) for start in self.family._starts(self.sample.glance)])

    def unit_free(self, values: Array) -> Array:
        """From all the unconstrained parameters."""
        d, centre = self.family._from_stacked(values), self.sample.glance.centre
        return jnp.stack([to_unit_free(d, name, centre) for name in self.family.parameter_names])

    def _resolve(self, place: Callable[[Parameter, Distribution], Array]) -> Distribution:
        def rule(parameter: Parameter, d: Distribution) -> Array:
            if parameter.name in self.fixed:
                return self.fixed[parameter.name]
            if parameter is self.power:
                return jnp.asarray(self._offset(parameter, d), float)
            return place(parameter, d)

        return resolve(self.family, rule)

    def _locate(self, point: Point) -> tuple[Distribution, Array]:
        """The distribution at a point, with a unit-free power of 1, and the log prior."""
        coordinates = dict(zip(self.sampled, point, strict=True))
        log_priors = []

        def place(parameter: Parameter, d: Distribution) -> Array:
            value, log_prior = self._constrain(parameter, d, coordinates[parameter.name])
            log_priors.append(log_prior)
            return value

        return self._resolve(place), linalg.total(log_priors)

    def _constrain(self, parameter: Parameter, d: Distribution, w: Array) -> tuple[Array, Array]:
        """A coordinate's unconstrained parameter, and its log prior density."""
        z = parameter.from_coordinate(w, d, self.sample.glance)
        x = self._unit(parameter).applied(z, d, self.sample.glance.centre)
        if prior := self.priors.get(parameter.name):
            value, log_prior = prior.constrain(x)
            x = parameter.support.unconstrain(value)
        elif parameter.power_of:
            log_prior = DEFAULT_POWER_SHAPE * z - DEFAULT_POWER_RATE * jnp.exp(z)
        else:
            log_prior = -0.5 * (z / DEFAULT_SD) ** 2
        # Each parameter's frame depends only on others, so the Jacobian is triangular.
        return x, log_prior + jnp.log(parameter.stride(d, self.sample.glance))

    def _offset(self, parameter: Parameter, d: Distribution) -> Array | float:
        return parameter.unit.offset(d, self.sample.glance.centre)

    def _unit(self, parameter: Parameter) -> Unit:
        """The parameter's, unless the prior's own map to the real line bends it out of shape."""
        prior = self.priors.get(parameter.name)
        bent = prior and parameter.support != POSITIVE and (prior.has_lower or prior.has_upper)
        unit, share = NO_UNIT if bent else parameter.unit, self.unit_share
        if not prior or share is None or unit is NO_UNIT:
            return unit
        return unit._replace(offset=lambda d, log_m: share * unit.offset(d, log_m))

    def _terms(self, point: Sequence[Array]) -> Sequence[Array]:
        distribution, _ = self._locate(point)
        if self.power and self.power.power_of:
            return self.sample.power_terms(distribution, self.power.power_of)
        return [self.sample.terms(distribution)]

    def _combine(self, point: Point, totals: Sequence[Array]) -> Array:
        distribution, log_prior = self._locate(point)
        if not self.power:
            return log_prior + totals[0]
        shape, log_rate = self._power_prior(distribution)
        integral = shape * log_rate - (shape + self.sample.failures) * _log_sum(log_rate, totals[1])
        return log_prior + totals[0] + integral

    def _power_gamma(self) -> tuple[Array, Array] | None:
        prior = self.priors.get(self.power.name) if self.power else None
        return prior.gamma if prior else None

    def _power_shape(self) -> Array | float:
        gamma = self._power_gamma()
        return gamma[0] if gamma else DEFAULT_POWER_SHAPE

    def _power_prior(self, d: Distribution) -> tuple[Array | float, Array]:
        """The shape and log rate of the unit-free power's gamma prior."""
        gamma = self._power_gamma()
        if self.power and gamma:
            return gamma[0], jnp.log(gamma[1]) + self._offset(self.power, d)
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
