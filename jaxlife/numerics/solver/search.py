"""The one loop that drives every optimiser, from each start in turn."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import optax
from jax import Array

from jaxlife import tolerances
from jaxlife.numerics import linalg
from jaxlife.numerics.indexing import row_at
from jaxlife.numerics.solver.newton import rounding
from jaxlife.numerics.solver.sketching import Sketching, Trail
from jaxlife.numerics.solver.verdict import Outlook, Patience
from jaxlife.numerics.taylor import Taylor
from jaxlife.status import Status, first_that_holds

# A later search whose next point is this near a known minimum, in every coordinate and in
# standard errors, is only finding it again.
_SAME_BASIN = 0.2
# One that promises less than this gain is all but finished, and will gain this multiple at most.
_NEARLY_DONE, _MOST_SURPRISE = 0.01, 5.0
_USUAL_PATIENCE = Patience()


class Evaluation(NamedTuple):
    """An objective about a point.

    Attributes:
        model: its value and derivatives.
        unbounded: true, or positive, where the objective is about to pass what floats can hold.
        details: whatever the objective wants back at the end.
        improper: true where no minimum counts, if there are such places.
    """

    model: Taylor
    unbounded: Array
    details: Any
    improper: Array | None = None

    @property
    def proper_value(self) -> Array:
        value = self.model.value
        return value if self.improper is None else jnp.where(self.improper, jnp.inf, value)


class Objective(Protocol):
    def value(self, point: Array) -> Array:
        """The value to minimise."""

    def evaluate(self, point: Array) -> Evaluation:
        """The value with its first two derivatives."""


class Shortcut(NamedTuple):
    """`evaluate(point, roughly)` gives the objective, or else a cheap sketch of it.

    Walks start on the sketch if it `helps`. Every verdict is on the objective itself.
    """

    evaluate: Callable[[Array, Array], Evaluation]
    helps: Array | bool


class Search(NamedTuple):
    """Where a search ended. `point + newton_step(evaluation.model)` polishes a converged one.

    `ridge` is the lowest value that any start reached by running off.
    """

    point: Array
    evaluation: Evaluation
    status: Array
    iterations: Array
    ridge: Array | float = math.inf


class Effort(NamedTuple):
    """The most starting points to try, and the most iterations from each."""

    starts: Any
    iterations: Any


class _Best(NamedTuple):
    """The lowest point of a walk so far, and the steps since the last real gain."""

    point: Array
    value: Array
    gain: Array
    idle: Array


class _Walk(NamedTuple):
    """A walk that is `closing` goes back to its best point, for a last verdict."""

    search: Search
    following: Array
    optimizer_state: Any
    best: _Best
    closing: Array
    over: Array
    sketching: Sketching | None


_Going = tuple[_Walk, Trail | None]
# The starts tried, the best search from them, and whether that is enough.
_Trying = tuple[Array, Search, Array, Trail | None]


def newton_step(model: Taylor) -> Array:
    return -linalg.matvec(linalg.inverse(model.hessian), model.gradient)


def minimise(
    objective: Objective,
    starts: Array,
    optimizer: optax.GradientTransformation,
    effort: Effort,
    *,
    thorough: bool = False,
    patience: Patience = _USUAL_PATIENCE,
    shortcut: Shortcut | None = None,
) -> Search:
    """Search from each start in turn, and return the best minimum.

    Unless the search is `thorough`, a minimum that exhausts its `patience` ends it. The status is
    `NOT_CONVERGED` if `effort` leaves out a start that was needed.
    """
    # Under jit, the shapes below and the loop share one trace of the objective.
    evaluate = jax.jit(shortcut.evaluate if shortcut else lambda x, _: objective.evaluate(x))
    zero, no = jnp.zeros((), starts.dtype), jnp.array(False)
    shapes = evaluate.eval_shape(starts[0], no)
    blank = jax.tree.map(lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), shapes)
    nowhere = Search(
        starts[0], blank, jnp.int32(Status.NOT_CONVERGED), jnp.int32(0), zero + jnp.inf
    )
    optimizer, sketching = optax.with_extra_args_support(optimizer), None
    if shortcut and shortcut.helps is not False:
        sketching = Sketching(jnp.asarray(shortcut.helps), jnp.int32(0), no)

    def set_out(point: Array, iterations: Array, over: Array, sketching: Any) -> _Walk:
        unseen = _Best(point, zero + jnp.inf, zero, jnp.int32(0))
        search = nowhere._replace(iterations=iterations)
        return _Walk(search, point, optimizer.init(point), unseen, no, over, sketching)

    def advance(earlier: Search, tried: Array, state: _Going) -> _Going:
        (walk, trail), start = state, row_at(starts, tried)
        point, best, sketching = walk.following, walk.best, walk.sketching
        evaluation = evaluate(point, sketching.roughly if sketching else no)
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
        outlook, following = Outlook.of(evaluation.model), point + updates
        improved = jnp.isfinite(value) & (value <= best.value + rounding(value))
        lost = improved & (evaluation.unbounded > 0)
        lost |= outlook.narrow & outlook.sees_minimum & _has_climbed(start, point)
        if evaluation.improper is not None:
            lost |= evaluation.improper & outlook.sees_minimum
        status = first_that_holds(
            (lost, Status.NO_FINITE_MAXIMUM),
            (outlook.is_minimum, Status.CONVERGED),
            (improved & outlook.levels_off(best.gain), Status.NO_FINITE_MAXIMUM),
            (walk.closing & ~outlook.sees_minimum, Status.NO_FINITE_MAXIMUM),
            otherwise=Status.NOT_CONVERGED,
        )
        idle = jnp.where(value < best.value - rounding(value), 0, best.idle + 1)
        gain = outlook.gain_along_ridge(best.gain)
        best = optax.tree.where(improved, _Best(point, value, gain, idle), best)

        iterations = walk.search.iterations + 1
        spent = iterations - (sketching.steps if sketching else 0) >= effort.iterations
        spent |= ~linalg.every(jnp.isfinite(following))
        closing = _has_climbed(start, best.point) & (spent | (idle >= tolerances.IDLE_STEPS))
        rejoins = _rejoins(earlier, following)
        needless = rejoins & (best.value > earlier.evaluation.model.value)
        needless |= _lags(earlier, value, outlook)
        ended = (status != Status.NOT_CONVERGED) | walk.closing | (spent & ~closing)
        onward = _Walk(
            Search(point, evaluation, status, iterations, nowhere.ridge),
            jnp.where(closing, best.point, following),
            optimizer_state,
            best._replace(idle=idle),
            closing,
            ended | needless,
            sketching,
        )
        if not (sketching and trail):
            return onward, trail

        roughly, going = sketching.roughly, improved & ~spent
        merges = roughly & (rejoins | (going & trail.meets(following, tried)))
        sent = going & sketching.arrives(outlook)
        failed = (roughly & (ended | closing)) | sketching.is_lost(iterations)
        failed = (failed & ~sent) | sketching.has_misled(value, outlook)
        left = Sketching(no, iterations, sent)
        afresh = set_out(jnp.where(sent, following, start), iterations, merges, left)
        onward = onward._replace(over=onward.over & ~roughly, sketching=sketching._replace(sent=no))
        trail = trail.add(point, tried, roughly & going).without(tried, failed)
        return optax.tree.where(merges | sent | failed, afresh, onward), trail

    def try_next(state: _Trying) -> _Trying:
        tried, earlier, _, trail = state
        start = row_at(starts, tried)
        repeats = (linalg.every((starts == start).T) & (jnp.arange(len(starts)) < tried)).any()
        walk, trail = jax.lax.while_loop(
            lambda going: ~going[0].over,
            lambda going: advance(earlier, tried, going),
            (set_out(start, jnp.int32(0), repeats, sketching), trail),
        )
        found = walk.search
        ran_off = found.status == Status.NO_FINITE_MAXIMUM
        # Whether a ridge with no top gets that verdict, or a stall, is down to rounding.
        stalled = found.status == Status.NOT_CONVERGED
        stalled &= linalg.largest(jnp.abs(walk.best.point - start)) > tolerances.RUNAWAY_MOVE
        if found.evaluation.improper is not None:
            stalled &= ~found.evaluation.improper
        reached = jnp.where(stalled, walk.best.value, jnp.inf)
        best = _better(earlier, found)._replace(
            iterations=earlier.iterations + found.iterations,
            ridge=jnp.fmin(
                earlier.ridge, jnp.where(ran_off, found.evaluation.proper_value, reached)
            ),
        )
        finished = tried + 1 == len(starts)
        if not thorough:
            finished |= _is_decisive(best, patience.curvature) & (tried + 1 >= patience.starts)
        return tried + 1, best, finished, trail

    def has_more(state: _Trying) -> Array:
        tried, _, finished, _ = state
        return ~finished & (tried < effort.starts)

    first = jnp.int32(0), nowhere, no, sketching and Trail.empty(starts[0])
    _, best, finished, _ = jax.lax.while_loop(has_more, try_next, first)
    return best._replace(status=jnp.where(finished, best.status, nowhere.status))


def _better(earlier: Search, later: Search) -> Search:
    """The lower minimum; failing any, the search that ran off lowest."""
    value = earlier.evaluation.proper_value
    lower = later.evaluation.proper_value < value - tolerances.DISTINCT_MINIMA
    wins = jnp.where(
        later.status == Status.CONVERGED,
        lower | (earlier.status != Status.CONVERGED),
        (earlier.status == Status.NOT_CONVERGED) | ((later.status == earlier.status) & lower),
    )
    # A start that repeats another takes no step, and has nothing to report.
    return optax.tree.where(wins & (later.iterations > 0), later, earlier)


def _has_climbed(start: Array, point: Array) -> Array:
    return linalg.largest(jnp.abs(point - start)) > tolerances.LONG_CLIMB


def _rejoins(earlier: Search, following: Array) -> Array:
    known, offset = earlier.evaluation.model, following - earlier.point
    near = linalg.largest(jnp.abs(offset)) < _SAME_BASIN
    near &= linalg.dot(offset, linalg.matvec(known.hessian, offset)) < _SAME_BASIN**2
    return near & (earlier.status == Status.CONVERGED)


def _lags(earlier: Search, value: Array, outlook: Outlook) -> Array:
    """Whether a search is coming to rest short of a known minimum."""
    behind = value - _MOST_SURPRISE * outlook.gain > earlier.evaluation.model.value
    resting = outlook.convex & (outlook.gain < _NEARLY_DONE)
    return behind & resting & (earlier.status == Status.CONVERGED)


def _is_decisive(search: Search, curvature: Array | float) -> Array:
    sharp = linalg.exceeds(search.evaluation.model.hessian, curvature)
    return (search.status == Status.CONVERGED) & sharp
