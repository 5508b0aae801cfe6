"""Counts how often the papers' posteriors converge with the default settings, over many seeds."""

import json
import warnings
from pathlib import Path

import numpy as np
import numpyro.distributions as dist

import jaxlife as jl

REFERENCE = Path(__file__).parents[1] / "tests" / "reference" / "paper_posteriors.json"
KINDS = {"gamma": dist.Gamma, "uniform": dist.Uniform}
RUNS = 200


def main() -> None:
    warnings.simplefilter("ignore", jl.InferenceWarning)
    for family, case in json.loads(REFERENCE.read_text()).items():
        # Each member of a batch has its own random stream.
        copies = np.tile(jl.datasets.load(case["data"]), (RUNS, 1))
        papers = {name: KINDS[kind](*numbers) for name, (kind, *numbers) in case["priors"].items()}
        for label, priors in (("the paper's", papers), ("default", None)):
            posterior = jl.sample(family, copies, priors=priors, seed=2)
            print(
                f"{family}, {label} priors: {posterior.converged.sum()} of {RUNS} converged; "
                f"{posterior.retried.sum()} took a second run"
            )


if __name__ == "__main__":
    main()
