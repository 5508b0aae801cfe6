"""A posterior in words and tables."""

from __future__ import annotations

import functools
import math
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxlife.bayes.estimates.losses import Loss, as_loss
from jaxlife.bayes.estimates.marginal import PERCENTILES, Marginal
from jaxlife.bayes.estimates.sampled import Sampled
from jaxlife.results import table
from jaxlife.results.confidence import TWO_SIDED, Confidence
from jaxlife.results.status import Status, batch_message, invalid_message
from jaxlife.results.targets import ParameterTarget, Target, as_targets

if TYPE_CHECKING:
    from jaxlife.bayes.posterior import Posterior

_COLUMNS = [
    *["mean", "sd", "min", *(f"{each:g}%" for each in PERCENTILES), "max", "mode", "skewness"],
    *["kurtosis", "hpd_lower", "hpd_upper", "lower", "upper", "error_mean", "mcse_mean"],
    *["ess_bulk", "ess_tail", "r_hat", "estimate", "risk", "error"],
]
_CHAINS_ONLY = ("min", "max", "mcse_mean", "ess_bulk", "ess_tail", "r_hat")
_BRIEF = ["mean", "sd", "2.5%", "50%", "97.5%", "ess_bulk", "ess_tail", "r_hat"]


def message(posterior: Posterior) -> str:
    status, family = np.asarray(posterior.status), posterior.family
    if status.ndim:
        outcome = batch_message(status, posterior._data)
    elif status == Status.INVALID_DATA:
        outcome = invalid_message(posterior._data)
    else:
        outcome = posterior._verdict()
    sentences = [outcome, *posterior._remarks(), *posterior._conflicts.sentences(family)]
    if confounding := family._confounded(posterior._model.fixed):
        sentences.append(
            f"The model is not identifiable: {confounding.explain(family.name)}, and the prior "
            "alone decides the rest."
        )
    return " ".join(sentences)


def summary(
    posterior: Posterior,
    targets: list[Target],
    asked: Confidence,
    loss: Loss | None,
    by_chain: bool,
) -> table.Table:
    chained, count = hasattr(posterior, "diagnostics"), math.prod(posterior.shape)

    def describe(target: Target, marginal: Marginal) -> dict[str, Any]:
        if by_chain and isinstance(marginal, Sampled):
            marginal = Sampled(marginal.by_chain(marginal.values), 1)
        found = marginal.describe(asked.level)
        if asked.side != TWO_SIDED:
            del found["hpd_lower"], found["hpd_upper"]
            found["lower"], found["upper"] = marginal.interval("hpd", asked, target.support)
        if not chained and "mcse_mean" in found:
            found["error_mean"] = found["mcse_mean"]
            found = {name: column for name, column in found.items() if name not in _CHAINS_ONLY}
        answer = as_loss(loss)._decide(marginal, target.support)
        if loss:
            found |= {"estimate": answer.estimate, "risk": answer.risk(), "error": answer.error()}
        return found | {"reliable": answer.reliable()}

    labels, doubtful, parts = list[str](), list[str](), []
    for target in targets:
        found = posterior._reduce(target, functools.partial(describe, target))
        own = np.shape(found["mean"])[len(posterior.shape) :]
        names = target._labels(own[:-1] if by_chain else own)
        parts.append({k: np.reshape(x, (count, len(names), -1)) for k, x in found.items()})
        unreliable = ~parts[-1]["reliable"][np.ravel(posterior.converged)].all(axis=(0, 2))
        labels, doubtful = labels + names, doubtful + list(np.array(names)[unreliable])
    columns = {
        name: np.concatenate([part[name] for part in parts], axis=1)
        for name in _COLUMNS
        if name in parts[0]
    }
    axes = {**table.batch_axes(posterior.shape), "target": labels}
    if by_chain:
        axes["chain"] = range(columns["mean"].shape[-1])
    if posterior.shape:
        columns["status"] = table.status_column(posterior.status, columns["mean"][0].size)
    notes = [f"hpd_lower and hpd_upper bound the {100 * asked.level:g}% HPD interval."]
    if asked.side != TWO_SIDED:
        notes = [f"lower and upper give {asked.title}."]
    if loss:
        notes.append(f"estimate, risk and error are under the loss {loss.name}.")
    if doubtful:
        quantity = "estimate" if loss else "mean"
        notes.append(f"A heavy tail makes the {quantity} of {', '.join(doubtful)} unreliable.")
    return table.build(_title(posterior), axes, columns, [*notes, *_notes(posterior)])


def overview(posterior: Posterior) -> table.Table:
    """One posterior in brief, or the spread of a batch's posterior medians."""
    family, free = posterior.family, posterior._model.free
    if not posterior.shape:
        full = summary(posterior, as_targets(family, free), Confidence(0.95), None, by_chain=False)
        columns = {name: full[name].to_numpy() for name in _BRIEF if name in full}
        return table.build(full.title, {"target": free}, columns, full.notes[1:])
    medians = {
        name: posterior._reduce(ParameterTarget(family, name), Marginal.median)[posterior.converged]
        for name in free
    }
    notes = ["Quantiles of the converged posteriors' medians; .summary() lists every data set."]
    return table.spread(_title(posterior), medians, [*notes, *_notes(posterior)])


def _notes(posterior: Posterior) -> list[str]:
    priors = f"Priors: {'; '.join(posterior.priors.values())}."
    if re.search(r"\bm\b[^;]*\(default\)", priors):
        if posterior.shape:
            priors += " m is each data set's geometric mean."
        else:
            priors += f" m = {np.exp(posterior._centre):.4g} is the geometric mean time."
    return [priors, posterior.message]


def _title(posterior: Posterior) -> str:
    subject = table.subject(posterior._model.fixed, posterior.n)
    return f"{posterior.family.name} posterior{subject}, {posterior._method}"
