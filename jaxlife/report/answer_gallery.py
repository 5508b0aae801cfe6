"""The figures of the forecast, the age of replacement and the comparison of groups."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping

import numpy as np

from jaxlife.classical.engineering.forecasts.result import Forecast
from jaxlife.classical.engineering.replacement import Replacement
from jaxlife.report import glossary, methods
from jaxlife.report.analysis import Analysis, Basis
from jaxlife.report.figures import answers, papers
from jaxlife.report.figures.observed import Observed
from jaxlife.report.figures.overview import Sample, overview
from jaxlife.report.findings.base import Topic
from jaxlife.report.picture import Picture, draw, draw_large
from jaxlife.report.subject import Questions
from jaxlife.report.wording import capitalised, from_now
from jaxlife.results import style
from jaxlife.results.confidence import TWO_SIDED
from jaxlife.results.result import model_of

_LINES_ASPECT = 0.42


def of_analysis(analysis: Analysis, asked: Questions) -> Iterator[tuple[Topic, Picture]]:
    forecast, replacement = analysis.answers
    if isinstance(forecast, Forecast) and forecast.at_risk and np.isfinite(forecast.expected).all():
        axis = from_now(asked.unit)
        for caption, plot in (
            ("Failures to expect in each period.", answers.each_period),
            ("Their running total.", answers.running_total),
        ):
            yield Topic.FORECAST, draw(caption, plot, forecast, axis)
    if isinstance(replacement, Replacement) and analysis.basis is Basis.FIT:
        fit = analysis.fit
        life = fit.at(asked.design.settings[0]) if asked.design else fit.distribution
        labels = (
            f"Age of replacement{asked.in_brackets}",
            f"Cost {asked.per_unit or 'per unit of time'}",
        )
        caption = "The long-run cost of each age of replacement."
        picture = draw(caption, answers.cost_by_age, life, replacement, asked.costs, labels)
        yield Topic.REPLACEMENT, picture


def of_estimators(analysis: Analysis, time_label: str) -> Iterator[tuple[Topic, Picture]]:
    if not analysis.estimators:
        return
    samples = [
        Sample(capitalised(methods.name(x)), fitted=x.distribution)
        for x in analysis.estimators.values()
    ]
    data = Observed(analysis.fit)
    samples.append(Sample("Failures", data, colour=style.DATA, has_survivors=False))
    paper = papers.suited(None, analysis.fit.family)
    plot = functools.partial(overview, samples, paper, "", time_label)
    yield Topic.RANKS, draw_large("The line of each method.", plot, _LINES_ASPECT)


def of_groups(
    analyses: Mapping[str | None, Analysis], asked: Questions
) -> Iterator[tuple[Topic, Picture]]:
    model = model_of(next(iter(analyses.values())).fit)
    if len(analyses) < 3 or (place := glossary.first_life(model, asked.targets)) is None:
        return
    lives = {str(k): x.sections["targets"].frame.to_numpy()[place, :3] for k, x in analyses.items()}
    words, target = glossary.Glossary(model, asked), asked.targets[place]
    kind = "interval" if asked.side == TWO_SIDED else f"{asked.side} bound"
    caption = f"Each group's {words.phrase(target)}, with its {asked.percent} confidence {kind}."
    plot = functools.partial(answers.lives_of_groups, lives, words.label(target))
    yield (
        Topic.GROUPS,
        draw_large(caption, plot, float(np.clip(0.12 + 0.028 * len(lives), 0.3, 1.1))),
    )
