"""A fit's log-likelihood on a grid of some parameters, maximised over the others."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxlife.classical.estimates.base import PointEstimates
from jaxlife.classical.estimators.estimator import Estimator
from jaxlife.data.batch import Batch
from jaxlife.data.rows.base import Observations
from jaxlife.engine.chunks import map_gathered, take_rows
from jaxlife.engine.precision import Values
from jaxlife.errors import DataError
from jaxlife.models.loglik import loglik_at
from jaxlife.models.options import Task, read_axis

_MOST_CELLS = 10**7


def surface(fit: PointEstimates, grids: Mapping[str, Any]) -> Values:
    fit._require_likelihood("A likelihood surface")
    model, specification = fit._model, fit._specification
    if not grids:
        raise DataError(
            "Name each axis with its values, as in surface(shape=[1, 2], scale=[5, 9])."
        )
    axes = {k: read_axis(k, v, model.parameter(k).support) for k, v in grids.items()}
    lengths = tuple(map(len, axes.values()))
    if math.prod((*fit.shape, *lengths)) > _MOST_CELLS:
        raise DataError(f"A surface can have at most {_MOST_CELLS:,} cells, over all data sets.")
    mesh = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    cells = {k: model.parameter(k).unconstrain(v).ravel() for k, v in mesh.items()}
    held = {*specification.fixed, *axes}
    if confounding := model.confounded(held):
        held |= set(confounding.held)

    def of_group(rows: Observations, estimates: np.ndarray) -> Values:
        count, each = len(estimates), math.prod(lengths)

        def heights(pairs: np.ndarray) -> Values:
            owner, cell = np.divmod(pairs, each)
            fixed = fit._held_values(estimates[owner], held) | take_rows(cells, cell)
            gathered = take_rows(rows, owner)
            if len(fixed) == len(model.names):
                return loglik_at(model, fixed, Batch((gathered,)))
            return Estimator(model)(Task.of(gathered, fixed)).reached

        return map_gathered(heights, count * each, rows.width).reshape(count, *lengths)

    return fit._data.map(of_group, fit._estimate.last)
