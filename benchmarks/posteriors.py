"""Posterior means for a batch by each method, and the memory that a large NUTS batch takes."""

import resource
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import harness
import numpy as np
from numpyro import distributions as dist

import jaxlife as jl


def timed(label: str, method: Callable[[Any], jl.Posterior], data: Any) -> jl.Posterior:
    def run() -> tuple[float, jl.Posterior]:
        began = time.perf_counter()
        posterior = method(data)
        for name in posterior.priors:
            posterior.estimate(name)
        return time.perf_counter() - began, posterior

    (first, _), (seconds, posterior) = run(), run()
    print(
        f"{label}: {1e3 * seconds / posterior.shape[0]:.3g} ms a data set, after "
        f"{first - seconds:.0f} s to compile; {posterior.converged.mean():.1%} converged",
        flush=True,
    )
    return posterior


def main() -> None:
    harness.use_one_core()
    warnings.simplefilter("ignore", jl.InferenceWarning)
    print(harness.machine())
    samples = jl.GeneralizedCompoundRayleigh(2.07, 0.0287, 1.43).sample((1000, 128), seed=0)
    if "--memory" in sys.argv:
        jl.sample("gcr", samples, chains=4, draws=1000).summary()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(f"Peak memory: {peak * (1 if sys.platform == 'darwin' else 1024) / 1e9:.2f} GB")
        return
    exact = timed("integrate", lambda x: jl.integrate("gcr", x), samples).decision("lam")
    sampled = timed("sample", lambda x: jl.sample("gcr", x), samples[:40]).decision("lam")
    gaps = np.abs(sampled.estimate - exact.estimate[:40]) / sampled.error
    harness.require(gaps.max() < 5, "the posterior means differ.")

    truth, scheme = jl.ExponentiatedInverseWeibull(2, 2.5, 3), jl.schemes.LowerRecords()
    grid = {"beta": [2, 2.5, 3, 3.5], "gamma": [2, 2.5, 3, 3.5, 4], "alpha": dist.Gamma(2, 1)}
    timed("soland", lambda x: jl.soland(x, **grid), scheme.simulate(truth, 6, shape=10_000, seed=0))
    timed("stick_breaking", jl.stick_breaking, scheme.simulate(truth, 6, shape=2, seed=0))


if __name__ == "__main__":
    main()
