"""The tables of one data set's analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxlife.bayes.estimates.sampled import Sampled
from jaxlife.bayes.posterior.result import Posterior
from jaxlife.classical.comparison import compare
from jaxlife.classical.fit_tests import ties
from jaxlife.classical.intervals import no_failures
from jaxlife.classical.result import Fit
from jaxlife.data.batch import Batch
from jaxlife.data.lifetimes import Records
from jaxlife.data.reading import as_batch
from jaxlife.data.simulation import tallies
from jaxlife.errors import DataError
from jaxlife.models.model import Model
from jaxlife.needs import Need
from jaxlife.numerics.ranges import POSITIVE
from jaxlife.report import methods
from jaxlife.report.section import Section, of_table, with_flags
from jaxlife.report.subject import (
    USUAL_RESAMPLES,
    Data,
    Questions,
    Subject,
    as_lifetimes,
    known_order_statistics,
)
from jaxlife.results.confidence import TWO_SIDED, Confidence
from jaxlife.results.result import data_of, model_of

# With more units, unless they are survivors held as counts, the tests' refits take minutes.
_MOST_UNITS_TESTED = 10_000
# Besides the two extremes at each end, ranks at these shares of the sample are predicted.
_PREDICTED_SHARES = (0.25, 0.5, 0.75)
_NEXT_RECORDS = np.arange(1, 4)
_TESTS = "Kolmogorov-Smirnov, Cramer-von Mises and Anderson-Darling tests"
_NOTHING_TO_TEST = "With so few inspections, the fit matches every count and no test can fail."
_SYMBOLS = {
    "R": "R(t) is the share that survives to t.",
    "h": "h(t) is the failure rate of the survivors to t.",
    "Q": "Q(p) is the time by which a share p has failed, so Q(0.1) is the B10 life.",
    "F": "F[cause](t) is the share that fails from that cause by t.",
    "RM": "RM(t) is the mean time survived up to t.",
}
KEYS = tuple(_SYMBOLS.values())
_TARGETS = "Reliability, hazard and life"
ABOUT_THE_FIT = ("Log-likelihood", "Weighted log-likelihood")


def estimates(fit: Fit, asked: Questions) -> Section:
    """Of the parameters, and then the targets."""
    listed = [*dict.fromkeys([*model_of(fit).names, *asked.targets])]
    # With no failures only one end can exist, so it takes the whole risk.
    one_end = asked.side == TWO_SIDED and asked.level > 0.5 and no_failures.has_bounds(fit)
    one_end &= asked.interval in (None, "transformed", "calibrated")
    table = fit.summary(
        listed,
        level=2 * asked.level - 1 if one_end else asked.level,
        side=asked.side,
        **asked.interval_options,
    )
    section = _with_key(of_table(table, trusted=fit.converged))
    if one_end:
        note = f"{asked.percent} one-sided bounds:{section.notes[0].partition(':')[2]}"
        return section._replace(notes=[note, *section.notes[1:]])
    return section


def of_targets(fit: Fit, asked: Questions) -> Section:
    """Those of a regression, whose coefficients have a table of their own."""
    table = fit.summary(
        list(asked.targets),
        level=asked.level,
        side=asked.side,
        **asked.interval_options,
    )
    section = of_table(table, trusted=fit.converged)
    notes = [note for note in section.notes if not note.startswith(ABOUT_THE_FIT)]
    notes = [note for note in notes if note != with_flags(fit.message)]
    return _with_key(section._replace(title=_TARGETS, notes=notes))


def parted(fit: Fit, estimated: Section, asked: Questions) -> tuple[Section, Section]:
    """The parts of `estimates` that are about the parameters, and about the targets."""
    notes = [note for note in estimated.notes if not note.startswith(KEYS)]
    frame, names = pd.DataFrame(estimated.frame), model_of(fit).names
    # Targets that differ may print alike, so their rows are found by place.
    listed = [*dict.fromkeys([*names, *asked.targets])]
    targets = frame.iloc[[listed.index(target) for target in asked.targets]]
    return (
        estimated._replace(frame=frame.iloc[: len(names)], notes=notes),
        estimated._replace(frame=targets, notes=notes[:1]),
    )


def posterior_summary(
    posterior: Posterior, asked: Questions, targets: Sequence[Any] = ()
) -> Section:
    listed = [*dict.fromkeys([*posterior.priors, *targets])]
    table = posterior.summary(listed, level=asked.level, loss=asked.loss, side=asked.side)
    return _with_key(of_table(table, trusted=posterior.converged))


def transposed(section: Section) -> Section:
    return section._replace(frame=section.frame.T.rename_axis("statistic"))


def tests(fit: Fit, asked: Questions) -> Section:
    """With no rows, and a note that says why, if there are none."""
    resamples, why_not = _resamples(data_of(fit), asked)
    if not np.isfinite(fit.loglik):
        why_not = "There is no fit to test."
    untested = pd.DataFrame(index=pd.Index([], name="test"))
    if why_not:
        return Section(_TESTS, untested, [why_not])
    tested = fit.gof(resamples=resamples, seed=asked.seed)
    if not data_of(fit).offers(Need.NO_INTERVALS) and not any(tested.statistic.values()):
        return Section(_TESTS, untested, [_NOTHING_TO_TEST])
    frame = pd.DataFrame(tested.summary())
    notes = [f"pvalue comes from {resamples:,} bootstrap refits, less those that failed."]
    if tested.by_multipliers:
        notes = [*tested.summary().notes]
    notes += [ties.ADVICE] if tested.tied else []
    if asked.design:
        return Section(_TESTS, frame, ["They test the Cox-Snell residuals.", *notes])
    try:
        frame["known_parameters"] = fit.gof(method="known_parameters").pvalue
    except DataError:
        return Section(_TESTS, frame, notes)
    note = "known_parameters is the papers' p-value, which ignores the fitting and is too large."
    if "w_star" in frame.index:
        note += " For W* and A* it is from the normal's table, which roughly allows for fitting."
    return Section(_TESTS, frame, [*notes, note])


def comparisons(
    models: Mapping[str, Model],
    subject: Subject,
    fixed: Mapping[str, Any],
    criterion: str,
    asked: Questions,
) -> dict[str | None, Section]:
    """Each group's ranking, which is trusted if any family has a fit. `models` are by family."""
    resamples, why_not = _resamples(as_batch(subject.batch), asked)
    options: Any = {"tests": None} if why_not else {"resamples": resamples, "seed": asked.seed}
    table = compare([*models.values()], subject.batch, fixed=fixed, criterion=criterion, **options)
    if None in subject.groups:
        title, frames, notes = table.title, [table], table.notes
    else:
        # The other notes count over the batch, and each row has its status.
        title, notes = f"Families by {criterion.upper()}", table.notes[: not why_not]
        frames = [table.loc[place] for place in range(len(subject.groups))]
    # An analysis of a regression has its own fit tests beside the ranking.
    notes = [*map(with_flags, notes), *[why_not] * bool(why_not and not asked.design)]
    model = next(iter(models.values()))
    short = {x.name: x.family.name if x.causes else k for k, x in models.items()}
    frames = [frame.rename(short) for frame in frames]
    if model.slopes:
        notes.insert(0, f"Every family has the terms of {model.name}.")
    return {
        label: Section(title, frame, notes, bool(frame["loglik"].notna().any()))
        for label, frame in zip(subject.groups, frames, strict=True)
    }


