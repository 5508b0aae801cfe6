"""A fit's log-likelihood on a grid of some parameters, maximised over the others."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxlife.classical.estimators.estimator import Estimator, Task
from jaxlife.data.lifetimes import Lifetimes
from jaxlife.engine.chunks import map_gathered, take_rows
from jaxlife.errors import DataError
from jaxlife.models.loglik import loglik
from jaxlife.models.options import read_axis

if TYPE_CHECKING:
    from jaxlife.classical.result import Fit

_MOST_CELLS = 10**7


def surface(fit: Fit, grids: Mapping[str, Any]) -> np.ndarray:
    fit._require_likelihood("A likelihood surface")
    family, specification = fit.family, fit._specification
    if not grids:
        raise DataError(
            "Name each axis with its values, as in surface(shape=[1, 2], scale=[5, 9])."
        )
    axes = {k: read_axis(k, v, family._parameter(k).support) for k, v in grids.items()}
    lengths = tuple(map(len, axes.values()))
    if math.prod((*fit.shape, *lengths)) > _MOST_CELLS:
        raise DataError(f"A surface can have at most {_MOST_CELLS:,} cells, over all data sets.")
    mesh = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    cells = {k: family._parameter(k).unconstrain(v).ravel() for k, v in mesh.items()}
    held = {*specification.fixed, *axes}
    if confounding := family._confounded(tuple(sorted(held))):
        held |= set(confounding.held)

    def of_group(rows: Any, estimates: np.ndarray) -> np.ndarray:
        count, each = len(estimates), math.prod(lengths)

        def heights(pairs: np.ndarray) -> np.ndarray:
            owner, cell = np.divmod(pairs, each)
            fixed = fit._held_values(estimates[owner], held) | take_rows(cells, cell)
            gathered = take_rows(rows, owner)
            if len(fixed) == len(family.parameter_names):
                return loglik(family._from_unconstrained(fixed), Lifetimes._of(gathered, None))
            return Estimator(family)(Task(gathered, fixed, {})).reached

        return map_gathered(heights, count * each, rows.width).reshape(count, *lengths)

    return fit._data.map(of_group, fit._estimate.last)
