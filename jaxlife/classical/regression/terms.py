"""Tests that a regression's terms have no effect."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy

from jaxlife import tolerances
from jaxlife.classical.estimates.base import PointEstimates
from jaxlife.classical.regression import restricted
from jaxlife.engine.precision import Values
from jaxlife.errors import DataError, unknown_name
from jaxlife.needs import Need, require_unweighted
from jaxlife.status import Status

if TYPE_CHECKING:
    from jaxlife.results.table import Table

METHODS = ("likelihood_ratio", "wald")


class Tests(NamedTuple):
    """Each array has the batch's axes, and then one for the tests."""

    df: np.ndarray
    statistic: np.ndarray
    pvalue: np.ndarray
    loglik: np.ndarray | None


def default_method(fit: PointEstimates) -> str:
    return "likelihood_ratio" if fit._data.offers(Need.UNWEIGHTED) else "wald"


def twice_the_gain(smaller: Values, larger: Values) -> np.ndarray:
    """For nested models. A loss beyond rounding means that the larger missed its maximum."""
    gain = 2 * (np.asarray(larger) - smaller)
    rounding = tolerances.LOGLIK_ERROR + 1e-12 * np.abs(larger)
    return np.where(gain < -10 * rounding, np.nan, np.where(gain < rounding, 0.0, gain))


def test(fit: PointEstimates, choices: Sequence[Collection[str]], method: str) -> Tests:
    """That each choice of free slopes is 0."""
    logliks = None
    if method == "wald":
        statistic = np.stack([_wald(fit, names) for names in choices], axis=-1)
    else:
        logliks = restricted.logliks(fit, choices)
        statistic = twice_the_gain(logliks, np.asarray(fit._estimate.reached)[..., None])
    df = np.broadcast_to([len(names) for names in choices], statistic.shape)
    return Tests(df, statistic, scipy.special.chdtrc(df, statistic), logliks)


def table_of(fit: PointEstimates, method: str | None) -> Table:
    from jaxlife.results import table

    fit._require_likelihood("A test of terms")
    method, model = default_method(fit) if method is None else method, fit._model
    if method not in METHODS:
        raise unknown_name("test method", method, METHODS)
    if method != "wald":
        require_unweighted("A likelihood-ratio test", fit._data, 'Use method="wald".')
    free = set(fit._specification.free)
    own = {x.name: [k for k in x.slopes if k in free] for x in model.terms if not x.is_marginal}
    if not (tested := {name: slopes for name, slopes in own.items() if slopes}):
        raise DataError(
            f"test_terms needs a regression with a free term, and {model.name} has none. Compare "
            "two fits with jl.likelihood_ratio."
        )
    found = test(fit, list(tested.values()), method)
    columns = {"df": found.df, "statistic": found.statistic, "pvalue": found.pvalue}
    notes = ["Each row tests that one term is 0, given the others, by the chi-squared law."]
    if found.loglik is not None:
        columns |= {"loglik": found.loglik, "delta_aic": found.statistic - 2 * found.df}
        notes.append("loglik is that without the term, and delta_aic what dropping it adds to AIC.")
        notes += _doubts(fit, found)
    elif not fit._data.offers(Need.UNWEIGHTED):
        notes.append("With sampling weights, the covariance is the sandwich.")
    if kept := [term.name for term in model.terms if term.is_marginal]:
        notes.append(f"Not tested, since an interaction contains them: {', '.join(kept)}.")
    if fit.shape:
        columns["status"] = table.status_column(fit.status, len(tested))
    kind = "Wald" if method == "wald" else "Likelihood-ratio"
    title = f"{kind} tests in {model.name}{table.subject(fit._specification.fixed, fit.n)}"
    notes += [] if np.all(fit.converged) else [fit.message]
    return table.build(title, {**table.batch_axes(fit.shape), "term": list(tested)}, columns, notes)


def _doubts(fit: PointEstimates, found: Tests) -> list[str]:
    notes, reached = [], np.asarray(fit._estimate.reached)[..., None]
    if np.any((fit.status == Status.NO_FINITE_MAXIMUM) & np.isfinite(reached[..., 0])):
        notes.append("A fit with no finite maximum counts at the height that its search reached.")
    if np.any(np.isnan(found.statistic) & (found.loglik > reached)):
        notes.append(
            "A fit without a term is better than the whole model's, so that is only a local "
            "maximum. Give it another start=."
        )
    elif np.any(np.isnan(found.statistic) & np.isfinite(reached)):
        notes.append("A test is NaN where the model without the term could not be fitted.")
    return notes


def _wald(fit: PointEstimates, names: Collection[str]) -> np.ndarray:
    places = [fit._model.names.index(name) for name in names]
    covariance = np.asarray(fit._estimate.covariance)[..., places, :][..., places]
    with np.errstate(all="ignore"):
        # Correlations are free of the columns' units.
        error = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
        z = np.asarray(fit._estimate.unconstrained)[..., places] / error
        correlation = covariance / error[..., :, None] / error[..., None, :]
        usable = np.isfinite(correlation).all(axis=(-2, -1))[..., None]
        sizes, axes = np.linalg.eigh(np.where(usable[..., None], correlation, np.eye(len(places))))
        parts = (axes * z[..., None]).sum(axis=-2) ** 2 / sizes
    return np.where(usable & (sizes > 0), parts, np.nan).sum(axis=-1)