def side_by_side(
    fit: Fit, targets: Section, posterior: Posterior | None, asked: Questions
) -> Section:
    fitted, (first, *others) = targets.frame, targets.notes
    columns = {"fit": fitted["estimate"], "lower": fitted["lower"], "upper": fitted["upper"]}
    notes = [f"The fit has {first}", *(x for x in others if not x.startswith(KEYS))]
    if posterior:
        sampled = posterior.summary(asked.targets, level=asked.level, side=asked.side)
        columns |= {"posterior median": sampled["50%"]}
        if asked.side == TWO_SIDED:
            columns |= {name: sampled[name] for name in ("hpd_lower", "hpd_upper")}
        else:
            columns |= {f"posterior {name}": sampled[name] for name in ("lower", "upper")}
        kind = "HPD intervals" if asked.side == TWO_SIDED else "one-sided bounds"
        notes[0] += f" The posterior has {kind}."
        notes += [note for note in sampled.notes if note.startswith("The prior")]
    frame = pd.DataFrame({k: x.to_numpy() for k, x in columns.items()}, index=fitted.index)
    trusted = np.isfinite(fit.loglik) and (posterior is None or posterior.converged)
    return _with_key(Section(_TARGETS, frame, notes, bool(trusted)))


def predicted_ranks(data: Data) -> np.ndarray:
    """Where most units survive, up to the next failure: later ones are pure extrapolation."""
    units, failures = int(as_lifetimes(data).n), methods.failures(data)
    n = failures + 1 if 2 * failures < units else units
    middle = (round(share * n) for share in _PREDICTED_SHARES)
    return np.unique(np.clip([1, 2, *middle, n - 1, n], 1, n))


