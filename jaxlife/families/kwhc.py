"""F(t) = 1 - (1 - G(t)^alpha)^beta, where G(t) = (2/pi) arctan(t/theta)."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families import standard
from jaxlife.families.distribution import Distribution
from jaxlife.families.parameter import TIME, Glance, Parameter
from jaxlife.families.tails import Level, Tails
from jaxlife.numerics.logspace import log_sigmoids


def _flattening(x: Array) -> Array:
    """Roughly -log of the half-Cauchy's reversed hazard, for which alpha has to make up."""
    return -log_sigmoids(x)[1]


class KumaraswamyHalfCauchy(Distribution, name="kwhc"):
    """The Kumaraswamy half-Cauchy distribution, with shapes alpha and beta and scale theta.

    Joshi and Kumar, "The Estimation and Prediction of the KwHC Distribution under Bayesian
    Framework".
    """

    alpha = Parameter(origin=lambda d, glance: _flattening(glance.centre - d._free("theta")))
    beta = Parameter(power_of="sf")
    theta = Parameter(unit=TIME)

    def _tails(self, log_t: Array) -> Tails:
        baseline = standard.half_cauchy(log_t - self._free("theta"))
        return baseline.cdf_power(self._free("alpha")).survival_power(self._free("beta"))

    def _log_quantile(self, level: Level) -> Array:
        level = level.survival_root(self._free("beta")).cdf_root(self._free("alpha"))
        return standard.half_cauchy_quantile(level) + self._free("theta")

    @classmethod
    def _starts(cls, glance: Glance) -> list[dict[str, Array | float]]:
        steepness = -jnp.log(glance.spread)
        return [
            {"alpha": steepness + 0.4, "theta": 0.5},
            {"alpha": steepness + 2.0, "theta": -2.0},
            {"alpha": steepness, "theta": 2.5},
        ]
