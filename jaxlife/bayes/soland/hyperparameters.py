"""The shape and log rate of the power's prior in each cell, from wherever they are to come."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from jaxlife.bayes.conjugate import gamma_parameters
from jaxlife.bayes.soland import elicitation
from jaxlife.bayes.soland.grid import Grid
from jaxlife.data.batch import Batch
from jaxlife.errors import DataError, whole_number
from jaxlife.families import interface
from jaxlife.families.core.parameter import Side
from jaxlife.families.distribution import Distribution


def from_prior(name: str, prior: Any, grid: Grid) -> tuple[np.ndarray, np.ndarray, str]:
    shape, rate = gamma_parameters(name, prior)
    given, wanted = np.broadcast_shapes(shape.shape, rate.shape), grid.weights.shape
    # A bare list could belong to any axis, so an array must have them all.
    fits = len(given) == len(wanted) and all(
        g in (1, w) for g, w in zip(given, wanted, strict=True)
    )
    if given and not fits:
        raise DataError(
            f"{name} has shape {prior.shape()}, but must be one gamma distribution or have the "
            f"grid's shape, {grid.weights.shape}, for {' and '.join(grid.values)}."
        )
    words = "Gamma in each cell" if shape.ndim or rate.ndim else f"Gamma({shape:g}, {rate:g})"
    shape, rate = (
        np.broadcast_to(x, grid.weights.shape).reshape(1, -1).copy() for x in (shape, rate)
    )
    return shape, np.log(rate), words


def elicit(
    beliefs: elicitation.Beliefs, grid: Grid, cells: Distribution, side: Side, *, strict: bool
) -> tuple[np.ndarray, np.ndarray]:
    shape, log_rate = elicitation.solve(beliefs, cells, side)
    possible = grid.weights.ravel() > 0
    if strict and np.isnan(shape[possible]).any():
        labels = list(np.array(grid.labels())[possible])
        raise DataError(elicitation.explain_failure(beliefs, _among(cells, possible), side, labels))
    return shape, log_rate


def _among(cells: Distribution, chosen: np.ndarray) -> Distribution:
    return interface.from_unconstrained(
        type(cells), {k: x[chosen] for k, x in interface.unconstrained(cells).items()}
    )


def from_midpoints(
    batch: Batch, ranks: tuple[int, int] | None, grid: Grid, cells: Distribution, side: Side
) -> tuple[np.ndarray, np.ndarray]:
    if any(rows.HAS_COUNTS for rows in batch.samples):
        raise DataError('beliefs="midpoint" needs records or a plain array of lifetimes.')
    found = np.full((2, math.prod(batch.shape), grid.weights.size), np.nan)
    possible, least = _among(cells, grid.weights.ravel() > 0), ranks[1] if ranks else 2
    for place, index in enumerate(np.ndindex(batch.shape)):
        rows = batch.sample(index)[0]
        if rows.size < least and not batch.shape:
            raise DataError(f"The mid-point beliefs need at least {least} values, not {rows.size}.")
        if rows.size >= least and not rows.fault(""):
            beliefs = elicitation.midpoint_beliefs(
                rows.last_seen[: rows.size], ranks, possible, side
            )
            found[:, place] = elicit(beliefs, grid, cells, side, strict=not batch.shape)
    return found[0], found[1]


def read_ranks(ranks: Any) -> tuple[int, int] | None:
    if ranks is None:
        return None
    if np.shape(ranks) != (2,) or ranks[0] == ranks[1]:
        raise DataError(f"ranks must be two different ranks, such as (2, 5), not {ranks!r}.")
    first, second = sorted(whole_number("ranks", rank, least=1) for rank in ranks)
    return first, second
