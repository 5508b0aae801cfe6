"""F(t) = (1 - exp(-(t/scale)^c))^a."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families.catalogue.weibull import Weibull
from jaxlife.families.core.parameter import TIME, Parameter, Pilot
from jaxlife.families.distribution import Distribution
from jaxlife.families.generators import transforms


class ExponentiatedWeibull(transforms.Transformed, Distribution, name="exponentiated_weibull"):
    """The exponentiated Weibull distribution.

        F(t) = (1 - exp(-(t/scale)^c))^a

    Its hazard can be monotone, a bathtub or unimodal. It tends to an inverse Weibull as a grows.

    Args:
        a: the positive power to which a Weibull's CDF is raised.
        c: that Weibull's shape.
        scale: that Weibull's scale.

    Elsewhere:
        SciPy: `exponweib(a, c, scale=scale)`
        R: `pweibull(t, c, scale)^a`

    Source:
        The definition is that of SciPy's reference for `scipy.stats.exponweib`.

    Example:
        >>> import jaxlife as jl
        >>> life = jl.ExponentiatedWeibull(a=0.5, c=2, scale=10)
        >>> print(life.cdf(5).round(4))
        0.4703
        >>> jl.family("exponentiated_weibull") is jl.ExponentiatedWeibull
        True
    """

    a = Parameter(power_of="cdf")
    c = Parameter()
    scale = Parameter(unit=TIME, stride=lambda d, pilot: pilot.spread + 1 / d._natural("c"))
    _transform = transforms.EXPONENTIATED
    _holds_powers = _nears_an_end = True

    def _parts(self) -> tuple[Distribution, list[Array]]:
        baseline = {"shape": self._free("c"), "scale": self._free("scale")}
        return Weibull._from_unconstrained(baseline), [self._free("a")]

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        steepness = -jnp.log(pilot.spread)
        return [
            {"c": steepness, "scale": 0.1 * pilot.spread},
            {"a": 2.5, "c": steepness - 1.0, "scale": -3.0 * pilot.spread},
            {"a": -1.5, "c": steepness + 1.5, "scale": 1.2 * pilot.spread},
        ]
