"""Posterior means for a batch against Stan, and curves over draws against NumPy."""

import numpy as np

from ..rows import Label, insist
from ..session import Session
from ..turns import pooled
from ..worker import Answer
from ..workloads import GCR, SAMPLE_SIZE
from .sampling import PAPERS, chain_inputs, seeds_by_round, stan_side

_PRIORS = PAPERS["gcr"]["priors"]
# In posterior SDs. A peer that is further off than this has sampled some other posterior.
_LARGEST_ERROR = 0.25


def reference_moments(time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The posterior means and SDs of `gcr`, by brute force that shares nothing with either side.

    alpha integrates out. The trapezoid rule's steps are under half of a conditional SD, so its
    error is far below that of any run of MCMC.
    """
    (_, alpha_shape, alpha_rate), (_, _, most_beta), (_, lam_shape, lam_rate) = _PRIORS.values()
    y, n = np.log(time), len(time)
    lam = np.exp(np.arange(-0.7, 2.3, 0.02))[:, None]
    central_odds = np.exp(np.arange(-16, 8, 0.06))
    powers = np.exp(lam * (y - y.mean()))
    total = np.array([np.log1p(np.outer(central_odds, each)).sum(axis=1) for each in powers])
    beta = central_odds * np.exp(-lam * y.mean())
    shape, rate = n + alpha_shape, total + alpha_rate
    log_weight = (n + 1) * np.log(beta) + (n + lam_shape) * np.log(lam) + lam * (y.sum() - lam_rate)
    log_weight -= total + shape * np.log(rate)
    weight = np.exp(log_weight - log_weight.max()) * (beta < most_beta)
    weight /= weight.sum()
    edges = weight[[0, -1]].sum() + weight[:, [0, -1]].sum()
    insist(edges < 1e-9, "the reference's grid is too narrow")
    means = np.array([(weight * x).sum() for x in (shape / rate, beta, lam)])
    squares = [(weight * x).sum() for x in (shape * (shape + 1) / rate**2, beta**2, lam**2)]
    return means, np.sqrt(squares - means**2)


def bayes_batch(session: Session) -> None:
    seeds = seeds_by_round(session.rounds, 4)
    count = seeds.size
    time = GCR.sample((max(session.size(1000, 16), count), SAMPLE_SIZE), seed=0)
    inputs = {"family": "gcr", "time": time, "priors": _PRIORS, "spreads": False}
    peers = {"Stan": stan_side(session, "gcr", chain_inputs("gcr", time[:count], seeds))}
    ours, theirs = session.take_turns(session.ours("ours:posterior_means", inputs), peers)
    stan = pooled(theirs["Stan"])
    if "fault" not in stan:
        seconds = np.reshape([run["seconds"] for run in stan["runs"]], seeds.shape)
        stan["seconds"] = seconds.mean(axis=1).tolist()
        stan["means"] = [np.mean(run["draws"], axis=(1, 2)) for run in stan["runs"]]

    def no_less_accurate(ours: Answer, theirs: Answer) -> str:
        means, sds = np.stack([reference_moments(each) for each in time[:count]], axis=1)
        our_error, their_error = (
            np.sqrt(np.mean(((each["means"][:count] - means) / sds) ** 2, axis=0))
            for each in (ours, theirs)
        )
        errors = "RMS errors in posterior SDs, ours and Stan's: " + ", ".join(
            f"{name} {a:.2g} and {b:.2g}"
            for name, a, b in zip(_PRIORS, our_error, their_error, strict=True)
        )
        insist(np.all(our_error <= their_error) and their_error.max() < _LARGEST_ERROR, errors)
        share = np.mean(ours["converged"])
        insist(share >= 0.99, f"only {share:.1%} of our posteriors converge")
        return f"{len(time):,} data sets, of which Stan samples {count}; {errors}"

    label = Label("Bayes estimates, gcr", "Stan, dense metric", "a data set")
    session.against(label, {k: pooled(x) for k, x in ours.items()}, stan, no_less_accurate)


def reliability(session: Session) -> None:
    count, times = session.size(10_000, 200), np.linspace(0.1, 80, 500)
    # About as scattered as the posterior on the bladder data.
    scatter = np.random.default_rng(0).lognormal(0, [0.5, 0.4, 0.12], (count, 3))
    draws = (scatter * list(GCR.params.values())).T
    inputs = {"draws": draws, "times": times, "repeats": session.size(5, 2)}

    def same_curves(ours: Answer, theirs: Answer) -> str:
        insist(np.allclose(ours["digest"], theirs["digest"], rtol=1e-9), "the curves differ")
        return f"{count:,} draws of gcr at {len(times)} times; the curves match"

    ours = session.ours("ours:reliability_and_hazard", inputs)
    label = Label("Reliability and hazard", "NumPy", "a call")
    session.duel(label, ours, session.peer("numpy_curves:run", inputs), same_curves)


CASES = {"bayes-batch": bayes_batch, "reliability": reliability}
