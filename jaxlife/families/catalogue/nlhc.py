"""F(t) = G^theta (1 - theta/(1 + theta) ln G), where G = (2/pi) arctan(t/lam)."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families.catalogue.half_cauchy import HalfCauchy
from jaxlife.families.core.parameter import TIME, Parameter, Pilot
from jaxlife.families.distribution import Distribution
from jaxlife.families.generators import transforms


class LindleyHalfCauchy(transforms.Transformed, Distribution, name="nlhc"):
    """The new Lindley half-Cauchy distribution.

        F(t) = G^theta (1 - theta/(1 + theta) ln G), where G = (2/pi) arctan(t/lam)

    The variable -ln G has a Lindley distribution. The tail is so heavy that there is no mean.

    Args:
        lam: the half-Cauchy's scale, which is a positive time.
        theta: the Lindley's parameter, which is a positive shape.

    Elsewhere:
        SciPy: it has none.
        R: `1 - VGAM::plind(-log(2 * pcauchy(t, 0, lam) - 1), theta)`

    Source:
        Chaudhary and Kumar, "New Lindley Half Cauchy Distribution: Theory and Applications".

    Example:
        >>> import jaxlife as jl
        >>> life = jl.LindleyHalfCauchy(lam=0.8, theta=1.4)
        >>> print(life.cdf(5).round(4))
        0.915
        >>> jl.family("nlhc") is jl.LindleyHalfCauchy
        True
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
            {"lam": 2.5 * pilot.spread, "theta": -0.7 - jnp.log1p(pilot.spread)},
            # Few steep failures can have a second peak, toward the inverse exponential.
            {"lam": -5.5, "theta": 6.0},
        ]
