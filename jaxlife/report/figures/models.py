"""Reads distributions, fits and posteriors as labelled curves of time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxlife.bayes.posterior import Posterior
from jaxlife.classical.result import Fit
from jaxlife.errors import DataError
from jaxlife.families.distribution import Distribution
from jaxlife.report.figures import inputs
from jaxlife.results.status import Status
from jaxlife.results.targets import Hazard, Reliability, Target

Model = Distribution | Fit | Posterior
Models = Model | Mapping[Any, Model]
_MOST_CURVES, _WIDEST_BAND = 12, 30.0


class Curve(NamedTuple):
    """A function's estimate at each time, with the band's two ends if it has one."""

    centre: np.ndarray
    band: np.ndarray | None


class _Density(Target):
    """Unlike a caller's own target, its band may pinch to nothing at one time without a warning."""


def labelled(given: Sequence[Models]) -> dict[str, Model]:
    """Each curve's model by its label, with a batched distribution taken apart."""
    named: list[tuple[str | None, Any]] = [(None, model) for model in given]
    if len(given) == 1 and isinstance(given[0], Mapping):
        named = [(str(label), model) for label, model in given[0].items()]
    if not (count := sum(_curves_in(model) for _, model in named)):
        raise DataError("There is nothing to draw. Pass a distribution, a fit or a posterior.")
    if count > _MOST_CURVES:
        raise DataError(f"That is {count:,} curves, and a panel has room for {_MOST_CURVES}.")
    several_families = len({getattr(model, "family", type(model)) for _, model in named}) > 1
    found, seen = {}, Counter[str]()
    for name, model in named:
        for label, member in _members(name, model, several_families):
            seen[label] += 1
            found[label if seen[label] == 1 else f"{label} ({seen[label]})"] = member
    return found


def is_drawable(model: Model) -> bool:
    return isinstance(model, Distribution) or inputs.has_estimate(model)


def evaluate(model: Model, function: str, times: np.ndarray, level: float | None) -> Curve:
    """A posterior gives its pointwise median and central band, and a fit its default interval."""
    if isinstance(model, Posterior):
        draws = getattr(inputs.drawn_distributions(model), function)(times)
        found = inputs.quantiles(draws, inputs.tails(level or 0.5))
        return Curve(found[1], None if level is None else found[::2])
    centre = getattr(model, function)(times)
    if level is None or isinstance(model, Distribution):
        return Curve(centre, None)
    with np.errstate(invalid="ignore"):
        band = np.array(model.interval(_target(function, times), level=level))
    if np.isnan(band).all():
        return Curve(centre, None)
    # Far into a thin tail the delta method fails, and its limits fly apart.
    if function in ("pdf", "hazard"):
        return Curve(centre, np.where(band[1] < _WIDEST_BAND * centre, band, np.nan))
    return Curve(centre, 1 - band[::-1] if function == "cdf" else band)


def _target(function: str, times: np.ndarray) -> Target:
    if function == "pdf":
        return _Density(lambda d: d.pdf(times), name="the density", support=(0, np.inf))
    return Hazard(times) if function == "hazard" else Reliability(times)


def _curves_in(model: Any) -> int:
    if isinstance(model, Distribution):
        return int(np.prod(model.batch_shape))
    if not isinstance(model, Fit | Posterior):
        raise DataError(
            "Pass distributions, fits and posteriors, or one mapping from labels to them, not "
            f"{type(model).__name__}."
        )
    inputs.require_one_data_set(model)
    return 1


def _members(name: str | None, model: Model, with_family: bool) -> list[tuple[str, Model]]:
    if not isinstance(model, Distribution):
        method = model.method.upper() if isinstance(model, Fit) else "Bayes"
        if name is None:
            name = f"{model.family.name}, {method}" if with_family else method
        doubtful = not inputs.has_estimate(model) or model.status == Status.NOT_CONVERGED
        return [(f"{name}: {Status(int(model.status)).label}" if doubtful else name, model)]
    family, shape = type(model), model.batch_shape
    values = {key: np.broadcast_to(value, shape) for key, value in model.params.items()}
    varying = [key for key, value in values.items() if np.ptp(value) > 0]
    shown = varying or (list(values) if name is None else [])
    lead = [name] if name is not None else [family.name] if with_family else []
    free = {key: np.broadcast_to(value, shape) for key, value in model._unconstrained.items()}
    return [
        (
            ", ".join([*lead, *(f"{key}={values[key][index]:.4g}" for key in shown)]),
            family._from_unconstrained({key: value[index] for key, value in free.items()}),
        )
        for index in np.ndindex(shape)
    ]
