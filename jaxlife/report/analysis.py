"""One data set's fit and posterior, with all of their tables."""

from __future__ import annotations

from typing import NamedTuple

from jaxlife.bayes.posterior.result import Posterior
from jaxlife.classical.result import Fit
from jaxlife.report import methods, tables
from jaxlife.report.section import Section, after_sampling
from jaxlife.report.subject import Data, Questions


class Analysis(NamedTuple):
    """`sections` are in the order in which they are shown, and `interval` is the fit's method."""

    data: Data
    fit: Fit
    posterior: Posterior
    sections: dict[str, Section]
    interval: str | None = None

    @property
    def trusted(self) -> bool:
        return bool(self.fit.converged and self.posterior.converged)


class FromFit(NamedTuple):
    """What needs no posterior, and so can be found while the sampler runs."""

    fit: Fit
    interval: str | None
    estimated: Section
    tests: Section

    @classmethod
    def of(cls, data: Data, fit: Fit, asked: Questions) -> FromFit:
        settled = methods.settled(data, fit, asked)
        return cls(fit, settled.interval, tables.estimates(fit, settled), tables.tests(fit, asked))


def analyse(
    data: Data, fitted: FromFit, posterior: Posterior, rivals: Section | None, asked: Questions
) -> Analysis:
    fit, interval, estimated, tests = fitted
    sections = {
        "fit": tables.of_parameters(fit, estimated),
        "tests": tests,
        **({"comparison": rivals} if rivals else {}),
        "posterior": tables.transposed(tables.posterior_summary(posterior, asked)),
        "targets": tables.side_by_side(fit, estimated, posterior, asked),
        "predictions": tables.predictions(posterior, data, asked),
    }
    sections = {k: x._replace(notes=[*map(after_sampling, x.notes)]) for k, x in sections.items()}
    return Analysis(data, fit, posterior, sections, interval)
