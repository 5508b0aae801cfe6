"""Reliability and hazard of `gcr` in NumPy: shared terms, no `pow`, and no temporary arrays."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..worker import Answer, measure


def reliability_and_hazard(
    alpha: np.ndarray, beta: np.ndarray, lam: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    odds = lam * np.log(times)
    odds += np.log(beta)
    np.exp(odds, out=odds)
    reliability = odds + 1
    hazard = np.divide(odds, reliability, out=odds)
    hazard *= alpha * lam
    hazard /= times
    np.log(reliability, out=reliability)
    reliability *= -alpha
    return np.exp(reliability, out=reliability), hazard


def digest(curves: Sequence[np.ndarray]) -> np.ndarray:
    """Every row's and column's sum of logs, in which each value counts."""
    return np.concatenate([np.log(curve).sum(axis=axis) for curve in curves for axis in (0, 1)])


def run(draws: Any, times: Any, repeats: int) -> Iterator[Answer]:
    columns, times = np.array(draws)[:, :, None], np.array(times)
    versions = {"numpy": np.__version__}
    for timing, curves in measure(lambda: reliability_and_hazard(*columns, times), repeats):
        answer = {"seconds": timing["seconds"], "digest": digest(curves), "versions": versions}
        del curves
        yield answer
