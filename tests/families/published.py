"""Twenty published families, each typed in as its paper prints the CDF.

A formula takes its functions from `m`, so that mpmath can evaluate the same text exactly.
"""

import functools
import inspect
import math
from types import SimpleNamespace

import jax.numpy as jnp
import mpmath as mp
from jax.scipy import special, stats

import jaxlife as jl

JAX = SimpleNamespace(
    exp=jnp.exp, log=jnp.log, Phi=stats.norm.cdf, I=special.betainc, P=special.gammainc
)
MPMATH = SimpleNamespace(
    exp=mp.exp,
    log=mp.log,
    Phi=mp.ncdf,
    I=lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True),
    P=lambda a, x: mp.gammainc(a, 0, x, regularized=True),
)
CDFS, RANGES = {}, {}
REAL = {"lower": -math.inf}


def published(**ranges):
    """Parameters are positive, unless `ranges` has arguments for `jl.parameter`."""

    def register(cdf):
        names = list(inspect.signature(cdf).parameters)[2:]
        CDFS[cdf.__name__] = cdf
        RANGES[cdf.__name__] = {name: ranges.get(name, {}) for name in names}
        return cdf

    return register


@functools.cache
def family(name):
    def cdf(self, t):
        return CDFS[name](JAX, t, *(getattr(self, key) for key in RANGES[name]))

    parameters = {key: jl.parameter(**ends) for key, ends in RANGES[name].items()}
    return type(name, (jl.CustomDistribution,), {**parameters, "cdf": cdf})


@published()
def alpha_power_weibull(m, t, a, k, lam):
    return (a ** (1 - m.exp(-lam * t**k)) - 1) / (a - 1)


@published(lam={"lower": -1, "upper": 1, "closed": True})
def transmuted_weibull(m, t, lam, k, s):
    g = 1 - m.exp(-((t / s) ** k))
    return (1 + lam) * g - lam * g**2


@published()
def kumaraswamy_weibull(m, t, a, b, k, s):
    return 1 - (1 - (1 - m.exp(-((t / s) ** k))) ** a) ** b


@published()
def marshall_olkin_weibull(m, t, a, k, s):
    return (1 - m.exp(-((t / s) ** k))) / (1 - (1 - a) * m.exp(-((t / s) ** k)))


@published()
def beta_weibull(m, t, a, b, k, s):
    return m.I(a, b, 1 - m.exp(-((t / s) ** k)))


@published(mu=REAL)
def exponentiated_generalized_lognormal(m, t, a, b, mu, sigma):
    return (1 - (1 - m.Phi((m.log(t) - mu) / sigma)) ** a) ** b


@published()
def odd_loglogistic_weibull(m, t, a, k, s):
    g = 1 - m.exp(-((t / s) ** k))
    return g**a / (g**a + (1 - g) ** a)


@published()
def modified_weibull(m, t, a, k, lam):
    return 1 - m.exp(-a * t**k * m.exp(lam * t))


@published()
def additive_weibull(m, t, a, b, c, d):
    return 1 - m.exp(-((a * t) ** b) - (c * t) ** d)


@published()
def weibull_lomax(m, t, a, b, k, s):
    return 1 - m.exp(-a * ((1 + t / s) ** k - 1) ** b)


@published()
def topp_leone_frechet(m, t, a, k, s):
    g = m.exp(-((s / t) ** k))
    return g**a * (2 - g) ** a


@published(lam=REAL)
def weibull_poisson(m, t, lam, k, s):
    return (1 - m.exp(-lam * (1 - m.exp(-((t / s) ** k))))) / (1 - m.exp(-lam))


@published(p={"upper": 1})
def exponentiated_weibull_geometric(m, t, a, p, k, s):
    g = (1 - m.exp(-((t / s) ** k))) ** a
    return (1 - p) * g / (1 - p * g)


@published()
def weibull_logarithmic(m, t, p, k, s):
    return 1 - m.log(1 - (1 - p) * m.exp(-((t / s) ** k))) / m.log(p)


@published()
def power_generalized_weibull(m, t, a, k, s):
    return 1 - m.exp(1 - (1 + (t / s) ** k) ** a)


@published()
def generalized_gompertz(m, t, a, c, lam):
    return (1 - m.exp(-lam / c * (m.exp(c * t) - 1))) ** a


@published()
def exponentiated_power_lindley(m, t, a, k, theta):
    return (1 - (1 + theta * t**k / (theta + 1)) * m.exp(-theta * t**k)) ** a


@published()
def mcdonald_lomax(m, t, a, b, c, k, s):
    return m.I(a, b, (1 - (s / (s + t)) ** k) ** c)


@published()
def gamma_loglogistic(m, t, a, k, s):
    return m.P(a, -m.log(1 - t**k / (s**k + t**k)))


@published()
def kumaraswamy_burr12(_m, t, a, b, c, k, s):
    return 1 - (1 - (1 - (1 + (t / s) ** c) ** -k) ** a) ** b
