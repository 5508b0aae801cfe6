"""Sets `integrate` against long NUTS runs, on simulated samples from the papers' families.

A sample disagrees if the posterior mean of a parameter or of the reliability at the true median
differs by more than 0.05 SD plus three Monte Carlo errors. NUTS can miss the long ridges of `gcr`
under its paper's priors and of `cep` under the defaults, so there the judge is a grid in NumPy.
"""

import argparse
import sys
import warnings

import numpy as np
from numpyro import distributions as dist
from scipy import special

import jaxlife as jl

VAGUE = dist.Gamma(0.001, 0.001)
# The papers' estimates and priors. The NLHC paper has no posterior.
CASES = {
    "kwhc": ((1.3, 2.4, 10.3), {"alpha": VAGUE, "beta": VAGUE, "theta": dist.Uniform(0, 50)}),
    "nlhc": ((0.77, 1.38), {"lam": VAGUE, "theta": VAGUE}),
    "gcr": ((2.07, 0.0287, 1.43), {"alpha": VAGUE, "beta": dist.Uniform(0, 5), "lam": VAGUE}),
    "cep": (
        (0.92, 0.39, 3.58),
        {"alpha": dist.Uniform(0, 5), "lam": dist.Uniform(0, 2), "theta": VAGUE},
    ),
}
SIZES = (15, 30, 100)


def gcr_on_a_grid(x: np.ndarray) -> np.ndarray:
    """The mean and SD of each parameter under the paper's priors, with alpha integrated out."""
    log_lam, steps = np.linspace(-3, 10.5, 400)[:, None], (np.arange(500) + 0.5) / 100
    lam, log_beta, n = np.exp(log_lam), np.log(5) - np.sinh(steps), len(x)
    exposure = sum(np.logaddexp(0, log_beta + lam * np.log(t)) for t in x)
    logs = n * (log_beta + log_lam) + lam * np.log(x).sum() - exposure
    logs += 0.001 * (log_lam - lam) + log_beta - (n + 0.001) * np.log(0.001 + exposure)
    weights = special.softmax(logs + np.log(np.cosh(steps)))
    alpha = (n + 0.001) / (0.001 + exposure)
    return _moments(weights, (alpha, alpha**2 / (n + 0.001)), (np.exp(log_beta), 0), (lam, 0))


def cep_on_a_grid(x: np.ndarray) -> np.ndarray:
    """The same under the default priors, with theta integrated out."""
    log_alpha, steps = np.linspace(-6, 11, 250)[:, None], np.linspace(-4.5, 4.5, 300)
    alpha, n, y = np.exp(log_alpha), len(x), np.log(x)
    # As alpha grows, lam is held ever closer to the reciprocal of the largest time.
    stride = 0.5 / (1 + alpha)
    log_lam, logs, exposure = stride * np.sinh(steps) - y.max(), 0.0, 0.0
    for log_t in y:
        z = np.minimum(alpha * (log_lam + log_t), 6.0)
        cumulative = np.expm1(np.exp(np.maximum(z, -30.0)))
        log_cdf = np.where(z < -30, z, np.log(-np.expm1(-cumulative)))
        logs, exposure = logs + log_alpha + z + np.exp(z) - cumulative - log_cdf, exposure - log_cdf
    logs -= (log_alpha**2 + (log_lam + y.mean()) ** 2) / 8 + (n + 0.1) * np.log(0.001 + exposure)
    weights = special.softmax(logs + np.log(stride * np.cosh(steps)))
    theta = (n + 0.1) / (0.001 + exposure)
    return _moments(weights, (alpha, 0), (np.exp(log_lam), 0), (theta, theta**2 / (n + 0.1)))


def _moments(weights: np.ndarray, *means_and_variances: tuple) -> np.ndarray:
    moments = []
    for values, within in means_and_variances:
        mean = np.sum(weights * values)
        moments.append((mean, np.sqrt(np.sum(weights * ((values - mean) ** 2 + within)))))
    return np.transpose(moments)


def compare(family: str, priors: dict | None, n: int, options: argparse.Namespace) -> bool:
    truth = jl.family(family)(*CASES[family][0])
    samples = truth.sample((options.samples, n), seed=n)
    ours = jl.integrate(family, samples, priors=priors)
    chains = jl.sample(
        family, samples, priors=priors, warmup=1000, thin=options.thin, target_accept=0.95, seed=1
    )
    differs = np.zeros(options.samples, bool)
    for target in (*truth.parameter_names, jl.Reliability(truth.ppf(0.5))):
        found, expected = ours.decision(target), chains.decision(target)
        allowed = 0.05 * np.sqrt(found.risk) + 3 * np.hypot(expected.error, found.error)
        differs |= ~(np.abs(found.estimate - expected.estimate) <= allowed)
    differs &= ours.converged
    print(
        f"{family}, n = {n}: {ours.converged.sum()} converged, {ours.fell_back.sum()} fell back, "
        f"{differs.sum()} disagree ({np.sum(differs & ~chains.converged)} of them where NUTS "
        f"failed its diagnostics, as it did {np.sum(~chains.converged)} times)",
        flush=True,
    )
    if grid := {("gcr", True): gcr_on_a_grid, ("cep", False): cep_on_a_grid}.get(
        (family, bool(priors))
    ):
        names = truth.parameter_names
        means, sds = np.stack([grid(x) for x in samples], axis=1)
        differs, nuts_differs = (
            each.converged
            & (abs(np.transpose([each.estimate(k) for k in names]) - means) > 0.05 * sds).any(1)
            for each in (ours, chains)
        )
        print(f"  Against the grid: {differs.sum()} disagree, and {nuts_differs.sum()} by NUTS")
    return differs.sum() <= 0.01 * ours.converged.sum() and ours.fell_back.mean() <= 0.1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--thin", type=int, default=5, help="iterations for each of 4,000 draws")
    parser.add_argument("--priors", choices=["default", "papers"], default="default")
    options = parser.parse_args()
    warnings.simplefilter("ignore", jl.InferenceWarning)
    passed = [
        compare(family, priors if options.priors == "papers" else None, n, options)
        for family, (_, priors) in CASES.items()
        for n in SIZES
    ]
    sys.exit(0 if all(passed) else "More than 1% disagree, or more than 10% fell back.")


if __name__ == "__main__":
    main()
