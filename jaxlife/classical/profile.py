"""The profile likelihood of any target, and the intervals that it gives.

A spring pulls the target toward a value while the likelihood is maximised. Wherever the target
settles is exactly on its profile, and the spring's force is the profile's slope there. So the one
solver serves, with no constraint and no change of parameters.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.classical.estimator import Task, starting_points
from jaxlife.classical.likelihood import Likelihood
from jaxlife.classical.newton import newton
from jaxlife.classical.solver import Effort, Evaluation, minimise
from jaxlife.classical.wald import critical_value
from jaxlife.engine.batching import map_items
from jaxlife.engine.chunks import map_gathered, take_rows
from jaxlife.families.distribution import Distribution
from jaxlife.numerics import linalg, taylor
from jaxlife.numerics.taylor import Taylor
from jaxlife.results.status import Status

_ITERATIONS, _ROUNDS = 300, 80
# The spring is this much stiffer than a profile whose standard error is the scale of the step.
_STIFFNESS = 100.0
_TOLERANCE = 1e-5
# The log or logit beyond which a target has reached the end of its range.
_END_OF_RANGE = 600.0
# Some ridges lead out exponentially, too fast to follow. A soft wall stops coordinates at about
# this size. A target that still moves with the ridge from `_EDGE` on is taken to run off with it.
_WALL, _EDGE = 1000.0, 200.0
_MOST_BRANCHES, _OTHER_STARTS = 3, 3
_STRIDES, _CORRECTIONS = 6, 3


Element = Callable[[Distribution, Array], Array]


class Problem(NamedTuple):
    """One-sided walks away from maxima. The arrays have an entry for each walk.

    Attributes:
        element: with `point`, the target on the whole real line.
        owner: the walk's data set among `tasks`.
        error: the target's standard error.
        step: the same, unless a flat maximum makes that no guide to the profile further out.
        direction: 1 or -1.
    """

    family: type[Distribution]
    element: Element
    tasks: Task
    owner: np.ndarray
    point: np.ndarray
    parameters: np.ndarray
    loglik: np.ndarray
    value: np.ndarray
    error: np.ndarray
    step: np.ndarray
    direction: np.ndarray


class _Stop(NamedTuple):
    """Where walks came to rest: how far out, how far down, and how steeply it falls there."""

    parameters: np.ndarray
    distance: np.ndarray
    drop: np.ndarray
    slope: np.ndarray
    settled: np.ndarray
    runs_off: np.ndarray


def interval_ends(problem: Problem, level: float, *, bounded: bool) -> np.ndarray:
    """Where the profile has dropped far enough; infinite if it never does, NaN if it is lost."""
    z, count = critical_value(level), len(problem.owner)
    walkers = _Walkers(problem.parameters.copy(), np.zeros(count), np.zeros(count))
    ends = np.where(problem.step == 0, 0.0, np.nan)
    active = np.flatnonzero((problem.step > 0) & np.isfinite(problem.value + problem.loglik))
    with np.errstate(all="ignore"):
        for _ in range(_MOST_BRANCHES):
            ends[active] = _follow(problem, active, walkers, z, bounded)[active]
            active = _jump_to_higher_branches(
                problem, active[np.isfinite(ends[active])], walkers, ends, z
            )
    return problem.value + problem.direction * ends


class _Walkers(NamedTuple):
    """For each walk, the farthest place known to be inside the interval. It is updated in place."""

    parameters: np.ndarray
    distance: np.ndarray
    drop: np.ndarray

    def advance(self, which: np.ndarray, stop: _Stop, chosen: np.ndarray) -> None:
        for known, found in zip(self, stop, strict=False):
            known[which[chosen]] = found[chosen]


def _follow(
    problem: Problem, i: np.ndarray, walkers: _Walkers, z: float, bounded: bool
) -> np.ndarray:
    """Newton's method on the root of twice the drop, which is z at the end, inside a bracket."""
    inside, outside = walkers.distance, np.full(len(problem.owner), np.inf)
    ends, wanted = np.full(len(inside), np.nan), inside + z * problem.step
    slope = z * problem.step / problem.error**2
    for _ in range(_ROUNDS):
        if not len(i):
            break
        stop, step = _walk(problem, i, walkers.parameters[i], wanted[i], slope[i]), problem.step[i]
        root, gain = np.sqrt(2 * np.maximum(stop.drop, 0)), stop.distance - inside[i]
        falling = stop.settled & (stop.slope > 0) & (root > 0)
        crossing = np.where(falling, stop.distance + (z - root) * root / stop.slope, np.inf)
        # A search that did not settle understates the profile, so it can only prove "inside".
        within = root < z
        outside[i] = np.fmin(outside[i], np.where(stop.settled & ~within, stop.distance, np.inf))
        unbracketed = within & np.isinf(outside[i])

        level = abs(stop.drop - walkers.drop[i]) < _TOLERANCE
        is_open = stop.runs_off | (level & (gain > np.maximum(inside[i] / 2, problem.error[i])))
        is_open |= bounded & (
            problem.direction[i] * problem.value[i] + stop.distance > _END_OF_RANGE
        )
        walkers.advance(i, stop, within & (gain > 0))
        room = np.where(unbracketed & stop.settled, abs(gain), outside[i] - inside[i])
        found, stuck = falling & (abs(root - z) < _TOLERANCE), room < 1e-2 * _TOLERANCE * step
        ends[i] = np.select(
            [found, unbracketed & is_open, stuck], [crossing, np.inf, inside[i]], np.nan
        )

        too_far = np.minimum(outside[i], np.where(stop.settled, np.inf, wanted[i]))
        fallback = np.where(unbracketed, np.inf, (inside[i] + too_far) / 2)
        usable = (crossing > inside[i]) & (crossing < outside[i])
        wanted[i] = np.minimum(np.where(usable, crossing, fallback), 2 * inside[i] + z * step)
        slope[i] = np.where(falling & usable, stop.slope, 0.0)
        i = i[np.isnan(ends[i])]
    return ends


