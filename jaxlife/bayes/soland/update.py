"""The posterior in each cell of the grid, in closed form."""

from __future__ import annotations

import math
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import special

from jaxlife.bayes.estimates.nodes import Nodes
from jaxlife.bayes.soland.grid import Grid
from jaxlife.data.batch import Batch
from jaxlife.data.rows.base import Rows
from jaxlife.engine.batching import map_items
from jaxlife.engine.padding import pad_rows, padded_size
from jaxlife.families import interface
from jaxlife.families.core.parameter import Side
from jaxlife.families.distribution import Distribution
from jaxlife.models.model import Plain
from jaxlife.numerics.taylor import weighted_sums
from jaxlife.status import Status

_CELLS_AT_ONCE = 32


@dataclass(frozen=True)
class _CellSums:
    """In each cell, the likelihood at the power c is c^failures exp(rate - c exposure)."""

    family: type[Distribution]
    side: Side

    def __call__(self, cells: Array, rows: Rows) -> tuple[Array, ...]:
        sample = rows.prepare()

        def sums(cell: Array) -> list[Array]:
            return weighted_sums(
                sample.power_terms(interface.from_stacked(self.family, cell), self.side),
                sample.multiplicity,
            )

        rate, tail = jax.lax.map(sums, cells, batch_size=_CELLS_AT_ONCE)
        return rate + sample.constant, jnp.maximum(-tail, 0.0), sample.failures, sample.valid


def update(
    batch: Batch,
    grid: Grid,
    cells: Distribution,
    power: str,
    shape: np.ndarray,
    log_rate: np.ndarray,
) -> tuple[Nodes, np.ndarray, np.ndarray]:
    """The cells' posteriors, each data set's status, and its log marginal likelihood."""
    family, count, size = type(cells), math.prod(batch.shape), grid.weights.size
    stacked = np.stack(list(interface.unconstrained(cells).values()), axis=-1)
    method = _CellSums(family, interface.inferred_parameters(family)[power].power_of or "sf")
    shared = pad_rows(stacked, padded_size(size))
    sums = batch.map(lambda rows, _: map_items(method, shared, rows, work=rows.width + len(shared)))
    rate, exposure, failures, valid = (np.reshape(x, (count, -1))[:, :size] for x in sums)
    with np.errstate(all="ignore"):
        # These forms keep their digits under a prior so sharp that its shape is huge.
        growth = np.logaddexp(0.0, np.log(exposure) - log_rate)
        rise = np.where(
            failures > 0, special.gammaln(failures) - special.betaln(shape, failures), 0.0
        )
        logs = (
            np.log(grid.weights.ravel())
            + rate
            + rise
            - shape * growth
            - failures * (log_rate + growth)
        )
        logs = np.where(np.isfinite(logs), logs, -np.inf)
        log_evidence = special.logsumexp(logs, axis=1)
        unsolved = (np.isnan(shape) & (grid.weights.ravel() > 0)).any(axis=1)
        solved = ~unsolved & np.isfinite(log_evidence)
        sizes = np.ravel(batch.map(lambda rows, _: rows.size))
        status = np.select(
            [~valid[:, 0], sizes == 0, ~solved],
            [Status.INVALID_DATA, Status.TOO_LITTLE_DATA, Status.NOT_CONVERGED],
            Status.CONVERGED,
        ).astype(np.int32)
        log_evidence = np.where(status == Status.CONVERGED, log_evidence, np.nan)
        weights = np.exp(logs - log_evidence[:, None])
    values = np.tile(stacked, (count, 1, 1))
    values[..., family.parameter_names.index(power)] = -(log_rate + growth)
    values[status != Status.CONVERGED] = np.nan
    # An impossible cell copies the likeliest, so that nothing there is infinite or an extreme.
    source = np.where(logs > -np.inf, np.arange(size), np.argmax(logs, axis=1)[:, None])
    values = np.take_along_axis(values, source[..., None], axis=1)
    shapes = np.take_along_axis(np.broadcast_to(shape + failures, source.shape), source, axis=1)
    nodes = Nodes(Plain(family), np.arange(count), values, weights, power, shapes, None)
    return nodes, status.reshape(batch.shape)[()], log_evidence.reshape(batch.shape)[()]
