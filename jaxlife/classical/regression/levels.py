"""Separate fits at each level of an accelerated test, and likelihood-ratio tests against them.

The tests are those of Nelson's "Accelerated Testing". Three models are nested: the fit, then a
common shape with a scale for each level, then a separate fit at each level.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy

from jaxlife import tolerances
from jaxlife.classical import bootstrap
from jaxlife.classical.estimates.base import PointEstimates
from jaxlife.classical.regression.settings import LevelModels, Settings, read_settings
from jaxlife.classical.regression.terms import twice_the_gain
from jaxlife.data.rows.base import Observations, Rows
from jaxlife.data.simulation.resampling import row_of_each_unit
from jaxlife.engine.precision import Values
from jaxlife.engine.seeds import Seed
from jaxlife.errors import DataError, unknown_name
from jaxlife.families import interface
from jaxlife.families.core import functions
from jaxlife.needs import require_unweighted
from jaxlife.status import Status

if TYPE_CHECKING:
    from jaxlife.results.table import Table

METHODS = ("chi_squared", "bootstrap")
_TESTS = ("common_shape", "relation", "both")
_OWN = {"aft": "scale", "ph": "hazard ratio", "po": "odds ratio"}


class _Comparison(NamedTuple):
    """Which of one data set's levels take part, and how.

    Attributes:
        scaled: those that have a scale of their own. The rest fit best at a scale of 0 or infinity.
        shaped: those that have a shape of their own too.
        df: that of each test.
    """

    settings: Settings
    scaled: np.ndarray
    shaped: np.ndarray
    df: tuple[int, int, int]


def estimates(fit: PointEstimates) -> Table:
    """A row for each level of each data set."""
    import pandas as pd

    from jaxlife.results import table

    models, parts = _models("by_level", fit), {}
    for index in np.ndindex(fit.shape):
        rows, settings = read_settings(fit, index)
        everywhere = np.ones(len(settings.labels), bool)
        found = models.separately(index, _as_batch(rows), settings.of_row, everywhere)
        columns: dict[str, Values] = {"n": settings.units.astype(int)}
        columns["failures"] = settings.failures.astype(int)
        for place, (name, parameter) in enumerate(models.alone.parameters.items()):
            value = parameter.support.constrain(found.unconstrained[0, :, place])
            error = np.sqrt(found.covariance[0, :, place, place]) * parameter.support.slope(value)
            columns |= {name: value, f"{name}_se": error}
        columns |= {"loglik": found.loglik[0], "status": table.status_column(found.status[0], 1)}
        parts[index] = pd.DataFrame(columns, pd.Index(settings.labels, name="level"))
    names = [*table.batch_axes(fit.shape), "level"]
    built = table.Table(pd.concat(parts, names=names) if fit.shape else parts[()])
    built.title = f"{models.alone.name} at each level by itself{table.subject((), fit.n)}"
    return built


def tests(fit: PointEstimates, method: str, resamples: int, seed: Seed) -> Table:
    from jaxlife.results import table

    if method not in METHODS:
        raise unknown_name("test method", method, METHODS)
    models = _models("test_levels", fit)
    require_unweighted("test_levels", fit._data, "Use test_terms, with the stress as a factor.")
    plan = bootstrap.Plan.of(fit, resamples if method == "bootstrap" else 2, seed)
    statistic, df = np.full((*fit.shape, 3), np.nan), np.zeros((*fit.shape, 3), int)
    comparisons, units = {}, {}
    for index in np.ndindex(fit.shape):
        if fit._data.fault(index):
            continue
        rows, settings = read_settings(fit, index)
        comparisons[index] = chosen = _choose(models, index, rows, settings)
        reached = np.atleast_1d(fit._estimate.reached[index])
        statistic[index] = _statistics(
            models, index, chosen, _as_batch(rows), settings.of_row, reached
        )[0]
        df[index] = chosen.df
        if method == "bootstrap":
            units[index] = settings.of_row[row_of_each_unit(rows)]

    def redrawn(index: tuple[int, ...], data: Observations) -> Values:
        rows, chosen = data.samples[None], comparisons[index]
        of_row = np.pad(units[index], (0, rows.width - len(units[index])), constant_values=-1)
        reached = bootstrap.refit(fit, index, rows).reached
        found = _statistics(models, index, chosen, rows, of_row, reached)
        # A sample counts if it can be tested wherever the data could.
        failed = np.isnan(found[:, ~np.isnan(statistic[index])]).any(axis=1, keepdims=True)
        return np.where(failed, np.nan, np.nan_to_num(found))

    columns = {"df": df, "statistic": statistic, "pvalue": scipy.special.chdtrc(df, statistic)}
    notes = [_explain(models), "P-values from the chi-squared distribution."]
    if method == "bootstrap":
        columns["pvalue"], failed = plan.pvalues(statistic, redrawn)
        columns["failed_refits"] = np.stack([failed] * 3, axis=-1)
        notes[-1] = f"P-values from refitting {plan.resamples:,} samples drawn from the fit."
    if fit.shape:
        columns["status"] = table.status_column(fit.status, 3)
    elif comparisons:
        notes += _remarks(comparisons[()], models.size, statistic, method)
    notes += [] if np.all(fit.converged) else [fit.message]
    title = f"Tests over the levels of {fit._model.name}{table.subject((), fit.n)}"
    return table.build(title, {**table.batch_axes(fit.shape), "test": _TESTS}, columns, notes)


def _models(what: str, fit: PointEstimates) -> LevelModels:
    fit._require_likelihood(what)
    model = fit._model
    if len(model.strata) > 1 or not model.strata[0].effects:
        raise DataError(f"{what} needs a regression, but {model.name} has no covariates.")
    if any(effect.steps for effect in model.strata[0].effects):
        raise DataError(
            f"{what} needs each unit to stay at one level, but in {model.name} the stress changes. "
            "Judge the fit by gof, or by jl.plot.groups."
        )
    return LevelModels.of(fit)


def _as_batch(rows: Rows) -> Rows:
    return rows.map_columns(lambda column: column[None]).replace(size=np.atleast_1d(rows.size))


def _choose(
    models: LevelModels, index: tuple[int, ...], rows: Rows, settings: Settings
) -> _Comparison:
    fit, scaled = models.fit, settings.is_bounded
    shaped = scaled & (settings.failures >= models.size)
    if shaped.any():
        found = models.separately(index, _as_batch(rows), settings.of_row, shaped)
        shaped[shaped] = found.status[0] == Status.CONVERGED
    shape_df = int(max(shaped.sum() - 1, 0) * (models.size - len(models.effects)))
    # A level with no failures tells against the fit only if that expects some. Otherwise its
    # scale gains nothing, and a degree of freedom for it would blunt the test.
    telling = ~scaled & (-_loglik_by_level(fit, index, rows, settings) >= tolerances.TELLING_LEVEL)
    size = models.size + (scaled.sum() - 1) * len(models.effects) + telling.sum()
    relation_df = int(max(size - fit._dimension, 0))
    return _Comparison(settings, scaled, shaped, (shape_df, relation_df, shape_df + relation_df))


def _loglik_by_level(
    fit: PointEstimates, index: tuple[int, ...], rows: Rows, settings: Settings
) -> np.ndarray:
    model, (lower, upper) = fit._model, rows.bounds
    d = model.strata[0].distribution(model.named(fit._estimate.last[index]), rows.covariates)
    entry = np.zeros_like(lower) if rows.entry is None else rows.entry
    cutoff = np.full_like(lower, np.inf) if rows.cutoff is None else rows.cutoff
    seen, window = (
        interface.apply(d, functions.log_between, lower=first, upper=last)
        for first, last in [(np.maximum(lower, entry), np.minimum(upper, cutoff)), (entry, cutoff)]
    )
    with np.errstate(invalid="ignore"):
        return np.bincount(settings.of_row, rows.units * (seen - window))


def _statistics(
    models: LevelModels,
    index: tuple[int, ...],
    chosen: _Comparison,
    rows: Rows,
    of_row: np.ndarray,
    reached: Values,
) -> np.ndarray:
    """(data set, test), for data sets whose rows are all at these levels."""
    shape_df, relation_df, _ = chosen.df
    shape = relation = nothing = np.full(len(reached), np.nan)
    # A simulated level may have failures where the data's has none.
    present = chosen.scaled | Settings.bounded(rows, of_row, len(chosen.scaled)).any(axis=0)
    common = models.with_common_shape(index, rows, of_row, present) if relation_df else nothing
    if relation_df:
        relation = twice_the_gain(reached, common)
    if shape_df:
        if not relation_df or not np.array_equal(chosen.shaped, present):
            common = models.with_common_shape(index, rows, of_row, chosen.shaped)
        separate = models.separately(index, rows, of_row, chosen.shaped).loglik.sum(axis=1)
        shape = twice_the_gain(common, separate)
    parts = [x for x, df in ((shape, shape_df), (relation, relation_df)) if df]
    return np.stack([shape, relation, np.sum(parts or [nothing], axis=0)], axis=-1)


def _explain(models: LevelModels) -> str:
    own = " and ".join(effect.parameter or _OWN[effect.kind] for effect in models.effects)
    return (
        f"common_shape tests levels that differ only in their {own} against a separate fit at "
        "each, which by_level() gives. relation tests the model against the first of those, and "
        "both is the sum."
    )


def _remarks(chosen: _Comparison, size: int, statistic: np.ndarray, method: str) -> Iterator[str]:
    settings, (shape_df, relation_df, _) = chosen.settings, chosen.df

    def named(marked: np.ndarray) -> str:
        return "; ".join(np.array(settings.labels)[marked])

    for marked, lack in (
        (~chosen.scaled & (settings.failures == 0), "No unit failed"),
        (~chosen.scaled & (settings.failures > 0), "Every unit failed by its first inspection"),
    ):
        if marked.any():
            yield (
                f"{lack} at {named(marked)}. Such a level counts in relation alone, and adds to "
                "its df only if the model makes that outcome unlikely."
            )
    left_out, short = chosen.scaled & ~chosen.shaped, settings.failures < size
    for marked, why in (
        (left_out & short, "too few failures to show a shape"),
        (left_out & ~short, "no separate fit, as by_level() shows"),
    ):
        if marked.any():
            yield f"Left out of common_shape, with {why}: {named(marked)}."
    if not shape_df:
        few = chosen.shaped.sum() < 2
        why = "fewer than two levels have a separate fit" if few else "the levels share nothing"
        yield f"There is no test of a common shape, since {why}."
    if not relation_df:
        yield "There is no test of the relation, which has a coefficient for every level."
    if np.isnan(statistic[np.array(chosen.df) > 0]).any():
        yield "A test is NaN where one of its models could not be fitted."
    sparse = chosen.shaped & (settings.failures < tolerances.FEW_FAILURES_IN_A_LEVEL)
    if sparse.any() and shape_df and method != "bootstrap":
        yield (
            f"With so few failures at {named(sparse)}, chi-squared p-values are too small. Use "
            'method="bootstrap".'
        )
