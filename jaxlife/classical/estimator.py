"""Maximum likelihood for one data set, and the rounds in which a batch gets it."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from jaxlife.classical.likelihood import Likelihood
from jaxlife.classical.newton import newton
from jaxlife.classical.solver import Effort, Evaluation, minimise, newton_step
from jaxlife.data.scheme import Observations
from jaxlife.engine import batching
from jaxlife.engine.precision import Values, is_traced
from jaxlife.families.chart import from_unit_free
from jaxlife.families.distribution import Distribution
from jaxlife.results.status import Status, first_that_holds

_NEWTON = newton()
_LBFGS = optax.lbfgs()
_NEWTON_ITERATIONS = 100
_LBFGS_ITERATIONS = 500
_OTHER_ITERATIONS = 10_000
_ALL_STARTS = 1000
# Enough for most data sets, so that a wide chunk does not wait for its slowest.
_SCREENING_ITERATIONS = 12


class Task(NamedTuple):
    """A data set with its fixed values and its start, both unconstrained."""

    observations: Observations
    fixed: dict[str, Values]
    start: dict[str, Values]


class Estimate(NamedTuple):
    """Unconstrained parameters, in the family's order, and their covariance; NaN on failure."""

    unconstrained: Values
    covariance: Values
    loglik: Values
    status: Values
    iterations: Values


@dataclasses.dataclass(frozen=True)
class Estimator:
    """How a family is fitted. Without an optimiser: Newton's method, then L-BFGS."""

    family: type[Distribution]
    optimizer: optax.GradientTransformation | None = None
    max_iterations: int | None = None

    def __call__(self, tasks: Task) -> Estimate:
        """Fit every task along the first axis."""
        if not is_traced(tasks):
            return self._search(tasks)
        found = self._search(jax.lax.stop_gradient(tasks))
        work = tasks.observations.width
        return batching.map_items(_Differentiable(self.family), (), (tasks, found), work=work)

    def _search(self, tasks: Task) -> Estimate:
        work = tasks.observations.width
        method = _MaximumLikelihood(self.family, self.optimizer or _NEWTON)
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
        fallback = _MaximumLikelihood(self.family, _LBFGS)
        stuck = found.status == int(Status.NOT_CONVERGED)
        return batching.redo(
            fallback, self._effort(_LBFGS_ITERATIONS), tasks, found, stuck, work=work
        )

    def _effort(self, default: int) -> Effort:
        return Effort(np.int32(_ALL_STARTS), np.int32(self.max_iterations or default))


@dataclasses.dataclass(frozen=True)
class _MaximumLikelihood:
    family: type[Distribution]
    optimizer: optax.GradientTransformation

    def __call__(self, effort: Effort, task: Task) -> Estimate:
        likelihood = Likelihood.of(self.family, task.observations, task.fixed)
        valid = likelihood.sample.valid & ~jnp.isnan(sum(task.fixed.values(), 0.0))
        enough = task.observations.size >= len(self.family.parameter_names) - len(task.fixed)
        effort = effort._replace(starts=jnp.where(valid & enough, effort.starts, 0))
        search = minimise(likelihood, _starts(likelihood, task), self.optimizer, effort)
        status = first_that_holds(
            (~valid, Status.INVALID_DATA),
            (~enough, Status.TOO_LITTLE_DATA),
            otherwise=search.status,
        )
        return _finish(likelihood, search.point, search.evaluation, status, search.iterations)


@dataclasses.dataclass(frozen=True)
class _Differentiable:
    """Repeats the last Newton steps where derivatives can flow, which the search's loop forbids.

    The first step gives the estimate its implicit derivative, and the second carries it into the
    covariance.
    """

    family: type[Distribution]

    def __call__(self, _shared: Any, item: tuple[Task, Estimate]) -> Estimate:
        task, found = item
        likelihood = Likelihood.of(self.family, task.observations, task.fixed)
        # A failed fit's NaN would leak into the derivatives of values that the batch shares.
        stand_in = _starts(likelihood, task)[0]
        point = likelihood.chart.point(self.family._from_stacked(found.unconstrained))
        converged = found.status == Status.CONVERGED
        point = jax.lax.stop_gradient(jnp.where(converged, point, stand_in))
        point += jnp.where(converged, newton_step(likelihood.evaluate(point).model), 0.0)
        return _finish(
            likelihood, point, likelihood.evaluate(point), found.status, found.iterations
        )


def _starts(likelihood: Likelihood, task: Task) -> Array:
    """The caller's start, if there is one, and then the family's own."""
    chart = likelihood.chart
    suggested = chart.family._starts(chart.glance)
    candidates = [(suggested[0], task.start)] if task.start else []
    candidates += [(unit_free, {}) for unit_free in suggested]
    return jnp.stack(
        [
            chart.point(from_unit_free(chart.family, rest, given | task.fixed, chart.glance.centre))
            for rest, given in candidates
        ]
    )


def _finish(
    likelihood: Likelihood, point: Array, evaluation: Evaluation, status: Array, iterations: Array
) -> Estimate:
    found = status == Status.CONVERGED
    step = jnp.where(found, newton_step(evaluation.model), 0.0)
    *numbers, is_ripple = likelihood.peak(point, evaluation.details, step)
    on_ridge = found & is_ripple
    status = first_that_holds((on_ridge, Status.NO_FINITE_MAXIMUM), otherwise=status)
    unconstrained, covariance, loglik = (jnp.where(found & ~on_ridge, x, jnp.nan) for x in numbers)
    return Estimate(unconstrained, covariance, loglik, status, iterations)
