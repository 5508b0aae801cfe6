"""A fit in words and tables."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from jaxlife.classical import closed_ends
from jaxlife.classical.estimators.distances import DISTANCES
from jaxlife.classical.intervals import choice, no_failures
from jaxlife.classical.reporting import diagnosis, limits
from jaxlife.families.core.parameter import NO_UNIT, PER_TIME, TIME
from jaxlife.models.targets import Target, as_targets
from jaxlife.results.confidence import Confidence
from jaxlife.results.messages import batch_message, invalid_message
from jaxlife.status import Status

if TYPE_CHECKING:
    from jaxlife.classical.result import Fit
    from jaxlife.results.table import Table

_ADVICE = {
    Status.CONVERGED: "Converged.",
    Status.TOO_LITTLE_DATA: (
        "Too little data: there are fewer distinct times than free parameters, or all of them are "
        "censored on one side. Fix a parameter, or use jl.sample."
    ),
    Status.NOT_CONVERGED: (
        "Not converged: the optimiser stopped short of a maximum. Try start=, or a larger "
        "max_iterations=."
    ),
}


def message(fit: Fit) -> str:
    status = np.asarray(fit.status)
    sentences = []
    if status.ndim:
        sentences.append(batch_message(status, fit._data))
        if np.isnan(fit.loglik).any():
            sentences.append("Failed fits are NaN; .status tells them apart.")
        sentences += diagnosis.sentences(fit)
    elif no_failures.found_in(fit):
        sentences.append(no_failures.message(fit))
    elif blamed := diagnosis.sentences(fit):
        sentences += blamed
    elif status == Status.NO_FINITE_MAXIMUM:
        sentences.append(_runaway(fit))
    elif status == Status.INVALID_DATA:
        sentences.append(invalid_message(fit._data))
    elif status != Status.NOT_IDENTIFIABLE:
        sentences.append(_ADVICE[Status(int(status))])
    sentences += [*closed_ends.sentences(fit), *limits.higher_ridge(fit)]
    if confounding := fit._specification.confounded:
        held = ", ".join(f'"{name}": {value:g}' for name, value in confounding.held.items())
        sentences.append(
            f"Not identifiable: {confounding.explain(fit.family.name)}, so there is no estimate of "
            f"{' or '.join(confounding.names)}. Other parameters, reliability, hazard and "
            f"quantiles are unaffected. Pass fixed={{{held}}} to estimate the rest."
        )
    if names := [name for name, lost in fit._out_of_range.items() if np.any(lost)]:
        sentences.append(
            f"The estimate of {' and '.join(names)} is beyond the range of a float. Reliability, "
            "hazard and quantiles are unaffected; another unit of time or another family may help."
        )
    if np.any(fit._lacks_errors):
        sentences.append(
            "The percentile estimator has no standard errors where the fitted tail has no fourth "
            "moment, and is inconsistent where it has no variance. Prefer another method."
        )
    return " ".join(sentences)


def higher_limits(fit: Fit) -> list[str]:
    if fit.method != "mle" or not np.any(fit.converged):
        return []
    notes, heights = [], fit.limits()
    for limit in limits.known(fit):
        gain = heights[limit.title] - fit.loglik
        if count := np.count_nonzero(limits.is_higher(heights[limit.title], fit)):
            how = f"for {count:,} data sets" if fit.shape else f"by {gain:.3g} in log-likelihood"
            where = f"As {limit.parameter} grows, {limits.describe(fit, limit)}"
            notes.append(f"A limit of the family fits better than this maximum, {how}. {where}.")
    return notes


def _runaway(fit: Fit) -> str:
    runs = []
    for name, direction in fit.runaway.items():
        if direction:
            parameter = fit.family._inferred()[name]
            end = parameter.support.upper if direction > 0 else parameter.support.lower
            plain = parameter.unit in (NO_UNIT, TIME, PER_TIME)
            quantity = name if plain else parameter.unit.formula.format(name)
            limit = f"{end:g}".replace("inf", "infinity")
            runs.append(f"{quantity} runs to {limit}")
    typical = ", where m is a typical time" if re.search(r"\bm\b", " ".join(runs)) else ""
    approached = [limit for limit in limits.known(fit) if fit.runaway[limit.parameter] > 0]
    advice = "Fix a parameter, fit a smaller family, or use jl.sample."
    if len(approached) == 1:
        described = f"There {limits.describe(fit, approached[0])}."
        advice = described if approached[0].family else f"{described} {advice}"
    where = " and ".join(runs) or "parameters run off"
    return f"No finite maximum: the fit keeps improving as {where}{typical}. {advice}"


def summary(fit: Fit, targets: list[Target], ends: choice.IntervalMethod) -> Table:
    from jaxlife.results import table

    labels, parts = [], []
    for target in targets:
        numbers = (*fit._value_and_error(target), *ends.of(target))
        labels += target._labels(np.shape(numbers[0])[len(fit.shape) :])
        parts.append(np.reshape(numbers, (len(numbers), *fit.shape, -1)))
    names = ("estimate", "se", "lower", "upper")
    columns = dict(zip(names, np.concatenate(parts, axis=-1), strict=True))
    notes = [ends.note, *ends.doubts, *ends.remarks]
    if fit.shape:
        columns["status"] = table.status_column(fit.status, len(labels))
    elif np.isfinite(fit.loglik):
        notes.append(
            f"Log-likelihood {fit.loglik:.4f}, AIC {fit.aic:.3f}, BIC {fit.bic:.3f}, "
            f"AICc {fit.aicc:.3f}, HQIC {fit.hqic:.3f}."
        )
    axes = {**table.batch_axes(fit.shape), "target": labels}
    return table.build(_title(fit), axes, columns, [*notes, fit.message])


def overview(fit: Fit) -> Table:
    """One fit's summary, or the spread of a batch's estimates."""
    from jaxlife.results import table

    if not fit.shape:
        return summary(
            fit, as_targets(fit.family, None), choice.IntervalMethod(fit, Confidence(0.95))
        )
    estimates = {name: values[np.isfinite(fit.loglik)] for name, values in fit.params.items()}
    notes = ["Quantiles of the estimates that exist; .summary() lists every data set.", fit.message]
    return table.spread(_title(fit), estimates, notes)


def _title(fit: Fit) -> str:
    from jaxlife.results import table

    method = "maximum likelihood" if fit.method == "mle" else DISTANCES[fit.method].title
    return f"{fit.family.name} by {method}{table.subject(fit._specification.fixed, fit.n)}"
