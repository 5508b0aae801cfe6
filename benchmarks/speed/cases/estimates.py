"""Posterior means for a batch against Stan, and curves over draws against NumPy."""

import numpy as np

from ..rows import Target, insist
from ..session import Session
from ..worker import Answer
from ..workloads import GCR, SAMPLE_SIZE
from .sampling import PAPERS, chain_inputs, run_stan

_PRIORS = PAPERS["gcr"]["priors"]
_GROUPS = 4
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
    time, count = GCR.sample((session.size(1000, 16), SAMPLE_SIZE), seed=0), session.size(20, 4)
    inputs = {"family": "gcr", "time": time, "priors": _PRIORS, "repeats": session.size(3, 1)}
    ours = session.ours("ours:posterior_means", inputs)
    stan = run_stan(session, "gcr", chain_inputs("gcr", time[:count], range(1, count + 1)))
    if "fault" not in stan:
        seconds = np.reshape([run["seconds"] for run in stan["runs"]], (_GROUPS, -1))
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

    target = Target("Bayes estimates, gcr", "Stan, dense metric", "a data set", 300)
    session.against(target, ours, stan, no_less_accurate)


def reliability(session: Session) -> None:
    count, times = session.size(10_000, 200), np.linspace(0.1, 80, 500)
    # About as scattered as the posterior on the bladder data.
    scatter = np.random.default_rng(0).lognormal(0, [0.5, 0.4, 0.12], (count, 3))
    draws = (scatter * list(GCR.params.values())).T
    inputs = {"draws": draws, "times": times, "repeats": session.size(21, 3)}

    def same_curves(ours: Answer, theirs: Answer) -> str:
        insist(np.allclose(ours["digest"], theirs["digest"], rtol=1e-9), "the curves differ")
        return f"{count:,} draws of gcr at {len(times)} times; the curves match"

    ours = session.ours("ours:reliability_and_hazard", inputs)
    theirs = session.peer("numpy_curves:run", inputs)
    target = Target("Reliability and hazard", "NumPy", "a call", 1.5)
    session.against(target, ours, theirs, same_curves)


CASES = {"bayes-batch": bayes_batch, "reliability": reliability}
