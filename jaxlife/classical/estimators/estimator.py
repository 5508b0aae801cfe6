"""An estimate for one data set, and the rounds in which a batch gets it."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from jaxlife import tolerances
from jaxlife.classical.estimators.distances import DistanceObjective
from jaxlife.engine import batching
from jaxlife.engine.precision import Values, is_traced
from jaxlife.models.likelihood.choice import likelihood_of
from jaxlife.models.likelihood.objective import Objective
from jaxlife.models.model import Model
from jaxlife.models.options import Task
from jaxlife.numerics import linalg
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


class Estimate(NamedTuple):
    """Unconstrained parameters, in the model's order, and their covariance; NaN on failure.

    Attributes:
        last: the parameters at which the search ended, whatever the outcome.
        reached: the log-likelihood there, if that is a maximum or the far end of a ridge.
        runaway: 1 or -1 for each parameter that ran off, and 0 for the others.
        ridge_gain: how much better than the estimate another start did by running off.
    """

    unconstrained: Values
    covariance: Values
    loglik: Values
    status: Values
    iterations: Values
    last: Values
    reached: Values
    runaway: Values
    ridge_gain: Values | None = None


@dataclasses.dataclass(frozen=True)
class Estimator:
    """How a model is fitted. Without an optimiser: Newton's method, then L-BFGS."""

    model: Model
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
            _Differentiable(self.model, self.method), (), (tasks, found), work=work
        )

    def _search(self, tasks: Task) -> Estimate:
        work = tasks.observations.width
        method = _Search(self.model, self.method, self.optimizer or _NEWTON)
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
        fallback = _Search(self.model, self.method, _LBFGS)
        stuck = found.status == int(Status.NOT_CONVERGED)
        return batching.redo(
            fallback, self._effort(_LBFGS_ITERATIONS), tasks, found, stuck, work=work
        )

    def _effort(self, default: int) -> Effort:
        return Effort(np.int32(_ALL_STARTS), np.int32(self.max_iterations or default))


@dataclasses.dataclass(frozen=True)
class _Search:
    model: Model
    method: str
    optimizer: optax.GradientTransformation

    def __call__(self, effort: Effort, task: Task) -> Estimate:
        objective = _objective(self.model, self.method, task)
        valid = objective.valid & task.fixed_is_valid
        enough = task.observations.size >= len(self.model.names) - len(task.fixed)
        enough &= objective.informative
        faults = [(~valid, Status.INVALID_DATA), (~enough, Status.TOO_LITTLE_DATA)]
        wanted = valid & enough
        if objective.identified is not True:
            faults.append((jnp.logical_not(objective.identified), Status.NOT_IDENTIFIABLE))
            wanted &= objective.identified
        effort = effort._replace(starts=jnp.where(wanted, effort.starts, 0))
        starts, thorough = objective.chart.starts(task.start), objective.has_rival_optima
        search = minimise(objective, starts, self.optimizer, effort, thorough=thorough)
        status = first_that_holds(*faults, otherwise=search.status)
        return _finish(objective, search._replace(status=status), starts[0])


@dataclasses.dataclass(frozen=True)
class _Differentiable:
    """Repeats the last Newton steps where derivatives can flow, which the search's loop forbids.

    The first step gives the estimate its implicit derivative, and the second carries it into the
    covariance.
    """

    model: Model
    method: str

    def __call__(self, _shared: object, item: tuple[Task, Estimate]) -> Estimate:
        task, found = item
        objective = _objective(self.model, self.method, task)
        # A failed fit's NaN would leak into the derivatives of values that the batch shares.
        stand_in = objective.chart.starts(task.start)[0]
        point = objective.chart.point(jnp.asarray(found.unconstrained))
        converged = found.status == Status.CONVERGED
        point = jax.lax.stop_gradient(jnp.where(converged, point, stand_in))
        point += jnp.where(converged, newton_step(objective.evaluate(point).model), 0.0)
        status, iterations = jnp.asarray(found.status), jnp.asarray(found.iterations)
        search = Search(point, objective.evaluate(point), status, iterations)
        estimate = _finish(objective, search, stand_in)
        return estimate._replace(runaway=found.runaway, ridge_gain=found.ridge_gain)


def _objective(model: Model, method: str, task: Task) -> Objective:
    if method == "mle":
        return likelihood_of(model, task.observations, task.fixed)
    return DistanceObjective.of(method, model.family, task.observations.samples[None], task.fixed)


def _finish(objective: Objective, search: Search, start: Array) -> Estimate:
    point, evaluation, status, iterations, ridge = search
    found, ran_off = status == Status.CONVERGED, status == Status.NO_FINITE_MAXIMUM
    step = jnp.where(found, newton_step(evaluation.model), 0.0)
    optimum, chart = objective.conclude(point, evaluation, step)
    best = chart.onto_ends(optimum.unconstrained, point + step)
    # A parameter on a closed end counts as fixed in the errors of the rest.
    inside = ~jnp.isinf(best)
    answer = best, jnp.where(inside[:, None] & inside, optimum.covariance, 0.0), optimum.loglik
    unconstrained, covariance, loglik = (jnp.where(found, x, jnp.nan) for x in answer)
    reached = jnp.where(found | ran_off, optimum.loglik, jnp.nan)
    runaway = jnp.where(ran_off, _runaway(chart.moves(start, optimum.unconstrained)), 0)
    ridge_gain = jnp.where(found, jnp.maximum(evaluation.model.value - ridge, 0.0), 0.0)
    outcome = status, iterations, optimum.unconstrained, reached, runaway, ridge_gain
    return Estimate(unconstrained, covariance, loglik, *outcome)


def _runaway(moves: Array) -> Array:
    """The direction of each coefficient that ended far from the first start."""
    far = jnp.abs(moves) >= jnp.minimum(tolerances.RUNAWAY_MOVE, linalg.largest(jnp.abs(moves)))
    return jnp.where(far, jnp.sign(moves), 0).astype(jnp.int32)
