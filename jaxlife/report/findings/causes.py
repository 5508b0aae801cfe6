"""Findings about each cause of failure."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jaxlife.errors import listed
from jaxlife.report import causes, glossary
from jaxlife.report.analysis import Analysis
from jaxlife.report.findings.base import Finding, Topic
from jaxlife.report.findings.hazard import HAZARDS, posterior_support, shape_support
from jaxlife.report.subject import Questions
from jaxlife.report.wording import rounded
from jaxlife.results.result import model_of

_FEW_FAILURES = 10


def each_cause(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    fit = analysis.fit
    if not model_of(fit).causes or not np.isfinite(fit.loglik):
        return
    counts, (life, _) = causes.failures(fit), causes.life(fit, asked)
    words = glossary.Glossary(model_of(fit), asked)
    for label, own in life.causes.items():
        count, shape = counts[label], str(own.hazard_shape())
        text = f"{label} caused {count:,} of the {sum(counts.values()):,} failures."
        said = [
            f"{name} {rounded(float(value))} {words.unit(f'{label}.{name}')}".strip()
            for name, value in own.params.items()
        ]
        if not asked.design:
            text += f" Its {glossary.of_family(type(own))} fit has {listed(said)}."
        if shape in HAZARDS:
            text += f" Its fitted failure rate {HAZARDS[shape]}."
            if not asked.design:
                by_shape = shape_support(analysis, type(own), f"{label}.shape")
                text += by_shape or posterior_support(analysis, shape, cause=label)
        yield Finding(text, topic=Topic.CAUSES)
    if few := [label for label in life.causes if counts[label] < _FEW_FAILURES]:
        is_wald = analysis.interval in ("transformed", "wald")
        narrow = ", and Wald's intervals for them are too narrow" * is_wald
        yield Finding(
            f"There are fewer than {_FEW_FAILURES} failures from {' and from '.join(few)}, so "
            f"those estimates are rough{narrow}.",
            is_warning=True,
        )
    if unknown := counts.get(None):
        yield Finding(
            f"The cause of {unknown:,} failure{'s' * (unknown > 1)} is unknown. The fit assumes "
            "that a failure is as likely to go unexplained whatever its cause."
        )
    yield Finding(
        "A cause's own life, and any life without a cause, assume that the causes are independent. "
        "No data on first failures can test that.",
        topic=Topic.CAUSES,
        leads=False,
    )