def predictions(posterior: Posterior, data: Data, asked: Questions) -> Section:
    notes = [f"Predictive medians and {asked.percent} equal-tailed intervals."]
    if isinstance(data, Records):
        title, index = "The next records", pd.Index(_NEXT_RECORDS, name="record")
        draws = posterior.next_record(_NEXT_RECORDS, seed=asked.seed)
    else:
        ranks = predicted_ranks(data)
        title, index = "Order statistics of a future sample", pd.Index(ranks, name="rank")
        draws = posterior.order_statistics(ranks, seed=asked.seed)
    draws = draws.reshape(-1, len(index)).T
    lower, upper = Sampled(draws, 1).interval("equal_tailed", Confidence(asked.level), POSITIVE)
    columns = {"predicted": np.median(draws, axis=-1), "lower": lower, "upper": upper}
    if not isinstance(data, Records):
        observed = known_order_statistics(data, index.to_numpy())
        inside = np.where((lower <= observed) & (observed <= upper), "yes", "no")
        unknown = np.isnan(observed) | np.isnan(lower)
        columns = {"observed": observed, **columns, "inside": np.where(unknown, "-", inside)}
        notes.append("The future sample is as large as this one.")
        if np.isnan(observed).any():
            notes.append("Censoring or late entry hides the observed values that are dashes.")
    return Section(title, pd.DataFrame(columns, index=index), notes, bool(posterior.converged))


def _with_key(section: Section) -> Section:
    """With a note that says what the rows' symbols mean."""
    symbols = {
        label.partition("(")[0].partition("[")[0] for label in section.frame.index if "(" in label
    }
    key = " ".join(note for symbol, note in _SYMBOLS.items() if symbol in symbols)
    return section._replace(notes=[*section.notes, key]) if key else section


def _resamples(batch: Batch, asked: Questions) -> tuple[int, str]:
    """How many the fit tests take, or why there are no tests."""
    if not batch.offers(Need.UNWEIGHTED):
        return 0, "There are no fit tests with sampling weights."
    if asked.resamples == 0 or asked.is_brief:
        return 0, "The fit tests were skipped."
    members = (batch.sample(index)[0] for index in np.ndindex(batch.shape))
    largest = max(min(rows.size, tallies.width(rows)) for rows in members)
    if asked.resamples is None and largest > _MOST_UNITS_TESTED:
        return 0, f"With over {_MOST_UNITS_TESTED:,} units, the fit tests need --resamples."
    return asked.resamples or USUAL_RESAMPLES, ""
