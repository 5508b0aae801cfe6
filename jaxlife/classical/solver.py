"""The one loop that drives every optimiser, and judges where it has got to.

The verdict comes from the objective's own curvature, so it means the same for every optimiser.
Near a true minimum, Newton's step shrinks to nothing. On a ridge that runs off to a limit, the
gain that it promises shrinks but the step does not.
"""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import optax
from jax import Array

from jaxlife.classical.newton import rounding
from jaxlife.numerics import linalg
from jaxlife.numerics.taylor import Taylor
from jaxlife.results.status import Status, first_that_holds

# A last Newton step of this size leaves an error of about its square.
_SETTLED_STEP = 1e-6
_RIDGE_STEP = 0.1
_RIDGE_GAIN = 1e-7
_LEAST_CURVATURE = 1e-8
# A flatter minimum often has a rival, so the other starts are tried too.
_DECISIVE_CURVATURE = 1.0
_DISTINCT_MINIMA = 1e-8
# A later search whose next point is this near a known minimum, in every coordinate and in
# standard errors, is only finding it again.
_SAME_BASIN = 0.2
# A curvature this far below the entries that it was cancelled from is rounding error.
_CANCELLATION = 1e-12
# Beside a level ridge that bends, the slope down to it shows as a curvature along it.
_CURVATURE_OVER_SLOPE = 100.0
# In unit-free logs: a search that is still going this far out has left every sensible model...
_FAR = 15.0
# ...and one that reaches this is about to overflow.
_TOO_FAR = 200.0


class Evaluation(NamedTuple):
    """An objective about a point.

    Attributes:
        model: its value and derivatives.
        remoteness: the largest unit-free log parameter, in size.
        details: whatever the objective wants back at the end.
    """

    model: Taylor
    remoteness: Array
    details: Any


class Objective(Protocol):
    def value(self, point: Array) -> Array:
        """The value to minimise."""

    def evaluate(self, point: Array) -> Evaluation:
        """The value with its first two derivatives."""


class Search(NamedTuple):
    """Where a search ended. `point + newton_step(evaluation.model)` polishes a converged one."""

    point: Array
    evaluation: Evaluation
    status: Array
    iterations: Array


class Effort(NamedTuple):
    """The most starting points to try, and the most iterations from each."""

    starts: Any
    iterations: Any


class _Walk(NamedTuple):
    search: Search
    following: Array
    optimizer_state: Any
    best: Array
    best_remoteness: Array
    gain: Array


def newton_step(model: Taylor) -> Array:
    return -linalg.matvec(linalg.inverse(model.hessian), model.gradient)


def minimise(
    objective: Objective, starts: Array, optimizer: optax.GradientTransformation, effort: Effort
) -> Search:
    """Search from each start in turn, until one finds a sharp minimum, and return the best.

    The status is `NOT_CONVERGED` if `effort` leaves out a start that was needed.
    """
    # Under jit, the shapes below and the loop share one trace of the objective.
    evaluate = jax.jit(objective.evaluate)
    shapes = evaluate.eval_shape(starts[0])
    blank = jax.tree.map(lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), shapes)
    nowhere = Search(starts[0], blank, jnp.int32(Status.NOT_CONVERGED), jnp.int32(0))
    optimizer = optax.with_extra_args_support(optimizer)

    def advance(walk: _Walk) -> _Walk:
        point = walk.following
        evaluation = evaluate(point)
        travelled = jnp.maximum(linalg.largest(jnp.abs(point)), evaluation.remoteness)
        evaluation = evaluation._replace(remoteness=travelled)
        value, gradient, hessian = evaluation.model
        updates, optimizer_state = optimizer.update(
            gradient,
            walk.optimizer_state,
            point,
            value=value,
            grad=gradient,
            hessian=hessian,
            value_fn=lambda point, hessian: objective.value(point),  # noqa: ARG005
        )
        improved = jnp.isfinite(value) & (value <= walk.best + rounding(value))
        status, gain = _judge(evaluation, improved, walk.gain)
        return _Walk(
            Search(point, evaluation, status, walk.search.iterations + 1),
            point + updates,
            optimizer_state,
            jnp.where(improved, value, walk.best),
            jnp.where(improved, evaluation.remoteness, walk.best_remoteness),
            jnp.where(improved, gain, walk.gain),
        )

    def is_walking(earlier: Search, walk: _Walk) -> Array:
        undecided = (walk.search.status == Status.NOT_CONVERGED) & ~_rejoins(earlier, walk)
        can_move = linalg.every(jnp.isfinite(walk.following))
        return undecided & can_move & (walk.search.iterations < effort.iterations)

    def try_next(state: tuple[Array, Search, Array]) -> tuple[Array, Search, Array]:
        tried, earlier, _ = state
        start, zero = starts[tried], jnp.zeros((), starts.dtype)
        first = _Walk(nowhere, start, optimizer.init(start), zero + jnp.inf, zero, zero)
        walk = jax.lax.while_loop(lambda walk: is_walking(earlier, walk), advance, first)
        ran_off = (walk.search.status != Status.CONVERGED) & (walk.best_remoteness > _FAR)
        status = jnp.where(ran_off, jnp.int32(Status.NO_FINITE_MAXIMUM), walk.search.status)
        best = _better(earlier, walk.search._replace(status=status))
        best = best._replace(iterations=earlier.iterations + walk.search.iterations)
        return tried + 1, best, _is_decisive(best) | (tried + 1 == len(starts))

    def has_more(state: tuple[Array, Search, Array]) -> Array:
        tried, _, finished = state
        return ~finished & (tried < effort.starts)

    untried = (jnp.int32(0), nowhere, jnp.array(False))
    _, best, finished = jax.lax.while_loop(has_more, try_next, untried)
    return best._replace(status=jnp.where(finished, best.status, nowhere.status))


