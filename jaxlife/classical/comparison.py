"""`compare`: several families on the same data, in one ranked table."""

from __future__ import annotations

import collections
from collections.abc import Container, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxlife.classical import grouping
from jaxlife.classical.entry import fit
from jaxlife.classical.fit_tests import gof, ties
from jaxlife.classical.result import Fit
from jaxlife.data.batch import Batch
from jaxlife.data.reading import DataLike, covariates_in
from jaxlife.engine.hardware import cores, devices
from jaxlife.engine.seeds import Seed
from jaxlife.errors import DataError, silenced, unknown_name, warn
from jaxlife.models.declaration import ModelLike, as_model
from jaxlife.models.model import Model
from jaxlife.needs import Need, require_unweighted

if TYPE_CHECKING:
    from jaxlife.results.table import Table

CRITERIA = ("aic", "aicc", "bic", "hqic")


def compare(
    families: Sequence[ModelLike],
    data: DataLike,
    *,
    fixed: Mapping[str, Mapping[str, Any]] | None = None,
    criterion: str = "aic",
    tests: str | None = "bootstrap",
    resamples: int = 999,
    seed: Seed = 0,
    device: devices.Choice = None,
) -> Table:
    """Fit each family by maximum likelihood, and rank them. The best comes first.

    A family that cannot be fitted comes last, with its status. For one data set, the table's
    `estimates` has each family's parameters, and its `to_latex()` sets them beside the criteria.

    Args:
        families: names, classes or other models.
        data: as for `fit`. A batch gets a ranking for each data set.
        fixed: for any family's name, the values at which to hold its parameters.
        criterion: "aic", "aicc", "bic" or "hqic"; `delta` and `weight` follow it.
        tests: the `method` of `Fit.gof`, or None for no fit tests. A `Joint` has none, and
            interval data have only the bootstrap's. A regression's are on its Cox-Snell residuals.
        resamples: the number of bootstrap samples for each family and data set.
        seed: an integer or a JAX key.
        device: a JAX device, a list of them, or a platform such as "gpu". By default, JAX's.

    Returns:
        A DataFrame with each family's `status`, `loglik`, criteria, `delta` and `weight`, and its
        fit tests.

    Example:
        >>> import jaxlife as jl
        >>> times = [16, 34, 53, 75, 93, 120]
        >>> jl.compare(["exponential", "weibull"], times, tests=None).index[0]
        'weibull'
    """
    from jaxlife.classical.reporting.ranking import ranking
    from jaxlife.results import table

    leading = families[:1] if isinstance(families, list | tuple) else []
    labels, data = grouping.labelled(leading[0], data) if leading else (None, data)
    chosen, fixed = _read_models(families, data), fixed or {}
    batch = next(iter(chosen.values()))[1]
    instead = "Compare the fits with jl.kaplan_meier, or test a coefficient by its interval."
    require_unweighted("compare", batch, instead)
    for name in fixed.keys() - chosen.keys():
        raise unknown_name("family in fixed", name, chosen)
    if criterion not in CRITERIA:
        raise unknown_name("criterion", criterion, CRITERIA)
    if tests is not None and tests not in gof.METHODS:
        raise unknown_name("fit-test method", tests, gof.METHODS)
    if not all(gof.can_test(*each) for each in chosen.values()):
        tests = None
    is_continuous = next(iter(chosen.values()))[0].offers(Need.CONTINUOUS)
    if tests == "known_parameters" and is_continuous and not batch.offers(Need.NO_INTERVALS):
        tests = None

    def assess(name: str) -> tuple[Fit, dict[str, Any]]:
        found = fit(*chosen[name], fixed=fixed.get(name))
        return found, _columns(found, tests, resamples, seed)

    with silenced(), devices.using(device):
        fits, rows = zip(*cores.side_by_side(assess, list(chosen)), strict=True)
        notes = _notes(fits, tests, resamples, rows[0])
    columns = {name: np.stack([row[name] for row in rows], axis=-1) for name in rows[0]}
    with np.errstate(invalid="ignore"):
        delta = columns[criterion] - np.fmin.reduce(columns[criterion], axis=-1, keepdims=True)
        columns["delta"], odds = delta, np.exp(-delta / 2)
        columns["weight"] = odds / np.nansum(odds, axis=-1, keepdims=True)
    columns["status"] = table.status_column(columns["status"], 1).reshape(delta.shape)

    first = ["status", "k", "loglik", *CRITERIA, "delta", "weight"]
    columns = {name: columns[name] for name in first} | columns
    title = f"Families by {criterion.upper()}{table.subject((), fits[0].n)}"
    axes: dict[str, Sequence[object]] = (
        {"group": labels} if labels else table.batch_axes(batch.shape)
    )
    axes |= {"family": list(chosen)}
    place = np.arange(delta.size).reshape(delta.shape)
    order = np.take_along_axis(
        place, np.argsort(columns[criterion], axis=-1, kind="stable"), axis=-1
    )
    ranked = table.Table(table.build(title, axes, columns, notes).iloc[order.ravel()])
    ranked.title, ranked.notes = title, notes
    if not batch.shape:
        ranked = ranking(ranked, fits, criterion, notes[0] if tests else "")
    troubled = [x._model.name for x in fits if not np.all(x.converged) or x._model.faults]
    if troubled:
        message = f"Not every fit of {', '.join(troubled)} can be trusted; the table says why."
        warn(message, stacklevel=2)
    return ranked


