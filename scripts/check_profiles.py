"""Judges the ends of 95% profile intervals against profiles found by brute force.

An end is right if the profile has dropped by 1.92 there, and is lower at every point tried beyond.
The argument is the number of samples in each row. Run it from the repository's root.
"""

import sys
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

import jaxlife as jl

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.classical import brute_profiles as brute

VERDICTS = ("right", "open", "lost", "early", "late")


def print_row(label: str, verdicts: Counter[str]) -> None:
    print(f"| {label} | {' | '.join(str(verdicts[each]) for each in VERDICTS)} |", flush=True)


def field_data(rng: np.random.Generator) -> tuple[Any, Any, Any]:
    """From 1 to 10 failures among 10 to a million units, with a shape from 0.3 to 50."""
    failures, units = rng.integers(1, 11), round(10 ** rng.uniform(1.1, 6))
    shape, end = np.exp(rng.uniform(np.log(0.3), np.log(50))), 10 ** rng.uniform(-3, 5)
    time = end * np.append(rng.random(failures) ** (1 / shape), 1)
    return time, time < end, np.append(np.ones(failures), units - failures)


def field(family: str, samples: int) -> None:
    rng, found = np.random.default_rng(1), Counter[str]()
    for _ in range(samples):
        time, event, count = field_data(rng)
        fit = jl.fit(family, jl.Lifetimes(time, event, count))
        if not fit.converged:
            continue
        exact, d = brute.LocationScale(family, time, event, count), fit.distribution
        spread, sign = ("sigma", 1) if family == "lognormal" else ("shape", -1)
        for end in sign * np.log(fit.interval(spread, method="profile")):
            centre = sign * np.log(fit.params[spread])
            found[brute.verdict(exact.of_sigma, fit.loglik, centre, end, far=20)] += 1
        for end in np.log(fit.interval(jl.Quantile(0.1), method="profile")):
            found[brute.verdict(exact.of_quantile(0.1), fit.loglik, np.log(d.ppf(0.1)), end)] += 1
        for t in time[-1] * np.array([1.0, 3.0]):
            ends = np.log(-np.log(fit.interval(jl.Reliability(t), method="profile")))
            profile, centre = exact.of_cumulative_hazard(t), np.log(d.cumulative_hazard(t))
            # Beyond these, a reliability has too few digits left to judge.
            for way, end, far in zip((1, -1), ends, (6.5, 23.0), strict=True):
                if not (end > 6.5 and centre > 6.5):
                    found[brute.verdict(profile, fit.loglik, -way * np.inf, end, far)] += 1
    print_row(f"`{family}`, field data", found)


def compound_rayleigh(truth: tuple[float, ...], n: int, samples: int) -> None:
    data = jl.family("gcr")(*truth).sample((samples, n), seed=n)
    fit = jl.fit("gcr", data)
    for name, far in {"alpha": 12.0, "beta": 700.0, "lam": 12.0}.items():
        ends, found = np.log(fit.interval(name, method="profile")), Counter[str]()
        for i in np.flatnonzero(fit.converged):
            profile = getattr(brute.CompoundRayleigh(data[i]), f"of_{name}")
            centre = np.log(fit.params[name][i])
            found.update(brute.verdict(profile, fit.loglik[i], centre, x, far) for x in ends[:, i])
        print_row(f"`gcr{truth}`, n = {n}, {name}", found)


def main(samples: int = 200) -> None:
    warnings.simplefilter("ignore", jl.InferenceWarning)
    np.seterr(all="ignore")
    print(f"| Data | {' | '.join(VERDICTS)} |")
    for family in brute.STANDARDS:
        field(family, samples)
    compound_rayleigh((2, 0.03, 1.4), 20, samples)
    compound_rayleigh((1, 1, 2), 50, samples)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
