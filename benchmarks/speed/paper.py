"""The computing of a typical paper, from the author's own formula to its risk table."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp

import jaxlife as jl

from .worker import Answer, peak_gigabytes, timed

DATA = "bladder_cancer"
RIVALS = ("weibull", "gamma", "lognormal", "loglogistic", "gcr", "kwhc")
TRUTHS = ({"alpha": 0.7, "lam": 0.35, "theta": 1.7}, {"alpha": 1.5, "lam": 0.5, "theta": 0.8})
SIZES, REPLICATIONS = (25, 50, 100, 200, 400), 1000
METHODS = ("mle", "lse", "wlse", "cvm", "ad", "mps")


class ExponentiatedNadarajahHaghighi(jl.CustomDistribution):
    alpha, lam, theta = jl.parameter(), jl.parameter(), jl.parameter()

    def cdf(self, t: jax.Array) -> jax.Array:
        return (1 - jnp.exp(1 - (1 + self.lam * t) ** self.alpha)) ** self.theta


def truths() -> list[jl.Distribution]:
    return [ExponentiatedNadarajahHaghighi(**values) for values in TRUTHS]


def run(
    rivals: list[str], methods: list[str], sizes: list[int], replications: int, kept: int
) -> Iterator[Answer]:
    """With the estimates of each cell's first `kept` replications, for checking."""
    family, x, steps = ExponentiatedNadarajahHaghighi, jl.datasets.load(DATA), {}

    def step(name: str, work: Callable[[], Any]) -> Any:
        seconds, result = timed(work)
        steps[name] = {"seconds": seconds, "peak_gb": peak_gigabytes()}
        return result

    def simulate() -> tuple[Any, Any]:
        study = jl.study(
            truths(),
            n=sizes,
            estimators=[*methods, jl.Bayes([jl.SquaredError(), jl.Linex(1)])],
            targets=["alpha", "lam", "theta", jl.Reliability(1.0)],
            replications=replications,
        )
        return study, study.table()

    fit = step("Fit", lambda: jl.fit(family, x))
    ends, _ = step("Intervals and tests", lambda: (fit.summary(method="profile"), fit.gof()))
    ranking = step("Comparison", lambda: jl.compare([family, *rivals], x))
    targets = ["alpha", jl.Reliability(3.0)]
    posterior = step("Posterior", lambda: jl.sample(family, x).summary(targets))
    study, risks = step("Study", simulate)

    finished, peak = time.perf_counter(), peak_gigabytes()
    ranking, estimates = ranking.loc[[family.name, *rivals]], study.estimates()
    estimates = estimates[estimates["replication"] < kept]
    found = {
        "intervals": ends[["estimate", "lower", "upper"]].to_numpy(),
        "statistics": ranking[["loglik", "ks", "cvm", "ad"]].to_numpy(),
        "pvalues": ranking[["ks_p", "cvm_p", "ad_p"]].to_numpy(),
        "posterior": posterior[["mean", "sd"]].to_numpy(),
        "risks": risks[["median_bias", "median_bias_mcse", "used"]].to_numpy(float),
        "estimates": {name: estimates[name].tolist() for name in estimates},
    }
    yield found | {"steps": steps, "peak_gb": peak, "reporting": time.perf_counter() - finished}
