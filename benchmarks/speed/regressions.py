"""jaxlife's side of the regressions. Each call starts from plain columns, as a user's does."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import jaxlife as jl

from .worker import Answer, measure, peak_gigabytes


def simulate(path: Path, count: int, rows: int, columns: int) -> None:
    """Weibull lifetimes, a third of them censored, as raw doubles: (column, data set, row)."""
    random = np.random.default_rng(0)
    x = random.normal(size=(columns, count, rows))
    slopes = np.linspace(-1, 1, columns) / columns**0.5
    life = 10 * np.exp(np.tensordot(slopes, x, 1)) * random.weibull(1.5, (count, rows))
    leaves = random.exponential(25, (count, rows))
    with path.open("wb") as file:
        for column in (np.minimum(life, leaves), 1.0 * (life <= leaves), *x):
            column.tofile(file)


def weibull(path: str, count: int, rows: int, columns: int, repeats: int) -> Iterator[Answer]:
    time, event, *x = np.fromfile(path).reshape(columns + 2, *[count] * (count > 1), rows)
    table = {f"x{place}": column for place, column in enumerate(x)}

    def fit() -> Answer:
        model = jl.Regression("weibull", aft=" + ".join(table))
        found = jl.fit(model, jl.Lifetimes(time, event, covariates=table))
        numbers = found.converged, found.loglik, found.params["aft.x0"], found.se["aft.x0"]
        names = "converged", "loglik", "estimate", "se"
        return dict(zip(names, map(np.atleast_1d, numbers), strict=True))

    for timing, found in measure(fit, repeats, count):
        yield timing | found | {"peak_gb": peak_gigabytes()}
