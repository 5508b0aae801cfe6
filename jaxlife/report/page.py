"""The report: one HTML page that needs no other file, no network and no script."""

from __future__ import annotations

import datetime
import importlib.metadata
import itertools
import platform
import re
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2

import jaxlife
from jaxlife.bayes.density import prior_words
from jaxlife.bayes.posterior.base import cases_of, method_of, specification_of
from jaxlife.bayes.posterior.result import Posterior
from jaxlife.report import first_page, gallery, html_tables, lead_figure
from jaxlife.report.analysis import Analysis
from jaxlife.report.findings.base import Finding, Topic
from jaxlife.report.outline import Outline, Part
from jaxlife.report.picture import draw_large
from jaxlife.report.subject import Questions, Subject
from jaxlife.report.wording import capitalised
from jaxlife.results.markup import printable

_TITLE = "Life data analysis"
_LIBRARIES = ("jax", "numpy", "scipy", "optax", "blackjax", "numpyro", "arviz", "matplotlib")


def render(
    subject: Subject,
    analyses: Mapping[str | None, Analysis],
    told: Outline,
    asked: Questions,
    *,
    title: str | None,
    date: datetime.date,
) -> str:
    title, axis = title or _TITLE, _axis_label(subject)
    caption, plot = lead_figure.chosen(analyses, asked, axis)
    first = first_page.share_out(title, told, caption)
    pictures = gallery.of_report(analyses, asked, axis)
    body, appendix = (
        [part for part in parts if part.has_content or part.topic in pictures]
        for parts in (told.body, told.appendix)
    )
    return _template().render(
        title=title,
        date=date,
        told=told,
        first=first,
        lead=draw_large(caption, plot, first.aspect),
        pictures=pictures,
        body=body,
        appendix=appendix,
        says_why_not=asked.is_full,
        made=_how_it_was_made(subject, analyses, [*body, *appendix], asked),
    )


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jaxlife.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_without_controls,
    )
    environment.filters |= {"laid_out": html_tables.laid_out, "runs": _runs}
    environment.tests["long"] = html_tables.has_a_long_word
    return environment.get_template("page.html")


def _without_controls(value: Any) -> Any:
    """Markup comes from the template's own macros, whose values have passed through here."""
    return printable(value) if isinstance(value, str) and not hasattr(value, "__html__") else value


def _runs(found: Sequence[Finding]) -> list[tuple[bool, list[Finding]]]:
    return [(k, [*run]) for k, run in itertools.groupby(found, lambda each: each.is_warning)]


def _axis_label(subject: Subject) -> str:
    label, unit = capitalised(subject.time_label), subject.unit
    is_named = re.search(rf"(?<![a-z]){re.escape(unit)}(?![a-z])", label, re.IGNORECASE)
    return label if is_named or not unit else f"{label} ({unit})"


def _how_it_was_made(
    subject: Subject,
    analyses: Mapping[str | None, Analysis],
    parts: Sequence[Part],
    asked: Questions,
) -> dict[str, Sequence[str]]:
    is_shown = any(part.topic is Topic.POSTERIOR for part in parts)
    versions = {"jaxlife": jaxlife.__version__, "Python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in _LIBRARIES}
    return {
        "Data": subject.notes,
        **_of_posteriors([x.posterior for x in analyses.values() if x.posterior and is_shown]),
        "Seed": [str(asked.seed)],
        "Versions": [", ".join(f"{name} {version}" for name, version in versions.items())],
    }


def _of_posteriors(posteriors: Sequence[Posterior]) -> dict[str, Sequence[str]]:
    if not posteriors:
        return {}
    cases = sorted({case for each in posteriors for case in cases_of(each)})
    priors = [*specification_of(posteriors[0]).words(cases).values()]
    symbols = prior_words.symbols(priors, cases, None, None)
    return {
        "Priors": ["; ".join(priors) + ".", symbols or ""],
        "Sampler": [f"NUTS, {method_of(posteriors[0])}"],
    }
