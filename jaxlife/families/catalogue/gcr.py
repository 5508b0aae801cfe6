"""F(t) = 1 - (1 + beta t^lam)^-alpha."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families.core import standard
from jaxlife.families.core.parameter import Parameter, Pilot, Unit
from jaxlife.families.core.tails import Level, Tails
from jaxlife.families.distribution import Distribution


class GeneralizedCompoundRayleigh(Distribution, name="gcr"):
    """The generalized compound Rayleigh distribution: a Weibull with a gamma frailty.

        F(t) = 1 - (1 + beta t^lam)^-alpha

    It tends to a Weibull as alpha grows, and to a Pareto as lam grows.

    Args:
        alpha: the frailty's shape, which is a positive power of the survival function.
        beta: the frailty's scale, which is positive and has the unit of t^-lam.
        lam: the Weibull's shape. Above 1 the hazard has a peak.

    Elsewhere:
        SciPy: `burr12(lam, alpha, scale=beta**(-1/lam))`
        R: `actuar::pburr(t, alpha, lam, scale=beta^(-1/lam))`

    Source:
        It is the distribution of Burr (1942), which SciPy's reference defines for
        `scipy.stats.burr12`, with beta in place of a scale.

    Example:
        >>> import jaxlife as jl
        >>> life = jl.GeneralizedCompoundRayleigh(alpha=2, beta=0.03, lam=1.4)
        >>> print(life.cdf(5).round(4))
        0.3949
        >>> jl.family("gcr") is jl.GeneralizedCompoundRayleigh
        True
    """

    alpha = Parameter(power_of="sf")
    beta = Parameter(
        unit=Unit("{}*m^lam", lambda d, log_m: -d._natural("lam") * log_m, locates=True)
    )
    lam = Parameter()
    _holds_powers = True

    def _tails(self, log_t: Array) -> Tails:
        # Not the frailty generator, which would form t^lam and then take its log.
        baseline = standard.logistic(self._free("beta") + self.lam * log_t)
        return baseline.stretched(self._free("lam")).survival_power(self._free("alpha"))

    def _log_quantile(self, level: Level) -> Array:
        x = standard.logistic_quantile(level.survival_root(self._free("alpha")))
        return (x - self._free("beta")) / self.lam

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        log_lam = jnp.log(standard.LOGISTIC.spread / pilot.spread)
        return [
            {"beta": -0.7, "lam": log_lam - 0.1},
            {"beta": 4.0, "lam": log_lam + 1.0},
            {"beta": -3.0, "lam": log_lam - 0.3},
        ]
