"""The report: one HTML page that needs no other file, no network and no script."""

from __future__ import annotations

import importlib.metadata
import platform
from collections.abc import Mapping
from importlib import resources

import jinja2
import numpy as np

import jaxlife
from jaxlife.bayes.density import prior_words
from jaxlife.bayes.posterior.base import cases_of, method_of, specification_of
from jaxlife.report import gallery
from jaxlife.report.analysis import Analysis
from jaxlife.report.findings import findings
from jaxlife.report.subject import Questions, Subject

_LIBRARIES = ("jax", "numpy", "scipy", "optax", "blackjax", "numpyro", "arviz", "matplotlib")


def render(subject: Subject, analyses: Mapping[str | None, Analysis], asked: Questions) -> str:
    groups = [
        {
            "label": label,
            "sections": analysis.sections,
            "findings": findings(analysis, asked),
            "pictures": gallery.of_analysis(analysis, asked, subject.time_label),
        }
        for label, analysis in analyses.items()
    ]
    first = next(iter(analyses.values()))
    cases = sorted({case for each in analyses.values() for case in cases_of(each.posterior)})
    priors = [*specification_of(first.posterior).words(cases).values()]
    versions = {"jaxlife": jaxlife.__version__, "Python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in _LIBRARIES}
    source = (resources.files("jaxlife.report") / "page.html").read_text("utf-8")
    template = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    ).from_string(source)
    return template.render(
        subject=subject,
        family=first.fit.family.name,
        groups=groups,
        overview=gallery.of_groups(analyses, asked, subject.time_label),
        priors=priors,
        symbols=prior_words.symbols(priors, cases, None, None),
        fixed={
            name: np.ravel(first.posterior.draws[name])[0]
            for name in specification_of(first.posterior).fixed
        },
        sampler=method_of(first.posterior),
        asked=asked,
        versions=versions,
    )
