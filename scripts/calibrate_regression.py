"""Calibration of regression posteriors: ranks under given priors, and coverage under the defaults.

scripts/run python -m scripts.calibrate_regression

If a data set is simulated from a draw of the prior, that draw's rank in the posterior is uniform.
See Talts and others, "Validating Bayesian inference algorithms with simulation-based calibration".
The data come from a likelihood written in NumPy, and not from jaxlife's.
"""

import argparse
import sys
from typing import Any

import numpy as np
from numpyro import distributions as dist
from scipy import stats

import jaxlife as jl
from tests.models.regression_sweep import Model, time_at
from tests.support import quietly

# The least p-value that passes, which leaves room for the number of tests.
THRESHOLD = 1e-4
MODELS = [
    Model("weibull", "aft"),
    Model("weibull", "ph", "shape"),
    Model("weibull", "po"),
    Model("weibull", "step"),
]
# The mean and SD of each coordinate of a `Model`'s point.
_PRIORS = np.array([[0.4, 0.3], [0.0, 0.5], [-0.6, 0.5], [0.3, 0.5], [0.0, 0.3]])
_UNITS, _END, _DRAWS_RANKED = 30, 1.5, 100
_SHORT: dict[str, Any] = {"chains": 2, "draws": 400, "warmup": 250}


def _names(model: Model) -> list[str]:
    link, first = ("aft", "stress") if model.link == "step" else (model.link, "x")
    slopes = [f"{link}.{first}", f"{link}.group"]
    return ["shape", "scale", *slopes, *["shape.group"] * bool(model.on_shape)]


def _data(model: Model, points: np.ndarray, random: np.random.Generator) -> jl.Lifetimes:
    x, group = random.normal(size=(len(points), _UNITS)), np.arange(_UNITS) % 2.0
    with np.errstate(all="ignore"):
        life = np.array(
            [
                time_at(model, point, own, group, -random.exponential(size=_UNITS))
                for point, own in zip(points, x, strict=True)
            ]
        )
    return jl.Lifetimes(np.minimum(life, _END), life <= _END, covariates={"x": x, "group": group})


def ranks(model: Model, replications: int, seed: int = 0) -> tuple[dict[str, float], float]:
    """A p-value for the uniformity of each coefficient's ranks, and the share that converged."""
    random, names = np.random.default_rng(seed), _names(model)
    means, sds = _PRIORS[: len(names)].T
    points = random.normal(means, sds, (replications, len(names)))
    priors = {
        name: (dist.Normal if "." in name else dist.LogNormal)(mean, sd)
        for name, mean, sd in zip(names, means, sds, strict=True)
    }
    data = _data(model, points, random)
    posterior = quietly(jl.sample, model.ours(1.0), data, priors=priors, seed=seed, **_SHORT)
    pvalues = {}
    for name, truth in zip(names, points.T, strict=True):
        # Dropping failures would bias the ranks, so they stay.
        pooled = posterior.draws[name].reshape(replications, -1)
        draws = pooled[:, :: pooled.shape[1] // _DRAWS_RANKED]
        below = (draws < (truth if "." in name else np.exp(truth))[:, None]).sum(axis=1)
        levels = (below + random.random(replications)) / (draws.shape[1] + 1)
        pvalues[name] = stats.cramervonmises(levels, "uniform").pvalue
    return pvalues, posterior.converged.mean()


def coverage(model: Model, replications: int, seed: int = 0) -> tuple[dict[str, float], float]:
    """That of each 95% equal-tailed interval under the default priors, at one truth."""
    random, names = np.random.default_rng(seed), _names(model)
    point = _PRIORS[: len(names), 0]
    data = _data(model, np.tile(point, (replications, 1)), random)
    posterior, found = quietly(jl.sample, model.ours(1.0), data, seed=seed, **_SHORT), {}
    for name, truth in zip(names, point, strict=True):
        lower, upper = posterior.interval(name, method="equal_tailed")
        value = truth if "." in name else np.exp(truth)
        found[name] = np.mean((lower <= value) & (value <= upper))
    return found, posterior.converged.mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    replications, least = parser.parse_args().replications, 1.0
    for model in MODELS:
        for check in (ranks, coverage):
            found, converged = check(model, replications)
            listed = ", ".join(f"{name} {value:.3f}" for name, value in found.items())
            print(
                f"{model.link}, {check.__name__}: {converged:.1%} converged; {listed}", flush=True
            )
            least = min(least, *found.values()) if check is ranks else least
    sys.exit(0 if least > THRESHOLD else f"Not calibrated: a p-value is {least:.1g}.")


if __name__ == "__main__":
    main()
