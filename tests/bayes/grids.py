"""Posteriors under the documented default priors, on grids, from SciPy's distributions.

Each grid runs over the very quantities that the priors are stated on, so it needs no Jacobian.
"""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

import jaxlife as jl
from jaxlife.models.quantities import Functional


class Grid(NamedTuple):
    parameters: dict
    weights: np.ndarray
    log_evidence: float

    @classmethod
    def of(cls, parameters, log_joint, cell=1.0):
        logs = np.nan_to_num(log_joint, nan=-np.inf, posinf=-np.inf)
        return cls(parameters, special.softmax(logs), special.logsumexp(logs) + np.log(cell))

    def moments(self, name):
        """Of the parameter's log, or of mu."""
        values = np.where(self.weights > 0, self.parameters[name], 0.0)
        mean = (self.weights * values).sum()
        return mean, np.sqrt((self.weights * (values - mean) ** 2).sum())


def loglik(d, data):
    """`d` has SciPy's logpdf, logsf and logcdf."""
    if isinstance(data, jl.Records):
        tail = d.logsf if data.values[-1] > data.values[0] else d.logcdf
        return sum(map(d.logpdf, data.values)) - sum(map(tail, data.values[:-1]))
    entries = np.zeros(len(data.lower)) if data.entry is None else data.entry
    total = 0.0
    for lower, upper, count, entry in zip(data.lower, data.upper, data.count, entries, strict=True):
        lasted = d.logsf(max(lower, entry)) if max(lower, entry) else 0.0
        if lower == upper:
            term = d.logpdf(lower)
        else:
            term = lasted + (np.log(-np.expm1(d.logsf(upper) - lasted)) if upper < np.inf else 0)
        total = total + count * (term - (d.logsf(entry) if entry else 0.0))
    return total


def letters(posterior):
    """log m, h and g, which the posterior's own note gives to four digits."""
    log_m, h = posterior._centre, posterior._basis.level
    return log_m, h, np.log(np.expm1(np.exp(h)))


def taper(data, posterior, log_scale, power=1):
    log_m, _, g = letters(posterior)
    if isinstance(data, jl.Records):
        failures, latest = len(data.values), data.values.max()
    else:
        failures, latest = data.count[data.upper < np.inf].sum(), data.lower.max()
    far = power * (log_scale - np.clip(log_scale, log_m, np.log(latest)))
    return stats.t.logpdf(far, 4 * failures, 0, 2 + g**2)


def unseen(data):
    """The share of the units' ages that passed before entry. An interval stands at its middle."""
    if getattr(data, "entry", None) is None:
        return 0.0
    lower = np.maximum(data.lower, data.entry)
    failed_at = np.where(lower > 0, np.sqrt(lower * data.upper), data.upper)
    return data.count @ data.entry / (data.count @ np.where(data.upper < np.inf, failed_at, lower))


def axes(*ranges):
    return np.meshgrid(*(np.linspace(*each) for each in ranges), indexing="ij", sparse=True)


STANDARD = {
    "weibull": stats.weibull_min,
    "gamma": stats.gamma,
    "lognormal": stats.lognorm,
    "exponentiated": lambda theta, scale=1: stats.exponweib(theta, 1, scale=scale),
}


