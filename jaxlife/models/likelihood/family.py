"""The negative log-likelihood as an objective, with a power parameter profiled out."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.data.rows.base import Observations, Sample
from jaxlife.data.rows.blocks import sum_over_blocks
from jaxlife.families.core.parameter import Parameter
from jaxlife.families.distribution import Distribution
from jaxlife.models.coordinates.family import Chart
from jaxlife.numerics import linalg, taylor
from jaxlife.numerics.solver.search import Evaluation
from jaxlife.numerics.taylor import Taylor

# A solved power has run off once its log passes the first; by the second, its sums underflow.
_LARGEST_LOG_POWER, _UNDERFLOW = 550.0, 670.0
# Of log time: a distribution this sharp lies within the eleventh digit of a time.
_SHARPEST_LOG_DENSITY = 25.0


class Peak(NamedTuple):
    """A maximum, in unconstrained parameters."""

    unconstrained: Array
    covariance: Array
    loglik: Array

    @classmethod
    def at(
        cls, best: Array, locate: Callable[[Array], Distribution], covariance: Array, loglik: Array
    ) -> Peak:
        """From a point and its covariance, in the coordinates that `locate` takes."""

        def unconstrained(point: Array) -> Array:
            return jnp.stack(list(locate(point)._unconstrained.values()))

        jacobian = jax.jacfwd(unconstrained)(best)
        spread = linalg.matmul(linalg.matmul(jacobian, covariance), jacobian.T)
        return cls(unconstrained(best), spread, loglik)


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
        cls,
        family: type[Distribution],
        observations: Observations,
        fixed: Mapping[str, Array],
        *,
        solve_power: bool = True,
    ) -> Likelihood:
        sample = observations.prepare()
        free = [name for name in family.parameter_names if name not in fixed]
        power = separable_power(family, free, observations) if solve_power else None
        searched = tuple(name for name in free if not (power and name == power.name))
        return cls(sample, Chart(family, searched, fixed, sample.glance), power)

    @property
    def informative(self) -> Array:
        return self.sample.can_determine(len(self.chart.free) + bool(self.power))

    def value(self, point: Array) -> Array:
        return -self._profile(taylor.weighted_sums(self._terms(list(point)), self.sample.weight))

    def evaluate(self, point: Array) -> Evaluation:
        nearby = replace(self, chart=self.chart.near(point, 2))

        def expand(sample: Sample) -> list[Taylor]:
            return taylor.expand_sums(replace(nearby, sample=sample)._terms, point, sample.weight)

        sums = sum_over_blocks(self.sample, expand)
        details, lost = (nearby.chart.imitation, sums), nearby.chart.loses_digits(point)
        if not self.power:
            model = Taylor(*(-x for x in sums[0]))
            return Evaluation(model, lost | self._is_spike(model.value), details)
        # The tail's sum is tiny where the power is huge, and its square would underflow.
        size = jax.lax.stop_gradient(-sums[1].value)
        scaled, log_size = [sums[0], Taylor(*(x / size for x in sums[1]))], jnp.log(size)
        model = taylor.chain(lambda totals: -self._profile(totals), scaled)
        value = model.value + self.sample.failures * log_size
        model = model._replace(value=jnp.where(log_size > -_UNDERFLOW, value, jnp.inf))
        lost |= log_size < -_LARGEST_LOG_POWER
        return Evaluation(model, lost | self._is_spike(value), details)

    def peak(self, point: Array, sums: list[Taylor], step: Array) -> Peak:
        """The maximum that lies a small step from `point`.

        `sums` is the expansion about `point`, which stands in for another pass over the data.
        """
        searched = len(point)
        best = self._with_best_power(point + step, [each.at(step) for each in sums])

        def loglik(everywhere: Array) -> Array:
            totals = [each.at(everywhere[:searched] - point) for each in sums]
            return self._at_power(totals, everywhere[searched]) if self.power else totals[0]

        # At `point`, where the expansion is exact: a huge power magnifies any error in it.
        exact = self._with_best_power(point, [each.value for each in sums])
        covariance = linalg.inverse(-jax.hessian(loglik)(exact))
        return Peak.at(best, self._distribution, covariance, loglik(best) + self.sample.constant)

    def _is_spike(self, cost: Array) -> Array:
        """Whether the density has gathered on the failures more tightly than their digits."""
        glance, failures = self.sample.glance, self.sample.failures
        share = 0.0 if glance.level is None else jnp.minimum(glance.level, 0.0)
        return (failures > 0) & (-cost > failures * (_SHARPEST_LOG_DENSITY + share))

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
