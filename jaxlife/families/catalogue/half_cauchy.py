"""F(t) = (2/pi) arctan(t/scale)."""

from __future__ import annotations

from jax import Array

from jaxlife.families.catalogue.log_linear import ScaleFamily
from jaxlife.families.core import standard
from jaxlife.families.core.parameter import Pilot


class HalfCauchy(ScaleFamily, name="half_cauchy"):
    """The half-Cauchy distribution.

        F(t) = (2/pi) arctan(t/scale)

    Its tail is so heavy that it has no mean.

    Args:
        scale: the median life.

    Elsewhere:
        SciPy: `halfcauchy(scale=scale)`
        R: `2 * pcauchy(t, 0, scale) - 1`

    Source:
        The definition is that of SciPy's reference for `scipy.stats.halfcauchy`.

    Example:
        >>> import jaxlife as jl
        >>> life = jl.HalfCauchy(scale=10)
        >>> print(life.cdf(5).round(4))
        0.2952
        >>> jl.family("half_cauchy") is jl.HalfCauchy
        True
    """

    _standard = standard.HALF_CAUCHY

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        # A family generated from it can have a peak with the bend among the first failures.
        return [*super()._starts(pilot), {"scale": -pilot.spread}]
