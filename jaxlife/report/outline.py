"""What an analysis tells its reader, in order. The terminal and the page both follow it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jaxlife.classical.engineering.groups.result import GroupComparison
from jaxlife.classical.estimates.base import specification_of
from jaxlife.errors import listed
from jaxlife.report import answer_grids, diagnostic_grids, estimate_grids, glossary, methods
from jaxlife.report.analysis import Analysis, Basis
from jaxlife.report.findings import groups
from jaxlife.report.findings.base import Finding, Topic
from jaxlife.report.glossary import Glossary
from jaxlife.report.grid import Grid, stacked
from jaxlife.report.subject import Questions, Subject
from jaxlife.report.tables import ABOUT_THE_FIT
from jaxlife.report.wording import capitalised
from jaxlife.results.result import model_of

# Each topic's heading and the keys of its tables, in order.
_PARTS = {
    Topic.GROUPS: ("Comparison of the groups", ["groups"]),
    Topic.FORECAST: ("Forecast", ["forecast"]),
    Topic.REPLACEMENT: ("Age of replacement", ["replacement"]),
    Topic.ESTIMATES: ("Estimates", ["parameters", "ratios", "terms", "targets", "bounds"]),
    Topic.CAUSES: ("Failure modes", ["causes"]),
    Topic.RANKS: ("Rank regression, for comparison", ["rank_regression"]),
    Topic.CHECKS: ("Checks of the fit", ["levels", "by_level", "tests", "comparison"]),
    Topic.POSTERIOR: ("Bayesian analysis", ["posterior", "draws"]),
    Topic.PREDICTIONS: ("Predictions from the posterior", ["predictions"]),
    Topic.CHAINS: ("The sampler's convergence", []),
}
_MANY_GROUPS = 7
_DIAGNOSTICS = (Topic.CHECKS, Topic.POSTERIOR, Topic.PREDICTIONS, Topic.CHAINS)


class Part(NamedTuple):
    topic: Topic
    heading: str
    findings: Sequence[Finding]
    grids: Sequence[Grid]

    @property
    def has_content(self) -> bool:
        """One without is shown only if the page has figures for it."""
        return bool(self.findings) or any(each.rows for each in self.grids)


class Outline(NamedTuple):
    """`facts` say what was analysed and how. Only groups have a table `side_by_side`."""

    facts: Mapping[str, str]
    findings: Sequence[Finding]
    side_by_side: Grid | None
    body: Sequence[Part]
    appendix: Sequence[Part]


def outline(
    subject: Subject,
    analyses: Mapping[str | None, Analysis],
    found: Mapping[str | None, Sequence[Finding]],
    tested: GroupComparison | str | None,
    asked: Questions,
) -> Outline:
    words = Glossary(model_of(next(iter(analyses.values())).fit), asked)
    by_key: dict[str, dict[str | None, Grid]] = {}
    for label, each in analyses.items():
        for made in (estimate_grids.estimates, answer_grids.answers, diagnostic_grids.others):
            for key, grid in made(each, asked, words):
                by_key.setdefault(key, {})[label] = grid
    if len(analyses) > 1 and not asked.is_full:
        # Each group's log-likelihood and criteria would fill a paragraph.
        for label, grid in by_key.get("parameters", {}).items():
            notes = [note for note in grid.notes if not note.startswith(ABOUT_THE_FIT)]
            by_key["parameters"][label] = grid._replace(notes=notes)
    if len(analyses) > _MANY_GROUPS and not asked.is_full:
        by_key.pop("rank_regression", None)
    grids = {key: stacked(own, subject.grouping) for key, own in by_key.items()}
    if isinstance(tested, GroupComparison):
        grids["groups"] = answer_grids.of_groups(tested)
    told = [*groups.compared(analyses, tested, asked), *groups.merged(found)]
    told += [Finding(warning, is_warning=True) for warning in subject.warnings]
    parts = [
        Part(
            topic,
            heading,
            [each for each in told if each.topic is topic and not each.leads],
            [grids[key] for key in keys if key in grids],
        )
        for topic, (heading, keys) in _PARTS.items()
    ]
    if not asked.is_full and all(map(_has_only_priors, analyses.values())):
        parts = [part for part in parts if part.topic not in _DIAGNOSTICS]
    body = [part for part in parts if part.topic not in _DIAGNOSTICS]
    appendix = [part for part in parts if part.topic in _DIAGNOSTICS]
    if asked.is_brief:
        # What is left of the appendix was asked for by name, as a --rival is.
        body, appendix = [*body, *appendix], []
    # A fit that failed is the first thing to know.
    is_sound = any(each.fit.converged or each.basis is Basis.BOUNDS for each in analyses.values())
    leading = sorted((x for x in told if x.leads), key=lambda x: x.is_warning == is_sound)
    compared = None
    if None not in analyses:
        compared = estimate_grids.side_by_side(analyses, asked, words, subject.grouping)
    return Outline(_facts(subject, analyses, asked), leading, compared, body, appendix)


def _has_only_priors(analysis: Analysis) -> bool:
    """Whether its posterior would say what the default priors do, and no more."""
    return not (methods.failures(analysis.data) or analysis.given_priors)


def _facts(
    subject: Subject, analyses: Mapping[str | None, Analysis], asked: Questions
) -> dict[str, str]:
    first = next(iter(analyses.values()))
    data = f"{subject.title}: {subject.description}."
    if asked.unit:
        data += f" Ages are in {asked.unit}."
    elif subject.time_label.casefold() != "time":
        data += f" Ages are those under “{subject.time_label}”."
    model = capitalised(glossary.of_model(model_of(first.fit)))
    if any(each.basis is Basis.FIT for each in analyses.values()):
        model += f", fitted{' to each group' * (None not in analyses)} by {methods.name(first.fit)}"
    if fixed := specification_of(first.fit).fixed:
        model += f", with {listed(fixed)} fixed"
    facts = {"Data": data, "Model": f"{model}."}
    if intervals := _intervals(analyses, asked):
        facts["Intervals"] = intervals
    return facts


def _intervals(analyses: Mapping[str | None, Analysis], asked: Questions) -> str:
    owners: dict[str, list[str]] = {}
    for label, each in analyses.items():
        if each.basis is Basis.BOUNDS:
            said = f"{asked.percent} one-sided confidence bounds, from the chance of no failure."
        else:
            said = each.intervals_in_words(asked)
        if each.basis is not Basis.NOTHING:
            owners.setdefault(said, []).append(str(label))
    if len(owners) < 2:
        return "".join(owners)
    kinds = {said.partition(", by ")[0] for said in owners}
    if len(kinds) > 1:
        return " ".join(f"For {listed(labels, 3)}: {said}" for said, labels in owners.items())
    ways = [f"by {k.partition(', by ')[2][:-1]} for {listed(x, 3)}" for k, x in owners.items()]
    return f"{kinds.pop()}, {'; '.join(ways)}."
