"""Findings about reliabilities, lives and other targets."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxlife.classical.intervals import no_failures
from jaxlife.classical.reporting import structures
from jaxlife.errors import counted, listed
from jaxlife.models import by_cause
from jaxlife.models.by_cause import CumulativeIncidence
from jaxlife.models.contrasts import AccelerationFactor
from jaxlife.models.survivors import ConditionalReliability, RemainingLife
from jaxlife.models.targets import Hazard, Mean, Quantile, Reliability, RestrictedMean, points_of
from jaxlife.report import methods
from jaxlife.report.analysis import Analysis, Basis
from jaxlife.report.findings.base import Finding, Topic, interval
from jaxlife.report.glossary import Glossary, b_life, is_cured_share, is_life, is_share, taken_apart
from jaxlife.report.subject import Questions, as_lifetimes
from jaxlife.report.wording import as_given, as_percents, at_least, least_percent, rounded
from jaxlife.results.result import model_of, needs_warning


def _estimates(analysis: Analysis, asked: Questions) -> Iterator[tuple[Any, Any, Any]]:
    """Each target's value and interval: the fit's if there is one, or else a sound posterior's.

    A sound posterior's come third, if they are beside the fit's and rest on a given prior.
    """
    rows, basis = analysis.sections["targets"].frame.to_numpy(), analysis.basis
    has_prior = analysis.sound_posterior and analysis.given_priors
    for target, row in zip(asked.targets, rows, strict=True):
        if basis is Basis.FIT:
            yield target, row[:3], row[3:] if has_prior else None
        elif basis is Basis.POSTERIOR:
            yield target, row[3:], None


def without_failures(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    """The bounds that exist where nothing can be estimated."""
    if asked.design or not (
        methods.is_unweighted(analysis.data) and no_failures.found_in(analysis.fit)
    ):
        return
    units, rows = as_lifetimes(analysis.data), analysis.sections["targets"].frame.to_numpy()
    words = Glossary(model_of(analysis.fit), asked)
    sure = f"With {asked.percent} confidence"
    for target, (_, lower, *_) in zip(asked.targets, rows, strict=True):
        if isinstance(target, Reliability) and not is_cured_share(target):
            time = asked.with_unit(as_given(points_of(target)))
            from_new = True if units.entry is None else units.entry == 0
            lasted = float(units.count[(units.time >= points_of(target)) & from_new].sum())
            least = least_percent((1 - asked.level) ** (1 / lasted)) if lasted else ""
            if least:
                yield Finding(
                    f"{counted(lasted, 'unit')} reached {time} with no failure. {sure}, at least "
                    f"{least} do so, whatever the distribution."
                )
            if lower > 0 and least_percent(lower) != least:
                text = f"{sure}, at least {least_percent(lower)} of units survive beyond {time}."
                yield Finding(text, is_tabulated=True)
        elif isinstance(target, ConditionalReliability) and lower > 0:
            text = f"{sure}, the {words.phrase(target)} is at least {least_percent(lower)}."
            yield Finding(text, is_tabulated=True)
        elif is_life(target) and lower > 0:
            life = asked.with_unit(at_least(lower))
            yield Finding(f"{sure}, the {words.phrase(target)} is {life}.", is_tabulated=True)


def values(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    kind = "confidence" if np.isfinite(analysis.fit.loglik) else "credible"
    model = model_of(analysis.fit)
    words = Glossary(model, asked)
    for given, numbers, with_prior in _estimates(analysis, asked):
        target, causes, place = taken_apart(model, given)
        if np.isnan(numbers[0]) or isinstance(target, Hazard):
            continue
        value, span = _figures(target, numbers, kind, asked)
        if is_cured_share(target):
            text = f"About {value} of units never fail: that is the cured share{span}."
            if numbers[0] == 0:
                text = f"The best fit has no cured share{span}."
                text += " Use --interval profile to see how large a one the data allow." * (
                    not span
                )
        elif isinstance(target, Reliability):
            time = asked.with_unit(as_given(points_of(target)))
            text = f"About {value} of units survive beyond {time}{span}."
        elif isinstance(target, ConditionalReliability):
            age, more = (asked.with_unit(as_given(x)) for x in (target.age, points_of(target)))
            text = f"Of units that have reached {age}, about {value} last a further {more}{span}."
        elif isinstance(target, RemainingLife):
            age = asked.with_unit(as_given(points_of(target)))
            life = "mean life" if target.p is None else b_life(target.p)
            about = "about " * bool(np.isfinite(numbers[0]))
            text = (
                f"For units that have reached {age}, the remaining {life} is {about}{value}{span}."
            )
        elif isinstance(target, CumulativeIncidence):
            end, cause = points_of(target), by_cause.cause_of(target)
            when = f"by {asked.with_unit(as_given(end))}" if end < np.inf else "in the end"
            text = f"About {value} of units fail from {cause} {when}{span}."
        elif isinstance(target, Quantile):
            share, life = f"{100 * points_of(target):g}%", b_life(float(points_of(target)))
            text = f"The {life}, by which {share} fail, is about {value}{span}."
            if numbers[0] == np.inf:
                text = f"Fewer than {share} of units are expected ever to fail: there is no {life}."
        elif isinstance(target, AccelerationFactor):
            test, _, use = target.name.removeprefix("acceleration").partition(" over that")
            text = f"Units last about {value} times as long{use} as{test}{span}."
        else:
            name = target if isinstance(target, str) else words.of_one_distribution(target)
            name = f"The {name}" if is_life(target) else name
            text = f"{name} is {'about ' * bool(np.isfinite(numbers[0]))}{value}{span}."
        if causes:
            text = f"W{causes.removeprefix(' w')}, {text[0].lower()}{text[1:]}"
        if place:
            text = f"At{place.removeprefix(' at')}, {text[0].lower()}{text[1:]}"
        if with_prior is not None and not np.isnan(with_prior[0]):
            value, span = _figures(target, with_prior, "credible", asked)
            text += f" With the prior, it is {value}{span}."
        if causes or isinstance(target, CumulativeIncidence):
            yield Finding(text, topic=Topic.CAUSES, leads=False)
        else:
            has_age = isinstance(target, ConditionalReliability | RemainingLife)
            yield Finding(text, topic=Topic.SURVIVORS if has_age else Topic.ESTIMATES)


def _figures(target: object, numbers: np.ndarray, kind: str, asked: Questions) -> tuple[str, str]:
    value, lower, upper = as_percents(numbers) if is_share(target) else map(rounded, numbers)
    if is_life(target) and np.isfinite(numbers[0]):
        value = asked.with_unit(value)
    return value, "" if np.isnan(numbers[1:]).any() else interval((lower, upper), kind, asked)


def short_follow_up(analysis: Analysis) -> Iterator[Finding]:
    """A fit that cannot be trusted has had its whole message given already."""
    if not needs_warning(analysis.fit):
        said = (x for x in structures.remarks(analysis.fit) if x.startswith(structures.LONG_TAIL))
        yield from (Finding(each, is_warning=True) for each in said)


def pull_of_priors(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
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


def _age_reached(target: Any, value: float) -> float:
    """The age up to which an estimate needs the distribution, or 0 if it is about no age."""
    match target:
        case Reliability() | Hazard() | RestrictedMean() | CumulativeIncidence():
            return float(points_of(target))
        case ConditionalReliability():
            return target.age + float(points_of(target))
        case RemainingLife():
            return float(points_of(target)) + value
    return value if isinstance(target, Quantile | Mean) else 0.0


def beyond_the_data(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    """An accelerated test sees lives shortened, so its own times say nothing of that."""
    if asked.design and asked.design.stresses:
        return
    units = as_lifetimes(analysis.data)
    last, beyond = float(units.time[units.count > 0].max()), []
    model = model_of(analysis.fit)
    words = Glossary(model, asked)
    for given, (value, *_), _ in _estimates(analysis, asked):
        target = taken_apart(model, given)[0]
        # The fit itself says whether follow-up is long enough to show a cure.
        is_judged = is_cured_share(target) and analysis.basis is Basis.FIT
        if _age_reached(target, value) > last and not is_judged:
            beyond.append(words.phrase(given))
    if beyond:
        end = asked.with_unit(f"{last:,.0f}" if 1000 <= last < 1e9 else f"{last:.4g}")
        plural = len(beyond) > 1
        yield Finding(
            f"The data end at {end}, so the estimate{'s' * plural} of {listed(beyond, 4)} "
            f"{'are extrapolations' if plural else 'is an extrapolation'}, resting on the choice "
            "of distribution alone.",
            is_warning=True,
        )
