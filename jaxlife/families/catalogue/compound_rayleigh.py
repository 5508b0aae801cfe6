"""F(t) = 1 - (1 + beta t^2)^-alpha."""

from __future__ import annotations

import math

from jax import Array

from jaxlife.families.core import standard
from jaxlife.families.core.parameter import Parameter, Pilot, Unit
from jaxlife.families.core.tails import Level, Tails
from jaxlife.families.distribution import Distribution


class CompoundRayleigh(Distribution, name="compound_rayleigh"):
    """The compound Rayleigh distribution.

        F(t) = 1 - (1 + beta t^2)^-alpha

    It is `GeneralizedCompoundRayleigh` with lam = 2. Its hazard rises to a peak and then falls.

    Args:
        alpha: the positive power of the survival function.
        beta: positive, per unit of time squared. The hazard peaks at beta^-0.5.

    Elsewhere:
        SciPy: `burr12(2, alpha, scale=beta**-0.5)`
        R: `actuar::pburr(t, alpha, 2, scale=beta^-0.5)`

    Source:
        It is the case c = 2 of SciPy's reference for `scipy.stats.burr12`.

    Example:
        >>> import jaxlife as jl
        >>> life = jl.CompoundRayleigh(alpha=2, beta=0.01)
        >>> print(life.cdf(5).round(4))
        0.36
        >>> jl.family("compound_rayleigh") is jl.CompoundRayleigh
        True
    """

    alpha = Parameter(power_of="sf")
    beta = Parameter(unit=Unit("{}*m^2", lambda _, log_m: -2 * log_m, locates=True))

    def _tails(self, log_t: Array) -> Tails:
        baseline = standard.logistic(self._free("beta") + 2 * log_t).stretched(math.log(2))
        return baseline.survival_power(self._free("alpha"))

    def _log_quantile(self, level: Level) -> Array:
        return (level.survival_root(self._free("alpha")).log_odds - self._free("beta")) / 2

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        return [
            {"beta": 0.0},
            {"alpha": -1.0, "beta": 3.0 * pilot.spread},
            {"alpha": -1.0, "beta": 1.2 * pilot.spread},
            {"alpha": -1.0, "beta": 5.0 * pilot.spread},
        ]
