"""Field data of every awkward kind, and a judge of fits to them that does not use JAX.

SciPy searches each likelihood from several starts, and mpmath says whether a point that it or
jaxlife found is a strict maximum.
"""

import zlib
from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp
import numpy as np
from scipy import optimize, special

import jaxlife as jl
from tests.classical.exact import maximum_near
from tests.families.formulas import CASES
from tests.support import quietly

SCHEMES = (
    "type_1",
    "type_2",
    "staggered",
    "ties",
    "inspected",
    "left",
    "late_entry",
    "late_and_censored",
)
SAME_HEIGHT = 1e-6
# mpmath's incomplete gamma function gives up beyond this shape, so only SciPy judges there.
LARGEST_GAMMA = 1e6


class Law(NamedTuple):
    """The distribution of z = log(t/scale), given its shapes, of which the first is swept.

    Attributes:
        logs: the log survival function and the log density.
        params: from the log scale and the shapes, the parameters that mpmath moves.
    """

    logs: Callable
    quantile: Callable
    params: Callable
    shapes: int = 1


def log1mexp(x):
    return np.where(x < -0.7, np.log1p(-np.exp(x)), np.log(-np.expm1(x)))


def _half_cauchy(z):
    minor = 2 / np.pi * np.arctan(np.exp(-abs(z)))
    log_minor = np.where(abs(z) > 30, np.log(2 / np.pi) - abs(z), np.log(minor))
    log_density = np.log(2 / np.pi) - np.logaddexp(z, -z)
    return np.where(z < 0, log_minor, np.log1p(-minor)), log_density


def _half_cauchy_quantile(log_cdf):
    return (
        log_cdf + np.log(np.pi / 2)
        if log_cdf < -30
        else np.log(np.tan(np.pi / 2 * np.exp(log_cdf)))
    )


def _kwhc(z, alpha, beta):
    log_cdf, log_density = _half_cauchy(z)
    rest = log1mexp(alpha * log_cdf)
    return beta * rest, np.log(alpha * beta) + (alpha - 1) * log_cdf + (
        beta - 1
    ) * rest + log_density


def _nlhc(z, theta):
    log_cdf, log_density = _half_cauchy(z)
    log_sf = log1mexp(theta * log_cdf + np.log1p(-theta / (1 + theta) * log_cdf))
    slope = np.log(theta**2 / (1 + theta)) + np.log1p(-log_cdf)
    return log_sf, slope + (theta - 1) * log_cdf + log_density


def _nlhc_quantile(p, theta):
    root = special.lambertw(-p * (1 + theta) * np.exp(-1 - theta), -1).real
    return _half_cauchy_quantile((root + 1 + theta) / theta)


def _cep(z, alpha, theta):
    inner = np.exp(alpha * z)
    log_cdf = np.where(alpha * z < -40, alpha * z, log1mexp(-np.expm1(inner)))
    log_density = np.log(alpha) + alpha * z + inner - np.expm1(inner)
    return log1mexp(theta * log_cdf), np.log(theta) + (theta - 1) * log_cdf + log_density


def _cep_quantile(p, alpha, theta):
    log_cdf = np.log(p) / theta
    return (log_cdf if log_cdf < -40 else np.log(np.log1p(-log1mexp(log_cdf)))) / alpha


def _gcr(z, lam, alpha):
    log_sf = -alpha * np.logaddexp(0, lam * z)
    return log_sf, np.log(alpha * lam) - np.logaddexp(0, -lam * z) + log_sf


def _gcr_quantile(p, lam, alpha):
    hazard = -np.log1p(-p) / alpha
    return (hazard + log1mexp(-hazard)) / lam


def _gamma(z, k):
    below, above = special.gammainc(k, np.exp(z)), special.gammaincc(k, np.exp(z))
    log_sf = np.where(below < 0.5, np.log1p(-below), np.log(above))
    return log_sf, k * z - np.exp(z) - special.gammaln(k)


def _shape_and_scale(log_scale, k):
    return [k, mp.exp(log_scale)]