def _better(earlier: Search, later: Search) -> Search:
    """The lower minimum; failing any, the search that ran off lowest."""
    value = earlier.evaluation.model.value
    lower = later.evaluation.model.value < value - _DISTINCT_MINIMA
    wins = jnp.where(
        later.status == Status.CONVERGED,
        lower | (earlier.status != Status.CONVERGED),
        (earlier.status == Status.NOT_CONVERGED) | ((later.status == earlier.status) & lower),
    )
    return optax.tree.where(wins, later, earlier)


def _rejoins(earlier: Search, walk: _Walk) -> Array:
    known, offset = earlier.evaluation.model, walk.following - earlier.point
    near = linalg.largest(jnp.abs(offset)) < _SAME_BASIN
    near &= linalg.dot(offset, linalg.matvec(known.hessian, offset)) < _SAME_BASIN**2
    return near & (earlier.status == Status.CONVERGED) & (walk.best > known.value)


def _is_decisive(search: Search) -> Array:
    curvatures = linalg.eigh(search.evaluation.model.hessian).values
    return (search.status == Status.CONVERGED) & linalg.every(curvatures > _DECISIVE_CURVATURE)


def _judge(evaluation: Evaluation, improved: Array, earlier_gain: Array) -> tuple[Array, Array]:
    """The status at a point, and twice the gain that Newton's step promises there."""
    value, gradient, hessian = evaluation.model
    curvatures, directions = linalg.eigh(hessian)
    diagonal = jnp.stack([jnp.abs(hessian[i, i]) for i in range(len(hessian))])
    floor = jnp.maximum(_LEAST_CURVATURE, _CANCELLATION * linalg.matvec(directions.T**2, diagonal))
    slopes = jnp.abs(linalg.matvec(directions.T, gradient))
    steps = slopes / jnp.maximum(jnp.abs(curvatures), floor)
    step, gain = linalg.largest(steps), linalg.dot(slopes, steps)

    least = jnp.maximum(floor, _CURVATURE_OVER_SLOPE * linalg.largest(slopes))
    settled = linalg.every(curvatures > least) & (step < _SETTLED_STEP) & jnp.isfinite(value)
    flat = ~linalg.every(jnp.abs(curvatures) > floor)
    # A gain that grows means that the search is leaving a plateau, not running out along it.
    fading = (gain < _RIDGE_GAIN) & (gain <= earlier_gain) & (flat | (step > _RIDGE_STEP))
    ran_off = improved & (fading | (evaluation.remoteness > _TOO_FAR))
    status = first_that_holds(
        (settled, Status.CONVERGED),
        (ran_off, Status.NO_FINITE_MAXIMUM),
        otherwise=Status.NOT_CONVERGED,
    )
    return status, gain
