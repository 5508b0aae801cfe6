"""jaxlife's side of each comparison. Public calls return NumPy arrays, so a GPU has finished."""

import platform
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

import jaxlife as jl

from .worker import Answer, measure, peak_gigabytes, seeded_rounds, timed

Priors = dict[str, list[Any]]


def describe() -> Iterator[Answer]:
    devices = jax.devices()
    device = devices[0].device_kind + (f" x {len(devices)}" if len(devices) > 1 else "")
    versions = {"python": platform.python_version(), "jax": jax.__version__}
    yield versions | {"device": device, "source": jl.__file__}


def as_data(scheme: str, time: np.ndarray, event: np.ndarray) -> Any:
    if scheme == "censored":
        return jl.Lifetimes(time, event=event)
    return jl.Records.lower(time) if scheme == "records" else time


def fits(
    family: str, scheme: str, options: dict[str, Any], time: Any, event: Any, repeats: int, one: int
) -> Iterator[Answer]:
    """The whole `batch` in one call, and the first `one` data sets with a call for each."""
    time, event = np.array(time), np.array(event)

    def fit(rows: int | slice) -> Answer:
        found = jl.fit(family, as_data(scheme, time[rows], event[rows]), **options)
        return {key: getattr(found, key) for key in ("converged", "loglik", "params", "se")}

    singly = measure(lambda: [fit(i) for i in range(one)], repeats, one)
    for timing, found in measure(lambda: fit(slice(None)), repeats, len(time)):
        answer = {"batch": timing | found}
        if one:
            timing, each = next(singly)
            answer["one"] = timing | jax.tree.map(lambda *values: np.array(values), *each)
        yield answer


def _distributions(priors: Priors | None) -> dict[str, Any] | None:
    """None stands for the default priors."""
    if priors is None:
        return None
    # Importing NumPyro here keeps it out of the other cases' processes.
    from .peers.numpyro_nuts import distributions

    return distributions(priors)


def nuts(
    family: str, time: Any, priors: Priors | None, seeds: list[list[int]], **lengths: int
) -> Iterator[Answer]:
    time, given = np.array(time), _distributions(priors)

    def run(seed: int) -> Answer:
        def sample() -> tuple[Any, Any]:
            posterior = jl.sample(family, time, priors=given, seed=seed, **lengths)
            return posterior.draws, posterior.converged

        seconds, (draws, converged) = timed(sample)
        ordered = [draws[name] for name in jl.family(family).parameter_names]
        return {"seconds": seconds, "draws": ordered, "converged": converged}

    return seeded_rounds(run, seeds)


def posterior_means(
    family: str, time: Any, priors: Priors | None, spreads: bool
) -> Iterator[Answer]:
    """With `spreads`, also the variances, which are for checking and are not timed."""
    time, given, names = np.array(time), _distributions(priors), jl.family(family).parameter_names

    def estimate() -> tuple[Any, Answer]:
        posterior = jl.integrate(family, time, priors=given)
        means = np.transpose([posterior.estimate(name) for name in names])
        return posterior, {"means": means, "converged": posterior.converged}

    variances = None
    for timing, (posterior, found) in measure(estimate, 1, len(time)):
        if spreads and variances is None:
            variances = np.transpose([posterior.decision(name).risk for name in names])
        del posterior
        yield timing | found | {"variances": variances}


def reliability_and_hazard(draws: Any, times: Any, repeats: int) -> Iterator[Answer]:
    from .peers.numpy_curves import digest

    columns, times = np.array(draws)[:, :, None], np.array(times)

    def evaluate() -> tuple[np.ndarray, np.ndarray]:
        distribution = jl.GeneralizedCompoundRayleigh(*columns)
        return distribution.sf(times), distribution.hazard(times)

    for timing, curves in measure(evaluate, repeats):
        answer = timing | {"digest": digest(curves)}
        del curves
        yield answer


def nuts_memory(time: Any) -> Iterator[Answer]:
    posterior = jl.sample("weibull", np.array(time))
    shape = posterior.draws["shape"]
    found = {"mean": shape.mean(), "sd": shape.std(), "converged": posterior.converged}
    yield found | {"peak_gb": peak_gigabytes()}


def turnbull(lower: Any, upper: Any) -> Iterator[Answer]:
    ends, random = np.array([lower, upper]), np.random.default_rng(0)

    def estimate() -> tuple[float, Any]:
        # A curve is remembered for equal data, so each call gets the rows in a new order.
        shuffled = random.permutation(ends, axis=1)
        return timed(lambda: jl.kaplan_meier(jl.Lifetimes.intervals(*shuffled)))

    estimate()
    while True:
        seconds, curve = estimate()
        yield {"seconds": [seconds], "time": curve.time, "survival": curve.survival}
