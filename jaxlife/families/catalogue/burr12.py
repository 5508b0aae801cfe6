"""F(t) = 1 - (1 + (t/scale)^c)^-d."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families.catalogue.gcr import GeneralizedCompoundRayleigh
from jaxlife.families.core import standard
from jaxlife.families.core.parameter import TIME, Parameter, Pilot
from jaxlife.families.core.tails import Level, Tails
from jaxlife.families.distribution import Distribution


class Burr12(Distribution, name="burr12"):
    """The Burr XII distribution.

        F(t) = 1 - (1 + (t/scale)^c)^-d

    It is `GeneralizedCompoundRayleigh` with a scale in place of beta. It is a log-logistic at d =
    1, and a Lomax at c = 1.

    Args:
        c: the positive power of time. Above 1 the hazard has a peak.
        d: the positive power of the survival function. Moments below order c d are finite.
        scale: a positive time, which stretches the distribution.

    Elsewhere:
        SciPy: `burr12(c, d, scale=scale)`
        R: `actuar::pburr(t, d, c, scale=scale)`

    Source:
        Burr (1942), as SciPy's reference defines it for `scipy.stats.burr12`.

    Example:
        >>> import jaxlife as jl
        >>> life = jl.Burr12(c=2, d=3, scale=10)
        >>> print(life.cdf(5).round(4))
        0.488
        >>> jl.family("burr12") is jl.Burr12
        True
    """

    c = Parameter()
    d = Parameter(power_of="sf")
    scale = Parameter(unit=TIME, stride=lambda d, _: 1 / d._natural("c"))
    _holds_powers = True

    def _tails(self, log_t: Array) -> Tails:
        baseline = standard.logistic(self.c * (log_t - self._free("scale")))
        return baseline.stretched(self._free("c")).survival_power(self._free("d"))

    def _log_quantile(self, level: Level) -> Array:
        return level.survival_root(self._free("d")).log_odds / self.c + self._free("scale")

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        return [
            {"c": start["lam"], "scale": -start["beta"] * jnp.exp(-start["lam"])}
            for start in GeneralizedCompoundRayleigh._starts(pilot)
        ]
