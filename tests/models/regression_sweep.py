"""Regressions on awkward data, judged by a likelihood written in NumPy and searched by SciPy."""

import collections
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy import optimize, special

import jaxlife as jl
from tests.support import quietly


class LinearRate(jl.CustomDistribution):
    """A user's family, which can take up no ratio of odds."""

    a = jl.parameter()
    b = jl.parameter()

    def cumulative_hazard(self, t):
        return self.a * t + jnp.square(self.b * t)


def _normal(z):
    return special.log_ndtr(-z), -(z**2) / 2 - np.log(2 * np.pi) / 2


def _gamma(y, a):
    return np.log(special.gammaincc(a, np.exp(y))), a * y - np.exp(y) - special.gammaln(a)


def _stretched(standard):
    def logs(y, k):
        log_sf, log_density = standard(k * y)
        return log_sf, log_density + np.log(k)

    return logs


def _by_hazard(cumulative, log_rate):
    return lambda y, k: (-cumulative(y, k), log_rate(y, k) - cumulative(y, k))


# The log survival and the log density of y = log(time / scale), for a shape k.
BASELINES = {
    "weibull": _stretched(lambda z: (-np.exp(z), z - np.exp(z))),
    "lognormal": _stretched(_normal),
    "loglogistic": _stretched(lambda z: (-np.logaddexp(0, z), z - 2 * np.logaddexp(0, z))),
    "gamma": _gamma,
    "gompertz": _by_hazard(
        lambda y, k: np.expm1(np.exp(y)) / k, lambda y, k: y + np.exp(y) - np.log(k)
    ),
    "linear_rate": _by_hazard(
        lambda y, k: np.exp(y) / k + np.exp(2 * y),
        lambda y, k: np.log(np.exp(y) / k + 2 * np.exp(2 * y)),
    ),
}
STARTS, STRESSES = np.array([0.0, 0.3, 0.5, 0.6]), np.array([0.0, 0.7, 1.4, 2.0])


class Model(NamedTuple):
    """Its point is (log shape, log scale, slope of x, slope of group[, its slope on log shape])."""

    family: str
    link: str
    on_shape: str | None = None

    def ours(self, time_unit):
        family = LinearRate if self.family == "linear_rate" else self.family
        if self.link == "step":
            steps = {"start": STARTS * time_unit, "stress": STRESSES}
            return jl.StepStress(family, aft="stress + group", steps=steps)
        parameters = {self.on_shape: "group"} if self.on_shape else None
        return jl.Regression(family, **{self.link: "x + group"}, parameters=parameters)

    @property
    def ignores_centring(self):
        closed = [("weibull", "ph"), ("gompertz", "ph"), ("loglogistic", "po")]
        return self.link in ("aft", "step") or self[:2] in closed

    def logs(self, point, t, x, group):
        """The log survival and the log density, at times and covariates in their plain units."""
        shape = np.exp(point[0] + (point[4] * group if self.on_shape else 0))
        eta, y, slope = point[2] * x + point[3] * group, np.log(t) - point[1], 0.0
        if self.link == "step":
            rates = np.exp(-point[2] * STRESSES - point[3] * group[:, None])
            age = (np.clip(t[:, None] - STARTS, 0, np.diff([*STARTS, np.inf])) * rates).sum(axis=1)
            now = rates[np.arange(len(t)), np.maximum(np.searchsorted(STARTS, t) - 1, 0)]
            y, slope = np.log(age) - point[1], np.log(now * t / age)
        log_sf, log_density = BASELINES[self.family](y - eta * (self.link == "aft"), shape)
        log_density = log_density + slope - np.log(t)
        if self.link == "ph":
            return np.exp(eta) * log_sf, log_density + eta + np.expm1(eta) * log_sf
        if self.link == "po":
            mix = np.logaddexp(log_sf, eta + np.log(-np.expm1(log_sf)))
            return log_sf - mix, log_density + eta - 2 * mix
        return log_sf, log_density


class Scenario(NamedTuple):
    """`failing` is the share seen to fail. Each survivor's row stands for `crowd` units."""

    n: int = 60
    shape: float = 1.5
    effect: float = 1.0
    failing: float = 0.7
    crowd: int = 1
    digits: int | None = None
    time_unit: float = 1.0
    x_unit: float = 1.0
    x_origin: float = 0.0
    late: bool = False
    intervals: bool = False


MODELS = [
    Model("weibull", "aft"),
    Model("weibull", "ph"),
    Model("weibull", "po"),
    Model("lognormal", "aft", "sigma"),
    Model("lognormal", "ph"),
    Model("loglogistic", "po"),
    Model("gamma", "aft"),
    Model("gompertz", "ph"),
    Model("linear_rate", "aft"),
    Model("linear_rate", "po"),
    Model("weibull", "step"),
    Model("lognormal", "step"),
]
SCENARIOS = {
    "ordinary": Scenario(),
    "tiny": Scenario(n=9, failing=1.0),
    "few_failures": Scenario(failing=0.14, crowd=5000),
    "steep": Scenario(shape=60),
    "flat": Scenario(shape=0.25),
    "strong": Scenario(effect=8),
    "ties": Scenario(digits=1),
    "odd_units": Scenario(time_unit=1e-9, x_unit=1e7, x_origin=2000),
    "late_entry": Scenario(late=True),
    "intervals": Scenario(intervals=True),
}
_WIDTH, _SAME_HEIGHT, _LEAST_CURVATURE = 60, 1e-4, 1e-3