LAWS = {
    "weibull": Law(
        lambda z, k: (-np.exp(k * z), np.log(k) + k * z - np.exp(k * z)),
        lambda p, k: np.log(-np.log1p(-p)) / k,
        _shape_and_scale,
    ),
    "lognormal": Law(
        lambda z, k: (special.log_ndtr(-k * z), np.log(k / np.sqrt(2 * np.pi)) - (k * z) ** 2 / 2),
        lambda p, k: special.ndtri(p) / k,
        lambda log_scale, k: [log_scale, 1 / k],
    ),
    "loglogistic": Law(
        lambda z, k: _gcr(z, k, 1.0), lambda p, k: special.logit(p) / k, _shape_and_scale
    ),
    "gamma": Law(_gamma, lambda p, k: np.log(special.gammaincinv(k, p)), _shape_and_scale),
    "nlhc": Law(_nlhc, _nlhc_quantile, lambda log_scale, k: [mp.exp(log_scale), k]),
    # By its shape and scale. In the log of alpha, a steep maximum lies on too sharp a bend.
    "eiw": Law(
        lambda z, k: (log1mexp(-np.exp(-k * z)), np.log(k) - k * z - np.exp(-k * z)),
        lambda p, k: -np.log(-np.log(p)) / k,
        _shape_and_scale,
    ),
    "kwhc": Law(
        _kwhc,
        lambda p, a, b: _half_cauchy_quantile(log1mexp(np.log1p(-p) / b) / a),
        lambda log_scale, a, b: [a, b, mp.exp(log_scale)],
        shapes=2,
    ),
    "gcr": Law(
        _gcr, _gcr_quantile, lambda log_scale, k, a: [a, mp.exp(-k * log_scale), k], shapes=2
    ),
    "cep": Law(_cep, _cep_quantile, lambda log_scale, a, b: [a, mp.exp(-log_scale), b], shapes=2),
}


def simulate(family, scheme, number):
    """1 to 20 failures among 10 to a million units, with a shape from 0.3 to 50, in any unit."""
    rng = np.random.RandomState(zlib.crc32(f"{family} {scheme} {number}".encode()))
    law = LAWS[family]
    shapes = np.exp([rng.uniform(*np.log([0.3, 50])), rng.uniform(-1, 2)])[: law.shapes]
    failures = int(np.exp(rng.uniform(0, np.log(21))))
    units = max(failures + 1, round(10 ** rng.uniform(1, 6)))
    units = failures if scheme == "late_entry" else units
    hazards = np.cumsum(rng.exponential(size=failures) / (units - np.arange(failures)))
    before = np.exp(rng.uniform(-4, 1.5)) if scheme.startswith("late") else 0.0
    last = hazards[-1] + (scheme != "type_2") * rng.exponential() / units
    unit = 10 ** rng.uniform(-6, 9)

    def time(hazard):
        z, top = (law.quantile(-np.expm1(-before - h), *shapes) for h in (hazard, last))
        return unit * np.exp(z - top)

    with np.errstate(all="ignore"):
        lower = upper = np.array([time(hazard) for hazard in hazards])
    ages, survivors = np.array([unit]), np.array([units - failures])
    if scheme == "staggered":
        ages = np.array([time(last * share) for share in (0.2, 0.5, 1, 2, 5)])
        survivors = rng.multinomial(units - failures, np.full(5, 0.2))
    elif scheme == "ties":
        lower = upper = unit * np.exp(
            np.ceil(np.log(lower / unit) * 3 * shapes[0]) / (4 * shapes[0])
        )
        lower = upper = np.minimum(lower, unit * np.exp(-rng.randint(2) / (8 * shapes[0])))
    elif scheme == "inspected":
        visits = np.array([0, *(time(last * share) for share in (0.1, 0.3, 0.6)), unit])
        lower, upper = (visits[np.searchsorted(visits, lower) - back] for back in (1, 0))
    elif scheme == "left":
        first = time(last * rng.uniform(0.2, 0.8))
        lower, upper = np.where(lower < first, 0.0, lower), np.maximum(upper, first)
    rows = np.array([[*lower, *ages], [*upper, *np.inf * ages], [*np.ones(failures), *survivors]])
    lower, upper, count = rows[:, rows[2] > 0]
    entry = np.full(len(count), time(0.0)) if before else None
    if scheme in ("inspected", "left"):
        return jl.Lifetimes.intervals(lower, upper, count)
    return jl.Lifetimes(lower, upper == lower, count, entry)


