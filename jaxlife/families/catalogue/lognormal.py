"""F(t) = Phi((ln t - mu)/sigma)."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families.core import standard
from jaxlife.families.core.parameter import TIME, Parameter, Pilot, by_spread
from jaxlife.families.core.tails import Level, Tails
from jaxlife.families.distribution import Distribution
from jaxlife.numerics.ranges import REAL


class LogNormal(Distribution, name="lognormal"):
    """The lognormal distribution.

        F(t) = Phi((ln t - mu)/sigma)

    Phi is the normal CDF. The hazard rises to a peak and then falls.

    Args:
        mu: the mean of log time, which is any real number. The median life is exp(mu).
        sigma: the standard deviation of log time, which is positive.

    Elsewhere:
        SciPy: `lognorm(sigma, scale=exp(mu))`
        R: `plnorm(t, mu, sigma)`
        R: `survival::psurvreg(t, mu, sigma, "lognormal")`

    Source:
        The definition is that of SciPy's reference for `scipy.stats.lognorm`.

    Example:
        >>> import jaxlife as jl
        >>> life = jl.LogNormal(mu=2, sigma=0.5)
        >>> print(life.cdf(5).round(4))
        0.2174
        >>> jl.family("lognormal") is jl.LogNormal
        True
    """

    mu = Parameter(support=REAL, unit=TIME._replace(formula="{}-log(m)"), stride=by_spread)
    sigma = Parameter()
    _holds_powers = True

    def _tails(self, log_t: Array) -> Tails:
        return standard.normal((log_t - self.mu) / self.sigma).stretched(-self._free("sigma"))

    def _log_quantile(self, level: Level) -> Array:
        return self.mu + self.sigma * standard.normal_quantile(level)

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        return [{"sigma": jnp.log(pilot.spread)}]