class Sample(NamedTuple):
    lower: np.ndarray
    upper: np.ndarray
    count: np.ndarray
    entry: np.ndarray
    x: np.ndarray
    group: np.ndarray


def truth(model, scenario):
    slopes = scenario.effect * np.array([-0.8, 0.5])
    return np.array([np.log(scenario.shape), 0.0, *slopes, *[0.3] * bool(model.on_shape)])


def time_at(model, point, x, group, log_sf):
    low, high = np.full(len(x), -200.0), np.full(len(x), 200.0)
    for _ in range(60):
        middle = (low + high) / 2
        early = model.logs(point, np.exp(middle), x, group)[0] > log_sf
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return np.exp(low)


def simulate(model, scenario, random):
    """Rows past `n` have a count of 0, so that every scenario takes one program."""
    x, group, point = random.normal(size=_WIDTH), np.arange(_WIDTH) % 2.0, truth(model, scenario)
    reached = -random.exponential(0.5, _WIDTH) * scenario.late
    entry = time_at(model, point, x, group, reached) * scenario.late
    life = time_at(model, point, x, group, reached - random.exponential(size=_WIDTH))
    if scenario.digits:
        life = np.array([float(f"{t:.{scenario.digits}g}") for t in life])
    stop = np.maximum(np.quantile(life[: scenario.n], scenario.failing), 1.5 * entry)
    lower, upper = np.minimum(life, stop), np.where(life <= stop, life, np.inf)
    if scenario.intervals:
        cell = 2 ** np.floor(np.log2(life))
        lower, upper = np.where(life <= stop, [cell, 2 * cell], [lower, upper])
    count = np.where(upper < np.inf, 1, scenario.crowd) * (np.arange(_WIDTH) < scenario.n)
    return Sample(lower, upper, count, entry, x, group)


def loglik(model, sample, point):
    lower, upper, count, entry, x, group = (column[sample.count > 0] for column in sample)
    log_sf, log_density = model.logs(point, lower, x, group)
    terms = np.where(lower == upper, log_density, log_sf)
    if (bounded := (lower < upper) & (upper < np.inf)).any():
        later = model.logs(point, np.where(bounded, upper, 2 * lower), x, group)[0]
        terms += np.where(bounded, np.log(-np.expm1(later - log_sf)), 0.0)
    if entry.any():
        terms -= model.logs(point, entry, x, group)[0]
    return np.nan_to_num(count @ terms, nan=-1e300, neginf=-1e300)


def search(model, sample, start):
    """SciPy's height, and whether that is a clear maximum."""

    def cost(point):
        return -loglik(model, sample, point)

    options = {"xatol": 1e-6, "fatol": 1e-9, "maxfev": 4000, "adaptive": True}
    near = optimize.minimize(cost, start, method="BFGS", options={"maxiter": 80})
    found = optimize.minimize(cost, near.x, method="Nelder-Mead", options=options)
    steps = 1e-4 * np.eye(len(start))
    corners = [
        [
            sum(s * r * cost(found.x + s * a + r * b) for s in (1, -1) for r in (1, -1))
            for b in steps
        ]
        for a in steps
    ]
    curvature = np.nan_to_num(np.array(corners) / 4e-8, posinf=0, neginf=0)
    # Rounding in the sharpest direction would pass for a curvature in the flattest.
    least, *_, most = np.linalg.eigvalsh(curvature)
    is_clear = found.success and least > _LEAST_CURVATURE + 1e-7 * most
    return -found.fun, is_clear and np.abs(found.x).max() < 100


def sweep(model, scenario, samples, seed=0):
    """The number of data sets with each verdict."""
    random = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        drawn = [simulate(model, scenario, random) for _ in range(samples)]
    lower, upper, count, entry, x, group = map(np.array, zip(*drawn, strict=True))
    unit, origin = scenario.time_unit, scenario.x_origin * model.ignores_centring
    data = jl.Lifetimes.intervals(
        lower * unit,
        upper * unit,
        count,
        entry * unit if scenario.late else None,
        covariates={"x": (x + origin) * scenario.x_unit, "group": group},
    )
    fit, verdicts = quietly(jl.fit, model.ours(unit), data), collections.Counter()
    for sample, status, height in zip(drawn, fit.status, fit._estimate.reached, strict=True):
        height += sample.count @ (sample.lower == sample.upper) * np.log(unit)
        with np.errstate(all="ignore"):
            best, is_clear = search(model, sample, truth(model, scenario))
        if status == jl.Status.NO_FINITE_MAXIMUM:
            verdicts[
                ("lost" if best > height else "lost, below a ridge") if is_clear else "no maximum"
            ] += 1
        elif status != jl.Status.CONVERGED:
            verdicts[jl.Status(status).label] += 1
        elif abs(height - best) < _SAME_HEIGHT:
            verdicts["agrees"] += 1
        else:
            verdicts["higher" if height > best else "lower" if is_clear else "below a ridge"] += 1
    return verdicts
