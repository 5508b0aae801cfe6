"""Findings over several groups: how they compare, and their own with each said once."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from jaxlife.classical.engineering.forecasts.result import Forecast
from jaxlife.classical.engineering.groups.result import GroupComparison, leading_pvalue
from jaxlife.errors import listed
from jaxlife.report import glossary
from jaxlife.report.analysis import Analysis
from jaxlife.report.findings.base import Finding, Topic
from jaxlife.report.glossary import Glossary
from jaxlife.report.subject import Questions
from jaxlife.report.wording import expected, p_value, rounded
from jaxlife.results.result import model_of

# With more groups, a sentence for each says less than the tables do.
_MOST_TOLD_APART, _MOST_NAMED = 3, 5


def compared(
    analyses: Mapping[str | None, Analysis], tested: GroupComparison | str | None, asked: Questions
) -> list[Finding]:
    if tested is None:
        return []
    found = [
        Finding(_verdict(tested, [*map(str, analyses)]), topic=Topic.GROUPS),
        *_extremes(analyses, asked, is_chance=not (isinstance(tested, str) or tested.differ)),
        *_forecast(analyses, asked),
    ]
    notes = [] if isinstance(tested, str) else tested.to_frame().notes
    return found + [Finding(x, True, Topic.GROUPS) for x in notes if "may be too small" in x]


def _verdict(tested: GroupComparison | str, labels: Sequence[str]) -> str:
    if isinstance(tested, str):
        return f"The groups were not tested for a difference. {tested}"
    p, small = tested.pvalue, 1 - tested.level
    if np.isnan(first := leading_pvalue(tested)):
        return "There are too few failures to tell whether the groups differ."
    who = listed(labels) if len(labels) == 2 else f"the {len(labels):,} groups"
    if not tested.differ:
        return f"The data do not show that {who} differ in life ({p_value(first)})."
    text = f"The lives of {who} differ by more than chance explains ({p_value(first)})."
    if p.get("shape", 1) < small:
        return f"{text} Their shapes differ ({p_value(p['shape'])})."
    if p.get("scale", 1) < small <= p.get("shape", 0):
        return (
            f"{text} The difference is in scale: the shapes may be equal ({p_value(p['shape'])})."
        )
    return text


def _extremes(
    analyses: Mapping[str | None, Analysis], asked: Questions, *, is_chance: bool
) -> Iterator[Finding]:
    model = model_of(next(iter(analyses.values())).fit)
    if (place := glossary.first_life(model, asked.targets)) is None:
        return
    lives = {k: x.sections["targets"].frame.iloc[place, 0] for k, x in analyses.items()}
    if len(ranked := sorted((life, k) for k, life in lives.items() if not np.isnan(life))) > 1:
        (least, worst), (most, best) = ranked[0], ranked[-1]
        life = Glossary(model, asked).phrase(asked.targets[place])
        if least == most:
            return
        longest = f"longest for {best}, at {asked.with_unit(rounded(most))}"
        if endless := [str(k) for value, k in ranked if value == np.inf]:
            longest = f"infinite for {listed(endless, _MOST_NAMED)}"
        shortest = f"shortest for {worst}, at {asked.with_unit(rounded(least))}"
        doubt = " That gap may be chance." * is_chance
        text = f"The estimated {life} is {longest}, and {shortest}.{doubt}"
        yield Finding(text, topic=Topic.GROUPS)


def _forecast(analyses: Mapping[str | None, Analysis], asked: Questions) -> Iterator[Finding]:
    """Means add up, but the groups' intervals do not."""
    answers = [each.answers.forecast for each in analyses.values()]
    if (
        len(
            found := [
                x
                for x in answers
                if isinstance(x, Forecast) and x.at_risk and x.cumulative[-1] >= 0
            ]
        )
        > 1
    ):
        which = (
            "all the groups"
            if len(found) == len(answers)
            else f"the {len(found)} groups that have a forecast"
        )
        total = expected(sum(each.cumulative[-1] for each in found))
        span = asked.duration(found[0].end[-1])
        text = f"Over {which}, expect about {total} failures in the next {span}."
        yield Finding(text, topic=Topic.FORECAST)


def merged(found: Mapping[str | None, Sequence[Finding]]) -> Iterator[Finding]:
    if None in found:
        yield from found[None]
        return
    kinds: dict[tuple[str, bool], dict[Finding, list[str]]] = {}
    for label, own in found.items():
        for each in own:
            kind = re.sub(r"\d[\d,.]*(e[+-]\d+)?", "", each.text), each.is_warning
            kinds.setdefault(kind, {}).setdefault(each, []).append(str(label))
    for versions in kinds.values():
        (first, labels), *others = versions.items()
        is_few = len(versions if first.is_warning else found) <= _MOST_TOLD_APART
        if len(labels) == len(found) and not first.is_tabulated:
            yield first._replace(text=f"In every group: {first.text}")
        elif is_few and not first.is_tabulated:
            for each, named in versions.items():
                yield each._replace(text=f"{listed(named, _MOST_NAMED)}: {each.text}")
        elif first.is_warning:
            rest = listed([label for _, named in others for label in named], _MOST_NAMED)
            text = f"{listed(labels, _MOST_NAMED)}: {first.text} Much the same holds for {rest}."
            yield first._replace(text=text)
