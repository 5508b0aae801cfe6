"""Families written as plain formulas, against built-in ones of their size."""

import time
import timeit
import warnings

import harness
import jax.numpy as jnp
import numpy as np

import jaxlife as jl

SAMPLES, SIZE, RUNS = 2048, 128, 10


class ModifiedWeibull(jl.CustomDistribution):
    a, b, lam = jl.parameter(), jl.parameter(), jl.parameter()

    def cumulative_hazard(self, t: float) -> float:
        return self.a * t**self.b * jnp.exp(self.lam * t)


class WrittenGCR(jl.CustomDistribution):
    alpha, beta, lam = jl.parameter(), jl.parameter(), jl.parameter()

    def cdf(self, t: float) -> float:
        return 1 - (1 + self.beta * t**self.lam) ** -self.alpha


class WrittenWeibull(jl.CustomDistribution):
    shape, scale = jl.parameter(), jl.parameter()

    def sf(self, t: float) -> float:
        return jnp.exp(-((t / self.scale) ** self.shape))


GCR = (2.07, 0.0287, 1.43)
PAIRS = [
    (ModifiedWeibull(0.06, 0.4, 0.02), jl.GeneralizedCompoundRayleigh(*GCR)),
    (WrittenGCR(*GCR), jl.GeneralizedCompoundRayleigh(*GCR)),
    (WrittenWeibull(1.5, 10), jl.Weibull(1.5, 10)),
]


def measure(d: jl.Distribution) -> tuple[float, float, np.ndarray]:
    """Fits a second, the smallest bulk ESS a second, and the log-likelihoods."""
    family, samples = type(d), d.sample((SAMPLES, SIZE), seed=0)
    fit = jl.fit(family, samples)
    harness.require(fit.converged.mean() > 0.95, f"too few fits of {family.name} converged.")
    seconds = np.median(timeit.repeat(lambda: jl.fit(family, samples).se, number=1, repeat=15))

    def effective_draws_a_second(seed: int) -> float:
        began = time.perf_counter()
        ess = jl.sample(family, samples[seed], seed=seed).diagnostics["ess_bulk"]
        return min(ess.values()) / (time.perf_counter() - began)

    effective_draws_a_second(RUNS)
    rate = np.median([effective_draws_a_second(seed) for seed in range(RUNS)])
    return SAMPLES / seconds, rate, fit.loglik


def main() -> None:
    harness.use_one_core()
    warnings.simplefilter("ignore", jl.InferenceWarning)
    print(harness.machine())
    for own, built_in in PAIRS:
        (fits, ess, loglik), (their_fits, their_ess, their_loglik) = measure(own), measure(built_in)
        if own.params == built_in.params:
            agree = np.isclose(loglik, their_loglik, rtol=1e-9, equal_nan=True).mean()
            harness.require(agree > 0.995, f"only {agree:.1%} of the fits of {own.name} agree.")
        print(
            f"{own.name} against {built_in.name}: "
            f"{1e6 / fits:.1f} us a fit, {fits / their_fits:.2f} of the speed; "
            f"{ess:,.0f} ESS a second, {ess / their_ess:.2f} of the speed"
        )


if __name__ == "__main__":
    main()
