"""Simulation-based calibration of `sample` and `integrate`.

If a data set is simulated from a draw of the prior, that draw's rank in the posterior is uniform.
See Talts and others, "Validating Bayesian inference algorithms with simulation-based calibration".
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpyro import distributions as dist
from scipy import stats

import jaxlife as jl

# The least p-value that passes, which leaves room for the number of tests.
THRESHOLD = 1e-4
_DRAWS_RANKED = 200


class Case(NamedTuple):
    """Each prior is a kind and its two numbers."""

    family: str
    priors: dict[str, tuple[str, float, float]]
    n: int
    scheme: Any = jl.schemes.Complete()


GCR = {"alpha": ("gamma", 4, 2), "beta": ("lognormal", 0, 0.7), "lam": ("uniform", 0.5, 3)}
CASES = {
    "gcr": Case("gcr", GCR, 10),
    "gcr, Type-II": Case("gcr", GCR, 30, jl.schemes.TypeII(fraction=0.6)),
    "kwhc, upper records": Case(
        "kwhc",
        {"alpha": ("lognormal", 0, 0.5), "beta": ("gamma", 6, 2), "theta": ("uniform", 1, 25)},
        6,
        jl.schemes.UpperRecords(),
    ),
    "nlhc": Case("nlhc", {"lam": ("gamma", 2, 1), "theta": ("gamma", 3, 2)}, 15),
    "cep, Type-I": Case(
        "cep",
        {"alpha": ("uniform", 0.5, 2), "lam": ("gamma", 8, 8), "theta": ("gamma", 4, 2)},
        20,
        jl.schemes.TypeI(time=1.2),
    ),
    "eiw, lower records": Case(
        "eiw",
        {"alpha": ("gamma", 2, 1), "beta": ("uniform", 1, 4), "gamma": ("gamma", 9, 3)},
        6,
        jl.schemes.LowerRecords(),
    ),
}
_NUMPYRO = {"gamma": dist.Gamma, "lognormal": dist.LogNormal, "uniform": dist.Uniform}


def calibrate(
    method: Callable[..., Any], case: Case, replications: int, seed: int = 0
) -> tuple[dict[str, float], float]:
    """A p-value for the uniformity of each quantity's ranks, and the share that converged."""
    random, family = np.random.default_rng(seed), jl.family(case.family)
    truths = {
        name: getattr(random, kind)(a, 1 / b if kind == "gamma" else b, replications)
        for name, (kind, a, b) in case.priors.items()
    }
    data = [
        case.scheme.simulate(family(*values), case.n, seed=int(random.integers(2**62)))
        for values in zip(*truths.values(), strict=True)
    ]
    priors = {name: _NUMPYRO[kind](a, b) for name, (kind, a, b) in case.priors.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jl.InferenceWarning)
        posterior = method(family, data, priors=priors, seed=seed)

    # The truth leads each row. Dropping failures would bias the ranks, so they stay.
    rows = {}
    for name, draws in posterior.draws.items():
        pooled = draws.reshape(replications, -1)
        rows[name] = np.column_stack([truths[name], pooled[:, :: pooled.shape[1] // _DRAWS_RANKED]])
    # The log-likelihood finds faults that each parameter alone can hide.
    loglik = [
        jl.loglik(family(*each), one) for one, *each in zip(data, *rows.values(), strict=True)
    ]
    rows |= {"R(1)": family(**rows).sf(1.0), "log-likelihood": np.array(loglik)}

    def pvalue(values: np.ndarray) -> float:
        below, tied = (values < values[:, :1]).sum(axis=1), (values == values[:, :1]).sum(axis=1)
        levels = (below + tied * random.random(replications)) / values.shape[1]
        return stats.cramervonmises(levels, "uniform").pvalue

    return {name: pvalue(values) for name, values in rows.items()}, posterior.converged.mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=2000)
    replications, least = parser.parse_args().replications, 1.0
    for label, case in CASES.items():
        for method in (jl.integrate, jl.sample):
            pvalues, converged = calibrate(method, case, replications)
            listed = ", ".join(f"{name} {p:.3f}" for name, p in pvalues.items())
            print(f"{label}, {method.__name__}: {converged:.1%} converged; {listed}", flush=True)
            least = min(least, *pvalues.values())
    sys.exit(0 if least > THRESHOLD else f"Not calibrated: a p-value is {least:.1g}.")


if __name__ == "__main__":
    main()
