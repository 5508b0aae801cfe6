"""An estimate for one data set, and the rounds in which a batch gets it."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from jaxlife.classical.estimators.distances import DistanceObjective
from jaxlife.data.rows.base import Observations
from jaxlife.engine import batching
from jaxlife.engine.precision import Values, is_traced
from jaxlife.families.core.unit_free import to_unit_free
from jaxlife.families.distribution import Distribution
from jaxlife.models.coordinates.family import Chart
from jaxlife.models.likelihood.family import Likelihood
from jaxlife.numerics import linalg
from jaxlife.numerics.ranges import ClosedRange
from jaxlife.numerics.solver.newton import newton
from jaxlife.numerics.solver.search import Effort, Search, minimise, newton_step
from jaxlife.status import Status, first_that_holds

_NEWTON = newton()
_LBFGS = optax.lbfgs()
_NEWTON_ITERATIONS = 100
_LBFGS_ITERATIONS = 500
_OTHER_ITERATIONS = 10_000
_ALL_STARTS = 1000
# Enough for most data sets, so that a wide chunk does not wait for its slowest.
_SCREENING_ITERATIONS = 12
# In unit-free logs.
_RUNAWAY_MOVE = 3.0


class Task(NamedTuple):
    """A data set with its fixed values and its start, both unconstrained."""

    observations: Observations
    fixed: dict[str, Values]
    start: dict[str, Values]

    @property
    def fixed_is_valid(self) -> Array:
        """A value outside its range is NaN; one on a closed end is infinite."""
        return ~jnp.isnan(sum(map(abs, self.fixed.values()), 0.0))


class Estimate(NamedTuple):
    """Unconstrained parameters, in the family's order, and their covariance; NaN on failure.

    Attributes:
        last: the parameters at which the search ended, whatever the outcome.
        reached: the log-likelihood there, if that is a maximum or the far end of a ridge.
        runaway: 1 or -1 for each parameter that ran off, and 0 for the others.
        shortfall: how much better than the estimate another start did by running off.
    """

    unconstrained: Values
    covariance: Values
    loglik: Values
    status: Values
    iterations: Values
    last: Values
    reached: Values
    runaway: Values
    shortfall: Values | None = None


Objective = Likelihood | DistanceObjective


@dataclasses.dataclass(frozen=True)
class Estimator:
    """How a family is fitted. Without an optimiser: Newton's method, then L-BFGS."""

    family: type[Distribution]
    method: str = "mle"
    optimizer: optax.GradientTransformation | None = None
    max_iterations: int | None = None

    def __call__(self, tasks: Task) -> Estimate:
        """Fit every task along the first axis."""
        if not is_traced(tasks):
            return self._search(tasks)
        found = self._search(jax.lax.stop_gradient(tasks))
        work = tasks.observations.width
        return batching.map_items(
            _Differentiable(self.family, self.method), (), (tasks, found), work=work
        )

    def _search(self, tasks: Task) -> Estimate:
        work = tasks.observations.width
        method = _Search(self.family, self.method, self.optimizer or _NEWTON)
        full = self._effort(_OTHER_ITERATIONS if self.optimizer else _NEWTON_ITERATIONS)
        if batching.strategy() is batching.Strategy.WIDE and not is_traced(tasks):
            brief = Effort(
                np.int32(1), np.minimum(full.iterations, np.int32(_SCREENING_ITERATIONS))
            )
            found = batching.map_items(method, brief, tasks, work=work)
            unfinished = np.isin(found.status, [Status.NOT_CONVERGED, Status.NO_FINITE_MAXIMUM])
            found = batching.redo(method, full, tasks, found, unfinished, work=work)
        else:
            found = batching.map_items(method, full, tasks, work=work)
        if self.optimizer:
            return found
        fallback = _Search(self.family, self.method, _LBFGS)
        stuck = found.status == int(Status.NOT_CONVERGED)
        return batching.redo(
            fallback, self._effort(_LBFGS_ITERATIONS), tasks, found, stuck, work=work
        )

    def _effort(self, default: int) -> Effort:
        return Effort(np.int32(_ALL_STARTS), np.int32(self.max_iterations or default))


