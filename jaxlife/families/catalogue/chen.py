"""F(t) = 1 - exp(lam (1 - exp(t^beta)))."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families.core import standard
from jaxlife.families.core.parameter import Parameter, Pilot, Unit
from jaxlife.families.core.tails import Level, Tails
from jaxlife.families.distribution import Distribution


class Chen(Distribution, name="chen"):
    """Chen's distribution. It has no scale, so its fit depends on the unit of time."""

    lam = Parameter(
        power_of="sf",
        unit=Unit(
            "{}*(exp(m^beta)-1)",
            lambda d, log_m: -standard.log_gompertz_growth(d._natural("beta") * log_m),
        ),
    )
    beta = Parameter()

    def _tails(self, log_t: Array) -> Tails:
        return standard.gompertz(self.beta * log_t, self._free("lam")).stretched(self._free("beta"))

    def _log_quantile(self, level: Level) -> Array:
        return standard.gompertz_quantile(level, self._free("lam")) / self.beta

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        # This keeps t^beta moderate at the largest times.
        log_beta = -jnp.log(pilot.spread + jnp.maximum(pilot.centre, 0.0) / 2)
        return [{"lam": -0.5, "beta": log_beta - 0.3}, {"beta": log_beta - 2.0}]