@np.errstate(all="ignore")
def two_parameters(kind, data, posterior, priors=None):
    """`priors` has SciPy distributions. With one for each parameter, the evidence is right too."""
    (log_m, h, _), priors = letters(posterior), priors or {}
    shape_name, scale_name = {
        "lognormal": ("sigma", "mu"),
        "exponentiated": ("theta", "scale"),
    }.get(kind, ("shape", "scale"))
    x, u = axes((-3.6, 9, 380), (h - 9, h + 6, 300))
    shape, mirrored = np.exp(x), isinstance(data, jl.Records) and data.values[1] < data.values[0]

    def log_quantile(level):
        d = STANDARD[kind](shape)
        near, far = (d.isf, d.ppf) if mirrored else (d.ppf, d.isf)
        return np.log(
            np.where(level < 0, near(-np.expm1(-np.exp(level))), far(np.exp(-np.exp(level))))
        )

    log_scale = log_m - log_quantile(u)
    log_stretch = np.log(np.abs(np.gradient(log_scale, u.ravel(), axis=1)))
    if shape_name in priors:
        of_shape = priors[shape_name].logpdf(shape) + x
    elif kind == "exponentiated":
        of_shape = stats.gamma.logpdf(shape, 0.1, scale=1000) + x
    else:
        of_shape = stats.norm.logpdf(x, 0, 2)
    if scale_name in priors:
        own = priors[scale_name].logpdf
        of_scale = own(log_scale) if kind == "lognormal" else own(np.exp(log_scale)) + log_scale
        of_scale += log_stretch
    elif kind == "lognormal":
        of_scale = stats.cauchy.logpdf(log_scale + log_quantile(h), log_m, 10) + log_stretch
    else:
        of_scale = stats.norm.logpdf(u, h, 3) + taper(data, posterior, log_scale)
        of_scale -= unseen(data) * log_stretch
    likelihood = loglik(STANDARD[kind](shape, scale=np.exp(log_scale)), data)
    cell = (x[1, 0] - x[0, 0]) * (u[0, 1] - u[0, 0])
    return Grid.of({shape_name: x, scale_name: log_scale}, of_shape + of_scale + likelihood, cell)


@np.errstate(all="ignore")
def gcr(data, posterior):
    """At alpha = 1 the odds of failure by m are beta m^lam. The third axis is log H(m)."""
    log_m, h, g = letters(posterior)
    x, odds, u = axes((-3.5, 4.5, 90), (-24, 30, 180), (h - 5, h + 4, 60))
    lam, log_alpha = np.exp(x), u - np.log(np.logaddexp(0, odds))
    log_prior = (
        stats.norm.logpdf(x, 0, 2)
        + stats.norm.logpdf(odds, g / 2, np.hypot(3, g / 2))
        + taper(data, posterior, log_m - odds / lam, lam)
        + stats.gamma.logpdf(np.exp(log_alpha), 0.1, scale=1000)
        + log_alpha
    )
    d = stats.burr12(lam, np.exp(log_alpha), scale=np.exp(log_m - odds / lam))
    parameters = {"alpha": log_alpha, "beta": odds - lam * log_m, "lam": x}
    return Grid.of(parameters, log_prior + loglik(d, data))


class LinearRate(NamedTuple):
    """The hazard a + 2 b t."""

    a: np.ndarray
    b: np.ndarray

    def logsf(self, t):
        return -self.a * t - self.b * t**2

    def logpdf(self, t):
        return np.log(self.a + 2 * self.b * t) + self.logsf(t)


@np.errstate(all="ignore")
def linear_rate(data, posterior):
    log_m, h, _ = letters(posterior)
    ratio, u = axes((-60, 60, 600), (h - 6, h + 4, 100))
    # H(m) = a m + (b/a^2) (a m)^2.
    log_am = np.log(2) + u - np.log1p(np.sqrt(1 + 4 * np.exp(ratio + u)))
    log_a, log_b = log_am - log_m, ratio + 2 * (log_am - log_m)
    log_prior = stats.norm.logpdf(u, h, 3) + stats.norm.logpdf(ratio, 0, np.hypot(2, h))
    slope = 2 - np.exp(log_am - u)
    log_prior += taper(data, posterior, -log_a) + unseen(data) * np.log(slope)
    likelihood = loglik(LinearRate(np.exp(log_a), np.exp(log_b)), data)
    return Grid.of({"a": log_a, "b": log_b}, log_prior + likelihood)


def gaps(posterior, grid):
    """The largest gap, in SDs, in the mean or the SD of any unconstrained parameter."""
    found = []
    for name in grid.parameters:
        mean, sd = grid.moments(name)
        target = Functional(jl.Target(lambda d, name=name: d._free(name)))
        own = posterior._reduce(target, lambda m: (m.average().estimate, m.average().risk()))
        found += [abs(own[0] - mean) / sd, abs(np.sqrt(own[1]) / sd - 1)]
    return max(found)
