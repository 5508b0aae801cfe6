"""F(t) = P(a, a exp(q (ln t - mu)/sigma)), a = 1/q^2; one less that if q < 0."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.families.core import standard
from jaxlife.families.core.parameter import TIME, Parameter, Pilot, by_spread
from jaxlife.families.core.tails import Level, Tails, from_smaller_tail, invert
from jaxlife.families.distribution import Distribution
from jaxlife.numerics.ranges import REAL
from jaxlife.numerics.special import prentice

# A guess at a quantile takes q to be at least this large.
_LEAST_GUESSED = 1e-3


def _standard(w: Array, q: Array) -> Tails:
    return from_smaller_tail(prentice.log_density(q, w), *prentice.log_tail_ratio(q, w))


def _rough_quantile(level: Level, q: Array) -> Array:
    size = jnp.maximum(jnp.abs(q), _LEAST_GUESSED)
    log_shape = -2 * jnp.log(size)
    own = Level(*(jnp.where(q < 0, *pair) for pair in zip(level.mirrored(), level, strict=True)))
    guess = (standard.rough_log_gamma_quantile(own, log_shape) - log_shape) / size
    return jnp.where(q < 0, -guess, guess)


def _rough_mean(q: Array | float) -> Array | float:
    """Of (ln T - mu)/sigma."""
    return -q * (1 - 3 / (6 + q * q))


def _matching_log_sigma(q: Array | float, pilot: Pilot) -> Array:
    """The sigma at which log time has roughly the data's spread."""
    return jnp.log(pilot.spread) - jnp.log(q * q + 2 / (2 + q * q)) / 2


class PrenticeGamma(Distribution, name="prentice_gamma"):
    """Prentice's generalized gamma distribution, which is smooth through the lognormal.

        F(t) = P(a, a exp(q (ln t - mu)/sigma)), where a = 1/q^2

    P is the regularised lower incomplete gamma function, and F is one less that if q < 0. It is a
    lognormal at q = 0, a Weibull at q = 1, a gamma at q = sigma, and an inverse Weibull at q = -1.

    Args:
        mu: the location of log time, which is any real number.
        sigma: its scale, which is positive.
        q: any real number. Log time is skewed to the left if it is positive.

    Elsewhere:
        SciPy: `gengamma(q**-2, q/sigma, scale=exp(mu) * (q*q)**(sigma/q))`, unless q is 0.
        R: `flexsurv::pgengamma(t, mu, sigma, q)`

    Source:
        Prentice (1974), as flexsurv's reference defines it for `GenGamma`.

    Example:
        >>> import jaxlife as jl
        >>> print(jl.PrenticeGamma(mu=0, sigma=1, q=[-1, 0, 1]).cdf(1).round(4))
        [0.3679 0.5    0.6321]
    """

    mu = Parameter(
        support=REAL,
        unit=TIME._replace(formula="{}-log(m)"),
        origin=lambda d, _: -d._natural("sigma") * _rough_mean(d._natural("q")),
        stride=by_spread,
    )
    sigma = Parameter(origin=lambda d, pilot: _matching_log_sigma(d._natural("q"), pilot))
    q = Parameter(support=REAL)
    _holds_powers = _nears_an_end = _costly_tails = True

    def _tails(self, log_t: Array) -> Tails:
        return _standard((log_t - self.mu) / self.sigma, self.q).stretched(-self._free("sigma"))

    def _log_quantile(self, level: Level) -> Array:
        w = invert(lambda w: _standard(w, self.q), level, _rough_quantile(level, self.q))
        return self.mu + self.sigma * w

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        def matched(q: float) -> dict[str, Array | float]:
            log_sigma = _matching_log_sigma(q, pilot)
            return {"mu": -jnp.exp(log_sigma) * _rough_mean(q), "sigma": log_sigma, "q": q}

        return [matched(0.5), matched(-1.0), matched(2.0)]
