"""The table of a posterior's coefficients."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import scipy

from jaxlife.bayes.estimates.marginal import Marginal
from jaxlife.bayes.estimates.sampled import Sampled
from jaxlife.bayes.posterior import presentation
from jaxlife.bayes.posterior.base import PosteriorEstimates
from jaxlife.engine.precision import Values
from jaxlife.models.quantities import Coefficient
from jaxlife.results import slopes
from jaxlife.results.confidence import Confidence

if TYPE_CHECKING:
    from jaxlife.results.table import Table

_COLUMNS = ("median", "sd", "p_positive", "lower", "upper")
_SCORES = np.linspace(-5, 5, 201)


def table_of(posterior: PosteriorEstimates, asked: Confidence) -> Table:
    posterior._require_concrete("coefficients")
    model, free = posterior._model, posterior._specification.free

    def of(name: str) -> tuple[Values, ...]:
        def describe(marginal: Marginal) -> tuple[Values, ...]:
            lower, median, upper = marginal.quantiles([asked.tail, 0.5, 1 - asked.tail])
            if name not in model.slopes or name not in free:
                # A scale at covariates of 0 may have no variance.
                return median, median * np.nan, median * np.nan, lower, upper
            sd = np.sqrt(marginal.average().risk())
            return median, sd, _above_zero(marginal) + 0 * median, lower, upper

        return posterior._reduce(Coefficient.of(model, name), describe)

    found = np.stack([of(name) for name in slopes.slopes_first(model)], axis=-1)
    notes = [
        f"{asked.title}: equal-tailed. p_positive is the posterior probability of a slope above 0.",
        *presentation.about(posterior),
    ]
    columns = dict(zip(_COLUMNS, found, strict=True))
    return slopes.build(presentation.title(posterior), model, posterior.status, columns, notes)


def _above_zero(marginal: Marginal) -> Values:
    if isinstance(marginal, Sampled):
        return marginal.mean(marginal.values > 0)
    # A sum over a rule's nodes would be a staircase, so the smooth quantiles are inverted.
    curves = marginal.quantiles(scipy.special.ndtr(_SCORES))
    scores = np.apply_along_axis(lambda x: np.interp(0.0, x, _SCORES, -np.inf, np.inf), 0, curves)
    return scipy.special.ndtr(-scores)
