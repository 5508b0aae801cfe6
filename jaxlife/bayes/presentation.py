"""A posterior in words and tables."""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING

import numpy as np

from jaxlife.bayes import diagnostics, statistics
from jaxlife.results import table
from jaxlife.results.status import Status, batch_message
from jaxlife.results.targets import Target, as_targets

if TYPE_CHECKING:
    from jaxlife.bayes.posterior import Posterior

_BRIEF = ["mean", "sd", "2.5%", "50%", "97.5%", "ess_bulk", "ess_tail", "r_hat"]
_COMPLAINTS = (
    f"R-hat is {{:.3f}} for {{}} (it should be under {diagnostics.MOST_R_HAT})",
    f"bulk ESS is {{:.0f}} for {{}} (it should be at least {diagnostics.LEAST_ESS})",
    f"tail ESS is {{:.0f}} for {{}} (it should be at least {diagnostics.LEAST_ESS})",
    f"MCSE is {{:.3f}} SD for {{}} (it should be at most {diagnostics.MOST_RELATIVE_MCSE})",
)


def message(posterior: Posterior) -> str:
    status, family = np.asarray(posterior.status), posterior.family
    sentences = [batch_message(status, posterior._data) if status.ndim else _verdict(posterior)]
    if retried := np.count_nonzero(posterior.retried):
        which = f"{retried:,} of them" if status.ndim else "This"
        sentences.append(f"{which} took a second run, with smaller steps and more iterations.")
    strained = posterior._run.chains.strained.reshape(-1, len(family.parameter_names)).any(axis=0)
    if strained.any():
        names = " and ".join(np.array(family.parameter_names)[strained])
        sentences.append(
            f"The data push {names} far into the tail of the default prior, which is not weak "
            "there. Pass priors=, or check that the family suits the data."
        )
    if confounding := family._confounded(posterior._model.fixed):
        sentences.append(
            f"The model is not identifiable: {confounding.explain(family.name)}, and the prior "
            "alone decides the rest."
        )
    return " ".join(sentences)


def summary(
    posterior: Posterior, targets: list[Target], level: float, by_chain: bool
) -> table.Table:
    labels, parts = [], []
    for target in targets:
        values = posterior._by_chain(posterior.evaluate(target))
        labels += target._labels(values.shape[len(posterior.shape) : -2])
        parts.append(values.reshape(math.prod(posterior.shape), -1, *values.shape[-2:]))
    draws = np.concatenate(parts, axis=1)
    axes = {**table.batch_axes(posterior.shape), "target": labels}
    if by_chain:
        axes["chain"], draws = range(draws.shape[-2]), draws[..., None, :]

    # One data set at a time, since the diagnostics need several copies of the draws.
    rows = [_columns(one, level) for one in draws]
    columns = {name: np.stack([row[name] for row in rows]) for name in rows[0]}
    if posterior.shape:
        columns["status"] = table.status_column(posterior.status, columns["mean"][0].size)
    notes = [
        f"hpd_lower and hpd_upper bound the {100 * level:g}% HPD interval.",
        *_notes(posterior),
    ]
    return table.build(_title(posterior), axes, columns, notes)


def overview(posterior: Posterior) -> table.Table:
    """One posterior in brief, or the spread of a batch's posterior medians."""
    free = posterior._model.free
    if not posterior.shape:
        full = summary(posterior, as_targets(posterior.family, free), 0.95, by_chain=False)
        columns = {name: full[name].to_numpy() for name in _BRIEF}
        return table.build(full.title, {"target": free}, columns, _notes(posterior))
    draws = posterior.draws
    medians = {name: np.median(draws[name][posterior.converged], axis=(1, 2)) for name in free}
    notes = ["Quantiles of the converged posteriors' medians; .summary() lists every data set."]
    return table.spread(_title(posterior), medians, [*notes, *_notes(posterior)])


def _columns(draws: np.ndarray, level: float) -> dict[str, np.ndarray]:
    pooled = draws.reshape(*draws.shape[:-2], -1)
    columns = statistics.describe(pooled)
    columns["hpd_lower"], columns["hpd_upper"] = statistics.hpd(pooled, level)
    with np.errstate(all="ignore"):
        found = diagnostics.diagnose(draws, draws / np.abs(pooled).max(axis=-1)[..., None, None])
    return columns | {
        "mcse_mean": found.relative_mcse * columns["sd"],
        "ess_bulk": found.ess_bulk,
        "ess_tail": found.ess_tail,
        "r_hat": found.r_hat,
    }


def _verdict(posterior: Posterior) -> str:
    if posterior.converged:
        return "Converged: R-hat, ESS and MCSE pass, with no divergences."
    if posterior.status == Status.INVALID_DATA:
        return "Invalid data: a time or a fixed value is out of range."
    if np.any(posterior._run.chains.status != Status.CONVERGED):
        return (
            "Not converged: no starting point has a positive posterior density. Check that the "
            "priors and fixed values suit the data's unit, or pass start=."
        )
    complaints, remedies = [], []
    found = posterior._run.diagnostics
    for template, values, passed in zip(_COMPLAINTS, found, found.passed(), strict=True):
        if not passed.all():
            first = int(np.argmin(passed))
            complaints.append(template.format(values[first], posterior._model.free[first]))
    if complaints:
        remedies.append("draws=")
    if count := posterior.divergences:
        complaints.append(f"{count} transition{'s' if count > 1 else ''} diverged")
        remedies.append("target_accept= above 0.99" if posterior.retried else "target_accept=")
    return f"Not converged: {'; '.join(complaints)}. Raise {' and '.join(remedies)}."


def _notes(posterior: Posterior) -> list[str]:
    priors = f"Priors: {'; '.join(posterior.priors.values())}."
    if re.search(r"\bm\b", priors):
        if posterior.shape:
            priors += " m is each data set's geometric mean."
        else:
            priors += (
                f" m = {np.exp(posterior._run.chains.centre[0]):.4g} is the geometric mean time."
            )
    return [priors, posterior.message]


def _title(posterior: Posterior) -> str:
    chains, draws = posterior._run.chains.transitions.lp.shape[-2:]
    subject = table.subject(posterior._model.fixed, posterior.n)
    plural = "s" if chains > 1 else ""
    return f"{posterior.family.name} posterior{subject}, {chains} chain{plural} of {draws:,} draws"
