"""SciPy, SurPyval and lifelines, each in a loop over data sets."""

from collections.abc import Callable, Iterator
from importlib.metadata import version
from typing import Any

import numpy as np

from ..worker import Answer, timed

# From times over their geometric mean, events and a start: a shape, its standard error, and a
# function for the negative log-likelihood, which is called outside the timing.
Solver = Callable[..., tuple[float, float, Callable[[], float]]]


def _loop(
    package: str, solve: Solver, time: Any, event: Any, start: Any, **_: Any
) -> Iterator[Answer]:
    time, event = np.array(time), np.array(event)
    centres = np.log(time).mean(axis=1)
    time /= np.exp(centres)[:, None]

    def fit(i: int) -> tuple[float, float, Callable[[], float]]:
        try:
            return solve(time[i], event[i], **{name: start[name][i] for name in start})
        except (ValueError, RuntimeError):
            return np.nan, np.nan, lambda: np.nan

    fit(0)
    while True:
        seconds, fits = timed(lambda: [fit(i) for i in range(len(time))])
        estimate, se, costs = zip(*fits, strict=True)
        yield {
            "seconds": [seconds / len(time)],
            "objective": [cost() for cost in costs] + event.sum(axis=1) * centres,
            "estimate": estimate,
            "se": se,
            "versions": {package: version(package)},
        }


def scipy_gcr(**given: Any) -> Iterator[Answer]:
    from scipy.stats import burr12

    def solve(x: np.ndarray, _: np.ndarray, alpha: float, beta: float, lam: float) -> Any:
        found = burr12.fit(x, lam, alpha, floc=0, scale=beta ** (-1 / lam))
        return found[0], np.nan, lambda: burr12.nnlf(found, x)

    return _loop("scipy", solve, **given)


def scipy_weibull(**given: Any) -> Iterator[Answer]:
    from scipy.stats import CensoredData, weibull_min

    def solve(x: np.ndarray, event: np.ndarray, shape: float, scale: float) -> Any:
        data = CensoredData.right_censored(x, event == 0)
        found = weibull_min.fit(data, shape, floc=0, scale=scale)

        def cost() -> float:
            d = weibull_min(*found)
            return -np.where(event, d.logpdf(x), d.logsf(x)).sum()

        return found[0], np.nan, cost

    return _loop("scipy", solve, **given)


def surpyval_weibull(**given: Any) -> Iterator[Answer]:
    from surpyval import Weibull

    def solve(x: np.ndarray, event: np.ndarray, shape: float, scale: float) -> Any:
        found = Weibull.fit(x, c=1 - event, init=[scale, shape])
        return found.params[1], found.hess_inv[1, 1] ** 0.5, found.neg_ll

    return _loop("surpyval", solve, **given)


def lifelines_weibull(**given: Any) -> Iterator[Answer]:
    from lifelines import WeibullFitter

    def solve(x: np.ndarray, event: np.ndarray, shape: float, scale: float) -> Any:
        # A one-point timeline spares it the curves that it would tabulate at every time.
        start = np.array([scale, shape])
        found = WeibullFitter().fit(x, event, timeline=[1.0], initial_point=start)
        return found.rho_, found.variance_matrix_.iloc[1, 1] ** 0.5, lambda: -found.log_likelihood_

    return _loop("lifelines", solve, **given)
