"""The `analyze` command: one family on one data set, from the fit to predictions."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import jaxlife as jl
from jaxlife.bayes.estimates.sampled import Sampled
from jaxlife.cli import terminal
from jaxlife.errors import probability

# Besides the two extremes at each end, ranks at these shares of the sample are predicted.
_PREDICTED_SHARES = (0.25, 0.5, 0.75)
_TESTS_NOTE = (
    "pvalue comes from bootstrap refits, less those that failed. known_parameters is the papers' "
    "p-value, which ignores the fitting and is too large."
)


class Request(NamedTuple):
    dataset: str
    family: type[jl.Distribution]
    times: np.ndarray
    targets: Sequence[jl.Target]
    fixed: dict[str, float]
    level: float
    seed: int
    sampler: Mapping[str, Any]


def read_request(
    dataset: str,
    family: str,
    at: Sequence[float] | None,
    fixed: Sequence[str] | None,
    level: float,
    seed: int,
    sampler: Mapping[str, Any],
) -> Request:
    times = jl.datasets.load(dataset)
    at = list(dict.fromkeys(at or [float(np.median(times))]))
    for time in at:
        if not 0 <= time < np.inf:
            raise jl.DataError(f"--at must be a finite time from 0 up, not {time:g}.")
    targets = [target(time) for time in at for target in (jl.Reliability, jl.Hazard)]
    held, level = _read_assignments(fixed or ()), probability("--level", level)
    return Request(dataset, jl.family(family), times, targets, held, level, seed, sampler)


def run(request: Request) -> bool:
    """Print the analysis, and return whether both the fit and the posterior can be trusted."""
    family, times, fixed, seed = request.family, request.times, request.fixed, request.seed
    with warnings.catch_warnings():
        # The tables' notes say the same, next to the numbers that they are about.
        warnings.simplefilter("ignore", jl.InferenceWarning)
        # Sampling has the most options, so it goes first and a bad one is refused at once.
        with terminal.progress("Compiling the sampler and sampling"):
            posterior = jl.sample(family, times, fixed=fixed, seed=seed, **request.sampler)
        with terminal.progress("Compiling the optimiser, fitting and testing the fit"):
            fit = jl.fit(family, times, fixed=fixed)
            estimates, tests = fit.summary(level=request.level), _fit_tests(fit, seed)
        with terminal.progress("Predicting"):
            at_times = _at_times(fit, posterior, request)
            predicted = _order_statistics(posterior, request)
            sampled = posterior.summary(level=request.level)

    about, percent = jl.datasets.describe(request.dataset), f"{100 * request.level:g}%"
    terminal.heading(f"{about.summary}, in {about.unit}")
    terminal.notes([f"Source: {about.source}."])
    terminal.table(estimates.title, estimates)
    terminal.notes(estimates.notes, trusted=fit.converged)
    if np.isfinite(fit.loglik):
        terminal.table("Kolmogorov-Smirnov, Cramer-von Mises and Anderson-Darling tests", tests)
        terminal.notes([_TESTS_NOTE])
    terminal.table(sampled.title, sampled.T)
    terminal.notes(sampled.notes, trusted=posterior.converged)
    terminal.table("Reliability R and hazard h", at_times)
    terminal.notes([f"{percent} intervals: transformed Wald for the fit, HPD for the posterior."])
    terminal.table(f"Order statistics of a future sample of {len(times)}", predicted)
    terminal.notes([f"Predictive medians and {percent} equal-tailed intervals."])
    return bool(fit.converged and posterior.converged)


def _read_assignments(assignments: Sequence[str]) -> dict[str, float]:
    values: dict[str, float] = {}
    for assignment in assignments:
        name, _, number = (part.strip() for part in assignment.partition("="))
        if name in values:
            raise jl.DataError(f"--fixed gives {name!r} twice.")
        try:
            values[name] = float(number)
        except ValueError:
            raise jl.DataError(
                f"--fixed takes NAME=VALUE, such as beta=1, not {assignment!r}."
            ) from None
    return values


def _fit_tests(fit: jl.Fit, seed: int) -> pd.DataFrame:
    tests = pd.DataFrame(fit.gof(seed=seed).summary())
    tests["known_parameters"] = fit.gof(method="known_parameters").pvalue
    return tests


def _at_times(fit: jl.Fit, posterior: jl.Posterior, request: Request) -> pd.DataFrame:
    fitted = fit.summary(request.targets, level=request.level)
    sampled = posterior.summary(request.targets, level=request.level)
    fitted = fitted[["estimate", "lower", "upper"]].rename(columns={"estimate": "fit"})
    sampled = sampled[["50%", "hpd_lower", "hpd_upper"]].rename(columns={"50%": "posterior median"})
    return pd.concat([fitted.reset_index(), sampled.reset_index(drop=True)], axis=1).set_index(
        "target"
    )


def _order_statistics(posterior: jl.Posterior, request: Request) -> pd.DataFrame:
    n = len(request.times)
    middle = (round(share * n) for share in _PREDICTED_SHARES)
    ranks = np.unique(np.clip([1, 2, *middle, n - 1, n], 1, n))
    draws = posterior.order_statistics(ranks, seed=request.seed).reshape(-1, len(ranks)).T
    lower, upper = Sampled(draws, 1).equal_tailed(request.level)
    observed = np.sort(request.times)[ranks - 1]
    columns = {
        "observed": observed,
        "predicted": np.median(draws, axis=-1),
        "lower": lower,
        "upper": upper,
        "inside": np.where((lower <= observed) & (observed <= upper), "yes", "no"),
    }
    return pd.DataFrame(columns, index=pd.Index(ranks, name="rank"))
