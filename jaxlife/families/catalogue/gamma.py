"""F(t) = P(shape, t/scale)."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families.core import standard
from jaxlife.families.core.parameter import TIME, Parameter, Pilot, by_spread
from jaxlife.families.core.tails import Level, Tails
from jaxlife.families.distribution import Distribution


class Gamma(Distribution, name="gamma"):
    """The gamma distribution. P is the regularised lower incomplete gamma function."""

    shape = Parameter()
    scale = Parameter(unit=TIME, origin=lambda d, _: -d._free("shape"), stride=by_spread)

    def _tails(self, log_t: Array) -> Tails:
        return standard.log_gamma(log_t - self._free("scale"), self._free("shape"))

    def _log_quantile(self, level: Level) -> Array:
        return standard.log_gamma_quantile(level, self._free("shape")) + self._free("scale")

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        shape = standard.rough_gamma_shape(pilot.spread)
        scale = -standard.rough_log_gamma_mean(shape)
        return [{"shape": jnp.log(shape), "scale": scale}, {"scale": 3 * pilot.spread}]
