"""F(t) = 1 - (1 + t/scale)^-shape."""

from __future__ import annotations

from jax import Array

from jaxlife.families.core import standard
from jaxlife.families.core.parameter import TIME, Parameter, Pilot
from jaxlife.families.core.tails import Level, Tails
from jaxlife.families.distribution import Distribution


class Lomax(Distribution, name="lomax"):
    """The Lomax, or Pareto II, distribution.

        F(t) = 1 - (1 + t/scale)^-shape

    Its hazard is shape/(scale + t). It tends to an exponential as shape grows.

    Args:
        shape: positive. Only the moments of lower order are finite.
        scale: a positive time, which stretches the distribution.

    Elsewhere:
        SciPy: `lomax(shape, scale=scale)`
        R: `actuar::ppareto(t, shape, scale)`

    Source:
        The definition is that of SciPy's reference for `scipy.stats.lomax`.

    Example:
        >>> import jaxlife as jl
        >>> life = jl.Lomax(shape=2, scale=10)
        >>> print(life.cdf(5).round(4))
        0.5556
        >>> jl.family("lomax") is jl.Lomax
        True
    """

    shape = Parameter(power_of="sf")
    scale = Parameter(unit=TIME)

    def _tails(self, log_t: Array) -> Tails:
        return standard.logistic(log_t - self._free("scale")).survival_power(self._free("shape"))

    def _log_quantile(self, level: Level) -> Array:
        return level.survival_root(self._free("shape")).log_odds + self._free("scale")

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        return [
            {"shape": 0.7, "scale": 1.0},
            {"shape": -1.0, "scale": -1.5 * pilot.spread},
            {"shape": -1.0, "scale": -3.0 * pilot.spread},
        ]
