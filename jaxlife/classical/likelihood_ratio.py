"""The likelihood-ratio test of a smaller model against a larger."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np
import scipy.special

from jaxlife import tolerances
from jaxlife.classical import bootstrap
from jaxlife.classical.reporting import limits
from jaxlife.classical.result import Fit
from jaxlife.data.rows.base import Observations
from jaxlife.engine.precision import Values
from jaxlife.engine.seeds import Seed
from jaxlife.errors import DataError, unknown_name
from jaxlife.families import interface
from jaxlife.families.catalogue import relations
from jaxlife.models.loglik import loglik_at
from jaxlife.needs import require_unweighted
from jaxlife.results.printing import PrintsSummary

if TYPE_CHECKING:
    from jaxlife.results.table import Table

_METHODS = ("auto", "chi_squared", "bootstrap")


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class LikelihoodRatio(PrintsSummary):
    """The test's numbers, with the batch's leading axes; NaN where the smaller fit failed.

    Attributes:
        statistic: twice the gain in log-likelihood.
        pvalue: the chance of a statistic at least as large, under the smaller model.
        df: how many more free parameters the larger model has.
        method: "chi_squared" or "bootstrap".
        failed: how many bootstrap samples could not be fitted.
    """

    statistic: Values
    pvalue: Values
    df: int
    method: str
    failed: Values
    _title: str
    _note: str

    def summary(self) -> Table:
        """The test as a DataFrame."""
        from jaxlife.results import table

        columns = {"statistic": self.statistic, "pvalue": self.pvalue}
        columns |= {"failed_refits": self.failed} if self.method == "bootstrap" else {}
        axes = {**table.batch_axes(np.shape(self.pvalue)), "df": [self.df]}
        return table.build(self._title, axes, columns, [self._note])


def likelihood_ratio(
    smaller: Fit, larger: Fit, *, method: str = "auto", resamples: int = 999, seed: Seed = 0
) -> LikelihoodRatio:
    """Test whether the larger of two maximum-likelihood fits to the same data is needed.

    A larger fit with no finite maximum counts at the height that its search reached.

    Args:
        smaller: the null model.
        larger: the alternative.
        method: "auto" is "chi_squared" where the smaller is known to lie strictly inside the
            larger, and "bootstrap" otherwise, as when it is a limit of the larger.
        resamples: the number of bootstrap samples for each data set.
        seed: an integer or a JAX key.
    """
    if method not in _METHODS:
        raise unknown_name("test method", method, _METHODS)
    _check_pair(smaller, larger)
    plan, df = bootstrap.Plan.of(smaller, resamples, seed), larger._dimension - smaller._dimension
    inside, at_limit = _is_inside(smaller, larger), _is_limit(smaller, larger)
    if method == "chi_squared" and at_limit:
        raise DataError(
            f"{smaller._model.name} is a limit of {larger._model.name}, so the chi-squared "
            'distribution does not apply. Use method="bootstrap".'
        )

    def statistic(null: Values, alternative: Values) -> Values:
        gain = 2 * (alternative - null)
        # Nested, the larger model can always do as well as the smaller.
        return np.where((gain < tolerances.LOGLIK_ERROR) & (inside or at_limit), 0.0, gain)[()]

    def redrawn(index: tuple[int, ...], rows: Observations) -> Values:
        null, alternative = (bootstrap.refit(fit, index, rows) for fit in (smaller, larger))
        return statistic(null.loglik, alternative.reached)[:, None]

    observed = statistic(smaller.loglik, larger._estimate.reached)
    title = f"Likelihood ratio of {smaller._model.name} against {larger._model.name}"
    # On the end of a closed range, the statistic is not chi-squared.
    on_end = np.isinf(smaller._estimate.last).sum() > np.isinf(larger._estimate.last).sum()
    if method == "chi_squared" or (method == "auto" and inside and not on_end):
        pvalue = scipy.special.chdtrc(df, np.maximum(observed, 0))
        none, note = np.zeros(smaller.shape, int)[()], "P-values from the chi-squared distribution."
        return LikelihoodRatio(observed, pvalue, df, "chi_squared", none, title, note)
    pvalues, failed = plan.pvalues(np.asarray(observed)[..., None], redrawn)
    note = f"P-values from refitting {plan.resamples:,} samples drawn from the smaller fit."
    note += "" if inside or at_limit else " The models are not known to be nested."
    return LikelihoodRatio(observed, pvalues[..., 0][()], df, "bootstrap", failed, title, note)


def _check_pair(smaller: Fit, larger: Fit) -> None:
    for fit in (smaller, larger):
        if not isinstance(fit, Fit):
            raise DataError(
                f"likelihood_ratio takes two results of jl.fit, not {type(fit).__name__}."
            )
        fit._require_likelihood("A likelihood-ratio test")
        instead = "Test a coefficient by its interval, which has the sandwich error."
        require_unweighted("A likelihood-ratio test", fit._data, instead)
    if smaller._model != larger._model:
        for fit in (smaller, larger):
            remedy = "Put a coefficient in fixed= to test it, or rank the models with jl.compare."
            fit._model.require_one_distribution("A test of two different models", remedy)
    if not _has_same_data(smaller, larger):
        raise DataError("The two fits are of different data.")
    if larger._dimension <= smaller._dimension:
        raise DataError(
            f"The larger model must have more free parameters, but has {larger._dimension} "
            f"against {smaller._dimension}. Give the smaller first, or rank them with jl.compare."
        )


def _has_same_data(smaller: Fit, larger: Fit) -> bool:
    """Judged by the likelihood, which no order or container changes."""
    if smaller.shape != larger.shape or np.any(smaller.n != larger.n):
        return False
    again = loglik_at(
        smaller._model, smaller._model.named(smaller._estimate.unconstrained), larger._data
    )
    return np.allclose(again, smaller.loglik, rtol=1e-9, atol=1e-9, equal_nan=True)


def _is_inside(smaller: Fit, larger: Fit) -> bool:
    fixed = larger._specification.fixed
    if smaller._model != larger._model:
        regular = not fixed and not larger._specification.confounded
        return regular and smaller.family in relations.sub_models(larger.family)
    if not set(fixed) <= set(smaller._specification.fixed):
        return False
    ours, theirs = (fit._held_values(fit._estimate.last, fixed) for fit in (smaller, larger))
    return all(np.array_equal(ours[name], theirs[name]) for name in fixed)


def _is_limit(smaller: Fit, larger: Fit) -> bool:
    def contains(limit: relations.Limit) -> bool:
        if limit.family is None or not limit.fixed:
            return limit.family is not None and smaller.family in relations.sub_models(limit.family)
        if smaller.family is not limit.family or limit.fixed.keys() - smaller._specification.fixed:
            return False
        held = interface.from_stacked(smaller.family, smaller._estimate.last).params
        return all(np.all(held[name] == value) for name, value in limit.fixed.items())

    return any(map(contains, limits.known(larger)))
