"""Tests of a fitted distribution against its data."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Container, Iterator, Sequence
from typing import TYPE_CHECKING

import jax
import numpy as np

from jaxlife.classical import bootstrap
from jaxlife.classical.estimates.base import PointEstimates
from jaxlife.classical.fit_tests import chi_squared, edf, normal_scores, spread_edf, ties
from jaxlife.classical.regression.residuals import cox_snell
from jaxlife.data.batch import Batch
from jaxlife.data.rows.base import Observations, Rows
from jaxlife.data.simulation.life_table import LifeTable
from jaxlife.engine import seeds
from jaxlife.engine.precision import Values
from jaxlife.errors import DataError, unknown_name
from jaxlife.families import catalogue
from jaxlife.models.model import Model
from jaxlife.needs import Need, require, require_unweighted
from jaxlife.results.printing import PrintsSummary

if TYPE_CHECKING:
    from jaxlife.results.table import Table

METHODS = ("bootstrap", "known_parameters")
_SAME_STATISTIC = 1e-6


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class GoodnessOfFit(PrintsSummary):
    """Fit tests by name ("ks", "cvm", "ad"), with the batch's leading axes; NaN for a failed fit.

    Records and complete samples also have Chen and Balakrishnan's "w_star" and "a_star".
    A discrete family has "chi_squared" and "ks".

    Attributes:
        statistic: each test's statistic.
        pvalue: each test's p-value.
        method: how the p-values were found.
        resamples: the bootstrap samples drawn for each data set.
        failed: how many of those had no estimate. The p-value rests on the others, since the
            data too are tested only when they have one.
        tied: whether the failure times are so heavily tied that the p-values are too small.
        by_multipliers: whether the data are intervals from unknown inspections, so that the
            bootstrap kept each unit's interval, and drew a multiplier for it.
        frequencies: for a discrete family on one data set, a DataFrame of the chi-squared test's
            cells, with their `observed` and `expected` counts.

    Example:
        >>> import jaxlife as jl
        >>> fit = jl.fit("exponential", [2.0, 5.0, 9.0, 4.0])
        >>> print(fit.gof(resamples=99).pvalue["ad"] > 0.05)
        True
    """

    statistic: dict[str, Values]
    pvalue: dict[str, Values]
    method: str
    resamples: int
    failed: Values
    tied: Values
    by_multipliers: Values | bool = False
    frequencies: Table | None = None

    def summary(self) -> Table:
        """The tests as a DataFrame.

        Returns:
            A DataFrame with each test's `statistic` and `pvalue`.

        Example:
            >>> import jaxlife as jl
            >>> fit = jl.fit("exponential", [2.0, 5.0, 9.0, 4.0])
            >>> fit.gof(resamples=99).summary().index[:3].tolist()
            ['ks', 'cvm', 'ad']
        """
        from jaxlife.results import table

        columns = {
            "statistic": np.stack(list(self.statistic.values()), axis=-1),
            "pvalue": np.stack(list(self.pvalue.values()), axis=-1),
        }
        if self.method == "bootstrap":
            columns["failed_refits"] = np.stack([self.failed] * len(self.statistic), axis=-1)
        axes = {**table.batch_axes(np.shape(self.failed)), "test": list(self.statistic)}
        note = explain(self.method, self.resamples, self.tied, self.statistic, self.by_multipliers)
        return table.build("Goodness of fit", axes, columns, [note])


def explain(
    method: str,
    resamples: int,
    tied: Values,
    tests: Container[str],
    by_multipliers: Values | bool = False,
) -> str:
    note = "P-values treat the fitted parameters as known, so they are far too large."
    if "w_star" in tests:
        note += " Those of W* and A* allow roughly for the fitting."
    if "chi_squared" in tests:
        note = (
            "Chi-squared's p-value allows for the fitted parameters in its degrees of freedom. "
            "That of KS does not, and is far too large."
        )
    if method == "bootstrap":
        note = f"P-values from refitting {resamples:,} samples drawn from the fit."
    if np.all(by_multipliers):
        note = f"P-values from {resamples:,} draws of a multiplier for each unit's own interval."
    elif np.any(by_multipliers):
        note += " Intervals from unknown inspections get a multiplier bootstrap instead."
    if np.any(by_multipliers):
        note += " With few failures, multipliers give p-values that are somewhat too small."
    if not np.any(tied):
        return note
    which = f" In {np.sum(tied):,} of the {np.size(tied):,} data sets:" if np.ndim(tied) else ""
    return f"{note}{which} {ties.ADVICE}"


def test(fit: PointEstimates, method: str, resamples: int, seed: seeds.Seed) -> GoodnessOfFit:
    if method not in METHODS:
        raise unknown_name("fit-test method", method, METHODS)
    plan = bootstrap.Plan.of(fit, resamples if method == "bootstrap" else 2, seed)
    require("A fit test", Need.ONE_SAMPLE, fit._model, "Fit each sample by itself.")
    require_unweighted("A fit test", fit._data, "Judge the fit by jl.plot.probability.")

    if not fit._model.offers(Need.CONTINUOUS):
        return _of_whole_numbers(fit, method, plan)

    def redrawn(index: tuple[int, ...], data: Observations) -> np.ndarray:
        refitted = bootstrap.refit(fit, index, data).unconstrained
        return _statistics(fit._model, refitted, data.samples[None])

    def of_intervals(index: tuple[int, ...]) -> Iterator[np.ndarray] | None:
        rows, _ = fit._data.sample(index)
        if rows.offers(Need.NO_INTERVALS):
            return None
        if not multiplied[index]:
            # Counts repeat, and a sample like the data must not fall short of them by rounding.
            drawn = _inspected_again(plan, index)
            return (redrawn(index, each) * (1 + _SAME_STATISTIC) for each in drawn)
        free = np.isin(fit._model.names, fit._specification.free)
        random = plan.streams(index).generator("multipliers")
        arguments = fit._model, estimates[index], free, rows, plan.resamples, random
        return map(_with_every_test, spread_edf.by_multipliers(*arguments))

    estimates, multiplied = fit._estimate.unconstrained, needs_multipliers(fit._data)
    found = fit._data.map(lambda rows, values: _statistics(fit._model, values, rows), estimates)
    if method == "bootstrap":
        pvalues, failed = plan.pvalues(found, redrawn, of_intervals)
    else:
        pvalues, failed = fit._data.map(_known_parameters, found), np.zeros(fit.shape, int)[()]
    starred = np.any(fit._data.map(lambda rows, _: normal_scores.are_defined(rows)))
    names = [name for name in edf.TESTS if starred or name not in normal_scores.TESTS]
    statistic, pvalue = (_by_name(x, edf.TESTS, names) for x in (found, pvalues))
    drawn = resamples * (method == "bootstrap")
    tied = ties.are_heavy(fit._data)
    return GoodnessOfFit(statistic, pvalue, method, drawn, failed, tied, multiplied[()])


def _inspected_again(plan: bootstrap.Plan, index: tuple[int, ...]) -> Iterator[Observations]:
    fit = plan.fit
    rows, scheme = fit._data.sample(index)
    if spread_edf.inspections_are_known(rows, scheme) or not (table := LifeTable.of(rows)):
        return plan.data_sets(index, by_design=True)
    truth = fit._model.named(fit._estimate.unconstrained[index])
    draw = table.resampler(fit._model.by_sample[0].distribution(truth), plan.streams(index))
    return plan.in_parts(lambda count: draw(count).padded(), 2 * len(table.ages))


def _by_name(found: Values, every: Sequence[str], wanted: Sequence[str]) -> dict[str, Values]:
    return {name: found[..., every.index(name)][()] for name in wanted}


def require_counts(fit: PointEstimates) -> None:
    fit._model.require_one_distribution("The chi-squared test", "Fit each group by itself.")
    if not can_test(fit._model, fit._data):
        raise DataError(
            "The chi-squared test needs a count of each value, with no truncation and no survivor "
            "before the last failure. Judge the fit by jl.plot.reliability."
        )


def _of_whole_numbers(fit: PointEstimates, method: str, plan: bootstrap.Plan) -> GoodnessOfFit:
    require_counts(fit)
    family, estimates = fit._model.family, fit._estimate.unconstrained

    def redrawn(index: tuple[int, ...], data: Observations) -> np.ndarray:
        refitted = bootstrap.refit(fit, index, data).unconstrained
        found = chi_squared.statistics(family, refitted, data.samples[None])
        return found * (1 + _SAME_STATISTIC)

    found = fit._data.map(lambda rows, x: chi_squared.statistics(family, x, rows), estimates)
    if method == "bootstrap":
        pvalues, failed = plan.pvalues(found, redrawn, stacklevel=5)
    else:
        of_group = functools.partial(chi_squared.textbook_pvalues, family, fit._dimension)
        pvalues = fit._data.map(lambda rows, x: of_group(x[0], rows, x[1]), (estimates, found))
        failed = np.zeros(fit.shape, int)[()]
    names = chi_squared.TESTS
    statistic, pvalue = (_by_name(x, names, names) for x in (found, pvalues))
    drawn, untied = plan.resamples * (method == "bootstrap"), np.zeros(fit.shape, bool)[()]
    frequencies = None if fit.shape else _frequencies(fit)
    return GoodnessOfFit(statistic, pvalue, method, drawn, failed, untied, False, frequencies)


def _frequencies(fit: PointEstimates) -> Table | None:
    from jaxlife.results import table

    rows = jax.tree.map(lambda x: x[None], fit._data.sample()[0])
    (cells,) = chi_squared.cells(fit.family, fit._estimate.unconstrained[None], rows)
    if cells is None:
        return None
    labels = [
        f"{first:.0f}" + (f" to {after - 1:.0f}" if after > first + 1 else "")
        for first, after in itertools.pairwise(cells.first)
    ]
    axes = {"value": [*labels, f"{cells.first[-1]:.0f} or more"]}
    counts = {"observed": cells.observed.astype(int), "expected": cells.expected}
    return table.build(f"Frequencies under {fit.family.name}", axes, counts, [])


def can_test(model: Model, batch: Batch) -> bool:
    """Whether `compare` gives fit tests unasked."""
    if model.offers(Need.CONTINUOUS):
        return model.offers(Need.ONE_SAMPLE)
    return model.is_plain and all(map(chi_squared.is_defined, batch.samples))


def needs_multipliers(batch: Batch) -> np.ndarray:
    """For each data set: whether it has intervals that cannot be simulated."""
    found = np.zeros(batch.shape, bool)
    if not batch.offers(Need.NO_INTERVALS):
        for index in np.ndindex(batch.shape):
            rows, scheme = batch.sample(index)
            exact = rows.offers(Need.NO_INTERVALS) or batch.fault(index)
            known = exact or spread_edf.inspections_are_known(rows, scheme) or LifeTable.of(rows)
            found[index] = not known
    return found


def _with_every_test(found: np.ndarray) -> np.ndarray:
    return np.pad(found, ((0, 0), (0, len(normal_scores.TESTS))), constant_values=np.nan)


def _statistics(model: Model, values: Values, rows: Rows) -> np.ndarray:
    if not rows.offers(Need.NO_INTERVALS):
        return _with_every_test(spread_edf.statistics(model, values, rows))
    if model.offers(Need.ONE_DISTRIBUTION):
        return edf.statistics(model.family, values, rows)
    hazards = cox_snell(model.by_sample[0], model.named(values[:, None]), rows)
    # The unit exponential's log scale is 0, and a failed fit stays NaN.
    log_scale = np.where(np.isnan(values[:, :1]), np.nan, 0.0)
    return edf.statistics(catalogue.family("exponential"), log_scale, hazards)


def _known_parameters(rows: Rows, found: np.ndarray) -> np.ndarray:
    require('method="known_parameters"', Need.UNCENSORED, rows, "Use the bootstrap.")
    return edf.known_parameter_pvalues(found, rows.without_censoring() or rows)
