"""The tables of the forecast, the age of replacement, rank regression and the tests of groups."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jaxlife.classical.engineering.forecasts.result import Forecast
from jaxlife.classical.engineering.groups.result import GroupComparison
from jaxlife.classical.engineering.replacement import Replacement
from jaxlife.report import methods
from jaxlife.report.analysis import Analysis
from jaxlife.report.estimate_grids import bound_headings
from jaxlife.report.glossary import Glossary
from jaxlife.report.grid import Grid
from jaxlife.report.subject import Questions
from jaxlife.report.wording import as_given, capitalised, expected, in_table, p_cell, periods
from jaxlife.results.confidence import TWO_SIDED

_GROUP_TESTS = {
    "overall": "Any difference",
    "shape": "A difference in shape",
    "scale": "A difference in scale",
    "log_rank": "Any difference, by log-rank",
}


def answers(analysis: Analysis, asked: Questions, words: Glossary) -> Iterator[tuple[str, Grid]]:
    """By the keys of the analysis's sections."""
    forecast, replacement = analysis.answers
    if isinstance(forecast, Forecast) and forecast.at_risk:
        yield "forecast", _forecast(forecast, asked)
    if isinstance(replacement, Replacement) and not np.isnan(replacement.age):
        yield "replacement", _replacement(replacement, asked)
    if analysis.estimators:
        yield "rank_regression", _estimators(analysis, asked, words)


def of_groups(found: GroupComparison) -> Grid:
    columns = {
        "Test of": [_GROUP_TESTS.get(name, name) for name in found.df],
        "Statistic": [*map(in_table, found.statistic.values())],
        "Degrees of freedom": [*map(str, found.df.values())],
        "P-value": [*map(p_cell, found.pvalue.values())],
    }
    notes = [
        "A small p-value says that the groups differ. The log-rank test assumes no distribution, "
        "and the others are likelihood-ratio tests.",
        *(x.replace("are NaN", "have no value") for x in found.to_frame().notes[1:]),
    ]
    return Grid.of_columns("Whether the groups differ", columns, notes)


def _forecast(found: Forecast, asked: Questions) -> Grid:
    def spans(lower: np.ndarray, upper: np.ndarray) -> list[str]:
        pairs = zip(lower, upper, strict=True)
        return ["-" if np.isnan(a + b) else f"{a:,.0f} to {b:,.0f}" for a, b in pairs]

    heading, labels = periods(found.end, asked.unit)
    columns = {
        heading: labels,
        "Expected": [*map(expected, found.expected)],
        f"{asked.percent} interval": spans(found.lower, found.upper),
        "Running total": [*map(expected, found.cumulative)],
        f"Its {asked.percent} interval": spans(found.cumulative_lower, found.cumulative_upper),
    }
    notes = [
        "These are prediction intervals, which allow both for chance and for the uncertainty of "
        "the fit. Every unit in service is taken to stay in use, and one that fails is not "
        "replaced."
    ]
    return Grid.of_columns("Failures in each coming period", columns, notes)


def _replacement(found: Replacement, asked: Questions) -> Grid:
    assert asked.costs
    per = asked.per_unit or "per unit of time"
    labels = {
        "age": f"Best age to replace at{asked.in_brackets}",
        "cost_rate": f"Cost {per} with that policy",
        "run_to_failure": f"Cost {per} if run to failure",
        "saving": "Saving",
        "failure_share": "Units that still fail in service",
    }

    def cell(name: str, value: float) -> str:
        if name in ("saving", "failure_share") and np.isfinite(value):
            return f"{100 * value:.1f}%" if value > -1 else "below -100%"
        return "never" if name == "age" and value == np.inf else in_table(value)

    rows = [[cell(k, float(x)) for x in (getattr(found, k), *found.intervals[k])] for k in labels]
    headings = {0: "Estimate", **bound_headings(asked, TWO_SIDED)}
    columns = {heading: [row[place] for row in rows] for place, heading in headings.items()}
    planned, failure = map(as_given, asked.costs)
    note = (
        f"A planned replacement costs {planned}, and a failure {failure}. A replaced unit is as "
        "good as new. The intervals are two-sided, and allow for the uncertainty of the fit."
    )
    columns = {"Quantity": [*labels.values()], **columns}
    return Grid.of_columns("The policy of least cost", columns, [note])


def _estimators(analysis: Analysis, asked: Questions, words: Glossary) -> Grid:
    section, timed = analysis.sections["rank_regression"], asked.in_brackets
    headings = {name: words.label(name) for name in analysis.fit.params}
    headings |= {
        "b10": f"B10 life{timed}",
        "median": f"Median life{timed}",
        "r_squared": "R squared",
    }
    columns = {"Method": [capitalised(methods.name(x)) for x in analysis.estimators.values()]}
    columns |= {heading: [*map(in_table, section.frame[k])] for k, heading in headings.items()}
    return Grid.of_columns("The same distribution by each method", columns, section.notes)
