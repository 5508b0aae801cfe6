"""The finding about the shape of the hazard."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from jaxlife.classical.estimates.base import specification_of
from jaxlife.engine.precision import Values
from jaxlife.families import interface
from jaxlife.families.distribution import Family
from jaxlife.report.analysis import Analysis
from jaxlife.report.findings.base import Finding, Topic, fixed_values, given_priors
from jaxlife.results.result import drawn

# How far unconstrained parameters are moved, to see whether another shape of hazard is possible.
_FAR = 4.0
_DRAWS_A_CHAIN, _MOVES, _SURE = 200, 800, 0.9
_CONSTANT_AT_ONE = ("weibull", "gamma", "exponentiated_exponential")
HAZARDS = {
    "increasing": "rises with age, as it does when units wear out",
    "decreasing": "falls with age, as it does when weak units fail early",
    "bathtub": "falls at first, and then rises",
    "unimodal": "rises to a peak, and then falls",
    "constant": "does not change with age",
}


def hazard(analysis: Analysis) -> Iterator[Finding]:
    shape = str(analysis.fit.distribution.hazard_shape())
    if shape not in HAZARDS:
        return
    text = f"The fitted failure rate {HAZARDS[shape]}."
    fit, fixed = analysis.fit, specification_of(analysis.fit).fixed
    if fixed and _is_settled(shape, *_around(analysis), fixed):
        yield Finding(
            f"{text} That follows from fixing {fixed_values(analysis)}, whatever the data."
        )
        return
    support = posterior_support(analysis, shape)
    by_shape = shape_support(analysis, fit.family, "shape")
    yield Finding(text + (by_shape or support))
    if by_shape and support:
        yield Finding(text + support, topic=Topic.POSTERIOR, leads=False)


def shape_support(analysis: Analysis, family: Family, name: str) -> str:
    """A sentence on the shape's interval, where a shape of 1 means a constant hazard."""
    if family.name not in _CONSTANT_AT_ONE or name in specification_of(analysis.fit).fixed:
        return ""
    value, lower, upper = analysis.sections["fit"].frame.loc[name, ["estimate", "lower", "upper"]]
    # A one-sided bound on the far side says nothing of 1.
    if not 0 < (near := lower if value > 1 else upper) < np.inf:
        return ""
    if (near > 1) == (value > 1):
        return f" The shape is clearly {'above' if value > 1 else 'below'} 1."
    return " That is in doubt: the data allow a shape of 1, which is a constant rate."


def _around(analysis: Analysis) -> tuple[Any, Values]:
    """The family, and its unconstrained parameters as often as they are to be moved."""
    model, values = drawn(analysis.fit)
    return model.family, np.tile(values, (_MOVES, 1))


def posterior_support(analysis: Analysis, shape: str, cause: str | None = None) -> str:
    """A sentence on how often the hazard, or one cause's, has this shape among the draws."""
    posterior = analysis.posterior
    if posterior is None or not posterior.converged or shape == "constant":
        return ""
    lives: Any = interface.from_stacked(*_thinned(posterior))
    share = np.mean((lives if cause is None else lives.causes[cause]).hazard_shape() == shape)
    verdict = "That is in doubt: it holds" if share < _SURE else "That holds"
    end = ", which rest on the prior too." if given_priors(analysis) else "."
    # Rounded down, so that the share agrees with the verdict, and 100% means all.
    return f" {verdict} in {int(100 * share + 1e-9)}% of the posterior's draws{end}"


def _thinned(posterior: Any) -> tuple[Any, Values]:
    model, draws = drawn(posterior)
    return model.family, draws[:, :: max(1, draws.shape[1] // _DRAWS_A_CHAIN)]


def _is_settled(shape: str, family: Any, draws: Values, fixed: Collection[str]) -> bool:
    """Whether the free parameters leave the shape alone, both far around the fit and around 0."""
    is_free = np.array([name not in fixed for name in family.parameter_names])
    steps = np.random.default_rng(0).uniform(-_FAR, _FAR, draws.shape)
    return all(
        np.all(
            interface.from_stacked(family, np.where(is_free, moved, draws)).hazard_shape() == shape
        )
        for moved in (draws + steps, steps)
    )
