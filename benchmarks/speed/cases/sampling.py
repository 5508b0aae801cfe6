"""The papers' posteriors by NUTS, against other samplers."""

import functools
import tomllib
from typing import Any

import numpy as np

import jaxlife as jl

from ..processes import ROOT, STAN_CACHE, Side
from ..rows import Label, insist
from ..session import Session
from ..turns import Turns, pooled
from ..worker import Answer

_PRINTED = tomllib.loads((ROOT / "scripts" / "printed_values.toml").read_text("utf-8"))
# The Stan and JAGS programs have these priors written in.
PAPERS = {family: _PRINTED[family] for family in ("kwhc", "gcr", "cep")}
LENGTHS = {"chains": 4, "warmup": 500, "draws": 1000}
LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
_MOST_STANDARD_ERRORS = 4.5


def seeds_by_round(rounds: int, each: int) -> np.ndarray:
    return np.arange(1, rounds * each + 1).reshape(rounds, each)


def chain_inputs(family: str, time: np.ndarray, seeds: np.ndarray) -> dict[str, Any]:
    """A run for each seed and row of `time`, from the MLE. The peers get that for nothing."""
    fit = jl.fit(family, time)
    start = {k: np.where(fit.converged, x, np.nanmedian(x)) for k, x in fit.params.items()}
    return {"time": time, "start": start, "seeds": seeds, **LENGTHS}


def stan_side(session: Session, family: str, inputs: dict[str, Any]) -> Side:
    return session.peer("stan.R", inputs | {"family": family, "cache": str(STAN_CACHE)})


def paper_inputs(family: str, seeds: np.ndarray) -> dict[str, Any]:
    time = jl.datasets.load(PAPERS[family]["data"])
    return chain_inputs(family, np.tile(time, (seeds.size, 1)), seeds)


def rated(turns: Turns) -> Answer:
    """With each round's seconds for an effective draw. ArviZ judges every sampler."""
    import arviz

    answer = pooled(turns)
    if "fault" in answer:
        return answer
    draws = np.array([run["draws"] for run in answer["runs"]])
    ess = np.array(
        [[arviz.ess(arviz.convert_to_dataset({"x": x}))["x"].item() for x in run] for run in draws]
    )
    seconds = [run["seconds"] for run in answer["runs"]] / ess.min(axis=1)
    chains = np.moveaxis(draws, 1, 0).reshape(draws.shape[1], -1, draws.shape[-1])
    quantiles = np.quantile(chains, LEVELS, axis=(1, 2)).T
    summary = {"chains": chains, "quantiles": quantiles, "ess": ess.sum(axis=0)}
    by_round = np.median(seconds.reshape(len(turns), -1), axis=1)
    return answer | summary | {"seconds": by_round.tolist()}


def same_posterior(ours: Answer, theirs: Answer) -> str:
    """Compares the shares of the peer's draws below our quantiles with their levels.

    A chain that seldom enters a tail, and then sticks there, errs by more than any ESS shows.
    Independent chains then disagree, so their scatter is the error where it is the larger.
    """
    below = (theirs["chains"][:, None] < ours["quantiles"][:, :, None, None]).mean(axis=-1)
    own, by_ess = (np.outer(1 / each["ess"], LEVELS * (1 - LEVELS)) for each in (ours, theirs))
    variance = own + np.maximum(by_ess, below.var(axis=-1, ddof=1) / below.shape[-1])
    gap = np.max(abs(below.mean(axis=-1) - LEVELS) / np.sqrt(variance))
    insist(gap < _MOST_STANDARD_ERRORS, f"a quantile differs by {gap:.1f} Monte Carlo errors")
    return f"quantiles match within {gap:.1f} Monte Carlo errors"


def same_chains(ours: Answer, theirs: Answer) -> str:
    rates = [1 / np.median(each["seconds"]) for each in (ours, theirs)]
    return (
        f"{rates[0]:,.0f} against {rates[1]:,.0f} ESS a second, over {len(ours['runs'])} and "
        f"{len(theirs['runs'])} seeds; {sum(run['converged'] for run in ours['runs'])} of ours "
        f"converge; {same_posterior(ours, theirs)}"
    )


def nuts(family: str, session: Session) -> None:
    seeds = seeds_by_round(session.rounds, session.size(2, 1))
    priors, given = PAPERS[family]["priors"], paper_inputs(family, seeds)
    inputs = {"family": family, "time": given["time"][0], "priors": priors, "seeds": seeds}
    places = {"family": family, "environment": session.cmdstan, "cache": str(STAN_CACHE)}
    peers = {
        "Stan, dense metric": stan_side(session, family, given),
        "CmdStan, dense metric": session.peer("cmdstan:nuts", given | places),
    }
    if family == "gcr":
        numpyro = session.peer("numpyro_nuts:gcr", given | {"priors": priors})
        # Its chains mix slowly, so they are longer.
        longer = {"seeds": seeds[:, :1], "draws": session.size(5000, 2000)}
        peers |= {"NumPyro, dense metric": numpyro, "JAGS": session.peer("jags.R", given | longer)}
    ours, theirs = session.take_turns(session.ours("ours:nuts", inputs | LENGTHS), peers)
    own = {each: rated(turns) for each, turns in ours.items()}
    for name, turns in theirs.items():
        label = Label(f"NUTS, {family}", name, "an effective draw")
        session.against(label, own, rated(turns), same_chains)


CASES = {f"nuts-{family}": functools.partial(nuts, family) for family in PAPERS}