def _jump_to_higher_branches(
    problem: Problem, i: np.ndarray, walkers: _Walkers, ends: np.ndarray, z: float
) -> np.ndarray:
    """Try the family's own starts just beyond each end. Return the walks that can go on.

    The other parameters may have a second maximum there, which no walk from the first would meet.
    """
    jumped = np.zeros(len(i), bool)
    for number in range(_OTHER_STARTS if len(i) else 0):
        beyond = ends[i] + _scale(problem.step[i], ends[i]) / 20
        stop = _walk(problem, i, walkers.parameters[i], beyond, np.zeros(len(i)), number)
        past = stop.distance > np.maximum(ends[i], walkers.distance[i])
        higher = past & (stop.drop < z * z / 2 - 10 * _TOLERANCE)
        walkers.advance(i, stop, higher)
        jumped |= higher
    return i[jumped]


def curve(problem: Problem, distance: np.ndarray) -> np.ndarray:
    """The profile log-likelihood at these distances; NaN where they cannot be reached."""
    loglik = np.where(distance == 0, problem.loglik, np.nan)
    i = np.flatnonzero(
        (problem.error > 0) & np.isfinite(distance + problem.loglik) & (distance > 0)
    )
    if not len(i):
        return loglik
    parameters, slope = problem.parameters[i], np.zeros(len(i))
    with np.errstate(all="ignore"):
        for stride in range(1, _STRIDES + _CORRECTIONS + 1):
            stop = _walk(problem, i, parameters, distance[i] * min(stride / _STRIDES, 1), slope)
            finite = np.isfinite(stop.drop)
            parameters = np.where(finite[:, None], stop.parameters, parameters)
            slope = np.where(finite, stop.slope, slope)
        short = distance[i] - stop.distance
        arrived = stop.settled & (abs(short) < 1e-2 * _scale(problem.step[i], distance[i]))
        loglik[i] = np.where(arrived, problem.loglik[i] - stop.drop - slope * short, np.nan)
    return loglik


