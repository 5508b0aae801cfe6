"""The commands that analyse data: `fit`, `compare`, `sample` and `analyze`."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import typer

import jaxlife as jl
from jaxlife.cli import request, terminal
from jaxlife.cli.options import Fitting, Inference, Sampling, Source
from jaxlife.cli.output import Output, check_writable, print_json, write
from jaxlife.engine.hardware.cores import side_by_side
from jaxlife.errors import DataError, silenced
from jaxlife.report import tables
from jaxlife.report.analysis import FromFit, analyse
from jaxlife.report.findings import findings
from jaxlife.report.section import Section, after_sampling, stack, with_flags
from jaxlife.report.subject import Questions, Subject, typical_time

_USUAL_FAMILIES = ("exponential,weibull,lognormal,gamma,loglogistic,kwhc,nlhc,gcr,cep",)
_USUAL_LIVES = (0.1, 0.5)
_MOST_GROUPS_REPORTED = 12
_CRITERIA = ("loglik", "aic", "aicc", "bic", "hqic")


def fit(
    name: str, source: Source, inference: Inference, fitting: Fitting, tests: bool, output: Output
) -> None:
    family = jl.family(name)
    asked = request.questions(family, inference, fitting)
    options = request.fit_options(inference, fitting)
    subject = request.subject(source, output.tables)
    with _working("Fitting"):
        fits = subject.split(jl.fit(family, subject.batch, **options))
        estimates = {k: tables.estimates(x, asked) for k, x in fits.items()}
        tested = {label: tables.tests(each, asked) for label, each in fits.items() if tests}
    if output.as_json:
        found = {k: _fit_as_json(x, estimates[k], tested.get(k)) for k, x in fits.items()}
        _print_groups(subject, found)
    else:
        for sections in filter(None, (estimates, tested)):
            terminal.show(stack(sections))
    output.export(stack(estimates))
    _exit(all(each.converged for each in fits.values()))


def compare(
    names: Sequence[str] | None,
    source: Source,
    fixed: Sequence[str] | None,
    criterion: str,
    resamples: int | None,
    seed: int,
    output: Output,
) -> None:
    families = request.family_names(names or _USUAL_FAMILIES)
    held = request.fixed_by_family(fixed, families)
    asked = Questions((), 0.95, request.seed(seed), request.resamples(resamples))
    subject = request.subject(source, output.tables)
    with _working(f"Fitting and testing {len(families)} families"):
        ranked = tables.comparisons(families, subject, held, criterion, asked)
    if output.as_json:
        found = {k: {"ranking": each.frame, "notes": each.notes} for k, each in ranked.items()}
        _print_groups(subject, found)
    else:
        terminal.show(stack(ranked))
    output.export(stack(ranked))
    _exit(all(each.trusted for each in ranked.values()))


def sample(
    name: str,
    source: Source,
    inference: Inference,
    sampling: Sampling,
    save: Path | None,
    output: Output,
) -> None:
    family = jl.family(name)
    asked = request.questions(family, inference, sampling=sampling)
    options = request.sample_options(family, inference, sampling)
    if save:
        check_writable("--save", save)
    subject = request.subject(source, [*output.tables, save])
    with _working("Sampling"):
        whole = jl.sample(family, subject.batch, **options)
        posteriors = subject.split(whole)
        summaries = {
            label: tables.posterior_summary(each, asked, asked.targets)
            for label, each in posteriors.items()
        }
    if output.as_json:
        found = {k: _posterior_as_json(x, summaries[k], asked) for k, x in posteriors.items()}
        _print_groups(subject, found)
    else:
        terminal.show(stack({k: tables.transposed(each) for k, each in summaries.items()}))
    output.export(stack(summaries))
    if save:
        whole.save(save)
    _exit(bool(whole.converged.all()))


def analyze(
    name: str,
    source: Source,
    inference: Inference,
    fitting: Fitting,
    sampling: Sampling,
    rivals: Sequence[str] | None,
    report: Path | None,
    as_json: bool,
    *,
    chose_interval: bool,
) -> None:
    family = jl.family(name)
    families = request.family_names([family.name, *(rivals or ())])
    inference, held = request.without_rivals(inference, families)
    asked = request.questions(family, inference, fitting, sampling)
    fit_options = request.fit_options(inference, fitting)
    sample_options = request.sample_options(family, inference, sampling)
    if report:
        check_writable("--report", report)
    subject = request.subject(source, [report])
    if report and len(subject.groups) > _MOST_GROUPS_REPORTED:
        raise DataError(
            f"A report takes at most {_MOST_GROUPS_REPORTED} groups, not {len(subject.groups):,}. "
            "`jaxlife fit --by` takes any number."
        )
    usual = request.at_times([] if inference.at else [typical_time([*subject.groups.values()])])
    lives = map(jl.Quantile, _USUAL_LIVES)
    targets = request.distinct([*asked.targets, *usual, *lives])
    asked = asked._replace(targets=targets, unit=subject.unit)
    asked = asked if chose_interval else asked._replace(interval=None)

    def by_fitting() -> Any:
        fits = subject.split(jl.fit(family, subject.batch, **fit_options))
        fitted = {label: FromFit.of(x, fits[label], asked) for label, x in subject.groups.items()}
        return fitted, tables.comparisons(families, subject, held, "aic", asked) if rivals else {}

    def by_sampling() -> Any:
        return subject.split(jl.sample(family, subject.batch, **sample_options))

    with _working("Fitting and sampling"):
        (fitted, ranked), posteriors = side_by_side(lambda do: do(), [by_fitting, by_sampling])
    with _working("Summarising and predicting"):
        analyses = {
            label: analyse(data, fitted[label], posteriors[label], ranked.get(label), asked)
            for label, data in subject.groups.items()
        }
        found = {label: findings(each, asked) for label, each in analyses.items()}

    if as_json:
        _print_groups(
            subject, {k: _analysis_as_json(x, found[k], asked) for k, x in analyses.items()}
        )
    else:
        terminal.heading(f"{subject.title} ({subject.time_label}): {subject.description}")
        terminal.notes(subject.notes if source.dataset else ())
        for label, analysis in analyses.items():
            for section in analysis.sections.values():
                title = section.title if label is None else f"{label}: {section.title}"
                terminal.show(section._replace(title=title))
            terminal.heading("Findings" if label is None else f"{label}: Findings")
            terminal.notes([each.labelled for each in found[label]])
    if report:
        with _working("Drawing the report"):
            from jaxlife.report import page

            write(report, page.render(subject, analyses, asked))
        terminal.remark(f"Wrote {report}.")
    _exit(all(each.trusted for each in analyses.values()))


@contextlib.contextmanager
def _working(activity: str) -> Iterator[None]:
    """Without warnings, since the tables' notes say the same next to their numbers."""
    try:
        with silenced(), terminal.progress(activity):
            yield
    except DataError as error:
        raise DataError(with_flags(str(error))) from None


