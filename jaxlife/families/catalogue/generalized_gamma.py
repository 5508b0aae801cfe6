"""F(t) = P(a, (t/scale)^c)."""

from __future__ import annotations

import math

import jax.numpy as jnp
from jax import Array

from jaxlife.families.core import standard
from jaxlife.families.core.parameter import TIME, Parameter, Pilot, by_spread
from jaxlife.families.core.tails import Level, Tails
from jaxlife.families.distribution import Distribution


def _matching_log_c(a: Array | float, pilot: Pilot) -> Array:
    """The c at which log time has roughly the data's spread."""
    return jnp.log(1 / a**2 + 1 / (a + 0.5)) / 2 - jnp.log(pilot.spread)


class GeneralizedGamma(Distribution, name="generalized_gamma"):
    """Stacy's generalized gamma distribution.

        F(t) = P(a, (t/scale)^c)

    P is the regularised lower incomplete gamma function. It is a Weibull at a = 1 and a gamma at c
    = 1. It tends to a lognormal as a grows, and `PrenticeGamma` goes on beyond that limit.

    Args:
        a: the positive shape of the gamma variable (T/scale)^c.
        c: the positive power of time.
        scale: a positive time, which stretches the distribution.

    Elsewhere:
        SciPy: `gengamma(a, c, scale=scale)`
        R: `flexsurv::pgengamma.orig(t, shape=c, scale=scale, k=a)`

    Source:
        Stacy (1962), as SciPy's reference defines it for `scipy.stats.gengamma`.

    Example:
        >>> import jaxlife as jl
        >>> life = jl.GeneralizedGamma(a=2, c=1.5, scale=10)
        >>> print(life.cdf(5).round(4))
        0.0496
        >>> jl.family("generalized_gamma") is jl.GeneralizedGamma
        True
    """

    a = Parameter()
    c = Parameter(origin=lambda d, pilot: _matching_log_c(d._natural("a"), pilot))
    scale = Parameter(
        unit=TIME,
        origin=lambda d, _: -standard.rough_log_gamma_mean(d._natural("a")) / d._natural("c"),
        stride=by_spread,
    )
    _holds_powers = _nears_an_end = True
    _costly_tails = True

    def _tails(self, log_t: Array) -> Tails:
        x = self.c * (log_t - self._free("scale"))
        return standard.log_gamma(x, self._free("a")).stretched(self._free("c"))

    def _log_quantile(self, level: Level) -> Array:
        return standard.log_gamma_quantile(level, self._free("a")) / self.c + self._free("scale")

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        def matched(a: float) -> dict[str, Array | float]:
            log_c = _matching_log_c(a, pilot)
            scale = -standard.rough_log_gamma_mean(a) * jnp.exp(-log_c)
            return {"a": math.log(a), "c": log_c, "scale": scale}

        return [matched(1.5), matched(20.0), matched(0.2)]
