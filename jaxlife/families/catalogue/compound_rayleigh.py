"""F(t) = 1 - (1 + beta t^2)^-alpha."""

from __future__ import annotations

import math

from jax import Array

from jaxlife.families.core import standard
from jaxlife.families.core.parameter import Parameter, Pilot, Unit
from jaxlife.families.core.tails import Level, Tails
from jaxlife.families.distribution import Distribution


class CompoundRayleigh(Distribution, name="compound_rayleigh"):
    """The compound Rayleigh distribution: `gcr` with lam = 2."""

    alpha = Parameter(power_of="sf")
    beta = Parameter(unit=Unit("{}*m^2", lambda _, log_m: -2 * log_m, locates=True))

    def _tails(self, log_t: Array) -> Tails:
        baseline = standard.logistic(self._free("beta") + 2 * log_t).stretched(math.log(2))
        return baseline.survival_power(self._free("alpha"))

    def _log_quantile(self, level: Level) -> Array:
        return (level.survival_root(self._free("alpha")).log_odds - self._free("beta")) / 2

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        return [{"beta": 0.0}, {"alpha": -1.0, "beta": 3 * pilot.spread}]
