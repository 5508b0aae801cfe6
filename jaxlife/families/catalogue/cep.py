"""F(t) = (1 - exp(1 - exp((lam t)^alpha)))^theta."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families.catalogue.exponential_power import ExponentialPower
from jaxlife.families.core.parameter import PER_TIME, Parameter, Pilot
from jaxlife.families.distribution import Distribution
from jaxlife.families.generators import transforms


class ComplementaryExponentialPower(transforms.Transformed, Distribution, name="cep"):
    """The complementary exponential power distribution.

        F(t) = (1 - exp(1 - exp((lam t)^alpha)))^theta

    It is an exponential power at theta = 1. It tends to a power-function distribution as alpha
    grows.

    Args:
        alpha: the exponential power's shape, which is positive.
        lam: its rate, per unit of time.
        theta: the positive power to which its CDF is raised.

    Elsewhere:
        SciPy: it has none.
        R: `flexsurv::pgompertz((lam * t)^alpha, 1, 1)^theta`

    Source:
        Barriga and others (2011), as given in Chaudhary and Kumar's paper of 2020 on its Bayesian
        analysis.

    Example:
        >>> import jaxlife as jl
        >>> life = jl.ComplementaryExponentialPower(alpha=0.7, lam=0.3, theta=7)
        >>> print(life.cdf(5).round(4))
        0.637
        >>> jl.family("cep") is jl.ComplementaryExponentialPower
        True
    """

    alpha = Parameter()
    lam = Parameter(
        unit=PER_TIME, stride=lambda d, pilot: pilot.spread + jnp.exp(-d._free("alpha"))
    )
    theta = Parameter(power_of="cdf")
    _transform = transforms.EXPONENTIATED
    _holds_powers = _nears_an_end = True

    def _parts(self) -> tuple[Distribution, list[Array]]:
        baseline = {"shape": self._free("alpha"), "scale": -self._free("lam")}
        return ExponentialPower._from_unconstrained(baseline), [self._free("theta")]

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        steepness = -jnp.log(pilot.spread)
        return [
            {"alpha": steepness - 0.8, "lam": -0.1 * pilot.spread},
            {"alpha": steepness - 2.0, "lam": 4.0 * pilot.spread},
            {"alpha": steepness + 0.3, "lam": -1.3 * pilot.spread},
        ]
