"""One chain for one data set: find the mode, start near it, and sample."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.bayes import nuts
from jaxlife.bayes.density import PosteriorDensity
from jaxlife.bayes.priors import Prior, strains_defaults
from jaxlife.classical.estimator import Task
from jaxlife.classical.newton import newton
from jaxlife.classical.solver import Effort, minimise
from jaxlife.engine import seeds
from jaxlife.engine.precision import Values
from jaxlife.families.distribution import Distribution
from jaxlife.numerics import linalg
from jaxlife.results.status import Status, first_that_holds

_MODE_ITERATIONS = 200
# Chains start this many standard deviations from the mode, so that R-hat can tell them apart.
_DISPERSION = 1.5
_LARGEST_VARIANCE = 4.0
_DRAWS_AVERAGED = 500


class Shared(NamedTuple):
    priors: dict[str, Prior]
    settings: nuts.Settings
    seed: Values


class Chain(NamedTuple):
    """A chain's output.

    Attributes:
        unconstrained: (draw, parameter), in the family's order.
        status: `CONVERGED` if the chain ran; diagnostics have the last word.
        centre: the log of the typical time m.
        strained: for each parameter, whether the data push it far into its default prior's tail.
    """

    unconstrained: Values
    transitions: nuts.Transitions
    step_size: Values
    status: Values
    centre: Values
    strained: Values


@dataclass(frozen=True)
class SampleChain:
    """The method whose item is a task, its data set's index, and its chain's."""

    family: type[Distribution]
    draws: int

    def __call__(self, shared: Shared, item: tuple[Task, Array, Array]) -> Chain:
        task, dataset, chain = item
        density = PosteriorDensity.of(self.family, task.observations, task.fixed, shared.priors)
        key = seeds.stream(shared.seed, seeds.Purpose.CHAINS, dataset, chain)
        start_key, chain_key, power_key = jax.random.split(key, 3)
        valid = density.sample.valid & ~jnp.isnan(sum(task.fixed.values(), 0.0))
        enough = task.observations.size > 0
        # Under jit, the start and the kernel share one trace of the density.
        log_density = jax.jit(density.log_density)

        mode, variances, axes = _laplace(density, valid & enough)
        noise = jax.random.normal(start_key, mode.shape) * jnp.sqrt(variances)
        nearby = density.point(task.start, mode + _DISPERSION * linalg.matvec(axes, noise))
        start = _first_finite(log_density, jnp.stack([nearby, mode]))
        status = first_that_holds(
            (~valid, Status.INVALID_DATA),
            (~enough, Status.TOO_LITTLE_DATA),
            (~jnp.isfinite(start[1]), Status.NOT_CONVERGED),
            otherwise=Status.CONVERGED,
        )
        covariance, runs = linalg.compose(axes, variances), status == Status.CONVERGED
        points, transitions, step_size = nuts.run_chain(
            log_density, chain_key, start, covariance, shared.settings, self.draws, runs
        )
        log_gammas = density.power_noise(power_key, self.draws)
        values = jax.lax.map(lambda draw: density.complete(*draw)[1], (points, log_gammas))
        values = jnp.where(runs, values, jnp.nan)
        typical = density.unit_free(values[:: self.draws // _DRAWS_AVERAGED + 1].mean(axis=0))
        strained = strains_defaults(self.family, {*task.fixed, *shared.priors}, typical)
        return Chain(values, transitions, step_size, status, density.sample.glance.centre, strained)


def _laplace(density: PosteriorDensity, wanted: Array) -> tuple[Array, Array, Array]:
    """The mode, and the variances along the axes of its curvature. Failing that, a rough guess."""
    starts = density.suggested_starts()
    effort = Effort(jnp.where(wanted, len(starts), 0), _MODE_ITERATIONS)
    search = minimise(density, starts, newton(), effort)
    found = search.status == Status.CONVERGED
    hessian = jnp.where(found, search.evaluation.model.hessian, jnp.eye(len(density.sampled)))
    curvatures, axes = linalg.eigh(hessian)
    variances = jnp.minimum(1 / curvatures, _LARGEST_VARIANCE)
    return jnp.where(found, search.point, starts[0]), variances, axes


def _first_finite(log_density: jax.stages.Wrapped, points: Array) -> tuple[Array, Array, Array]:
    """The first of two points, unless it is impossible, with its log density and gradient."""
    values, gradients = jax.lax.map(jax.value_and_grad(log_density), points)
    chosen = jnp.where(jnp.isfinite(values[0] + gradients[0].sum()), 0, 1)
    return points[chosen], values[chosen], gradients[chosen]
