"""A fit's profile intervals, profile curves and likelihood surfaces."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np

from jaxlife.classical import profile, wald
from jaxlife.classical.estimator import Estimator, Task
from jaxlife.data.lifetimes import Lifetimes
from jaxlife.data.loglik import loglik
from jaxlife.engine.inputs import as_floats, refuse_where
from jaxlife.errors import DataError, probability, warn
from jaxlife.numerics.ranges import REAL
from jaxlife.results.targets import ParameterTarget, Target

if TYPE_CHECKING:
    from jaxlife.classical.result import Fit

_CURVE_POINTS, _CURVE_LEVEL = 41, 0.995
# Where the profile stays high, its curve is drawn to this many standard errors.
_CURVE_REACH = 6.0
_MOST_CELLS = 10**7
_MOST_GATHERED = 2**22


class Profile(NamedTuple):
    """A target's values, and the highest log-likelihood at each: both (*batch, value)."""

    values: np.ndarray
    loglik: np.ndarray


def interval(fit: Fit, target: Target, level: float) -> tuple[Any, Any]:
    ends = _interval(fit, target, probability("level", level))
    if lost := np.count_nonzero(np.isnan(ends) & np.isfinite(_value_and_error(fit, target)[0])):
        message = (
            f"The profile likelihood could not be followed to {lost} of its ends; those are NaN."
        )
        warn(message, stacklevel=3)
    lower, upper = target.support.constrain(ends)
    return lower, upper


def curve(fit: Fit, target: Target, values: Any) -> Profile:
    centre, error = _value_and_error(fit, target)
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
        values = _axis("values", values, target.support)
        free = np.broadcast_to(target.support.unconstrain(values), (*fit.shape, len(values)))
    gap = free - centre[..., None]
    heights = _walk(fit, target, np.where(gap < 0, -1.0, 1.0), abs(gap), profile.curve)
    if isinstance(target, ParameterTarget) and values is not None and np.isnan(heights).any():
        # A spring cannot pull far up a steep wall, but a parameter can simply be held there.
        held = surface(fit, {target.name: values})
        heights = np.where(np.isnan(heights) & (error > 0)[..., None], held, heights)
    return Profile(target.support.constrain(free), heights)


def surface(fit: Fit, grids: Mapping[str, Any]) -> np.ndarray:
    fit._require_likelihood("A likelihood surface")
    family, specification = fit.family, fit._specification
    if not grids:
        raise DataError(
            "Name each axis with its values, as in surface(shape=[1, 2], scale=[5, 9])."
        )
    axes = {k: _axis(k, v, family._parameter(k).support) for k, v in grids.items()}
    lengths = tuple(map(len, axes.values()))
    if math.prod((*fit.shape, *lengths)) > _MOST_CELLS:
        raise DataError(f"A surface can have at most {_MOST_CELLS:,} cells, over all data sets.")
    mesh = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    cells = {k: family._parameter(k).unconstrain(v).ravel() for k, v in mesh.items()}
    held = {*specification.fixed, *axes}
    held |= set(found.held) if (found := family._confounded(tuple(sorted(held)))) else set()

    def of_group(rows: Any, estimates: np.ndarray) -> np.ndarray:
        count, each = len(estimates), math.prod(lengths)
        heights, stride = np.empty(count * each), max(1, _MOST_GATHERED // rows.width)
        for first in range(0, len(heights), stride):
            owner, cell = np.divmod(np.arange(first, min(first + stride, len(heights))), each)
            fixed = fit._held_values(estimates[owner], held) | {
                k: v[cell] for k, v in cells.items()
            }
            gathered = jax.tree.map(lambda x, owner=owner: x[owner], rows)
            if len(fixed) == len(family.parameter_names):
                found = loglik(family._from_unconstrained(fixed), Lifetimes._of(gathered, None))
            else:
                found = Estimator(family)(Task(gathered, fixed, {})).reached
            heights[first : first + stride] = found
        return heights.reshape(count, *lengths)

    return fit._data.map(of_group, fit._estimate.last)


def _axis(argument: str, values: Any, support: Any) -> np.ndarray:
    values = as_floats(argument, values)
    if values.ndim != 1 or not values.size:
        raise DataError(f"{argument} must be a list of values.")
    refuse_where(argument, values, ~support.contains(values), support.describe())
    return values


def _value_and_error(fit: Fit, target: Target) -> tuple[np.ndarray, np.ndarray]:
    fit._require_likelihood("A profile likelihood")
    numbers = wald.value_and_error(fit.family, fit._estimate, target, transformed=True)
    value, error = fit._if_identified(target, numbers)
    return np.asarray(value), np.asarray(error)


def _interval(fit: Fit, target: Target, level: float) -> np.ndarray:
    """Both ends on the whole real line, along the first axis."""
    direction = np.broadcast_to([-1.0, 1.0], (*_value_and_error(fit, target)[0].shape, 2))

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
    value, error = _value_and_error(fit, target)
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
