"""Stores posteriors and studies that hold the later schemes, laws of covariates and families.

PYTHON_VERSIONS=3.11 scripts/run python -m scripts.store_designs tests/stored/designs-1
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import jaxlife as jl
from tests import stored_designs as designs
from tests.questions import answer
from tests.support import quietly

_TIMES = {jl.Lifetimes: ".time", jl.Records: ".values", dict: "['y'].time"}


def posteriors() -> dict[str, jl.Posterior]:
    whole = jl.generators.discretized("exponential")
    return {
        "step_stress.nc": jl.sample(designs.STEPS, designs.HOURS, chains=2, draws=20),
        "whole_numbers.nc": jl.integrate(whole, [0, 0, 1, 2, 2, 5]),
        # No lattice meets this tolerance, so the posterior is held as draws.
        "fallback.nc": jl.integrate("exponential", designs.HOURS, tolerance=1e-300),
    }


def _about_data(study: jl.Study) -> Iterator[str]:
    """For each cell, a question that makes its data again from the stored truth and scheme."""
    for truth, scheme in study.estimates()[["distribution", "scheme"]].drop_duplicates().to_numpy():
        question = f"x.data(1, distribution={truth!r}, scheme={scheme!r})"
        yield question + _TIMES.get(type(study.data(1, distribution=truth, scheme=scheme)), "")


def main(folder: Path) -> None:
    folder.mkdir()
    answers = {}
    for name, posterior in quietly(posteriors).items():
        posterior.save(folder / name, log_likelihood=False)
        questions = ("x.n", "x.status", "x.priors", "x.estimate('scale')")
        answers[name] = {each: answer(each, posterior) for each in questions}
    for name in designs.DESIGNS:
        study = quietly(designs.study, name, folder / name, replications=2)
        questions = ("x.estimates()['estimate'].to_numpy()", *_about_data(study))
        answers[name] = {each: answer(each, study) for each in questions}
    (folder / "answers.json").write_text(json.dumps(answers) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
