"""Time and peak memory of one fit as its data grow to a million rows. Each size has a process."""

import multiprocessing
import resource
import timeit

import harness

import jaxlife as jl

CASES = {
    "weibull, 30% censored": (jl.Weibull(1.5, 10), jl.schemes.Random(fraction=0.7)),
    "weibull, intervals": (jl.Weibull(1.5, 10), jl.schemes.Inspection([2, 5, 10, 20])),
    "gcr, complete": (jl.GeneralizedCompoundRayleigh(2, 0.03, 1.4), jl.schemes.Complete()),
}


def measure(case: str, n: int) -> str:
    truth, scheme = CASES[case]
    data = scheme.simulate(truth, n, seed=0)
    fit = jl.fit(type(truth), data)
    errors = [abs(fit.params[k] - value) / fit.se[k] for k, value in truth.params.items()]
    if not max(errors) < 4:
        return "the estimates are wrong"
    seconds = min(timeit.repeat(lambda: jl.fit(type(truth), data), number=1, repeat=3))
    return f"{seconds:.3f} s, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB"


def main() -> None:
    harness.use_one_core()
    print(harness.machine())
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for case in CASES:
            for n in (10**5, 10**6):
                print(f"{case}, n = {n:,}: {pool.apply(measure, (case, n))}", flush=True)


if __name__ == "__main__":
    main()