def scipy_ends(family, data, starts):
    """Where searches in the shapes and a quantile among the failures end: (loglik, parameters)."""
    law, exact, failed = LAWS[family], data.lower == data.upper, data.upper < np.inf
    entry = np.zeros(len(exact)) if data.entry is None else data.entry
    share = data.count[failed].sum() / (2 * data.count.sum()) if data.entry is None else 0.5
    logs = np.log([data.lower, data.upper, entry])
    centre, known = logs[1, failed].mean(), np.isfinite(logs)
    width = max(logs[:2][known[:2]].max() - centre, 0.01)
    offsets = np.where(known, logs - centre, 0.0)

    def place(point):
        shapes = np.exp(point[1:])
        return point[0] * width - law.quantile(share, *shapes), shapes

    def cost(point):
        log_scale, shapes = place(point)
        log_sf, log_density = law.logs(offsets - log_scale, *shapes)
        low, high, start = np.where(known, log_sf, np.where(logs > 0, -np.inf, 0.0))
        terms = np.where(exact, log_density[0] - logs[0], low + log1mexp(high - low)) - start
        value = -data.count @ terms
        return value if np.isfinite(value) and abs(start).max() < 1e6 else 1e100

    rng, ends = np.random.RandomState(0), []
    for number in range(starts):
        start = np.array([0, -np.log(width), 0])[: law.shapes + 1]
        start[1:] += min(number, 2) * rng.standard_normal(law.shapes)
        options = {"xatol": 1e-6, "fatol": 1e-11, "maxfev": 300 * law.shapes**2}
        simplex = start + np.eye(len(start) + 1, len(start)) / 2
        end = optimize.minimize(
            cost, start, method="Nelder-Mead", options=options | {"initial_simplex": simplex}
        )
        if end.fun < 1e100 and all(abs(end.fun + height) > 1e-7 for height, _ in ends):
            log_scale, shapes = place(end.x)
            ends.append((-end.fun, law.params(centre + log_scale, *shapes)))
    return ends


def fit_all(family, samples):
    return quietly(jl.fit, family, samples, fixed={"beta": 1.0} if family == "eiw" else None)


def verdict(family, data, fit, rivals=()):
    """In capitals if the fit is wrong. `rivals` are another program's (loglik, parameters)."""
    cdf = CASES[family][0]
    if family == "eiw":
        cdf = lambda t, gamma, scale: CASES["eiw"][0](t, 1, 1 / scale, gamma)  # noqa: E731
    if data.count.sum() <= LAWS[family].shapes:
        return "too few units" if fit.status == jl.Status.TOO_LITTLE_DATA else "FALSE"
    if fit.converged and not (family == "gamma" and fit.params["shape"] > LARGEST_GAMMA):
        logs = fit.distribution._unconstrained
        values = [log if name == "mu" else mp.exp(log) for name, log in logs.items()]
        if family == "eiw":
            values = [values[2], values[0] ** (1 / values[2])]
        top = maximum_near(cdf, data, values)
        if top is None or abs(top.loglik - fit.loglik) > SAME_HEIGHT:
            return "FALSE"
    with np.errstate(all="ignore"):
        ends = [*scipy_ends(family, data, starts=2 * LAWS[family].shapes ** 2), *rivals]
    for height, values in ends:
        top = not height < fit.loglik + SAME_HEIGHT and maximum_near(cdf, data, values)
        if top and not (top.is_level and fit._estimate.reached > top.loglik - SAME_HEIGHT):
            return "LOWER" if fit.converged else "LOST"
    if fit.status == jl.Status.NOT_CONVERGED:
        return "stalled"
    return "maximum" if fit.converged else "none"
