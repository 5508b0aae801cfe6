"""A fit's profile intervals and curves: sets up the walks that `profile` solves."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np

from jaxlife.classical import profile, wald
from jaxlife.classical.estimator import Task
from jaxlife.classical.options import read_axis
from jaxlife.classical.surface import surface
from jaxlife.errors import DataError, probability, warn
from jaxlife.numerics.ranges import REAL
from jaxlife.results.targets import ParameterTarget, Target

if TYPE_CHECKING:
    from jaxlife.classical.result import Fit

_CURVE_POINTS, _CURVE_LEVEL = 41, 0.995
# Where the profile stays high, its curve is drawn to this many standard errors.
_CURVE_REACH = 6.0


class Profile(NamedTuple):
    """A target's values, and the highest log-likelihood at each: both (*batch, value)."""

    values: np.ndarray
    loglik: np.ndarray


def interval(fit: Fit, target: Target, level: float) -> tuple[Any, Any]:
    ends = _interval(fit, target, probability("level", level))
    if lost := np.count_nonzero(np.isnan(ends) & np.isfinite(centre_and_error(fit, target)[0])):
        message = (
            f"The profile likelihood could not be followed to {lost} of its ends; those are NaN."
        )
        warn(message, stacklevel=3)
    lower, upper = target.support.constrain(ends)
    return lower, upper


def curve(fit: Fit, target: Target, values: Any) -> Profile:
    centre, error = centre_and_error(fit, target)
    if centre.shape != fit.shape:
        raise DataError(
            f"A profile curve needs a target with one value, which {target.name} is not."
        )
    if values is None:
        ends = _interval(fit, target, _CURVE_LEVEL)
        reach = centre + np.multiply.outer([-_CURVE_REACH, _CURVE_REACH], error)
        lower, upper = np.where(np.isfinite(ends), ends, reach)
        free = np.linspace(lower, upper, _CURVE_POINTS, axis=-1)
    else:
        values = read_axis("values", values, target.support)
        free = np.broadcast_to(target.support.unconstrain(values), (*fit.shape, len(values)))
    gap = free - centre[..., None]
    heights = _walk(fit, target, np.where(gap < 0, -1.0, 1.0), abs(gap), profile.curve)
    if isinstance(target, ParameterTarget) and values is not None and np.isnan(heights).any():
        # A spring cannot pull far up a steep wall, but a parameter can simply be held there.
        held = surface(fit, {target.name: values})
        heights = np.where(np.isnan(heights) & (error > 0)[..., None], held, heights)
    return Profile(target.support.constrain(free), heights)


def centre_and_error(fit: Fit, target: Target) -> tuple[np.ndarray, np.ndarray]:
    """The target and its standard error, on the whole real line."""
    fit._require_likelihood("A profile likelihood")
    numbers = wald.value_and_error(fit.family, fit._estimate, target, transformed=True)
    value, error = fit._if_identified(target, numbers)
    return np.asarray(value), np.asarray(error)


def _interval(fit: Fit, target: Target, level: float) -> np.ndarray:
    """Both ends on the whole real line, along the first axis."""
    direction = np.broadcast_to([-1.0, 1.0], (*centre_and_error(fit, target)[0].shape, 2))

    def solve(problem: profile.Problem, _: np.ndarray) -> np.ndarray:
        return profile.interval_ends(problem, level, bounded=target.support != REAL)

    return np.moveaxis(_walk(fit, target, direction, direction, solve), -1, 0)


def _walk(
    fit: Fit,
    target: Target,
    direction: np.ndarray,
    given: np.ndarray,
    solve: Callable[[profile.Problem, np.ndarray], np.ndarray],
) -> np.ndarray:
    """Solve a walk for each entry of `direction`: (*batch, *the target's shape, walk)."""
    value, error = centre_and_error(fit, target)
    element, points = target._elements(math.prod(value.shape[len(fit.shape) :]))

    def of_group(rows: Any, extras: tuple[np.ndarray, ...]) -> np.ndarray:
        parameters, height, value, error, direction, given = extras
        step = np.minimum(
            error, np.maximum(abs(value), error / 100) if target.support == REAL else 1.0
        )
        owner, entry, _ = np.indices((len(height), len(points), direction.shape[-1])).reshape(3, -1)
        tasks = Task(rows, fit._held_values(parameters, fit._specification.held), {})
        at = (x.reshape(len(height), -1)[owner, entry] for x in (value, error, step))
        walks = (owner, points[entry], parameters[owner], height[owner], *at, direction.ravel())
        problem = profile.Problem(fit.family, element, tasks, *walks)
        return solve(problem, given.ravel()).reshape(direction.shape)

    extras = (fit._estimate.unconstrained, fit.loglik, value, error, direction, given)
    return fit._data.map(of_group, jax.tree.map(np.asarray, extras))