def _read_models(families: Sequence[ModelLike], data: DataLike) -> dict[str, tuple[Model, Batch]]:
    if isinstance(families, str) or not isinstance(families, Sequence) or not families:
        raise DataError(f"families must be a list, such as ['weibull', 'gamma'], not {families!r}.")
    listed = [as_model(each, covariates_in(data)) for each in families]
    for name, count in collections.Counter(each.name for each in listed).items():
        if count > 1:
            raise DataError(f"families lists {name!r} {count} times.")
    if len({bool(each.causes) for each in listed}) > 1:
        plain = next(each.name for each in listed if not each.causes)
        raise DataError(
            f"The likelihood of {plain} leaves out the causes of failure, so it cannot be ranked "
            "with that of a CompetingRisks. Compare models of one kind."
        )
    if len({each.offers(Need.CONTINUOUS) for each in listed}) > 1:
        raise DataError(
            "A discrete family's likelihood is of probabilities, and a continuous one's is of "
            "densities, so they cannot be ranked together. Apply jl.generators.discretized to all."
        )
    batches: dict[Model | None, Batch] = {}
    found = {}
    for model in listed:
        # Families alone all read the data alike, so they share one copy.
        reader = None if model.is_plain else model
        batches[reader] = batches.get(reader) or model.read(data)
        found[model.name] = model, batches[reader]
    return found


def _columns(result: Fit, tests: str | None, resamples: int, seed: Seed) -> dict[str, Any]:
    columns = {name: getattr(result, name) for name in ("status", "loglik", *CRITERIA)}
    columns["k"] = np.full(result.shape, result._dimension)
    if tests:
        test = result.gof(method=tests, resamples=resamples, seed=seed)
        for name in test.statistic:
            columns[name], columns[f"{name}_p"] = test.statistic[name], test.pvalue[name]
        if tests == "bootstrap":
            columns["failed_refits"] = test.failed
    return columns


def _notes(
    fits: Sequence[Fit], tests: str | None, resamples: int, columns: Container[str]
) -> list[str]:
    notes, data = [], fits[0]._data
    if tests:
        multiplied = fits[0]._model.offers(Need.CONTINUOUS) and gof.needs_multipliers(data)
        notes.append(gof.explain(tests, resamples, ties.are_heavy(data), columns, multiplied))
    for each in fits:
        if faults := each._model.faults:
            notes.append(f"Not a distribution at {faults[0]}")
        if not np.all(each.converged):
            notes.append(f"{each._model.name}: {each.message}")
    return notes
