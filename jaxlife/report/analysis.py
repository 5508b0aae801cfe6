"""One data set's fit and posterior, with all of their tables."""

from __future__ import annotations

from typing import NamedTuple

from jaxlife.bayes.posterior import Posterior
from jaxlife.classical.result import Fit
from jaxlife.report import tables
from jaxlife.report.section import Section, after_sampling
from jaxlife.report.subject import Data, Questions


class Analysis(NamedTuple):
    """`sections` are in the order in which they are shown."""

    data: Data
    fit: Fit
    posterior: Posterior
    sections: dict[str, Section]

    @property
    def trusted(self) -> bool:
        return bool(self.fit.converged and self.posterior.converged)


def analyse(
    data: Data, fit: Fit, posterior: Posterior, rivals: Section | None, asked: Questions
) -> Analysis:
    sections = {
        "fit": tables.estimates(fit, asked),
        "tests": tables.tests(fit, asked),
        **({"comparison": rivals} if rivals else {}),
        "posterior": tables.transposed(tables.posterior_summary(posterior, asked)),
        "targets": tables.side_by_side(fit, posterior, asked),
        "predictions": tables.predictions(posterior, data, asked),
    }
    sections = {k: x._replace(notes=[*map(after_sampling, x.notes)]) for k, x in sections.items()}
    return Analysis(data, fit, posterior, sections)
