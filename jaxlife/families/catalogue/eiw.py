"""F(t) = exp(-alpha (beta t)^-gamma)."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families.core import standard
from jaxlife.families.core.base import Confounding
from jaxlife.families.core.parameter import PER_TIME, Parameter, Pilot, Unit, by_spread
from jaxlife.families.core.tails import Level, Tails
from jaxlife.families.distribution import Distribution


class ExponentiatedInverseWeibull(Distribution, name="eiw"):
    """The exponentiated inverse Weibull distribution.

        F(t) = exp(-alpha (beta t)^-gamma)

    It depends on alpha and beta only through alpha beta^-gamma, so a fit needs one of them fixed.

    Args:
        alpha: the positive power to which an inverse Weibull's CDF is raised.
        beta: that inverse Weibull's rate, per unit of time.
        gamma: its shape. Only the moments of lower order are finite.

    Elsewhere:
        SciPy: `invweibull(gamma, scale=alpha**(1/gamma)/beta)`
        R: `actuar::pinvweibull(t, gamma, rate=beta)^alpha`

    Source:
        Seo and Kim, "Nonparametric Bayesian estimation on the exponentiated inverse Weibull
        distribution with record values".

    Example:
        >>> import jaxlife as jl
        >>> life = jl.ExponentiatedInverseWeibull(alpha=2, beta=2.5, gamma=3)
        >>> print(life.cdf(0.5).round(4))
        0.3592
        >>> jl.family("eiw") is jl.ExponentiatedInverseWeibull
        True
    """

    alpha = Parameter(
        power_of="cdf",
        unit=Unit(
            "{}*(beta*m)^-gamma", lambda d, log_m: d._natural("gamma") * (d._free("beta") + log_m)
        ),
    )
    beta = Parameter(unit=PER_TIME, stride=by_spread)
    gamma = Parameter()
    _holds_powers = True

    def _tails(self, log_t: Array) -> Tails:
        # Not the generator's product of two factors, since each alone can overflow.
        x = self._free("alpha") - self.gamma * (self._free("beta") + log_t)
        return standard.smallest_extreme(x).mirrored().stretched(self._free("gamma"))

    def _log_quantile(self, level: Level) -> Array:
        x = standard.smallest_extreme_quantile(level.mirrored())
        return (self._free("alpha") - x) / self.gamma - self._free("beta")

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        log_gamma = jnp.log(standard.SMALLEST_EXTREME.spread / pilot.spread)
        return [{"gamma": log_gamma}, {"gamma": log_gamma - 2.0}]

    @classmethod
    def _scale(cls) -> Parameter:
        # The unit of alpha only straightens the coordinates: F depends on t through beta t.
        return cls._parameters["beta"]

    @classmethod
    def _confounded(cls, fixed: tuple[str, ...]) -> Confounding | None:
        if "alpha" in fixed or "beta" in fixed:
            return None
        return Confounding(("alpha", "beta"), {"beta": 1.0}, "alpha*beta^-gamma")
