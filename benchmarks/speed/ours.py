"""jaxlife's side of each comparison. Public calls return NumPy arrays, so a GPU has finished."""

import platform
from typing import Any

import jax
import numpy as np

import jaxlife as jl

from .worker import Answer, measure, peak_gigabytes, timed

Priors = dict[str, list[Any]]


def describe() -> Answer:
    devices = jax.devices()
    device = devices[0].device_kind + (f" x {len(devices)}" if len(devices) > 1 else "")
    return {"python": platform.python_version(), "jax": jax.__version__, "device": device}


def as_data(scheme: str, time: np.ndarray, event: np.ndarray) -> Any:
    if scheme == "censored":
        return jl.Lifetimes(time, event=event)
    return jl.Records.lower(time) if scheme == "records" else time


def fits(
    family: str, scheme: str, options: dict[str, Any], time: Any, event: Any, repeats: int, one: int
) -> Answer:
    """The whole `batch` in one call, and the first `one` data sets with a call for each."""
    time, event = np.array(time), np.array(event)

    def fit(rows: int | slice) -> Answer:
        found = jl.fit(family, as_data(scheme, time[rows], event[rows]), **options)
        return {key: getattr(found, key) for key in ("converged", "loglik", "params", "se")}

    timing, found = measure(lambda: fit(slice(None)), repeats, len(time))
    answer = {"batch": timing | found}
    if one:
        timing, each = measure(lambda: [fit(i) for i in range(one)], repeats, one)
        answer["one"] = timing | jax.tree.map(lambda *values: np.array(values), *each)
    return answer


def _distributions(priors: Priors) -> dict[str, Any]:
    # Importing NumPyro here keeps it out of the other cases' processes.
    from .peers.numpyro_nuts import distributions

    return distributions(priors)


def nuts(family: str, time: Any, priors: Priors, seeds: list[int], **lengths: int) -> Answer:
    time, given = np.array(time), _distributions(priors)

    def run(seed: int) -> Answer:
        def sample() -> tuple[Any, Any]:
            posterior = jl.sample(family, time, priors=given, seed=seed, **lengths)
            return posterior.draws, posterior.converged

        seconds, (draws, converged) = timed(sample)
        return {"seconds": seconds, "draws": [draws[k] for k in priors], "converged": converged}

    first, runs = run(seeds[0]), [run(seed) for seed in seeds]
    return {"compiling": first["seconds"] - runs[0]["seconds"], "runs": runs}


def posterior_means(family: str, time: Any, priors: Priors, repeats: int) -> Answer:
    time, given = np.array(time), _distributions(priors)

    def estimate() -> Answer:
        posterior = jl.integrate(family, time, priors=given)
        means = np.transpose([posterior.estimate(name) for name in priors])
        return {"means": means, "converged": posterior.converged}

    timing, found = measure(estimate, repeats, len(time))
    return timing | found


def reliability_and_hazard(draws: Any, times: Any, repeats: int) -> Answer:
    from .peers.numpy_curves import digest

    columns, times = np.array(draws)[:, :, None], np.array(times)

    def evaluate() -> tuple[np.ndarray, np.ndarray]:
        distribution = jl.GeneralizedCompoundRayleigh(*columns)
        return distribution.sf(times), distribution.hazard(times)

    timing, curves = measure(evaluate, repeats)
    return timing | {"digest": digest(curves)}


def nuts_memory(time: Any) -> Answer:
    posterior = jl.sample("weibull", np.array(time))
    shape = posterior.draws["shape"]
    found = {"mean": shape.mean(), "sd": shape.std(), "converged": posterior.converged}
    return found | {"peak_gb": peak_gigabytes()}


def turnbull(lower: Any, upper: Any, repeats: int) -> Answer:
    ends, random = np.array([lower, upper]), np.random.default_rng(0)
    # A curve is remembered for equal data, so each call gets the rows in a new order.
    orders = [random.permutation(ends, axis=1) for _ in range(repeats + 1)]
    timing, curve = measure(lambda: jl.kaplan_meier(jl.Lifetimes.intervals(*orders.pop())), repeats)
    return {"seconds": timing["seconds"], "time": curve.time, "survival": curve.survival}
