"""Batched maximum likelihood for `gcr` against a loop over R's `optim`, on the same samples."""

import time
import timeit
import warnings

import harness
import numpy as np

import jaxlife as jl

SAMPLES, SIZE = 4096, 128


def main() -> None:
    harness.use_one_core()
    warnings.simplefilter("ignore", jl.InferenceWarning)
    samples = jl.family("gcr")(2.07, 0.0287, 1.43).sample((SAMPLES, SIZE), seed=0)

    def fit_with_errors() -> tuple[np.ndarray, ...]:
        fit = jl.fit("gcr", samples)
        return fit.converged, fit.loglik, fit.params["lam"], fit.se["lam"]

    began = time.perf_counter()
    converged, loglik, lam, se = fit_with_errors()
    first_call = time.perf_counter() - began
    ours = np.median(timeit.repeat(fit_with_errors, number=1, repeat=21))
    print(harness.machine())
    print(f"{SAMPLES} samples of {SIZE}; {np.sum(~converged)} have no finite maximum")
    print(f"jaxlife: {1e6 * ours / SAMPLES:.1f} us a fit, after a first call of {first_call:.1f} s")

    for name, peer in harness.run_r("mle.R", {"samples": samples.tolist()}).items():
        theirs = {key: np.array(values, float) for key, values in peer.items()}
        lead = (loglik - theirs["loglik"])[converged]
        same = (abs(theirs["lam"] / lam - 1) < 0.01) & (abs(theirs["se"] / se - 1) < 0.05)
        share, seconds = same[converged].mean(), np.median(theirs["seconds"])
        harness.require(lead.min() > -1e-6, f"{name} found a higher maximum.")
        harness.require(share > 0.95, f"only {share:.1%} of the fits agree with {name}.")
        print(
            f"{name}: {1e6 * seconds / SAMPLES:.0f} us a fit, {seconds / ours:.0f} times as long; "
            f"{share:.1%} agree, and none is higher"
        )


if __name__ == "__main__":
    main()
