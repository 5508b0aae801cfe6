"""A fit in words and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from jaxlife.results.status import Status, batch_message
from jaxlife.results.targets import Target, as_targets

if TYPE_CHECKING:
    from jaxlife.classical.result import Fit
    from jaxlife.results.table import Table

_INTERVALS = {"transformed": "Wald, on a scale that keeps them in range", "wald": "plain Wald"}
_ADVICE = {
    Status.CONVERGED: "Converged.",
    Status.NO_FINITE_MAXIMUM: (
        "No finite maximum: from every start, the likelihood keeps rising as parameters run off "
        "to zero or infinity. Fix a parameter, fit a smaller family, or use jl.sample."
    ),
    Status.TOO_LITTLE_DATA: (
        "Too little data: there are fewer observations than free parameters. Fix a parameter, or "
        "use jl.sample."
    ),
    Status.INVALID_DATA: "Invalid data: a time or a fixed value is out of range.",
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
    elif status != Status.NOT_IDENTIFIABLE:
        sentences.append(_ADVICE[Status(int(status))])
    if confounding := fit._specification.confounded:
        held = ", ".join(f'"{name}": {value:g}' for name, value in confounding.held.items())
        sentences.append(
            f"Not identifiable: {confounding.explain(fit.family.name)}, so there is no estimate of "
            f"{' or '.join(confounding.names)}. Other parameters, reliability, hazard and "
            f"quantiles are unaffected. Pass fixed={{{held}}} to estimate the rest."
        )
    return " ".join(sentences)


def summary(fit: Fit, targets: list[Target], level: float, method: str) -> Table:
    from jaxlife.results import table

    labels, parts = [], []
    for target in targets:
        numbers = (*fit._value_and_error(target), *fit.interval(target, level=level, method=method))
        labels += target._labels(np.shape(numbers[0])[len(fit.shape) :])
        parts.append(np.reshape(numbers, (len(numbers), *fit.shape, -1)))
    names = ("estimate", "se", "lower", "upper")
    columns = dict(zip(names, np.concatenate(parts, axis=-1), strict=True))
    notes = [f"{100 * level:g}% intervals: {_INTERVALS[method]}."]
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
        return summary(fit, as_targets(fit.family, None), 0.95, "transformed")
    estimates = {name: values[np.isfinite(fit.loglik)] for name, values in fit.params.items()}
    notes = ["Quantiles of the estimates that exist; .summary() lists every data set.", fit.message]
    return table.spread(_title(fit), estimates, notes)


def _title(fit: Fit) -> str:
    from jaxlife.results import table

    return (
        f"{fit.family.name} by maximum likelihood{table.subject(fit._specification.fixed, fit.n)}"
    )
