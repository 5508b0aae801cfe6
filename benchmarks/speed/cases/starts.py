"""Whole processes, from their start: a first fit, and the `analyze` command."""

import json
import math
import tempfile

import numpy as np

from ..processes import Side, cached_in, run_command, run_once
from ..rows import Label, compare, insist
from ..session import Session
from ..turns import Turns, part, pooled
from ..worker import Answer
from .sampling import LEVELS, PAPERS, paper_inputs, rated, same_posterior, seeds_by_round

_FIRST_FIT = "import jaxlife as jl; print(jl.fit('gcr', jl.datasets.load('bladder_cancer')).loglik)"


def _whole(process: Answer) -> Answer:
    return process if "fault" in process else process | {"seconds": [process["process_seconds"]]}


def _after_one_run(python: str, code: str) -> Side:
    """The untimed run fills jaxlife's cache, and the system's cache of files."""
    with tempfile.TemporaryDirectory() as cache:
        command, settings = [python, "-c", code], cached_in(cache)
        first = run_command(command, settings=settings)
        while "fault" not in first:
            yield _whole(run_command(command, settings=settings)) | {"uncached": first["output"]}
        yield first


def first_fit(session: Session) -> None:
    def same_fit(ours: Answer, _: Answer) -> str:
        same = math.isclose(float(ours["output"]), float(ours["uncached"]))
        insist(same, "the cached fit differs from the first")
        return "gcr on the bladder data; the log-likelihood is that of the uncached fit"

    sides = (
        {each: _after_one_run(each.path, code) for each in session.interpreters}
        for code in (_FIRST_FIT, "import jax")
    )
    ours, theirs = session.take_turns(*sides)
    label = Label("A first fit from process start, cached", "import jax", "a process", cost=True)
    for each in session.interpreters:
        answers = pooled(ours[each]), pooled(theirs[each])
        session.rows.append(compare(label, each.jax, *answers, same_fit))


def _analyze_twice(python: str) -> Side:
    paper = PAPERS["gcr"]
    command = [python, "-m", "jaxlife", "analyze", "--dataset", paper["data"]]
    command += ["--family", "gcr", "--json"]
    for name, (kind, *numbers) in paper["priors"].items():
        command += ["--prior", f"{name}={kind}{tuple(numbers)}"]
    while True:
        with tempfile.TemporaryDirectory() as cache:
            cold, cached = (_whole(run_command(command, settings=cached_in(cache))) for _ in "12")
        yield next((x for x in (cold, cached) if "fault" in x), {"cold": cold, "cached": cached})


def _with_quantiles(turns: Turns) -> Answer:
    answer = pooled(turns)
    if "fault" in answer:
        return answer
    summary = json.loads(answer["output"])["posterior"]["summary"]
    rows = [row for row in summary if row["target"] in PAPERS["gcr"]["priors"]]
    return answer | {
        "quantiles": np.array([[row[f"{100 * p:g}%"] for p in LEVELS] for row in rows]),
        "ess": np.array([row["ess_bulk"] for row in rows]),
    }


def _compile_and_sample(rounds: int) -> Side:
    seeds = seeds_by_round(rounds, 1)
    given = paper_inputs("gcr", seeds) | {"family": "gcr"}
    for own in seeds:
        yield _whole(run_once(["Rscript", "stan.R"], given | {"seeds": [own]}))


def analyze(session: Session) -> None:
    sides = {each: _analyze_twice(each.path) for each in session.interpreters}
    ours, theirs = session.take_turns(sides, {"Stan": _compile_and_sample(session.rounds)})
    stan = rated(theirs["Stan"]) | pooled(theirs["Stan"])
    for state in ("cold", "cached"):
        own = {each: _with_quantiles(part(turns, state)) for each, turns in ours.items()}
        label = Label(f"analyze, {state}", "Stan, compile and sample", "a process")
        session.against(label, own, stan, same_posterior)


CASES = {"first-fit": first_fit, "analyze": analyze}
