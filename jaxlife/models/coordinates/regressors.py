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
from jaxlife.data.rows.prepared import Prepared


class Regressors(NamedTuple):
    """The linear predictor, less its value at `centre`, is `offset + basis @ coordinates`.

    Attributes:
        centre: the failures' mean covariates, which go with their typical time; or else 0.
        sd: each column's standard deviation over the units.
        basis: (row, free slope), with orthogonal columns that have the spread of log time.
        to_slopes: (slope, free slope), from the coordinates.
        to_coordinates: its left inverse.
        fixed: the slopes that are held, and 0 for the others.
        independent: false if some free column is a combination of the others.
    """

    centre: Array
    sd: Array
    basis: Array
    offset: Array
    to_slopes: Array
    to_coordinates: Array
    fixed: Array
    independent: Array

    @classmethod
    def of(
        cls,
        covariates: Array,
        data: Prepared,
        fixed: Mapping[int, Array],
        *,
        centred: bool,
        with_prior: Collection[int] = (),
    ) -> Regressors:
        """Slopes go by their place. One `with_prior` has a coordinate to itself."""
        seen, count = jax.lax.stop_gradient(data.summary()), covariates.shape[1]
        units = seen.units / jnp.maximum(seen.units.sum(), 1)
        failed = seen.failed / jnp.maximum(seen.failed.sum(), 1)
        mean = units @ covariates
        centre = jnp.where(failed.any(), failed @ covariates, mean) * centred
        shifted = jnp.where(units[:, None] > 0, covariates - centre, 0.0)

        # The failures carry the information, and the survivors complete the design.
        weighted = jnp.sqrt((units + failed) / 2)[:, None] * shifted
        size = jnp.linalg.norm(weighted, axis=0)
        varies = size > tolerances.CONSTANT_COLUMN * jnp.abs(centre)
        size = jnp.where(varies, size, 1.0)

        free = np.array([j for j in range(count) if j not in fixed], int)
        alone = np.isin(free, list(with_prior))
        normalised = jnp.where(varies, weighted / size, 0.0)[:, free] * ~alone
        root = jnp.linalg.qr(jnp.concatenate([normalised, np.diag(1.0 * alone)]), mode="r")
        pivots = jnp.diagonal(root)
        independent = jnp.all(jnp.abs(pivots) > tolerances.COLLINEAR)
        identity = np.eye(len(free))
        root = jnp.where(independent, root * jnp.sign(pivots)[:, None], identity)

        select, unit = np.eye(count)[:, free], size[free] / data.pilot.spread
        inverse = jax.scipy.linalg.solve_triangular(root, identity)
        to_slopes = jnp.matmul(select, inverse / unit[:, None])
        held = jnp.zeros(count).at[np.array(list(fixed), int)].set(jnp.array(list(fixed.values())))
        sd = jnp.sqrt(units @ (covariates - mean) ** 2)
        return cls(
            centre,
            jnp.where(sd > tolerances.CONSTANT_COLUMN * jnp.abs(mean), sd, 1.0),
            shifted @ to_slopes,
            shifted @ held,
            to_slopes,
            (root * unit) @ select.T,
            held,
            independent,
        )

    def slopes(self, coordinates: Array) -> Array:
        return self.fixed + self.to_slopes @ coordinates

    def predictor(self, coordinates: Array) -> Array:
        return self.offset + self.basis @ coordinates


def dependent_columns(rows: Rows) -> np.ndarray:
    """Which of one data set's columns are combinations of a constant and the earlier columns."""
    assert rows.covariates is not None
    columns = np.asarray(rows.covariates)[np.asarray(rows.units) > 0]
    basis, dependent = np.full((len(columns), 1), max(len(columns), 1) ** -0.5), []
    for column in columns.T:
        left = column - basis @ (basis.T @ column)
        left -= basis @ (basis.T @ left)
        scale = np.linalg.norm(column - column.mean()) if len(column) else 0.0
        floor = tolerances.COLLINEAR * scale + tolerances.CONSTANT_COLUMN * np.linalg.norm(column)
        dependent.append(np.linalg.norm(left) <= floor)
        basis = basis if dependent[-1] else np.c_[basis, left / np.linalg.norm(left)]
    return np.array(dependent)
