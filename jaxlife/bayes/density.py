"""One data set's posterior density, on unit-free coordinates that cover the real line."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.bayes.priors import DEFAULT_POWER_RATE, DEFAULT_POWER_SHAPE, DEFAULT_SD, Prior
from jaxlife.classical.likelihood import separable_power
from jaxlife.classical.solver import Evaluation
from jaxlife.data.observations import Observations, Sample
from jaxlife.families.chart import resolve, to_unit_free
from jaxlife.families.distribution import Distribution
from jaxlife.families.parameter import NO_UNIT, Parameter, Unit
from jaxlife.numerics import linalg, taylor
from jaxlife.numerics.ranges import POSITIVE

Point = Sequence[Array] | Array

# A default prior has about a thousandth of its mass beyond these unit-free values.
_EXTREME_LOG, _EXTREME_POWER = 3.3 * DEFAULT_SD, 3.4 / DEFAULT_POWER_RATE


@dataclass(frozen=True)
class PosteriorDensity:
    """A posterior over `sampled`. A `power` with a gamma prior is integrated out.

    As an `Objective` it is the negative log density, so the solver finds its mode.
    """

    family: type[Distribution]
    sample: Sample
    fixed: Mapping[str, Array]
    priors: Mapping[str, Prior]
    power: Parameter | None
    sampled: tuple[str, ...]

    @classmethod
    def of(
        cls,
        family: type[Distribution],
        observations: Observations,
        fixed: Mapping[str, Array],
        priors: Mapping[str, Prior],
    ) -> PosteriorDensity:
        free = [name for name in family.parameter_names if name not in fixed]
        power = separable_power(family, free, observations)
        if power and power.name in priors and not priors[power.name].gamma:
            power = None
        sampled = tuple(name for name in free if not (power and name == power.name))
        return cls(family, observations.prepare(), fixed, priors, power, sampled)

    def log_density(self, point: Array) -> Array:
        """The log density up to a constant. It can be differentiated once."""
        totals = taylor.differentiable_sums(self._terms, point, self.sample.weight)
        return self._combine(point, totals)

    def value(self, point: Array) -> Array:
        return -self.log_density(point)

    def evaluate(self, point: Array) -> Evaluation:
        sums = taylor.expand_sums(self._terms, point, self.sample.weight)

        def about_point(offset: Sequence[Array]) -> Array:
            moved = [point[i] + step for i, step in enumerate(offset)]
            return -self._combine(moved, [each.at(offset) for each in sums])

        model = taylor.expand(about_point, jnp.zeros_like(point))
        return Evaluation(model, linalg.largest(jnp.abs(point)), ())

    def complete(self, point: Array, log_gamma: Array) -> Array:
        """All the unconstrained parameters. `log_gamma` comes from `power_noise`."""
        distribution, _ = self._locate(point)
        values = distribution._unconstrained
        if self.power:
            _, tail = taylor.weighted_sums(self._terms(list(point)), self.sample.weight)
            _, log_rate = self._power_prior(distribution)
            values[self.power.name] += log_gamma - _log_sum(log_rate, tail)
        return jnp.stack(list(values.values()))

    def power_noise(self, key: Array, count: int) -> Array:
        """Logs of unit-rate gamma draws with the shape of the power's conditional posterior."""
        if not self.power:
            return jnp.zeros(count)
        shape = self._power_shape() + self.sample.failures
        return jax.random.loggamma(key, jnp.maximum(shape, 1e-3), (count,))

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
                coordinates[parameter.name] = parameter.to_coordinate(z, d, self.sample.glance)
                return self._constrain(parameter, d, coordinates[parameter.name])[0]

            self._resolve(place)
            return jnp.stack([coordinates[name] for name in self.sampled])

        return jnp.stack([point(start) for start in self.family._starts(self.sample.glance)])

    def strains_defaults(self, values: Array) -> Array:
        """For each parameter, whether these values are far in the tail of its default prior."""
        d = self.family._from_stacked(values)

        def is_extreme(parameter: Parameter) -> Array:
            if parameter.name in self.fixed or parameter.name in self.priors:
                return jnp.array(False)
            z = to_unit_free(d, parameter.name, self.sample.glance.centre)
            return jnp.exp(z) > _EXTREME_POWER if parameter.power_of else jnp.abs(z) > _EXTREME_LOG

        return jnp.stack([is_extreme(parameter) for parameter in self.family._inferred().values()])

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
        return NO_UNIT if bent else parameter.unit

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


def _log_sum(log_rate: Array, tail: Array) -> Array:
    """The log of the power's posterior rate: the prior's rate less the (negative) tail sum."""
    scale = jax.lax.stop_gradient(jnp.maximum(log_rate, 0.0))
    return scale + jnp.log(jnp.exp(log_rate - scale) - tail * jnp.exp(-scale))