@dataclasses.dataclass(frozen=True)
class _Search:
    family: type[Distribution]
    method: str
    optimizer: optax.GradientTransformation

    def __call__(self, effort: Effort, task: Task) -> Estimate:
        objective = _objective(self.family, self.method, task)
        valid = objective.sample.valid & task.fixed_is_valid
        enough = task.observations.size >= len(self.family.parameter_names) - len(task.fixed)
        enough &= objective.informative
        effort = effort._replace(starts=jnp.where(valid & enough, effort.starts, 0))
        starts = starting_points(objective, task)
        thorough = len(task.fixed) + 2 < len(self.family.parameter_names) and (
            self.family._has_lookalikes()
        )
        search = minimise(objective, starts, self.optimizer, effort, thorough=thorough)
        status = first_that_holds(
            (~valid, Status.INVALID_DATA),
            (~enough, Status.TOO_LITTLE_DATA),
            otherwise=search.status,
        )
        return _finish(objective, search._replace(status=status), starts[0])


@dataclasses.dataclass(frozen=True)
class _Differentiable:
    """Repeats the last Newton steps where derivatives can flow, which the search's loop forbids.

    The first step gives the estimate its implicit derivative, and the second carries it into the
    covariance.
    """

    family: type[Distribution]
    method: str

    def __call__(self, _shared: Any, item: tuple[Task, Estimate]) -> Estimate:
        task, found = item
        objective = _objective(self.family, self.method, task)
        # A failed fit's NaN would leak into the derivatives of values that the batch shares.
        stand_in = starting_points(objective, task)[0]
        point = objective.chart.point(self.family._from_stacked(found.unconstrained))
        converged = found.status == Status.CONVERGED
        point = jax.lax.stop_gradient(jnp.where(converged, point, stand_in))
        point += jnp.where(converged, newton_step(objective.evaluate(point).model), 0.0)
        search = Search(point, objective.evaluate(point), found.status, found.iterations)
        estimate = _finish(objective, search, stand_in)
        return estimate._replace(runaway=found.runaway, shortfall=found.shortfall)


def _objective(family: type[Distribution], method: str, task: Task) -> Objective:
    if method == "mle":
        return Likelihood.of(family, task.observations, task.fixed)
    return DistanceObjective.of(method, family, task.observations, task.fixed)


def starting_points(objective: Objective, task: Task) -> Array:
    """The caller's start, if there is one, and then the family's own."""
    return objective.chart.starts(task.start)


def _finish(objective: Objective, search: Search, start: Array) -> Estimate:
    point, evaluation, status, iterations, ridge = search
    found, ran_off = status == Status.CONVERGED, status == Status.NO_FINITE_MAXIMUM
    step = jnp.where(found, newton_step(evaluation.model), 0.0)
    imitation, expansion = evaluation.details
    chart = dataclasses.replace(objective.chart, imitation=imitation)
    peak = dataclasses.replace(objective, chart=chart).peak(point, expansion, step)
    best = chart.onto_ends(chart.family._from_stacked(peak.unconstrained), point + step)
    # A parameter on a closed end is as good as fixed for the errors of the rest.
    inside = ~jnp.isinf(best)
    answer = best, jnp.where(inside[:, None] & inside, peak.covariance, 0.0), peak.loglik
    unconstrained, covariance, loglik = (jnp.where(found, x, jnp.nan) for x in answer)
    reached = jnp.where(found | ran_off, peak.loglik, jnp.nan)
    straight = dataclasses.replace(chart, imitation=imitation and imitation._replace(bends=None))
    runaway = jnp.where(ran_off, _runaway(straight, start, peak.unconstrained), 0)
    shortfall = jnp.where(found, jnp.maximum(evaluation.model.value - ridge, 0.0), 0.0)
    outcome = status, iterations, peak.unconstrained, reached, runaway, shortfall
    return Estimate(unconstrained, covariance, loglik, *outcome)


def _runaway(chart: Chart, start: Array, last: Array) -> Array:
    """The direction of each parameter that ended far from the first start.

    The chart is straight about the last point, so a scale that moved a long way and then settled
    does not count.
    """
    first, d = chart.distribution(start), chart.family._from_stacked(last)

    def move(name: str) -> Array | float:
        if name in chart.fixed:
            return 0.0
        before, after = (to_unit_free(x, name, chart.glance.centre) for x in (first, d))
        support = d._parameter(name).support
        bounded = jnp.where(after < before, support.has_lower, support.has_upper)
        return jnp.where(bounded & isinstance(support, ClosedRange), 0.0, after - before)

    moves = jnp.stack([move(name) for name in chart.family.parameter_names])
    far = jnp.abs(moves) >= jnp.minimum(_RUNAWAY_MOVE, linalg.largest(jnp.abs(moves)))
    return jnp.where(far, jnp.sign(moves), 0).astype(jnp.int32)
