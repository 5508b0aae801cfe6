"""F(t) = 1 - exp(-shape (exp(t/scale) - 1))."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families.core import standard
from jaxlife.families.core.parameter import TIME, Parameter, Pilot, Unit
from jaxlife.families.core.tails import Level, Tails
from jaxlife.families.distribution import Distribution


class Gompertz(Distribution, name="gompertz"):
    """The Gompertz distribution. It tends to an exponential as scale grows."""

    shape = Parameter(
        power_of="sf",
        unit=Unit(
            "{}*(exp(m/scale)-1)",
            lambda d, log_m: -standard.log_gompertz_growth(log_m - d._free("scale")),
        ),
    )
    scale = Parameter(unit=TIME)

    def _tails(self, log_t: Array) -> Tails:
        return standard.gompertz(log_t - self._free("scale"), self._free("shape"))

    def _log_quantile(self, level: Level) -> Array:
        return standard.gompertz_quantile(level, self._free("shape")) + self._free("scale")

    @classmethod
    def _scale(cls) -> Parameter:
        # The unit of shape only straightens the coordinates: F depends on t through t/scale.
        return cls._parameters["scale"]

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        log_spread = jnp.log(pilot.spread)
        return [{"shape": -0.5, "scale": log_spread + pilot.spread}, {"scale": 4 * pilot.spread}]
