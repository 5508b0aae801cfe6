"""Stores results of a `Regression` and a `Joint` in a new folder, with their answers.

scripts/run python -m scripts.store_models tests/stored/models-1
"""

import gzip
import json
import pickle
import sys
from pathlib import Path

import jaxlife as jl
from tests.models import cases
from tests.questions import answer
from tests.support import quietly


def main(folder: Path) -> None:
    folder.mkdir()
    short = {"chains": 2, "draws": 20}
    posteriors = {
        "regression.nc": quietly(jl.sample, cases.WEIBULL, cases.lung(), **short),
        "joint.nc": quietly(jl.sample, cases.BOTH, cases.SAMPLES, **short),
    }
    pickled = {
        "regression_fit.pickle.gz": cases.lung_fit(),
        "joint_fit.pickle.gz": cases.joint_fit(),
        "regression_posterior.pickle.gz": posteriors["regression.nc"],
    }
    for name, posterior in posteriors.items():
        posterior.save(folder / name, log_likelihood=False)
    for name, result in pickled.items():
        (folder / name).write_bytes(gzip.compress(pickle.dumps(result)))
    answers = {}
    for name, result in (posteriors | pickled).items():
        where = cases.PATIENT if name.startswith("regression") else "y"
        questions = [
            f"x.at({where!r}).median()",
            "x.n",
            "x.params" if "fit" in name else "x.priors",
        ]
        answers[name] = {question: answer(question, result) for question in questions}
    study = cases.stored_study(folder / "study", replications=2)
    answers["study"] = {"x.data(1).time": answer("x.data(1).time", study)}
    (folder / "answers.json").write_text(json.dumps(answers) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
