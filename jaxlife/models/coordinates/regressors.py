"""A design matrix in coordinates that neither its units nor its centring affect."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife import tolerances
from jaxlife.data.rows.base import Rows
from jaxlife.data.rows.blocks import map_over_blocks, sum_over_blocks
from jaxlife.data.rows.prepared import RowSummary
from jaxlife.engine.precision import Values, as_formula_input
from jaxlife.families.stepped import log_age
from jaxlife.models.effects.effect import Columns
from jaxlife.numerics import linalg

# Added to the diagonal of the columns' correlations, so that rounding leaves a Cholesky factor.
_NUDGE = 1e-15


class Predictor(NamedTuple):
    """Each row's linear predictor, less that at the centre.

    Under step stress, an axis of steps follows that of the rows.

    Attributes:
        basis: (row, coordinate), with orthogonal columns whose mean square is 1.
        stride: the change in the predictor that a coordinate of 1 stands for.
    """

    basis: Array
    stride: Array | float
    offset: Array | None
    log_starts: Array | None

    def at(self, coordinates: Array) -> Array:
        found = self.basis @ (self.stride * coordinates)
        return found if self.offset is None else found + self.offset


class _Rows(NamedTuple):
    matrix: Array
    real: Array
    units: Array
    weight: Array


class Regressors(NamedTuple):
    """One effect's columns, made orthogonal.

    Attributes:
        centre: the failures' mean covariates, which go with their typical time; or else 0.
        level: the offset there.
        sd: each column's standard deviation over the units.
        from_basis: (slope, free slope), from coefficients of the orthogonal columns.
        to_basis: its left inverse.
        fixed: the slopes that are held, and 0 for the others.
        independent: false if some free column is a combination of the others.
        start: the coordinates from which searches start.
        typical: under centred step stress, each row's share of the failures, and its log time.
    """

    predictor: Predictor
    centre: Array
    level: Array | float
    sd: Array
    from_basis: Array
    to_basis: Array
    fixed: Array
    independent: Array
    start: Array
    typical: tuple[Array, Array] | None

    @classmethod
    def of(
        cls,
        columns: Columns,
        seen: RowSummary,
        fixed: Mapping[int, Array],
        *,
        centred: bool,
        with_prior: Collection[int] = (),
    ) -> Regressors:
        """Slopes go by their place. One `with_prior` has a coordinate to itself."""
        shape, count = columns.matrix.shape[:-1], columns.matrix.shape[-1]
        matrix = jnp.reshape(columns.matrix, (math.prod(shape), count))
        seen = jax.lax.stop_gradient(seen)
        units, typical = _shares(seen, columns.log_starts)
        mean, centre = units @ matrix, typical @ matrix * centred
        free = np.array([j for j in range(count) if j not in fixed], int)
        alone, weight = np.isin(free, list(with_prior)), weights_of(seen, columns.log_starts)
        held = jnp.zeros(count).at[np.array(list(fixed), int)].set(jnp.array(list(fixed.values())))

        def shifted(rows: _Rows) -> Array:
            return jnp.where(rows.real[:, None], rows.matrix - centre, 0.0)

        def moving(rows: _Rows) -> Array:
            return shifted(rows)[:, free] if fixed else shifted(rows)

        def moments(rows: _Rows) -> tuple[Array, Array]:
            products = linalg.weighted_products(moving(rows), rows.weight, moving(rows))
            return products, rows.units @ (rows.matrix - mean) ** 2

        # An interval's end, or a cutoff, may lie in a step that the row's own time does not reach.
        real = jnp.repeat(seen.units > 0, len(matrix) // len(seen.units))
        rows, width = _Rows(matrix, real, units, weight), len(matrix)
        products, variance = sum_over_blocks(rows, width, moments)
        root, inverse, size = _orthogonalise(products, centre[free], alone)
        basis = map_over_blocks(rows, width, lambda x: moving(x) @ (inverse / size[:, None]))
        # A pivot is exact to half of the digits, and what is left of its column to them all.
        squares = sum_over_blocks((weight, basis), width, lambda x: x[0] @ x[1] ** 2)
        independent = jnp.all((jnp.sqrt(squares) * jnp.diag(root) > tolerances.COLLINEAR) | alone)

        offset = map_over_blocks(rows, width, lambda x: shifted(x) @ held) if fixed else None
        level = as_formula_input(0.0)
        if columns.offset is not None:
            level = typical @ jnp.ravel(columns.offset) * centred
            own = jnp.where(real, jnp.ravel(columns.offset) - level, 0.0)
            offset = own if offset is None else offset + own
        sd, select = jnp.sqrt(variance), np.eye(count)[:, free]
        return cls(
            Predictor(
                basis.reshape(*shape, len(free)),
                1.0,
                None if offset is None else offset.reshape(shape),
                None if columns.log_starts is None else jnp.asarray(columns.log_starts),
            ),
            centre,
            level,
            jnp.where(sd > tolerances.CONSTANT_COLUMN * jnp.abs(mean), sd, 1.0),
            jnp.matmul(select, inverse / size[:, None]) if fixed else inverse / size[:, None],
            (root * size) @ select.T if fixed else root * size,
            held,
            independent,
            jnp.zeros(len(free)),
            (_shares(seen, None)[1], seen.log_time) if centred and len(shape) > 1 else None,
        )

    def with_stride(self, stride: Array | float) -> Regressors:
        return self._replace(
            predictor=self.predictor._replace(stride=stride), start=self.start / stride
        )

    def slopes(self, coordinates: Array) -> Array:
        return self.fixed + self.from_basis @ (self.predictor.stride * coordinates)

    def coordinates(self, slopes: Array) -> Array:
        return self.to_basis @ slopes / self.predictor.stride

    def at_centre(self, slopes: Array) -> Array:
        """The predictor there."""
        linear = self.centre @ slopes + self.level
        return linear if self.typical is None else linear - self.lift(self.coordinates(slopes))

    def lift(self, coordinates: Array) -> Array | float:
        """What every row's predictor gains, so that the failures' typical age is their time.

        Under step stress no one set of covariates does that for all slopes. Without it, the
        baseline's location would have to follow the slopes along a narrow, bending ridge.
        """
        if self.typical is None or self.predictor.log_starts is None:
            return 0.0
        share, log_time = self.typical
        ages = log_age(self.predictor.log_starts, self.predictor.at(coordinates), log_time)
        return share @ (ages - log_time)


def weights_of(seen: RowSummary, log_starts: Values | None = None) -> Array:
    """The failures carry the information, and the survivors complete the design."""
    units, typical = _shares(seen, log_starts)
    return (units + typical) / 2


def _shares(seen: RowSummary, log_starts: Values | None) -> tuple[Array, Array]:
    """Of all the units and of the failures, for each row, or for each step of each row."""
    units, failed = seen.units, seen.failed
    if log_starts is not None:
        reached = _reached(seen.log_time, log_starts)
        last = reached.sum(axis=1, keepdims=True)
        units = jnp.ravel(units[:, None] * reached / last)
        failed = jnp.ravel(failed[:, None] * (np.arange(reached.shape[1]) == last - 1))
    first, second = (x / jnp.where(x.sum() > 0, x.sum(), 1.0) for x in (units, failed))
    return first, jnp.where(failed.any(), second, first)


def _reached(log_time: Values, log_starts: Values) -> Values:
    return (log_starts < log_time[:, None]) | (np.arange(log_starts.shape[1]) == 0)


def _orthogonalise(products: Array, centre: Array, alone: np.ndarray) -> tuple[Array, Array, Array]:
    """The upper Cholesky factor of the scaled columns' products, its inverse, and their sizes."""
    size, identity = jnp.sqrt(jnp.diagonal(products)), np.eye(len(alone))
    varies = size > tolerances.CONSTANT_COLUMN * jnp.abs(centre)
    size = jnp.where(varies, size, jnp.inf)
    scaled = jnp.where(alone | alone[:, None], identity, products / size / size[:, None])
    root, inverse = linalg.cholesky_and_inverse(scaled + _NUDGE * identity)
    return root, inverse, jnp.where(varies | ~alone, size, 1.0)


def dependent_columns(rows: Rows, own: Columns) -> np.ndarray:
    """Which of one data set's columns are combinations of a constant and the earlier columns."""
    used = np.asarray(rows.weighted_units) > 0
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
