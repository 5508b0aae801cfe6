"""A threshold that all the units share comes before their first failure."""

from __future__ import annotations

import numpy as np

from jaxlife.classical.estimates.base import PointEstimates
from jaxlife.data.rows.base import Observations
from jaxlife.engine.precision import Values, array_module
from jaxlife.families import interface
from jaxlife.models.quantities import Coefficient, Quantity

_LARGEST_LOG = 50.0


def first_failure(fit: PointEstimates, target: Quantity) -> Values | None:
    """None unless the target is such a threshold."""
    model = fit._model
    if not (isinstance(target, Coefficient) and model.is_plain) or model.has_components:
        return None
    if target.name not in interface.thresholds(model.family):
        return None

    def earliest(data: Observations, _extras: object) -> Values:
        rows = data.samples[None]
        return array_module(rows).where(rows.failures > 0, rows.bounds[1], np.inf).min(axis=-1)

    return fit._data.map(earliest)


def capped(upper: Values, first: Values) -> Values:
    """An interval's upper end, which is no later than the first failure."""
    return array_module(upper, first).minimum(upper, first)


def by_gap(
    fit: PointEstimates, target: Quantity, first: Values, z: float, ends: tuple[Values, Values]
) -> tuple[Values, Values]:
    """Wald's interval on the log of its distance to the first failure, or `ends` if it has none.

    The likelihood is nearly quadratic on that scale. On the threshold's own log it is so skewed
    that a 95% interval misses in up to a third of samples.
    """
    value, error = fit._value_and_error(target)
    xp = array_module(value, first)
    before = (value < first) & (first < np.inf) & (error > 0)
    gap = xp.where(before, first - value, 1.0)

    def end(side: int, otherwise: Values) -> Values:
        growth = xp.expm1(xp.minimum(-side * z * error / gap, _LARGEST_LOG))
        return xp.where(before, xp.maximum(value - gap * growth, 0.0), otherwise)[()]

    return end(-1, ends[0]), end(1, ends[1])
