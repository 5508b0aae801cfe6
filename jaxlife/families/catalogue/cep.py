"""F(t) = (1 - exp(1 - exp((lam t)^alpha)))^theta."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families.catalogue.exponential_power import ExponentialPower
from jaxlife.families.core.parameter import PER_TIME, Parameter, Pilot
from jaxlife.families.distribution import Distribution
from jaxlife.families.generators import transforms


class ComplementaryExponentialPower(transforms.Transformed, Distribution, name="cep"):
    """The complementary exponential power distribution, with shapes alpha and theta, rate lam.

    It tends to a power-function distribution as alpha grows.
    """

    alpha = Parameter()
    lam = Parameter(
        unit=PER_TIME, stride=lambda d, pilot: pilot.spread + jnp.exp(-d._free("alpha"))
    )
    theta = Parameter(power_of="cdf")
    _transform = transforms.EXPONENTIATED
    _nears_an_end = True

    def _parts(self) -> tuple[Distribution, list[Array]]:
        baseline = {"shape": self._free("alpha"), "scale": -self._free("lam")}
        return ExponentialPower._from_unconstrained(baseline), [self._free("theta")]

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        steepness = -jnp.log(pilot.spread)
        return [
            {"alpha": steepness - 0.8, "lam": -0.1 * pilot.spread},
            {"alpha": steepness - 2.0, "lam": 4.0 * pilot.spread},
            {"alpha": steepness + 0.3, "lam": -1.3 * pilot.spread},
        ]