def _scale(error: np.ndarray, distance: np.ndarray) -> np.ndarray:
    return np.maximum(error, distance / 8)


def _walk(
    problem: Problem,
    which: np.ndarray,
    start: np.ndarray,
    wanted: np.ndarray,
    slope: np.ndarray,
    afresh: int = -1,
) -> _Stop:
    """Pull toward `wanted`, with the force that a profile of this slope would resist with.

    `afresh` is the number of one of the family's starts, to use in place of `start`.
    """
    stiffness = _STIFFNESS / _scale(problem.step[which], wanted) ** 2
    value, direction = problem.value[which], problem.direction[which]
    aim = wanted + slope / stiffness
    springs = (start, problem.point[which], value + direction * aim, stiffness)
    method, width = _Pull(problem.family, problem.element), problem.tasks.observations.width

    def pull(some: np.ndarray) -> tuple[np.ndarray, ...]:
        items = take_rows(problem.tasks, problem.owner[which[some]]), take_rows(springs, some)
        return map_items(method, np.int32(afresh), items, work=width)

    parameters, loglik, reached, settled, drift = map_gathered(pull, len(which), width)
    distance, drop = direction * (reached - value), problem.loglik[which] - loglik
    force, runs_off = stiffness * (aim - distance), direction * drift > problem.step[which] / 10
    return _Stop(parameters, distance, drop, force, settled & np.isfinite(drop), runs_off)


@dataclasses.dataclass(frozen=True)
class _Pull:
    family: type[Distribution]
    element: Element

    def __call__(self, afresh: Array, item: tuple[Task, tuple[Array, ...]]) -> tuple[Array, ...]:
        task, (start, point, aim, stiffness) = item
        likelihood = Likelihood.of(self.family, task.observations, task.fixed, solve_power=False)
        chart = likelihood.chart
        spring = _Spring(
            likelihood, lambda x: self.element(chart.distribution(x), point), aim, stiffness
        )
        own = starting_points(likelihood, task)
        first = jnp.where(
            afresh < 0, chart.point(self.family._from_stacked(start)), own[afresh % len(own)]
        )
        search = minimise(spring, first[None], newton(), Effort(1, _ITERATIONS))
        cost, target = search.evaluation.details
        parameters = jnp.stack(list(chart.distribution(search.point)._unconstrained.values()))
        # The far end of a ridge is as good as a maximum here.
        settled = search.status != Status.NOT_CONVERGED
        loglik = likelihood.sample.constant - cost.value
        return parameters, loglik, target.value, settled, _drift(search.point, cost, target)


def _drift(point: Array, cost: Taylor, target: Taylor) -> Array:
    """At the edge, the target's slope in the log of the distance along the ridge. Elsewhere 0."""
    curvatures, axes = linalg.eigh(cost.hessian)
    flattest = jnp.abs(curvatures) == -linalg.largest(-jnp.abs(curvatures))
    ridge = linalg.matvec(axes, flattest.astype(point.dtype))
    slope = linalg.dot(target.gradient, ridge) * linalg.dot(point, ridge)
    return jnp.where(linalg.largest(jnp.abs(point)) > _EDGE, slope, 0.0)


@dataclasses.dataclass(frozen=True)
class _Spring:
    likelihood: Likelihood
    target: Callable[[Any], Array]
    aim: Array
    stiffness: Array

    def value(self, point: Array) -> Array:
        return self.likelihood.value(point) + self._energy(self.target(point)) + _wall(point)

    def evaluate(self, point: Array) -> Evaluation:
        cost, target = self.likelihood.evaluate(point).model, taylor.expand(self.target, point)
        parts = [cost, target, taylor.expand(_wall, point)]
        model = taylor.chain(lambda x: x[0] + self._energy(x[1]) + x[2], parts)
        return Evaluation(model, jnp.zeros(()), (cost, target))

    def _energy(self, value: Array) -> Array:
        return self.stiffness * (value - self.aim) ** 2 / 2


def _wall(point: Any) -> Array:
    return linalg.total((x / _WALL) ** 8 for x in point)