def _exit(trusted: bool) -> None:
    raise typer.Exit(0 if trusted else terminal.UNTRUSTED)


def _print_groups(subject: Subject, found: Mapping[str | None, Mapping[str, Any]]) -> None:
    data = {"data": subject.description, "data_warnings": subject.warnings}
    if None in found:
        print_json({**found[None], **data})
    else:
        print_json({"groups": [{"group": label, **each} for label, each in found.items()], **data})


def _outcome(result: jl.Fit | jl.Posterior) -> dict[str, Any]:
    return {
        "family": result.family.name,
        "n": result.n,
        "status": jl.Status(int(result.status)).label,
        "converged": result.converged,
        "message": with_flags(result.message),
    }


def _fit_as_json(fit: jl.Fit, estimates: Section, tests: Section | None) -> dict[str, Any]:
    return {
        **_outcome(fit),
        **{key: getattr(fit, key) for key in ("method", "params", "se", *_CRITERIA)},
        "estimates": estimates.frame,
        **({"tests": tests.frame} if tests else {}),
        "notes": [*estimates.notes, *(tests.notes if tests else ())],
    }


def _posterior_as_json(posterior: Any, summary: Section, asked: Questions) -> dict[str, Any]:
    return {
        **_outcome(posterior),
        "priors": posterior.priors,
        "seed": asked.seed,
        "divergences": posterior.divergences,
        "summary": summary.frame,
        "notes": summary.notes,
    }


def _analysis_as_json(analysis: Any, found: Sequence[Any], asked: Questions) -> dict[str, Any]:
    rest = dict(analysis.sections)
    summary = rest.pop("posterior")
    summary = summary._replace(frame=summary.frame.T)
    return {
        "family": analysis.fit.family.name,
        "findings": [each.text for each in found if not each.is_warning],
        "warnings": [each.text for each in found if each.is_warning],
        "fit": _fit_as_json(analysis.fit, rest.pop("fit"), rest.pop("tests"))
        | {"message": after_sampling(analysis.fit.message)},
        "posterior": _posterior_as_json(analysis.posterior, summary, asked),
        **{key: section.frame for key, section in rest.items()},
    }
