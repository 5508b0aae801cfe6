"""NUTS on the GCR paper's posterior against Stan with a dense metric: effective draws a second."""

import time

import arviz
import harness
import numpy as np
import numpyro.distributions as dist

import jaxlife as jl

SEEDS = range(1, 11)


def least_bulk_ess(draws: np.ndarray) -> float:
    """Of (parameter, chain, draw). ArviZ judges both samplers."""
    return min(float(arviz.ess(arviz.convert_to_dataset({"x": each}))["x"]) for each in draws)


def report(name: str, runs: list[tuple[float, np.ndarray]], compiling: float) -> float:
    seconds, ess = np.transpose([(took, least_bulk_ess(draws)) for took, draws in runs])
    rate = float(np.median(ess / seconds))
    print(
        f"{name}: {rate:,.0f} ESS a second (ESS {np.median(ess):,.0f} in "
        f"{np.median(seconds):.3f} s), after {compiling:.0f} s to compile"
    )
    return rate


def main() -> None:
    harness.use_one_core()
    x, vague = jl.datasets.load("bladder_cancer"), dist.Gamma(0.001, 0.001)
    priors = {"alpha": vague, "beta": dist.Uniform(0, 5), "lam": vague}

    def run(seed: int) -> tuple[float, np.ndarray]:
        began = time.perf_counter()
        draws = jl.sample("gcr", x, priors=priors, seed=seed).draws
        return time.perf_counter() - began, np.stack(list(draws.values()))

    compiling, _ = run(0)
    ours = [run(seed) for seed in SEEDS]
    start = jl.fit("gcr", x).params
    stan = harness.run_r("nuts.R", {"x": x.tolist(), "seeds": list(SEEDS), "start": start})
    theirs = [(each["seconds"], np.array(each["draws"])) for each in stan["runs"]]

    quartiles = [
        np.percentile([draws for _, draws in runs], [25, 50, 75], axis=(0, 2, 3))
        for runs in (ours, theirs)
    ]
    harness.require(np.allclose(*quartiles, rtol=0.03), "the posterior quartiles differ.")
    print(harness.machine())
    ratio = report("jaxlife", ours, compiling) / report("Stan", theirs, stan["compiling"])
    print(f"jaxlife is {ratio:.1f} times as fast, and the posterior quartiles agree")


if __name__ == "__main__":
    main()
