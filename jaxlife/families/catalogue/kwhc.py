"""F(t) = 1 - (1 - G^alpha)^beta, where G = (2/pi) arctan(t/theta)."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families.catalogue.half_cauchy import HalfCauchy
from jaxlife.families.core.parameter import TIME, Parameter, Pilot
from jaxlife.families.distribution import Distribution
from jaxlife.families.generators import transforms
from jaxlife.numerics.logspace import log_sigmoids


def _flattening(x: Array) -> Array:
    """Roughly -log of the half-Cauchy's reversed hazard, for which alpha has to make up."""
    return -log_sigmoids(x)[1]


class KumaraswamyHalfCauchy(transforms.Transformed, Distribution, name="kwhc"):
    """The Kumaraswamy half-Cauchy distribution.

        F(t) = 1 - (1 - G^alpha)^beta, where G = (2/pi) arctan(t/theta)

    It is a half-Cauchy at alpha = beta = 1.

    Args:
        alpha: a positive shape. Near time 0, F grows as t^alpha.
        beta: a positive shape. Only the moments of lower order are finite.
        theta: the half-Cauchy's scale, which is a positive time.

    Elsewhere:
        SciPy: it has none.
        R: `VGAM::pkumar(2 * pcauchy(t, 0, theta) - 1, alpha, beta)`

    Source:
        Joshi and Kumar, "The Estimation and Prediction of the KwHC Distribution under Bayesian
        Framework".

    Example:
        >>> import jaxlife as jl
        >>> life = jl.KumaraswamyHalfCauchy(alpha=1.3, beta=2.4, theta=10)
        >>> print(life.cdf(5).round(4))
        0.4228
        >>> jl.family("kwhc") is jl.KumaraswamyHalfCauchy
        True
    """

    alpha = Parameter(origin=lambda d, pilot: _flattening(pilot.centre - d._free("theta")))
    beta = Parameter(power_of="sf")
    theta = Parameter(unit=TIME)
    _transform = transforms.KUMARASWAMY

    def _parts(self) -> tuple[Distribution, list[Array]]:
        baseline = HalfCauchy._from_unconstrained({"scale": self._free("theta")})
        return baseline, [self._free("alpha"), self._free("beta")]

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        steepness = -jnp.log(pilot.spread)
        # Each place for the half-Cauchy's bend, among the failures or beyond them, can make a peak.
        return [
            {"alpha": steepness + 0.4, "theta": 0.5},
            {"alpha": steepness + 2.0, "theta": -2.0},
            {"alpha": steepness + 4.0, "theta": -4.5},
            {"alpha": steepness + 0.3, "theta": 0.8 + 0.6 * pilot.spread},
            {"alpha": steepness + 0.2, "theta": 1.3 + 1.2 * pilot.spread},
            {"alpha": steepness + 0.2, "theta": 2.0 + 2.0 * pilot.spread},
            {"alpha": steepness + 0.8, "theta": -0.8 * pilot.spread},
            {"alpha": steepness + 1.5, "theta": -1.7 * pilot.spread},
        ]
