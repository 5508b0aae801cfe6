"""A regression's coefficients, and the tests of its terms and levels."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from jaxlife.bayes.posterior.result import Posterior
from jaxlife.classical.result import Fit
from jaxlife.errors import DataError
from jaxlife.needs import Need
from jaxlife.report.design import Design
from jaxlife.report.section import Section, of_table, with_flags
from jaxlife.report.subject import USUAL_RESAMPLES, Questions
from jaxlife.results.result import data_of, model_of

_MOST_LEVELS = 12
_NEEDS_BOOTSTRAP = 'Use method="bootstrap".'
_CHECKS = ["ess_bulk", "r_hat"]


def coefficients(fit: Fit, asked: Questions) -> Section:
    table = fit.coefficients(level=asked.level, **asked.interval_options)
    return of_table(table, trusted=fit.converged)


def with_targets(coefficients: Section, targets: Section | None) -> Section:
    """One table, for a file."""
    if targets is None:
        return coefficients
    frame = pd.concat([coefficients.frame, targets.frame]).rename_axis("target")
    frame["ratio_of"] = frame["ratio_of"].fillna("")
    notes = [*dict.fromkeys([*coefficients.notes, *targets.notes])]
    return coefficients._replace(frame=frame, notes=notes)


def posterior_coefficients(posterior: Posterior, summary: Section, asked: Questions) -> Section:
    """With each one's checks of convergence, from the whole `summary`."""
    section = of_table(posterior.coefficients(level=asked.level), trusted=posterior.converged)
    wanted = [*["estimate"] * bool(asked.loss), *_CHECKS]
    shown = summary.frame[[name for name in wanted if name in summary.frame]]
    frame = section.frame.drop(columns="ratio_of").join(shown[~shown.index.duplicated()])
    about_loss = [note for note in summary.notes if asked.loss and asked.loss.name in note]
    return section._replace(frame=frame, notes=[*section.notes, *about_loss])


def posterior_targets(summary: Section, coefficients: Section) -> dict[str, Section]:
    """The rest of `summary`, if there is any, in few enough columns for a terminal."""
    frame = summary.frame.drop(index=coefficients.frame.index, errors="ignore")
    wanted = ["mean", "sd", "50%", "hpd_lower", "hpd_upper", "lower", "upper", "estimate", *_CHECKS]
    frame = frame[[name for name in wanted if name in frame]]
    notes = [note for note in summary.notes if note not in coefficients.notes]
    return {"targets": Section("Targets", frame, notes, summary.trusted)} if len(frame) else {}


def terms(fit: Fit) -> Section:
    return _or_why_not("Tests of terms", fit, fit.test_terms)


def has_levels(design: Design) -> bool:
    """Whether it is a designed test: units held at a few settings of measured quantities."""
    if design.is_stepped or not (design.stresses or (design.columns and not design.factors)):
        return False
    return len(pd.DataFrame(design.columns).drop_duplicates()) <= _MOST_LEVELS


def levels(fit: Fit, asked: Questions) -> dict[str, Section]:
    """By the bootstrap where a level has few failures."""

    def test() -> pd.DataFrame:
        found = fit.test_levels()
        if asked.resamples == 0 or not any(_NEEDS_BOOTSTRAP in note for note in found.notes):
            found.notes = [note.replace(_NEEDS_BOOTSTRAP, "").strip() for note in found.notes]
            return found
        resamples = asked.resamples or USUAL_RESAMPLES
        return fit.test_levels(method="bootstrap", resamples=resamples, seed=asked.seed)

    model = model_of(fit)
    if not (asked.design and has_levels(asked.design)) or not model.slopes or model.causes:
        return {}
    found = {"by_level": _or_why_not("Each level by itself", fit, fit.by_level)}
    if data_of(fit).offers(Need.UNWEIGHTED):
        found["levels"] = _or_why_not("Tests over the levels", fit, test)
    return found


def _or_why_not(title: str, fit: Fit, make: Callable[[], pd.DataFrame]) -> Section:
    try:
        if fit.converged or np.isfinite(fit.loglik):
            return of_table(make(), trusted=fit.converged)
        reason = "There is no fit."
    except DataError as error:
        reason = with_flags(str(error))
    return Section(title, pd.DataFrame(), [reason])
