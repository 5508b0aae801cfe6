"""F(t) = G^theta (1 - theta/(1 + theta) ln G), where G = (2/pi) arctan(t/lam)."""

from __future__ import annotations

from jax import Array

from jaxlife.families.catalogue.half_cauchy import HalfCauchy
from jaxlife.families.core.parameter import TIME, Parameter, Pilot
from jaxlife.families.distribution import Distribution
from jaxlife.families.generators import transforms


class LindleyHalfCauchy(transforms.Transformed, Distribution, name="nlhc"):
    """The new Lindley half-Cauchy distribution, with scale lam and shape theta.

    Chaudhary and Kumar, "New Lindley Half Cauchy Distribution: Theory and Applications".
    """

    lam = Parameter(unit=TIME)
    theta = Parameter()
    _transform = transforms.LINDLEY

    def _parts(self) -> tuple[Distribution, list[Array]]:
        return HalfCauchy._from_unconstrained({"scale": self._free("lam")}), [self._free("theta")]

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        return [
            {"lam": 0.0, "theta": 0.4},
            {"lam": -2.0, "theta": 2.0},
            {"lam": 1.5 * pilot.spread, "theta": -0.7},
        ]
