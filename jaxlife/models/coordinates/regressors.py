"""A design matrix in coordinates that neither its units nor its centring affect."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife import tolerances
from jaxlife.data.rows.base import Rows
from jaxlife.data.rows.prepared import RowSummary
from jaxlife.engine.precision import Values, as_formula_input
from jaxlife.models.effects.effect import Columns
from jaxlife.numerics import linalg

# Added to the diagonal of the columns' correlations, so that rounding leaves a Cholesky factor.
_NUDGE = 1e-15


class Predictor(NamedTuple):
    """Each row's linear predictor, less that at the centre, is `offset + basis @ coordinates`.

    Under step stress, an axis of steps follows that of the rows.
    """

    basis: Array
    offset: Array | None
    log_starts: Array | None

    def at(self, coordinates: Array) -> Array:
        found = self.basis @ coordinates
        return found if self.offset is None else found + self.offset


class Regressors(NamedTuple):
    """One effect's columns, made orthogonal, with a `stride` of the predictor for each coordinate.

    Attributes:
        centre: the failures' mean covariates, which go with their typical time; or else 0.
        level: the offset there.
        sd: each column's standard deviation over the units.
        to_slopes: (slope, free slope), from the coordinates.
        to_coordinates: its left inverse.
        fixed: the slopes that are held, and 0 for the others.
        independent: false if some free column is a combination of the others.
    """

    predictor: Predictor
    centre: Array
    level: Array | float
    sd: Array
    stride: Array | float
    to_slopes: Array
    to_coordinates: Array
    fixed: Array
    independent: Array

    @classmethod
    def of(
        cls,
        columns: Columns,
        seen: RowSummary,
        stride: Array | float,
        fixed: Mapping[int, Array],
        *,
        centred: bool,
        with_prior: Collection[int] = (),
    ) -> Regressors:
        """Slopes go by their place. One `with_prior` has a coordinate to itself."""
        shape, count = columns.matrix.shape[:-1], columns.matrix.shape[-1]
        matrix = jnp.reshape(columns.matrix, (int(np.prod(shape)), count))
        units, failed = _shares(jax.lax.stop_gradient(seen), columns.log_starts)
        typical = jnp.where(failed.any(), failed, units)
        mean, centre = units @ matrix, typical @ matrix * centred
        shifted = jnp.where(units[:, None] > 0, matrix - centre, 0.0)

        # The failures carry the information, and the survivors complete the design.
        weight = (units + typical) / 2
        free = np.array([j for j in range(count) if j not in fixed], int)
        moving = shifted[:, free] if fixed else shifted
        root, inverse, size = _orthogonalise(
            moving, weight, centre[free], np.isin(free, list(with_prior))
        )
        scaled = inverse * (stride / size)[:, None]
        basis = moving @ scaled
        # A pivot is exact to half of the digits, and what is left of its column to them all.
        left = jnp.sqrt(weight @ basis**2) / stride * jnp.diagonal(root)
        independent = jnp.all((left > tolerances.COLLINEAR) | np.isin(free, list(with_prior)))

        held = jnp.zeros(count).at[np.array(list(fixed), int)].set(jnp.array(list(fixed.values())))
        offset, level = (shifted @ held if fixed else None), as_formula_input(0.0)
        if columns.offset is not None:
            level = typical @ jnp.ravel(columns.offset) * centred
            own = jnp.where(units > 0, jnp.ravel(columns.offset) - level, 0.0)
            offset = own if offset is None else offset + own
        sd, select = jnp.sqrt(units @ (matrix - mean) ** 2), np.eye(count)[:, free]
        return cls(
            Predictor(
                basis.reshape(*shape, len(free)),
                None if offset is None else offset.reshape(shape),
                None if columns.log_starts is None else jnp.asarray(columns.log_starts),
            ),
            centre,
            level,
            jnp.where(sd > tolerances.CONSTANT_COLUMN * jnp.abs(mean), sd, 1.0),
            stride,
            jnp.matmul(select, scaled),
            (root * (size / stride)) @ select.T,
            held,
            independent,
        )

    def slopes(self, coordinates: Array) -> Array:
        return self.fixed + self.to_slopes @ coordinates

    def at_centre(self, slopes: Array) -> Array:
        """The predictor there."""
        return self.centre @ slopes + self.level


def _shares(seen: RowSummary, log_starts: Values | None) -> tuple[Array, Array]:
    """Of all the units and of the failures, for each row, or for each step of each row."""
    units, failed = seen.units, seen.failed
    if log_starts is not None:
        reached = _reached(seen.log_time, log_starts)
        last = reached.sum(axis=1, keepdims=True)
        units = jnp.ravel(units[:, None] * reached / last)
        failed = jnp.ravel(failed[:, None] * (np.arange(reached.shape[1]) == last - 1))
    first, second = (x / jnp.where(x.sum() > 0, x.sum(), 1.0) for x in (units, failed))
    return first, second


def _reached(log_time: Values, log_starts: Values) -> Values:
    return (log_starts < log_time[:, None]) | (np.arange(log_starts.shape[1]) == 0)


def _orthogonalise(
    columns: Array, weight: Array, centre: Array, alone: np.ndarray
) -> tuple[Array, Array, Array]:
    """The upper Cholesky factor of the scaled columns' products, its inverse, and their sizes."""
    products = columns.T @ (weight[:, None] * columns)
    size, identity = jnp.sqrt(jnp.diagonal(products)), np.eye(len(alone))
    varies = size > tolerances.CONSTANT_COLUMN * jnp.abs(centre)
    size = jnp.where(varies, size, jnp.inf)
    scaled = jnp.where(alone | alone[:, None], identity, products / size / size[:, None])
    root, inverse = linalg.cholesky_and_inverse(scaled + _NUDGE * identity)
    return root, inverse, jnp.where(varies | ~alone, size, 1.0)


def dependent_columns(rows: Rows, own: Columns) -> np.ndarray:
    """Which of one data set's columns are combinations of a constant and the earlier columns."""
    used = np.asarray(rows.units) > 0
    if own.log_starts is not None:
        with np.errstate(divide="ignore"):
            used = used[:, None] & _reached(np.log(rows.last_seen), np.asarray(own.log_starts))
    columns = np.asarray(own.matrix)[used]
    basis, dependent = np.full((len(columns), 1), max(len(columns), 1) ** -0.5), []
    for column in columns.T:
        left = column - basis @ (basis.T @ column)
        left -= basis @ (basis.T @ left)
        scale = np.linalg.norm(column - column.mean()) if len(column) else 0.0
        floor = tolerances.COLLINEAR * scale + tolerances.CONSTANT_COLUMN * np.linalg.norm(column)
        dependent.append(np.linalg.norm(left) <= floor)
        basis = basis if dependent[-1] else np.c_[basis, left / np.linalg.norm(left)]
    return np.array(dependent)
