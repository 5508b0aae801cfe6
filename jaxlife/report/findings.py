"""What an analysis found, and what should make its reader doubt it, in plain words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxlife.classical.presentation import higher_limits
from jaxlife.data.lifetimes import Records
from jaxlife.report.analysis import Analysis
from jaxlife.report.section import with_flags
from jaxlife.report.subject import Questions, as_lifetimes
from jaxlife.results.targets import Hazard, Mean, Quantile, Reliability

_SIGNIFICANT = 0.05
_FEW_FAILURES = 10
_DRAWS_A_CHAIN, _SURE = 200, 0.9
# A rival is clearly better if its AIC is lower by this much.
_CLEAR_LEAD = 4.0
_HAZARDS = {
    "increasing": "rises with age, as it does when units wear out",
    "decreasing": "falls with age, as it does when weak units fail early",
    "bathtub": "falls at first, and then rises",
    "unimodal": "rises to a peak, and then falls",
    "constant": "does not change with age",
}


class Finding(NamedTuple):
    text: str
    is_warning: bool = False

    @property
    def labelled(self) -> str:
        return f"Warning: {self.text}" if self.is_warning else self.text


def findings(analysis: Analysis, asked: Questions) -> list[Finding]:
    return [
        *_convergence(analysis),
        *_targets(analysis, asked),
        *_hazard(analysis),
        *_adequacy(analysis),
        *_rivals(analysis),
        *_evidence(analysis, asked),
    ]


def _convergence(analysis: Analysis) -> Iterator[Finding]:
    fit, posterior = analysis.fit, analysis.posterior
    doubts = [f"The fit: {fit.message}"] if fit._needs_warning else []
    doubts += higher_limits(fit)
    if not posterior.converged:
        doubts.append(f"The posterior cannot be trusted. {posterior.message}")
    else:
        doubts += posterior._conflicts.sentences(posterior.family)
    doubts += [note for note in analysis.sections["posterior"].notes if "heavy tail" in note]
    yield from (Finding(with_flags(doubt), is_warning=True) for doubt in doubts)


def _estimates(analysis: Analysis, asked: Questions) -> Iterator[tuple[Any, ...]]:
    """Each target's value and interval: the fit's if there is one, or else a sound posterior's."""
    rows = analysis.sections["targets"].frame.to_numpy()
    for target, row in zip(asked.targets, rows, strict=True):
        if np.isfinite(analysis.fit.loglik):
            yield target, *row[:3]
        elif analysis.posterior.converged:
            yield target, *row[3:]


def _targets(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    kind = "confidence" if np.isfinite(analysis.fit.loglik) else "credible"
    for target, *numbers in _estimates(analysis, asked):
        if np.isnan(numbers[0]) or isinstance(target, Hazard):
            continue
        value, lower, upper = map(_percent if isinstance(target, Reliability) else _round, numbers)
        span = f" ({asked.percent} {kind} interval {lower} to {upper})"
        span *= not np.isnan(numbers[1:]).any()
        if isinstance(target, Reliability):
            yield Finding(f"About {value} of units survive beyond {target._points:g}{span}.")
        elif isinstance(target, Quantile):
            share = f"{100 * target._points:g}"
            name = "median life" if share == "50" else f"B{share} life"
            yield Finding(f"The {name}, by which {share}% fail, is about {value}{span}.")
        else:
            name = "The mean life" if isinstance(target, Mean) else target
            yield Finding(f"{name} is {'about ' * bool(np.isfinite(numbers[0]))}{value}{span}.")


def _hazard(analysis: Analysis) -> Iterator[Finding]:
    shape, posterior = analysis.fit.distribution.hazard_shape(), analysis.posterior
    if shape not in _HAZARDS:
        return
    text = f"The fitted failure rate {_HAZARDS[shape]}."
    if posterior.converged and shape != "constant":
        family, draws = posterior._drawn
        some = draws[:, :: max(1, draws.shape[1] // _DRAWS_A_CHAIN)]
        share = np.mean(family._from_stacked(some).hazard_shape() == shape)
        verdict = "The data leave that in doubt: it holds" if share < _SURE else "That holds"
        text += f" {verdict} in {share:.0%} of the posterior's draws."
    yield Finding(text)


def _adequacy(analysis: Analysis) -> Iterator[Finding]:
    tests, name = analysis.sections["tests"], analysis.fit.family.name
    pvalues = tests.frame.get("pvalue")
    if pvalues is None or pvalues.isna().all():
        if np.isfinite(analysis.fit.loglik):
            yield Finding(f"The fit was not tested. {tests.notes[0]} Judge it by the figures.")
    elif rejections := int((pvalues < _SIGNIFICANT).sum()):
        yield Finding(
            f"{name} may not suit these data: {rejections} of the {len(pvalues)} fit tests reject "
            f"it at the 5% level (least p-value {pvalues.min():.2g}). Try `jaxlife compare`.",
            is_warning=True,
        )
    else:
        yield Finding(f"No fit test rejects {name} (least p-value {pvalues.min():.2g}).")
    inside = analysis.sections["predictions"].frame.get("inside")
    known = 0 if inside is None else (inside != "-").sum()
    if analysis.posterior.converged and known > 2:
        yield Finding(
            f"Of {known} observed order statistics that were checked, {(inside == 'yes').sum()} "
            "lie within their predictive intervals."
        )


def _rivals(analysis: Analysis) -> Iterator[Finding]:
    if "comparison" not in analysis.sections:
        return
    deltas, name = analysis.sections["comparison"].frame["delta"].dropna(), analysis.fit.family.name
    if name not in deltas or len(deltas) < 2:
        return
    if deltas.index[0] == name:
        yield Finding(f"{name} has the best AIC, by {deltas.iloc[1]:.1f} over {deltas.index[1]}.")
    else:
        text = f"{deltas.index[0]} has a better AIC than {name}, by {deltas[name]:.1f}."
        yield Finding(text, is_warning=deltas[name] > _CLEAR_LEAD)


def _evidence(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    units = as_lifetimes(analysis.data)
    if (failures := int(units.count[units.event].sum())) < _FEW_FAILURES:
        what = "record" if isinstance(analysis.data, Records) else "failure"
        yield Finding(
            f"The data hold {failures} {what}{'s' * (failures != 1)}. With so few, confidence "
            "intervals are rough, the priors matter, and fit tests can detect little.",
            is_warning=True,
        )
    last, beyond = units.time[units.count > 0].max(), []
    for target, value, *_ in _estimates(analysis, asked):
        time = target._points if isinstance(target, Reliability | Hazard) else value
        beyond += [target.name] if not isinstance(target, str) and time > last else []
    if beyond:
        yield Finding(
            f"The data end at {last:g}, so the family's shape alone supports the estimate of "
            f"{' and '.join(beyond)}.",
            is_warning=True,
        )


def _round(value: float) -> str:
    if np.isinf(value):
        return "infinite"
    return f"{float(f'{value:.3g}'):,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def _percent(share: float) -> str:
    """With enough digits that a small risk does not round to none."""
    places = int(np.clip(1 - np.floor(np.log10(100 * (1 - share))), 1, 8)) if share < 1 else 0
    return f"{100 * share:.{places}f}%" if share > 0.1 else f"{100 * share:.2g}%"
