"""F(t) = (1 - exp(-t/scale))^shape."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families.catalogue.exponential import Exponential
from jaxlife.families.core.parameter import TIME, Parameter, Pilot
from jaxlife.families.distribution import Distribution
from jaxlife.families.generators import transforms


class ExponentiatedExponential(
    transforms.Transformed, Distribution, name="exponentiated_exponential"
):
    """The exponentiated, or generalized, exponential distribution."""

    shape = Parameter(power_of="cdf")
    scale = Parameter(unit=TIME)
    _transform = transforms.EXPONENTIATED

    def _parts(self) -> tuple[Distribution, list[Array]]:
        return Exponential._from_unconstrained({"scale": self._free("scale")}), [
            self._free("shape")
        ]

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        return [
            {"scale": jnp.log(pilot.spread) + 0.3},
            {"shape": -1.0, "scale": 2 * pilot.spread},
        ]
