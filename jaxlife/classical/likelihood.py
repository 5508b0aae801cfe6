"""The negative log-likelihood as an objective, with a power parameter profiled out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.classical.solver import Evaluation
from jaxlife.data.scheme import Observations, Sample
from jaxlife.families.chart import Chart
from jaxlife.families.distribution import Distribution
from jaxlife.families.parameter import Parameter
from jaxlife.numerics import linalg, taylor
from jaxlife.numerics.taylor import Taylor

# Size alone proves no runaway. But a peak this far out, in unit-free logs, with ordinary values
# inside two standard errors, is only a ripple on a ridge.
_REMOTE = 20.0


class Peak(NamedTuple):
    """A maximum, in unconstrained parameters."""

    unconstrained: Array
    covariance: Array
    loglik: Array
    is_ripple: Array


def separable_power(
    family: type[Distribution], free: Sequence[str], observations: Observations
) -> Parameter | None:
    """The free parameter that enters this scheme's likelihood as c^n exp(-c T), if any."""
    if len(free) > 1:
        for parameter in (family._inferred()[name] for name in free):
            if parameter.power_of and observations.separates(parameter.power_of):
                return parameter
    return None


@dataclass(frozen=True)
class Likelihood:
    """One data set's likelihood. The chart leaves out `power`, whose best value is n / T."""

    sample: Sample
    chart: Chart
    power: Parameter | None

    @classmethod
    def of(
        cls, family: type[Distribution], observations: Observations, fixed: Mapping[str, Array]
    ) -> Likelihood:
        sample = observations.prepare()
        free = [name for name in family.parameter_names if name not in fixed]
        power = separable_power(family, free, observations)
        searched = tuple(name for name in free if not (power and name == power.name))
        return cls(sample, Chart(family, searched, fixed, sample.glance), power)

    def value(self, point: Array) -> Array:
        return -self._profile(taylor.weighted_sums(self._terms(list(point)), self.sample.weight))

    def evaluate(self, point: Array) -> Evaluation:
        sums = taylor.expand_sums(self._terms, point, self.sample.weight)
        model = taylor.chain(lambda totals: -self._profile(totals), sums)
        everywhere = self._with_best_power(point, [each.value for each in sums])
        return Evaluation(model, linalg.largest(jnp.abs(everywhere)), sums)

    def peak(self, point: Array, sums: list[Taylor], step: Array) -> Peak:
        """The maximum that lies a small step from `point`.

        `sums` is the expansion about `point`, which stands in for another pass over the data.
        """
        searched = len(point)
        best = self._with_best_power(point + step, [each.at(step) for each in sums])

        def loglik(everywhere: Array) -> Array:
            totals = [each.at(everywhere[:searched] - point) for each in sums]
            return self._at_power(totals, everywhere[searched]) if self.power else totals[0]

        def unconstrained(everywhere: Array) -> Array:
            return jnp.stack(list(self._distribution(everywhere)._unconstrained.values()))

        jacobian = jax.jacfwd(unconstrained)(best)
        covariance = linalg.inverse(-jax.hessian(loglik)(best))
        return Peak(
            unconstrained(best),
            linalg.matmul(linalg.matmul(jacobian, covariance), jacobian.T),
            loglik(best) + self.sample.constant,
            ~linalg.every((best**2 < _REMOTE**2) | (best**2 > 4 * jnp.diagonal(covariance))),
        )

    def _terms(self, point: Sequence[Array]) -> Sequence[Array]:
        distribution = self.chart.distribution(point)
        if self.power and self.power.power_of:
            return self.sample.power_terms(distribution, self.power.power_of)
        return [self.sample.terms(distribution)]

    def _best_log_power(self, totals: Sequence[Array]) -> Array:
        return jnp.log(self.sample.failures / -totals[1])

    def _at_power(self, totals: Sequence[Array], log_power: Array) -> Array:
        return totals[0] + self.sample.failures * log_power + jnp.exp(log_power) * totals[1]

    def _profile(self, totals: Sequence[Array]) -> Array:
        if not self.power:
            return totals[0]
        return totals[0] + self.sample.failures * (self._best_log_power(totals) - 1)

    def _with_best_power(self, point: Array, totals: Sequence[Array]) -> Array:
        return jnp.stack([*point, self._best_log_power(totals)]) if self.power else point

    def _distribution(self, everywhere: Array) -> Distribution:
        searched = len(self.chart.free)
        values = self.chart.distribution(everywhere[:searched])._unconstrained
        if self.power:
            values[self.power.name] += everywhere[searched]
        return self.chart.family._from_unconstrained(values)
