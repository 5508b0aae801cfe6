"""What an analysis found, and what should make its reader doubt it, in plain words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from jaxlife.report.analysis import Analysis
from jaxlife.report.findings import answers, causes, general, parameters, regression, targets
from jaxlife.report.findings.base import Finding
from jaxlife.report.findings.hazard import hazard
from jaxlife.report.glossary import Glossary
from jaxlife.report.subject import Questions
from jaxlife.results.result import model_of


def _tabulated(found: Iterable[Finding]) -> Iterator[Finding]:
    return (each._replace(is_tabulated=True) for each in found)


def findings(analysis: Analysis, asked: Questions) -> list[Finding]:
    found = [
        *general.convergence(analysis),
        *general.assumptions(analysis),
        *general.sampling(analysis, asked),
        *parameters.weibayes(analysis, asked),
        *_tabulated(regression.effects(analysis, asked)),
        *_tabulated(parameters.values(analysis, asked)),
        *causes.each_cause(analysis, asked),
        *(() if asked.design or "causes" in analysis.sections else hazard(analysis)),
        *regression.settings(analysis, asked),
        *targets.without_failures(analysis, asked),
        *_tabulated(targets.values(analysis, asked)),
        *targets.short_follow_up(analysis),
        *answers.forecast(analysis, asked),
        *answers.replacement(analysis, asked),
        *general.method(analysis),
        *targets.pull_of_priors(analysis, asked),
        *regression.terms(analysis),
        *regression.levels(analysis, asked),
        *general.tests(analysis, asked),
        *general.order_statistics(analysis, asked),
        *general.rivals(analysis),
        *answers.rank_regression(analysis, asked),
        *general.late_entry(analysis, asked),
        *general.few_failures(analysis, asked),
        *targets.beyond_the_data(analysis, asked),
    ]
    words = Glossary(model_of(analysis.fit), asked)
    return [each._replace(text=words.plain(each.text)) for each in found]
