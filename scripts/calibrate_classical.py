"""Measures the coverage of each interval and the size of each bootstrap test, by simulation.

Every figure is a percentage, with its Monte Carlo standard error. Takes a few minutes.
"""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

import jaxlife as jl

TRUTH, N = jl.Weibull(1.5, 10.0), 200
# The bootstraps cost hundreds of fits each, so they get fewer data sets.
SETS, BOOTSTRAPPED_SETS, RESAMPLES = 10_000, 2_000, 199
TARGETS = {"shape": TRUTH.shape, "scale": TRUTH.scale, jl.Reliability(5.0): TRUTH.sf(5.0)}
METHODS = ("transformed", "wald", "profile", "bootstrap", "nonparametric_bootstrap")


def print_row(label: str, outcomes: Iterable[np.ndarray]) -> None:
    shares = [(each.mean(), len(each)) for each in outcomes]
    cells = [f"{100 * p:.1f} ± {100 * np.sqrt(p * (1 - p) / n):.1f}" for p, n in shares]
    print(f"| {label} | {' | '.join(cells)} |", flush=True)


def covers(ends: tuple[np.ndarray, np.ndarray], truth: float) -> np.ndarray:
    """A failed fit's NaN counts as a miss."""
    return (ends[0] <= truth) & (truth <= ends[1])


def coverage(label: str, data: Any) -> None:
    everything, some = jl.fit("weibull", data), jl.fit("weibull", data[:BOOTSTRAPPED_SETS])
    for method in METHODS:
        if "bootstrap" in method:
            refits = some.bootstrap(parametric=method == "bootstrap", resamples=RESAMPLES)
            ends = [refits.interval(target) for target in TARGETS]
        else:
            ends = [everything.interval(target, method=method) for target in TARGETS]
        print_row(f"{label} | `{method}`", map(covers, ends, TARGETS.values()))


def size(label: str, data: Any) -> None:
    test = jl.fit("weibull", data[: 2 * BOOTSTRAPPED_SETS]).gof(resamples=RESAMPLES // 2)
    print_row(label, [pvalues <= 0.05 for pvalues in test.pvalue.values()])


def main() -> None:
    warnings.simplefilter("ignore", jl.InferenceWarning)
    complete = TRUTH.sample((SETS, N), seed=1)
    censored = jl.schemes.Random(fraction=0.7).simulate(TRUTH, N, shape=SETS, seed=2)
    unexplained = jl.Lifetimes(censored.time, censored.event)
    print("Coverage of 95% intervals for shape, scale and R(5)")
    coverage("Complete", complete)
    coverage("30% censored", unexplained)

    print("Size of the KS, CvM and AD tests at 5%")
    size("Complete", complete)
    size("30% censored, scheme unknown", unexplained)
    size(
        "Type-II, 70% fail", jl.schemes.TypeII(fraction=0.7).simulate(TRUTH, N, shape=SETS, seed=3)
    )

    print("Size of the likelihood-ratio test at 5%")
    some = complete[:BOOTSTRAPPED_SETS]
    for larger in ("exponentiated_weibull", "gcr"):
        test = jl.likelihood_ratio(jl.fit("weibull", some), jl.fit(larger, some), resamples=39)
        print_row(f"`weibull` in `{larger}`, {test.method}", [test.pvalue <= 0.05])


if __name__ == "__main__":
    main()
