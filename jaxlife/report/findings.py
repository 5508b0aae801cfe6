"""What an analysis found, and what should make its reader doubt it, in plain words."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from jaxlife.bayes.posterior.presentation import about_priors
from jaxlife.classical.estimates.base import last_values, specification_of
from jaxlife.classical.fit_tests import ties
from jaxlife.classical.intervals import no_failures
from jaxlife.classical.reporting.presentation import higher_limits
from jaxlife.data.lifetimes import Records
from jaxlife.engine.precision import Values
from jaxlife.families import interface
from jaxlife.models.targets import Hazard, Mean, Quantile, Reliability, points_of
from jaxlife.report import methods
from jaxlife.report.analysis import Analysis
from jaxlife.report.section import after_sampling
from jaxlife.report.subject import USUAL_RESAMPLES, Questions, as_lifetimes
from jaxlife.report.wording import as_given, in_words, percent, rounded
from jaxlife.results.confidence import TWO_SIDED
from jaxlife.results.result import drawn, needs_warning

_SIGNIFICANT = 0.05
# Stricter than the tests' level, since neighbouring order statistics tend to miss together.
_TOO_MANY_MISSES = 0.01
_FEW_FAILURES = 10
_DOUBT = re.compile("second maximum|not be followed|resamples had|refits had|no usable gradient")
# How far unconstrained parameters are moved, to see whether another shape of hazard is possible.
_FAR = 4.0
_DRAWS_A_CHAIN, _SURE = 200, 0.9
# Differences in AIC.
_SLIGHT_LEAD, _CLEAR_LEAD = 2.0, 4.0
_HAZARDS = {
    "increasing": "rises with age, as it does when units wear out",
    "decreasing": "falls with age, as it does when weak units fail early",
    "bathtub": "falls at first, and then rises",
    "unimodal": "rises to a peak, and then falls",
    "constant": "does not change with age",
}


class Finding(NamedTuple):
    text: str
    is_warning: bool = False

    @property
    def labelled(self) -> str:
        return f"Warning: {self.text}" if self.is_warning else self.text


def findings(analysis: Analysis, asked: Questions) -> list[Finding]:
    return [
        *_convergence(analysis),
        *_assumptions(analysis),
        *_without_failures(analysis, asked),
        *_targets(analysis, asked),
        *_method(analysis),
        *_pull_of_priors(analysis, asked),
        *_hazard(analysis),
        *_tests(analysis, asked),
        *_order_statistics(analysis, asked),
        *_rivals(analysis),
        *_late_entry(analysis, asked),
        *_evidence(analysis, asked),
    ]


def _convergence(analysis: Analysis) -> Iterator[Finding]:
    fit, posterior = analysis.fit, analysis.posterior
    doubts = [f"The fit: {fit.message}"] if needs_warning(fit) else []
    doubts += higher_limits(fit)
    if not posterior.converged:
        doubts.append(f"The posterior cannot be trusted. {posterior.message}")
    else:
        doubts += about_priors(posterior)
        doubts += [x for x in analysis.sections["targets"].notes if x.startswith("The prior")]
    doubts += [note for note in analysis.sections["fit"].notes[1:] if _DOUBT.search(note)]
    # With few failures a scale always has a heavy tail, and no finding quotes a mean.
    if methods.failures(analysis.data) >= _FEW_FAILURES:
        doubts += [note for note in analysis.sections["posterior"].notes if "heavy tail" in note]
    yield from (Finding(after_sampling(doubt), is_warning=True) for doubt in doubts)


def _fixed_values(analysis: Analysis) -> str:
    fit = analysis.fit
    values = last_values(fit)
    return " and ".join(f"{name} = {values[name]:g}" for name in specification_of(fit).fixed)


def _given_priors(analysis: Analysis) -> str:
    return " and ".join(x for x in analysis.posterior.priors.values() if "(default)" not in x)


def _assumptions(analysis: Analysis) -> Iterator[Finding]:
    if fixed := _fixed_values(analysis):
        yield Finding(f"Every estimate and interval assumes {fixed}: fixed, and not estimated.")
    if priors := _given_priors(analysis):
        yield Finding(f"The posterior assumes {priors}. The fit uses no prior.")


def _estimates(analysis: Analysis, asked: Questions) -> Iterator[tuple[Any, Any, Any]]:
    """Each target's value and interval: the fit's if there is one, or else a sound posterior's.

    A sound posterior's come third, if they are beside the fit's and rest on a given prior.
    """
    rows, sound = analysis.sections["targets"].frame.to_numpy(), analysis.posterior.converged
    for target, row in zip(asked.targets, rows, strict=True):
        if np.isfinite(analysis.fit.loglik):
            yield target, row[:3], row[3:] if sound and _given_priors(analysis) else None
        elif sound and (methods.failures(analysis.data) or _given_priors(analysis)):
            yield target, row[3:], None


def _without_failures(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    """The bounds that exist where nothing can be estimated."""
    if not no_failures.found_in(analysis.fit):
        return
    units, rows = as_lifetimes(analysis.data), analysis.sections["targets"].frame.to_numpy()
    sure = f"With {asked.percent} confidence"
    for target, (_, lower, *_) in zip(asked.targets, rows, strict=True):
        if isinstance(target, Reliability):
            time = asked.with_unit(as_given(points_of(target)))
            from_new = True if units.entry is None else units.entry == 0
            lasted = float(units.count[(units.time >= points_of(target)) & from_new].sum())
            least = percent((1 - asked.level) ** (1 / lasted)) if lasted else ""
            if least:
                yield Finding(
                    f"{lasted:,.0f} units reached {time} with no failure. {sure}, at least {least} "
                    "do so, whatever the family."
                )
            if lower > 0 and percent(lower) != least:
                yield Finding(f"{sure}, at least {percent(lower)} of units survive beyond {time}.")
        elif isinstance(target, Quantile | Mean) and lower > 0:
            life = asked.with_unit(rounded(lower))
            yield Finding(f"{sure}, the {in_words(target)} is at least {life}.")


def _method(analysis: Analysis) -> Iterator[Finding]:
    how = {"calibrated": ", calibrated by simulation", "profile": ""}.get(analysis.interval or "")
    if how is not None and 0 < methods.failures(analysis.data) <= methods.FEW_FAILURES:
        yield Finding(
            f"The confidence intervals follow the likelihood{how}, since with few failures the "
            "usual Wald intervals miss too often."
        )


def _targets(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    kind = "confidence" if np.isfinite(analysis.fit.loglik) else "credible"
    for target, numbers, with_prior in _estimates(analysis, asked):
        if np.isnan(numbers[0]) or isinstance(target, Hazard):
            continue
        value, span = _figures(target, numbers, kind, asked)
        if isinstance(target, Reliability):
            time = asked.with_unit(as_given(points_of(target)))
            text = f"About {value} of units survive beyond {time}{span}."
        elif isinstance(target, Quantile):
            share = f"{100 * points_of(target):g}%"
            text = f"The {in_words(target)}, by which {share} fail, is about {value}{span}."
        else:
            name = "The mean life" if isinstance(target, Mean) else target
            text = f"{name} is {'about ' * bool(np.isfinite(numbers[0]))}{value}{span}."
        if with_prior is not None and not np.isnan(with_prior[0]):
            value, span = _figures(target, with_prior, "credible", asked)
            text += f" With the prior, it is {value}{span}."
        yield Finding(text)


def _figures(target: object, numbers: np.ndarray, kind: str, asked: Questions) -> tuple[str, str]:
    value, lower, upper = map(percent if isinstance(target, Reliability) else rounded, numbers)
    if isinstance(target, Quantile | Mean) and np.isfinite(numbers[0]):
        value = asked.with_unit(value)
    span = f" ({asked.percent} {kind} interval {lower} to {upper})"
    if asked.side != TWO_SIDED:
        bound = lower if asked.side == "lower" else upper
        span = f" ({asked.percent} {asked.side} {kind} bound {bound})"
    return value, "" if np.isnan(numbers[1:]).any() else span


def _pull_of_priors(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    far = [
        getattr(target, "name", target)
        for target, (_, lower, upper), with_prior in _estimates(analysis, asked)
        if with_prior is not None
        and lower < upper
        and (with_prior[0] < lower or with_prior[0] > upper)
    ]
    if far:
        yield Finding(
            f"The prior pulls the posterior far from the fit: for {', '.join(far)}, its median is "
            "outside the fit's confidence interval. Check the prior, and its unit of time.",
            is_warning=True,
        )


def _hazard(analysis: Analysis) -> Iterator[Finding]:
    shape, posterior = str(analysis.fit.distribution.hazard_shape()), analysis.posterior
    if shape not in _HAZARDS:
        return
    text = f"The fitted failure rate {_HAZARDS[shape]}."
    model, draws = drawn(posterior)
    family = model.family
    some = draws[:, :: max(1, draws.shape[1] // _DRAWS_A_CHAIN)]
    if (fixed := specification_of(analysis.fit).fixed) and _is_settled(shape, family, some, fixed):
        text += f" That follows from fixing {_fixed_values(analysis)}, whatever the data."
    elif posterior.converged and shape != "constant":
        share = np.mean(interface.from_stacked(family, some).hazard_shape() == shape)
        verdict = "That is in doubt: it holds" if share < _SURE else "That holds"
        text += f" {verdict} in {share:.0%} of the posterior's draws"
        text += ", which rest on the prior too." if _given_priors(analysis) else "."
    yield Finding(text)


def _is_settled(shape: str, family: Any, draws: Values, fixed: Collection[str]) -> bool:
    """Whether the free parameters leave the shape alone, both far around the draws and around 0."""
    is_free = np.array([name not in fixed for name in family.parameter_names])
    steps = np.random.default_rng(0).uniform(-_FAR, _FAR, draws.shape)
    return all(
        np.all(
            interface.from_stacked(family, np.where(is_free, moved, draws)).hazard_shape() == shape
        )
        for moved in (draws + steps, steps)
    )


def _tests(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    tests, name = analysis.sections["tests"], analysis.fit.family.name
    name += f" with {fixed}" if (fixed := _fixed_values(analysis)) else ""
    pvalues = tests.frame.get("pvalue")
    if pvalues is None or pvalues.isna().all():
        if np.isfinite(analysis.fit.loglik):
            yield Finding(f"The fit was not tested. {tests.notes[0]} Judge it by the figures.")
        return
    refits = (asked.resamples or USUAL_RESAMPLES) - int(tests.frame["failed_refits"].max())
    rejections, least = int((pvalues < _SIGNIFICANT).sum()), f"least p-value {pvalues.min():.2g}"
    verdict = f"{rejections} of the {len(pvalues)} fit tests reject"
    if ties.ADVICE in tests.notes:
        said = f"{verdict} {name}, but that is no evidence against it. " * bool(rejections)
        yield Finding(said + ties.ADVICE, is_warning=True)
    elif rejections:
        yield Finding(
            f"{name} may not suit these data: {verdict} it at the 5% level ({least}). Try "
            "`jaxlife compare`.",
            is_warning=True,
        )
    if 1 / (refits + 1) >= _SIGNIFICANT:
        yield Finding(
            f"With only {refits} refits, no fit test could reject {name} at the 5% level. Raise "
            "--resamples.",
            is_warning=True,
        )
    elif not rejections:
        yield Finding(f"No fit test rejects {name} ({least}).")


def _order_statistics(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    inside = analysis.sections["predictions"].frame.get("inside")
    known = 0 if inside is None else int((inside != "-").sum())
    if not analysis.posterior.converged or known <= 2:
        return
    hits = int((inside == "yes").sum())
    too_few = bool(special.bdtr(hits, known, asked.level) < _TOO_MANY_MISSES)
    yield Finding(
        f"Of {known} observed order statistics that were checked, {hits} lie within their "
        f"predictive intervals.{' The posterior predicts these data badly.' * too_few}",
        is_warning=too_few,
    )


def _rivals(analysis: Analysis) -> Iterator[Finding]:
    if "comparison" not in analysis.sections:
        return
    deltas, name = analysis.sections["comparison"].frame["delta"].dropna(), analysis.fit.family.name
    if name not in deltas or len(deltas) < 2:
        return
    if deltas.index[0] == name:
        lead = deltas.iloc[1]
        text = f"{name} has the best AIC, by {lead:.1f} over {deltas.index[1]}."
    else:
        lead = deltas[name]
        text = f"{deltas.index[0]} has a better AIC than {name}, by {lead:.1f}."
    text += " That is too little to choose between them." if lead < _SLIGHT_LEAD else ""
    yield Finding(text, is_warning=deltas[name] > _CLEAR_LEAD)


def _late_entry(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    units = as_lifetimes(analysis.data)
    if units.entry is not None and (first := units.entry[units.count > 0].min()) > 0:
        age = asked.with_unit(as_given(first))
        yield Finding(
            f"No unit was observed before age {age}. Reliabilities and lives count from age 0, "
            "so they rest on the choice of family alone for the failures before then.",
            is_warning=True,
        )


def _evidence(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    units = as_lifetimes(analysis.data)
    if 0 < (failures := methods.failures(analysis.data)) < _FEW_FAILURES:
        what = "record" if isinstance(analysis.data, Records) else "failure"
        yield Finding(
            f"The data hold {failures} {what}{'s' * (failures != 1)}. With so few, the "
            "priors matter, and fit tests can detect little.",
            is_warning=True,
        )
    last, beyond = units.time[units.count > 0].max(), []
    for target, (value, *_), _ in _estimates(analysis, asked):
        time = points_of(target) if isinstance(target, Reliability | Hazard) else value
        beyond += [in_words(target)] if not isinstance(target, str) and time > last else []
    if beyond:
        end = asked.with_unit(as_given(last))
        plural = len(beyond) > 1
        yield Finding(
            f"The data end at {end}, so the estimate{'s' * plural} of {' and '.join(beyond)} "
            f"rest{'s' * (not plural)} on the choice of family alone.",
            is_warning=True,
        )
