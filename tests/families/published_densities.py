"""The log densities of the families in `published.py`, derived by hand and kept in logs.

They use NumPy and SciPy alone, and share nothing with the formulas that they check.
"""

import numpy as np
from numpy import exp, log, logaddexp
from scipy.special import betaln, exprel, gammaln, log_ndtr


def _complement(log_p):
    return np.where(log_p > -0.7, log(-np.expm1(log_p)), np.log1p(-exp(log_p)))


def _rise(x):
    """log(1 - exp(-exp(x)))."""
    return np.where(x < -40, x, _complement(-exp(x)))


def _growth(x):
    """log(exp(exp(x)) - 1)."""
    return exp(x) + _rise(x)


def _log_softplus(x):
    return np.where(x < -40, x, log(logaddexp(0, x)))


def _power_complement(log_p, log_rest, a):
    """log(1 - p^a), given log p and log(1 - p)."""
    return _rise(log(a) + np.where(log_rest < -40, log_rest, log(-log_p)))


def _log_exprel(x):
    return np.maximum(x, 0) + log(exprel(-abs(x)))


def _weibull(t, k, s):
    """The logs of the density, the CDF and the survival function."""
    z = k * log(t / s)
    return log(k / t) + z - exp(z), _rise(z), -exp(z)


def _burr(t, c, k, s):
    z = c * log(t / s)
    log_sf = -k * logaddexp(0, z)
    return log(c * k / t) - logaddexp(0, -z) + log_sf, _rise(log(k) + _log_softplus(z)), log_sf


def _kumaraswamy(g, cdf, sf, a, b):
    return log(a * b) + g + (a - 1) * cdf + (b - 1) * _power_complement(cdf, sf, a)


def alpha_power_weibull(t, a, k, lam):
    z = log(lam) + k * log(t)
    return log(k / t) + z - exp(z) + log(a) * exp(_rise(z)) - _log_exprel(log(a))


def transmuted_weibull(t, lam, k, s):
    g, cdf, sf = _weibull(t, k, s)
    return g + logaddexp(log(1 + lam) + sf, log(1 - lam) + cdf)


def kumaraswamy_weibull(t, a, b, k, s):
    return _kumaraswamy(*_weibull(t, k, s), a, b)


def marshall_olkin_weibull(t, a, k, s):
    g, cdf, sf = _weibull(t, k, s)
    return log(a) + g - 2 * logaddexp(cdf, log(a) + sf)


def beta_weibull(t, a, b, k, s):
    z = k * log(t / s)
    return log(k / t) + z + (a - 1) * _rise(z) - b * exp(z) - betaln(a, b)


def exponentiated_generalized_lognormal(t, a, b, mu, sigma):
    z = (log(t) - mu) / sigma
    g = -z * z / 2 - log(sigma * t * np.sqrt(2 * np.pi))
    return _kumaraswamy(g, log_ndtr(-z), log_ndtr(z), a, b)


def odd_loglogistic_weibull(t, a, k, s):
    z = k * log(t / s)
    odds = a * _growth(z)
    return log(a * k / t) + z - _rise(z) - logaddexp(0, odds) - logaddexp(0, -odds)


def modified_weibull(t, a, k, lam):
    z = log(a) + k * log(t) + lam * t
    return log(k / t + lam) + z - exp(z)


def additive_weibull(t, a, b, c, d):
    y, z = b * log(a * t), d * log(c * t)
    return logaddexp(log(b) + y, log(d) + z) - log(t) - exp(y) - exp(z)


def weibull_lomax(t, a, b, k, s):
    inner = log(k * np.log1p(t / s))
    z = log(a) + b * _growth(inner)
    return log(b * k / (s + t)) - _rise(inner) + z - exp(z)


def topp_leone_frechet(t, a, k, s):
    z = k * log(s / t)
    return log(2 * a * k / t) + z - a * exp(z) + _rise(z) + (a - 1) * logaddexp(0, _rise(z))


def weibull_poisson(t, lam, k, s):
    g, cdf, sf = _weibull(t, k, s)
    return g - abs(lam) * exp(np.where(lam > 0, cdf, sf)) - _log_exprel(-abs(lam))


def exponentiated_weibull_geometric(t, a, p, k, s):
    g, cdf, sf = _weibull(t, k, s)
    below = logaddexp(np.log1p(-p), log(p) + _power_complement(cdf, sf, a))
    return np.log1p(-p) + log(a) + g + (a - 1) * cdf - 2 * below


def weibull_logarithmic(t, p, k, s):
    g, cdf, sf = _weibull(t, k, s)
    return g + _log_exprel(log(p)) - logaddexp(cdf, log(p) + sf)


def power_generalized_weibull(t, a, k, s):
    z = k * log(t / s)
    inner = a * logaddexp(0, z)
    return log(a * k / t) - logaddexp(0, -z) + inner - np.expm1(inner)


def generalized_gompertz(t, a, c, lam):
    z = log(lam / c) + _growth(log(c * t))
    return log(a * lam) + c * t - exp(z) + (a - 1) * _rise(z)


def exponentiated_power_lindley(t, a, k, theta):
    z = log(theta) + k * log(t)
    x = np.maximum(exp(z), 1e-300)
    share = x / (1 + theta)
    # -log S is theta share + (share - log(1 + share)), and the bracket cancels when it is small.
    bend = np.where(share < 1e-4, share * (1 / 2 - share / 3), 1 - np.log1p(share) / share)
    cdf = _rise(z - np.log1p(theta) + log(theta + bend))
    return log(a * k / t) + z + log(theta + x) - np.log1p(theta) - x + (a - 1) * cdf


def mcdonald_lomax(t, a, b, c, k, s):
    g, cdf, sf = _burr(t, 1.0, k, s)
    return log(c) + g + (a * c - 1) * cdf + (b - 1) * _power_complement(cdf, sf, c) - betaln(a, b)


def gamma_loglogistic(t, a, k, s):
    g, _, _ = _burr(t, k, 1.0, s)
    return g + (a - 1) * _log_softplus(k * log(t / s)) - gammaln(a)


def kumaraswamy_burr12(t, a, b, c, k, s):
    return _kumaraswamy(*_burr(t, c, k, s), a, b)
