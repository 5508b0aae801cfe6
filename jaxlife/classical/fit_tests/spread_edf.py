"""Fit tests for interval-censored data.

On the scale of its own fitted probability, each unit's lifetime is uniform. Spreading the unit
evenly over its interval there gives the expected empirical CDF, given the data and the fit. If the
model holds, that is uniform on average, whatever the inspections. Between common inspections it
joins the observed shares that have failed, and with exact times it is the usual empirical CDF.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import jax
import numpy as np
from jax import Array

from jaxlife import tolerances
from jaxlife.classical.regression.residuals import cox_snell, since_entry
from jaxlife.data.rows.base import Rows
from jaxlife.data.schemes import Inspection, Scheme
from jaxlife.data.simulation import tallies
from jaxlife.engine.batching import map_items
from jaxlife.engine.chunks import take_rows
from jaxlife.engine.precision import Values
from jaxlife.models.model import Model

# An interval this narrow, relatively, counts as a point: its slope would swamp the others' digits.
_NARROW = 1e-7
_LAST = 1 - 1e-15
_MOST_AT_ONCE = 2**18


def statistics(model: Model, values: Values, rows: Rows) -> np.ndarray:
    """(data set, test): the Kolmogorov-Smirnov, Cramer-von Mises and Anderson-Darling ones."""
    with np.errstate(all="ignore"):
        found = _distances(*_probabilities(model, values, rows), rows.units, rows.size)
    # A fit that matches every count leaves only the search's own error.
    found = np.where(found[:, :1] * rows.size[:, None] < tolerances.MATCHED_COUNT, 0.0, found)
    return np.where(np.isnan(values[:, :1]), np.nan, found)


def inspections_are_known(rows: Rows, scheme: Scheme | None) -> bool:
    """Whether one data set says when each unit would have been seen, had it failed elsewhere."""
    if scheme or rows.covariates is not None:
        return scheme is not None
    if not isinstance(apparent := tallies.apparent_scheme(rows), Inspection):
        return False
    # Each gap between the intervals may hide any number of inspections.
    occupied = len(np.unique(rows.unpadded().bounds[0]))
    return len(apparent.times) - occupied <= tolerances.MOST_EMPTY_INTERVALS * occupied


def by_multipliers(
    model: Model,
    values: Values,
    free: np.ndarray,
    rows: Rows,
    resamples: int,
    random: np.random.Generator,
) -> Iterator[np.ndarray]:
    """One data set's statistics under the model, in parts, with each unit keeping its interval.

    Each unit's term gets a normal multiplier. Fitting takes out what the scores explain, so the
    multipliers are made orthogonal to those. See Kojadinovic and Yan, "Goodness-of-fit testing
    based on a weighted bootstrap".
    """
    values, rows = take_rows((values, rows), None)
    real = rows.units[0] > 0
    root, size = np.sqrt(rows.units[0, real]), rows.size
    every = map_items(_Scores(model), (), (rows, values), work=rows.width)
    scores = np.asarray(every)[0, real][:, free]
    # A parameter on a closed end has no score.
    scores = root[:, None] * np.where(np.isfinite(scores), scores, 0.0)
    basis = np.linalg.qr(scores[:, scores.any(axis=0)])[0]
    with np.errstate(all="ignore"):
        lower, upper = (x[:, real] for x in _probabilities(model, values, rows))
    scale = root * np.sqrt(size / np.maximum(size - basis.shape[1], 1))
    stride = max(1, _MOST_AT_ONCE // len(root))
    for first in range(0, resamples, stride):
        normal = random.standard_normal((min(stride, resamples - first), len(root)))
        with np.errstate(all="ignore"):
            found = _distances(lower, upper, scale * (normal - normal @ basis @ basis.T), size)
        yield found


def _probabilities(model: Model, values: Values, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The fitted probability of each interval's ends, within the unit's own window."""
    *ends, window = since_entry(cox_snell(model.by_sample[0], model.named(values[:, None]), rows))
    lower, upper = (np.where(rows.units > 0, np.expm1(-x) / np.expm1(-window), 0.5) for x in ends)
    point = upper - lower <= _NARROW * upper
    lower = np.minimum(lower, _LAST)
    return lower, np.where(point, lower, upper)


def _distances(lower: Values, upper: Values, weight: Values, size: Values) -> np.ndarray:
    """From the weighted sum of each row's own CDF less the uniform, which is piecewise straight."""
    count, point = len(lower), upper == lower
    knots = np.hstack([np.zeros((count, 1)), lower, upper, np.ones((count, 1))])
    order = np.argsort(knots, axis=1, kind="stable")
    knots = np.take_along_axis(knots, order, axis=1)
    start, end, width = knots[:, :-1], knots[:, 1:], np.diff(knots)

    def so_far(at_lower: Values, at_upper: Values) -> np.ndarray:
        none = np.zeros((len(weight), 1))
        changes = np.take_along_axis(np.hstack([none, at_lower, at_upper, none]), order, axis=1)
        return np.cumsum(changes, axis=1)[:, :-1]

    density = np.where(point, 0.0, weight / (upper - lower))
    slope = so_far(density, -density) - weight.sum(axis=1, keepdims=True)
    # Between knots that coincide, only some of their changes have been made.
    slope = np.where(width > 0, slope, 0.0)
    last = so_far(weight * point, 0 * weight) + np.cumsum(slope * width, axis=1)
    first = last - slope * width
    # A line's square over u (1 - u) splits into its values at 0 and 1, and its slope.
    at_zero = np.where(start > 0, (first - slope * start) ** 2 * np.log1p(width / start), 0.0)
    at_one = np.where(end < 1, (last + slope * (1 - end)) ** 2 * np.log1p(width / (1 - end)), 0.0)
    found = [
        np.where(width > 0, np.maximum(abs(first), abs(last)), 0.0).max(axis=1),
        (width * (first * first + first * last + last * last)).sum(axis=1) / 3,
        (at_zero + at_one - slope * slope * width).sum(axis=1),
    ]
    return np.transpose(np.array(found) / size)


@dataclasses.dataclass(frozen=True)
class _Scores:
    """The derivatives of the log-likelihood of one unit of each row."""

    model: Model

    def __call__(self, _shared: object, item: tuple[Rows, Array]) -> Array:
        (rows, estimate), (stratum,) = item, self.model.by_sample
        sample = stratum.prepare(rows, singly=True)

        def terms(stacked: Array) -> Array:
            return sample.terms(stratum.distribution(self.model.named(stacked), rows.covariates))

        return jax.jacfwd(terms)(estimate)
