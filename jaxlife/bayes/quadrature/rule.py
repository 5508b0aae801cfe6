"""The two compiled steps of quadrature: explore a posterior, and evaluate it on a lattice."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.bayes.density.base import Completed
from jaxlife.bayes.density.choice import density_of
from jaxlife.bayes.density.default_priors import Basis
from jaxlife.bayes.priors.prior import Prior
from jaxlife.bayes.quadrature.exploration import explore
from jaxlife.bayes.quadrature.frame import Frame
from jaxlife.data.rows.blocks import SHORT_BLOCK
from jaxlife.data.rows.condensed import Condensed
from jaxlife.engine.precision import Values
from jaxlife.models.model import Model
from jaxlife.models.options import Task
from jaxlife.status import Status, first_that_holds

_MOST_NODES_AT_ONCE = 512
# Nodes are evaluated together in groups of about this many terms, which stay in cache.
_TERMS_AT_ONCE = 2**13


class FoundFrame(NamedTuple):
    """What exploring finds. `complete` is false if the frame leaves out a peak that matters."""

    frame: Frame
    unit_share: Values
    status: Values
    complete: Values
    centre: Values
    basis: Basis
    prior_shape: Values
    power_shape: Values
    log_constant: Values


@dataclass(frozen=True)
class FindFrame:
    """The method whose item is a task, a `unit_share`, and axes; NaN leaves those to be found."""

    model: Model
    edition: int

    def __call__(self, priors: dict[str, Prior], item: tuple[Task, Array, Array]) -> FoundFrame:
        task, share, axes = item
        density = density_of(self.model, task, priors, self.edition, jnp.asarray(share))
        valid = density.valid & task.fixed_is_valid
        enough = density.has_units
        frame, found, complete = explore(density, valid & enough, axes)
        status = first_that_holds(
            (~valid, Status.INVALID_DATA),
            (~enough, Status.TOO_LITTLE_DATA),
            (~found, Status.NOT_CONVERGED),
            otherwise=Status.CONVERGED,
        )
        return FoundFrame(
            frame,
            share,
            status,
            complete,
            density.centre,
            density.basis,
            jnp.asarray(density.prior_shape, float),
            density.power_shape,
            density.log_constant,
        )


@dataclass(frozen=True)
class EvaluateNodes:
    """The method whose item is a task and its framed. The priors and the places are shared.

    Densities are over the cube. A power that is integrated out stands at its gamma's scale. The
    nodes run along the last axis, where NumPy is quickest.
    """

    model: Model
    edition: int

    def __call__(
        self, shared: tuple[dict[str, Prior], Array], item: tuple[Task, FoundFrame]
    ) -> Completed:
        (priors, places), (task, (frame, share, *_)) = shared, item
        density = density_of(self.model, task, priors, self.edition, jnp.asarray(share))
        points, log_jacobians = jax.vmap(frame.place)(places)
        rows = SHORT_BLOCK if isinstance(task.observations, Condensed) else task.observations.width
        together = 1 << max(0, (_TERMS_AT_ONCE // rows).bit_length() - 1)
        nodes = jax.lax.map(
            lambda point: density.complete(point, 0.0),
            points,
            batch_size=min(together, _MOST_NODES_AT_ONCE),
        )
        nodes = nodes._replace(log_density=nodes.log_density + log_jacobians)
        return jax.tree.map(jnp.transpose, nodes)
