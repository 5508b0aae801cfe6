"""The papers' posteriors by NUTS, and the `analyze` command, against other samplers."""

import functools
import json
import tempfile
import tomllib
from collections.abc import Iterable
from typing import Any

import numpy as np

import jaxlife as jl

from ..processes import ROOT, STAN_CACHE, run_command
from ..rows import Target, insist
from ..session import Interpreter, Session
from ..worker import Answer

_PRINTED = tomllib.loads((ROOT / "scripts" / "printed_values.toml").read_text("utf-8"))
# The Stan and JAGS programs have these priors written in.
PAPERS = {family: _PRINTED[family] for family in ("kwhc", "gcr", "cep")}
LENGTHS = {"chains": 4, "warmup": 500, "draws": 1000}
_LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
_MOST_STANDARD_ERRORS = 4.5


def chain_inputs(family: str, time: np.ndarray, seeds: Iterable[int]) -> dict[str, Any]:
    """A run for each seed and row of `time`, from the MLE. The peers get that for nothing."""
    fit = jl.fit(family, time)
    start = {k: np.where(fit.converged, x, np.nanmedian(x)) for k, x in fit.params.items()}
    return {"time": time, "start": start, "seeds": list(seeds), **LENGTHS}


def run_stan(session: Session, family: str, inputs: dict[str, Any]) -> Answer:
    return session.peer("stan.R", inputs | {"family": family, "cache": str(STAN_CACHE)})


def _repeated(family: str, runs: int) -> dict[str, Any]:
    time = jl.datasets.load(PAPERS[family]["data"])
    return chain_inputs(family, np.tile(time, (runs, 1)), range(1, runs + 1))


def _rated(answer: Answer) -> Answer:
    """With seconds for each effective draw. ArviZ judges every sampler."""
    import arviz

    if "fault" in answer:
        return answer
    draws = np.array([run["draws"] for run in answer["runs"]])
    ess = np.array(
        [[arviz.ess(arviz.convert_to_dataset({"x": x}))["x"].item() for x in run] for run in draws]
    )
    seconds = [run["seconds"] for run in answer["runs"]] / ess.min(axis=1)
    pooled = np.moveaxis(draws, 1, 0).reshape(draws.shape[1], -1)
    quantiles = np.quantile(pooled, _LEVELS, axis=1).T
    summary = {"pooled": pooled, "quantiles": quantiles, "ess": ess.sum(axis=0)}
    return answer | summary | {"seconds": seconds.tolist()}


def _same_posterior(ours: Answer, theirs: Answer) -> str:
    below = (theirs["pooled"][:, None] < ours["quantiles"][:, :, None]).mean(axis=-1)
    variance = np.outer(1 / ours["ess"] + 1 / theirs["ess"], _LEVELS * (1 - _LEVELS))
    gap = np.max(abs(below - _LEVELS) / np.sqrt(variance))
    insist(gap < _MOST_STANDARD_ERRORS, f"a quantile differs by {gap:.1f} Monte Carlo errors")
    return f"quantiles match within {gap:.1f} Monte Carlo errors"


def _same_chains(ours: Answer, theirs: Answer) -> str:
    rates = [1 / np.median(each["seconds"]) for each in (ours, theirs)]
    return (
        f"{rates[0]:,.0f} against {rates[1]:,.0f} ESS a second, over {len(ours['runs'])} and "
        f"{len(theirs['runs'])} seeds; {sum(run['converged'] for run in ours['runs'])} of ours "
        f"converge; {_same_posterior(ours, theirs)}"
    )


def nuts(family: str, session: Session) -> None:
    priors, given = PAPERS[family]["priors"], _repeated(family, session.size(10, 2))
    inputs = {"family": family, "time": given["time"][0], "priors": priors, "seeds": given["seeds"]}
    ours = {k: _rated(x) for k, x in session.ours("ours:nuts", inputs | LENGTHS).items()}

    def against(peer: str, theirs: Answer, required: float | None = None) -> None:
        target = Target(f"NUTS, {family}", peer, "an effective draw", required)
        session.against(target, ours, _rated(theirs), _same_chains)

    against("Stan, dense metric", run_stan(session, family, given), 10)
    if family == "gcr":
        numpyro = session.peer("numpyro_nuts:gcr", given | {"priors": priors})
        against("NumPyro, dense metric", numpyro)
        # Its chains mix slowly, so they are longer.
        longer = {"seeds": given["seeds"][:3], "draws": session.size(5000, 2000)}
        against("JAGS", session.peer("jags.R", given | longer))


def _analyze_once(session: Session, interpreter: Interpreter, cache: str) -> Answer:
    paper = PAPERS["gcr"]
    command = [interpreter.path, "-m", "jaxlife", "analyze", "--dataset", paper["data"]]
    command += ["--family", "gcr", "--json"]
    for name, (kind, *numbers) in paper["priors"].items():
        command += ["--prior", f"{name}={kind}{tuple(numbers)}"]
    settings = {"JAX_ENABLE_COMPILATION_CACHE": "true", "JAXLIFE_CACHE": cache}
    return session.noted(run_command(command, settings=settings))


def _as_one_answer(processes: list[Answer]) -> Answer:
    if failed := [each for each in processes if "fault" in each]:
        return failed[0]
    summary = json.loads(processes[-1]["output"])["posterior"]["summary"]
    rows = [row for row in summary if row["target"] in PAPERS["gcr"]["priors"]]
    return {
        "seconds": [each["process_seconds"] for each in processes],
        "quantiles": np.array([[row[f"{100 * p:g}%"] for p in _LEVELS] for row in rows]),
        "ess": np.array([row["ess_bulk"] for row in rows]),
    }


def analyze(session: Session) -> None:
    cold, cached = {}, {}
    for each in session.interpreters:
        with tempfile.TemporaryDirectory() as cache:
            runs = [_analyze_once(session, each, cache) for _ in range(session.size(4, 2))]
        cold[each], cached[each] = _as_one_answer(runs[:1]), _as_one_answer(runs[1:])

    given = _repeated("gcr", 1)
    # This call compiles if need be, so that the next one's process time has no compiling in it.
    run_stan(session, "gcr", given | {"seeds": []})
    stan = _rated(run_stan(session, "gcr", given))
    if "fault" not in stan:
        stan["seconds"] = [stan["compiling"] + stan["process_seconds"]]
    for label, ours, required in (("cold", cold, 2), ("cached", cached, 6)):
        target = Target(f"analyze, {label}", "Stan, compile and sample", "a process", required)
        session.against(target, ours, stan, _same_posterior)


CASES = {f"nuts-{family}": functools.partial(nuts, family) for family in PAPERS}
CASES["analyze"] = analyze
