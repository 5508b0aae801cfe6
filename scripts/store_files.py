"""Saves a posterior for each kind of data, a finished study and a half-finished one.

Run it with a release's jaxlife, into a new folder of `tests/stored`:

    python scripts/store_files.py tests/stored/first-release

`tests/test_stored_files.py` then opens them, and resumes the studies, with every later version.
"""

from __future__ import annotations

import json
import runpy
import sys
import warnings
from pathlib import Path

import numpy as np
from numpyro import distributions as dist

import jaxlife as jl

# By path, since the jaxlife in use may be another checkout's, with its own `tests`.
TESTS = Path(__file__).parents[1] / "tests"
answer = runpy.run_path(str(TESTS / "questions.py"))["answer"]
designs = runpy.run_path(str(TESTS / "studies" / "first_release.py"))

TIMES = np.array([0.31, 0.52, 0.74, 0.95, 1.13, 1.42, 1.66, 1.9, 2.2, 2.6, 3.1, 3.9])
DATA = {
    "truncated": jl.Lifetimes(TIMES, TIMES < 3, count=[1, 2] * 6, entry=TIMES / 9),
    "intervals": jl.Lifetimes.intervals([0, 1, 2], [1, 2, np.inf], count=[4, 4, 4]),
    "progressive": jl.Lifetimes.progressive(TIMES[:4], [2, 0, 1, 3]),
    "upper_records": jl.Records.upper(TIMES[:6]),
}
QUESTIONS = (
    "x.family.name",
    "x.status",
    "x.n",
    "x.priors",
    "x.log_marginal_likelihood",
    "x.estimate('scale')",
    "x.interval('scale')",
    "x.pointwise_loglik()[..., 0, 0, :]",
)


def posteriors(folder: Path) -> None:
    folder.mkdir(parents=True)
    options = {"fixed": {"shape": 1.5}, "priors": {"scale": dist.InverseGamma(2.0, 3.0)}}
    lines = []
    for name, data in DATA.items():
        posterior = jl.integrate("weibull", data, **options)
        posterior.save(folder / f"{name}.nc", log_likelihood=False)
        answers = {question: answer(question, posterior) for question in QUESTIONS}
        lines.append(f"{json.dumps(name)}: {json.dumps(answers)}")
    (folder / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def studies(folder: Path) -> None:
    finished, begun = folder / "finished", folder / "half-finished"
    whole = designs["every_estimator"](finished)
    whole.estimates().to_csv(finished / "estimates.csv", index=False)
    designs["every_scheme"](begun, designs["REPLICATIONS"] // 2)
    designs["every_scheme"](None).estimates().to_csv(begun / "estimates.csv", index=False)


if __name__ == "__main__":
    warnings.simplefilter("ignore", jl.InferenceWarning)
    posteriors(Path(sys.argv[1]) / "posteriors")
    studies(Path(sys.argv[1]))
