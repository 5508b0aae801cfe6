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
    """The lognormal distribution: log time has mean mu and standard deviation sigma."""

    mu = Parameter(support=REAL, unit=TIME._replace(formula="{}-log(m)"), stride=by_spread)
    sigma = Parameter()

    def _tails(self, log_t: Array) -> Tails:
        return standard.normal((log_t - self.mu) / self.sigma).stretched(-self._free("sigma"))

    def _log_quantile(self, level: Level) -> Array:
        return self.mu + self.sigma * standard.normal_quantile(level)

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        return [{"sigma": jnp.log(pilot.spread)}]
