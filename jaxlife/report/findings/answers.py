"""Findings about the forecast, the age of replacement, and rank regression."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from jaxlife.classical.engineering.forecasts.result import Forecast
from jaxlife.classical.engineering.replacement import ENDLESS, Replacement
from jaxlife.classical.estimates.base import specification_of
from jaxlife.errors import counted, listed
from jaxlife.report import methods
from jaxlife.report.analysis import Analysis, Basis
from jaxlife.report.findings.base import Finding, Topic
from jaxlife.report.glossary import Glossary
from jaxlife.report.subject import Questions, as_lifetimes
from jaxlife.report.wording import as_given, as_setting, expected, percent, rounded
from jaxlife.results.result import model_of

_NO_ESTIMATE = "It needs an estimate, for which these data need a --prior."
_DOUBT = re.compile("too narrow")
_SLIGHT_SAVING = 0.01
# A forecast to this many times the oldest age seen has left the data behind.
_FAR = 1.5


def forecast(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    if not (horizon := asked.horizon):
        return
    found = analysis.answers.forecast
    if not isinstance(found, Forecast):
        yield Finding(f"There is no forecast. {found or _NO_ESTIMATE}", True, Topic.FORECAST)
        return
    if not found.at_risk:
        within = " and under the age limit" * (horizon.age_limit is not None)
        text = f"There is no forecast, since no unit in the data is still in service{within}."
        yield Finding(text, True, Topic.FORECAST)
        return
    fleet = f"the {counted(float(found.at_risk), 'unit')} in service"
    if horizon.age_limit is not None:
        fleet += f", up to the age of {asked.with_unit(as_given(horizon.age_limit))}"
    text = (
        f"In the next {asked.duration(found.end[-1])}, expect {_total(found, asked)} among {fleet}."
    )
    if isinstance(with_prior := analysis.with_prior.forecast, Forecast):
        text += f" With the prior, expect {_total(with_prior, asked)}."
    yield Finding(text, topic=Topic.FORECAST)
    yield from _doubts(analysis, "forecast", Topic.FORECAST)
    units = as_lifetimes(analysis.data)
    reach = min(float(units.in_service.time.max() + found.end[-1]), horizon.age_limit or np.inf)
    if reach > _FAR * (last := float(units.time[units.count > 0].max())):
        yield Finding(
            f"The forecast takes units to the age of {asked.with_unit(rounded(reach))}, and the "
            f"data end at {rounded(last)}. It cannot foresee a way of failing that sets in later.",
            True,
            Topic.FORECAST,
        )


def _total(found: Forecast, asked: Questions) -> str:
    mean, lower, upper = (
        x[-1] for x in (found.cumulative, found.cumulative_lower, found.cumulative_upper)
    )
    if np.isnan(mean):
        most = counted(upper, "failure")
        return f"at most {most} (the top of a {asked.percent} prediction interval)"
    text = f"about {f'{mean:,.0f}' if mean >= 10 else expected(mean)} failures"
    if np.isnan(lower + upper):
        return text
    return f"{text} ({asked.percent} prediction interval {lower:,.0f} to {upper:,.0f})"


def replacement(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    if not asked.costs:
        return
    found = analysis.answers.replacement
    if not isinstance(found, Replacement) or np.isnan(found.age):
        reason = found if isinstance(found, str) else _NO_ESTIMATE
        yield Finding(f"There is no best age of replacement. {reason}", True, Topic.REPLACEMENT)
        return
    text = _advice(found, "credible" if analysis.basis is Basis.POSTERIOR else "confidence", asked)
    if asked.design:
        text = f"At {as_setting(asked.design.settings[0])}, {text[0].lower()}{text[1:]}"
    if isinstance(with_prior := analysis.with_prior.replacement, Replacement):
        best = f"to replace at {asked.with_unit(rounded(float(with_prior.age)))}"
        text += f" With the prior, it is best {best if with_prior.age < np.inf else 'not to'}."
    yield Finding(text, topic=Topic.REPLACEMENT)
    yield from _doubts(analysis, "replacement", Topic.REPLACEMENT)
    units = as_lifetimes(analysis.data)
    is_accelerated = asked.design and asked.design.stresses
    if not is_accelerated and units.time[units.count > 0].max() < found.age < np.inf:
        text = "The best age of replacement is beyond that of any unit in the data."
        yield Finding(text, True, Topic.REPLACEMENT)


def _advice(found: Replacement, kind: str, asked: Questions) -> str:
    assert asked.costs
    earliest, latest = map(float, found.intervals["age"])
    if asked.costs.planned_cost >= asked.costs.failure_cost:
        return "Running to failure costs least, since a failure costs no more than a replacement."
    if found.run_to_failure == 0:
        return ENDLESS
    if found.age == np.inf:
        text = "Running to failure costs least: units do not wear out enough for replacing to pay."
        if earliest < np.inf:
            text += f" The data allow a best age from {asked.with_unit(rounded(earliest))} up."
        return text
    span = (
        f"{rounded(earliest)} to {rounded(latest)}"
        if latest < np.inf
        else f"from {rounded(earliest)} up"
    )
    span = "" if np.isnan(earliest) else f" ({asked.percent} {kind} interval {span})"
    saving = percent(float(found.saving)) if found.saving > 0.99 else f"{100 * found.saving:.2g}%"
    text = (
        f"Replacing units at {asked.with_unit(rounded(float(found.age)))}{span} costs least: "
        f"{saving} less than running them to failure."
    )
    text += " That is hardly worth the trouble." * bool(found.saving < _SLIGHT_SAVING)
    return text + " The data do not rule out that running to failure is best." * (latest == np.inf)


def _doubts(analysis: Analysis, key: str, topic: Topic) -> Iterator[Finding]:
    notes = analysis.sections[key].notes
    yield from (Finding(note, True, topic) for note in notes if _DOUBT.search(note))


def rank_regression(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    other = "mle" if analysis.fit.method != "mle" else "rrx"
    if not (fit := analysis.estimators.get(other)):
        return
    words = Glossary(model_of(fit), asked)
    values = [
        f"{name} {rounded(float(fit.params[name]))} {words.unit(name)}".strip()
        for name in specification_of(fit).free
    ]
    values.append(f"B10 life {asked.with_unit(rounded(float(fit.ppf(0.1))))}")
    name = "median-rank regression on X" if other == "rrx" else methods.name(fit)
    text = f"For comparison, {name} gives {listed(values)}."
    yield Finding(text, topic=Topic.RANKS, is_tabulated=True)
