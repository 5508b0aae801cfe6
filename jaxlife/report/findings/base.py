"""A finding, and the phrases that several kinds of them share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from jaxlife.classical.estimates.base import last_values, specification_of
from jaxlife.report.analysis import Analysis
from jaxlife.report.subject import Questions
from jaxlife.results.confidence import TWO_SIDED

SIGNIFICANT = 0.05


class Finding(NamedTuple):
    text: str
    is_warning: bool = False

    @property
    def labelled(self) -> str:
        return f"Warning: {self.text}" if self.is_warning else self.text


def fixed_values(analysis: Analysis) -> str:
    fit = analysis.fit
    values = last_values(fit)
    return " and ".join(f"{name} = {values[name]:g}" for name in specification_of(fit).fixed)


def given_priors(analysis: Analysis) -> str:
    priors = analysis.posterior.priors.values() if analysis.posterior else ()
    return " and ".join(x for x in priors if "(default)" not in x)


def interval(ends: Sequence[str], kind: str, asked: Questions) -> str:
    """In brackets, after a space."""
    lower, upper = ends
    if asked.side == TWO_SIDED:
        return f" ({asked.percent} {kind} interval {lower} to {upper})"
    return (
        f" ({asked.percent} {asked.side} {kind} bound {lower if asked.side == 'lower' else upper})"
    )
