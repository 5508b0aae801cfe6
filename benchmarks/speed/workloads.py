"""jaxlife alone, on work of a chosen size. Each gives a call that says how right it is."""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

import jaxlife as jl

from .worker import Answer, measure, peak_gigabytes

GCR, WEIBULL = jl.GeneralizedCompoundRayleigh(2.07, 0.0287, 1.43), jl.Weibull(1.5, 10)
CENSORED = jl.schemes.Random(fraction=0.7)
SAMPLE_SIZE = 128
# Gives an estimate of a shape, its standard error, and the value that it should be near.
Work = Callable[[], tuple[float, float, float]]


def _one_fit(truth: jl.Distribution, scheme: Any, name: str) -> Callable[[int], Work]:
    def prepare(n: int) -> Work:
        data = scheme.simulate(truth, n, seed=0)

        def work() -> tuple[float, float, float]:
            fit = jl.fit(type(truth), data)
            return fit.params[name], fit.se[name], truth.params[name]

        return work

    return prepare


def _typical(estimates: np.ndarray) -> tuple[float, float, float]:
    """The median of many estimates of lam. At this sample size its bias is about 1%."""
    return np.nanmedian(estimates), 0.01 + 0.3 / len(estimates) ** 0.5, GCR.params["lam"]


def _many_fits(count: int) -> Work:
    data = GCR.sample((count, SAMPLE_SIZE), seed=0)

    def work() -> tuple[float, float, float]:
        fit = jl.fit("gcr", data)
        return _typical(np.where(fit.converged & (fit.se["lam"] > 0), fit.params["lam"], np.nan))

    return work


def _replications(count: int) -> Work:
    def work() -> tuple[float, float, float]:
        table = jl.study(GCR, n=50, replications=count, progress=False).table()
        # An interval is judged here because the mean of a small-sample MLE is not near the truth.
        coverage = table.set_index("target")["coverage"]["lam"]
        return coverage, 0.01 + 0.25 / count**0.5, 0.95

    return work


def _draws(count: int) -> Work:
    data = jl.datasets.load("bladder_cancer")

    def work() -> tuple[float, float, float]:
        draws = jl.sample("gcr", data, draws=count // 4).draws["lam"]
        return _typical(draws.ravel())

    return work


WORKLOADS: dict[str, Callable[[int], Work]] = {
    "gcr fit": _one_fit(GCR, jl.schemes.Complete(), "lam"),
    "weibull fit, 30% censored": _one_fit(WEIBULL, CENSORED, "shape"),
    "weibull fit, intervals": _one_fit(WEIBULL, jl.schemes.Inspection([2, 5, 10, 20]), "shape"),
    "gcr fits, n = 128": _many_fits,
    "gcr study, n = 50": _replications,
    "gcr NUTS": _draws,
}


def curve(workload: str, sizes: list[int], repeats: int) -> Iterator[Answer]:
    """Each round times every size in turn.

    The sizes ascend, so in the first round the process's peak so far is that of the latest.
    """

    def points(size: int) -> Iterator[Answer]:
        memory = None
        for timing, outcome in measure(WORKLOADS[workload](size), repeats):
            if memory is None or size == sizes[-1]:
                device = (jax.devices()[0].memory_stats() or {}).get("peak_bytes_in_use")
                memory = {"peak_gb": peak_gigabytes(), "device_peak_gb": device and device / 1e9}
            yield {"size": size, "outcome": outcome, "seconds": timing["seconds"], **memory}

    for each in zip(*map(points, sizes), strict=True):
        yield {str(point["size"]): point for point in each}
