"""F(t) = (1 - exp(-(lam t)^2))^alpha."""

from __future__ import annotations

import math

import jax.numpy as jnp
from jax import Array

from jaxlife.families.catalogue.weibull import Weibull
from jaxlife.families.core.parameter import PER_TIME, Parameter, Pilot
from jaxlife.families.distribution import Distribution
from jaxlife.families.generators import transforms


class GeneralizedRayleigh(transforms.Transformed, Distribution, name="generalized_rayleigh"):
    """The generalized Rayleigh, or Burr X, distribution."""

    alpha = Parameter(power_of="cdf")
    lam = Parameter(unit=PER_TIME)
    _transform = transforms.EXPONENTIATED

    def _parts(self) -> tuple[Distribution, list[Array]]:
        baseline: dict[str, Array | float] = {"shape": math.log(2), "scale": -self._free("lam")}
        return Weibull._from_unconstrained(baseline), [self._free("alpha")]

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        return [{"lam": -jnp.log(2 * pilot.spread)}, {"alpha": -1.0, "lam": -2 * pilot.spread}]
