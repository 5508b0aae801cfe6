"""F(t) = (1 - exp(1 - exp((lam t)^alpha)))^theta."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families import standard
from jaxlife.families.distribution import Distribution
from jaxlife.families.parameter import PER_TIME, Glance, Parameter
from jaxlife.families.tails import Level, Tails


class ComplementaryExponentialPower(Distribution, name="cep"):
    """The complementary exponential power distribution, with shapes alpha and theta, rate lam.

    It tends to a power-function distribution as alpha grows.
    """

    alpha = Parameter()
    lam = Parameter(
        unit=PER_TIME, stride=lambda d, glance: glance.spread + jnp.exp(-d._free("alpha"))
    )
    theta = Parameter(power_of="cdf")

    def _tails(self, log_t: Array) -> Tails:
        baseline = standard.exponential_power(self.alpha * (self._free("lam") + log_t))
        return baseline.stretched(self._free("alpha")).cdf_power(self._free("theta"))

    def _log_quantile(self, level: Level) -> Array:
        x = standard.exponential_power_quantile(level.cdf_root(self._free("theta")))
        return x / self.alpha - self._free("lam")

    @classmethod
    def _starts(cls, glance: Glance) -> list[dict[str, Array | float]]:
        steepness = -jnp.log(glance.spread)
        return [
            {"alpha": steepness - 0.8, "lam": -0.1 * glance.spread},
            {"alpha": steepness - 2.0, "lam": 4.0 * glance.spread},
            {"alpha": steepness + 0.3, "lam": -1.3 * glance.spread},
        ]
