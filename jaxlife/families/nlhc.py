"""F(t) = G^theta (1 - theta/(1 + theta) ln G), where G = (2/pi) arctan(t/lam)."""

from __future__ import annotations

from jax import Array

from jaxlife.families import lindley_transform, standard
from jaxlife.families.distribution import Distribution
from jaxlife.families.parameter import TIME, Glance, Parameter
from jaxlife.families.tails import Level, Tails


class LindleyHalfCauchy(Distribution, name="nlhc"):
    """The new Lindley half-Cauchy distribution, with scale lam and shape theta.

    Chaudhary and Kumar, "New Lindley Half Cauchy Distribution: Theory and Applications".
    """

    lam = Parameter(unit=TIME)
    theta = Parameter()

    def _tails(self, log_t: Array) -> Tails:
        baseline = standard.half_cauchy(log_t - self._free("lam"))
        return lindley_transform.tails(baseline, self._free("theta"))

    def _log_quantile(self, level: Level) -> Array:
        level = lindley_transform.baseline_level(level, self._free("theta"))
        return standard.half_cauchy_quantile(level) + self._free("lam")

    @classmethod
    def _starts(cls, glance: Glance) -> list[dict[str, Array | float]]:
        return [
            {"lam": 0.0, "theta": 0.4},
            {"lam": -2.0, "theta": 2.0},
            {"lam": 1.5 * glance.spread, "theta": -0.7},
        ]
