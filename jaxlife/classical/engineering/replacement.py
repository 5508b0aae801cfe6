"""The age at which replacing a working unit costs least in the long run.

A unit is replaced at failure or at age T, whichever is first. By the renewal-reward theorem the
cost per unit of time is (planned S(T) + failure F(T)) over the integral of S from 0 to T.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy

from jaxlife.classical import grouping
from jaxlife.classical.engineering.answer import Answer, plain, positive
from jaxlife.classical.engineering.matching import Nodes
from jaxlife.classical.engineering.uncertainty import Index, Uncertainty
from jaxlife.classical.estimates.base import PointEstimates
from jaxlife.engine.precision import Values
from jaxlife.engine.seeds import Seed
from jaxlife.errors import DataError, warn
from jaxlife.families import interface
from jaxlife.families.core import functions
from jaxlife.families.distribution import Distribution
from jaxlife.models.model import Model, Pattern, Plain
from jaxlife.needs import Need, require
from jaxlife.results.confidence import Confidence
from jaxlife.results.result import Result

if TYPE_CHECKING:
    from jaxlife.results.table import Table

_NAMES = ("age", "cost_rate", "run_to_failure", "saving", "failure_share")
# Ages are tried at these log odds of failure, and then ever more closely about the best.
_LOG_ODDS, _CLOSER, _ZOOMS = np.arange(-36, 20.01, 0.125), np.linspace(-1, 1, 17), 5
_LEAST_SAVING, _SLIGHT_SAVING, _MOST_NODES = 1e-6, 0.01, 1024
ENDLESS = (
    "The mean life is infinite, so in the very long run, running to failure costs nothing. That is "
    "no guide for a finite time in service: fit a family in which the mean life is finite."
)


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Replacement(Answer):
    """The best policy of replacement by age. Every number has a batch's axes.

    Attributes:
        age: that of least cost; infinite if running to failure is best.
        cost_rate: the cost per unit of time under that policy.
        run_to_failure: the cost per unit of time with no planned replacement.
        saving: the share of that which the policy saves.
        failure_share: the share of the units that still fail before they are replaced.
        intervals: `(lower, upper)` for each of those, by name; empty for a known distribution. That
            of `age` is for the true best age. The others are for what replacing at `age` gives.
        verdict: the advice, in words. A batch has a sentence for each data set.

    Example:
        >>> import jaxlife as jl
        >>> life = jl.Weibull(shape=2.5, scale=1000)
        >>> best = jl.replacement(life, planned_cost=1, failure_cost=5)
        >>> print(best.verdict)
        Replace at the age of 493, which costs 38.6% less than running to failure.
    """

    age: Values
    cost_rate: Values
    run_to_failure: Values
    saving: Values
    failure_share: Values
    intervals: Mapping[str, tuple[Values, Values]]
    verdict: str
    _title: str
    _axes: Mapping[str, Sequence[object]]
    _notes: tuple[str, ...]

    def to_frame(self) -> Table:
        """The policy as a table.

        Returns:
            A DataFrame with each quantity's `estimate`, and any `lower` and `upper`.

        Example:
            >>> import jaxlife as jl
            >>> life = jl.Weibull(shape=2.5, scale=1000)
            >>> best = jl.replacement(life, planned_cost=1, failure_cost=5)
            >>> print(best.to_frame().estimate["age"].round())
            493.0
        """
        from jaxlife.results import table

        columns = {"estimate": np.stack([getattr(self, name) for name in _NAMES], axis=-1)}
        if self.intervals:
            ends = np.stack([self.intervals[name] for name in _NAMES], axis=-1)
            columns |= {"lower": ends[0], "upper": ends[1]}
        axes = {**self._axes, "quantity": [name.replace("_", " ") for name in _NAMES]}
        return table.build(self._title, axes, columns, (self.verdict, *self._notes))


def replacement(
    fit: Result | Distribution,
    *,
    planned_cost: float,
    failure_cost: float,
    at: object = None,
    level: float = 0.95,
    resamples: int = 999,
    seed: Seed = 0,
) -> Replacement:
    """The age at which to replace a working unit, for the least cost per unit of time.

    Each replacement is as good as new. It pays only if units wear out and a failure costs more.

    Args:
        fit: the result of `fit`, a posterior, or a distribution that is taken as known. A
            posterior's estimates are medians.
        planned_cost: the cost of replacing a working unit.
        failure_cost: the whole cost of a failure, with its replacement.
        at: for a regression or a `Joint`, the unit's covariates or its sample's name.
        level: that of the intervals, which are found as those of `forecast` are.
        resamples, seed: for a model whose intervals need the bootstrap.

    Returns:
        A `Replacement`, with the `age`, its `cost_rate` and `saving`, their `intervals`, and a
        `verdict`. The age is infinite if running to failure is best, and NaN if the fit failed.

    Example:
        >>> import jaxlife as jl
        >>> best = jl.replacement(jl.Weibull(shape=2.5, scale=1000), planned_cost=1, failure_cost=5)
        >>> print(best.age.round(), best.saving.round(3))
        493.0 0.386
    """
    costs = positive("planned_cost", planned_cost), positive("failure_cost", failure_cost)
    asked, model = Confidence.read(level), _checked_model(fit, at)
    doubt = Uncertainty(fit, "auto", resamples, seed) if isinstance(fit, Result) else None
    pattern = Pattern() if at is None else model.pattern(at)
    if pattern.covariates is not None and pattern.covariates.ndim > 1:
        raise DataError("at must be the covariates of one unit, not a table.")
    policy = _Policy(doubt.model if doubt else model, pattern, *costs)
    shape, axes = (fit.shape, grouping.axes_of(fit)) if isinstance(fit, Result) else ((), {})

    found, verdicts = np.full((3, len(_NAMES), *shape), np.nan), []
    for index in np.ndindex(shape):
        if doubt:
            found[:, :, *index] = _of_result(policy, doubt, index, asked.tail)
        elif isinstance(fit, Distribution):
            values = np.array([[*interface.unconstrained(fit).values()]], float)
            found[0] = policy.curves(values).best()[:, 0]
        place = ", ".join(str(labels[i]) for labels, i in zip(axes.values(), index, strict=True))
        words = _verdict(found[:, :, *index], costs, _oldest(fit, index))
        verdicts.append(f"{place}: {words}" if place else words)
    notes = [" ".join([f"{asked.title}.", *doubt.notes()]), *doubt.doubts] if doubt else []
    if isinstance(fit, Result) and np.isnan(found[0]).any():
        notes.append(f"With no estimate, the best age is NaN. {fit.message}")
    if notes[1:]:
        warn(" ".join(notes[1:]), stacklevel=2)
    title = f"Replacement by {model.name}, at {costs[0]:g} if planned and {costs[1]:g} on failure"
    ends = {name: (found[1, i], found[2, i]) for i, name in enumerate(_NAMES) if doubt}
    age, rate, unplanned, saving, share = found[0]
    words = " ".join(verdicts)
    return Replacement(age, rate, unplanned, saving, share, ends, words, title, axes, tuple(notes))


def _checked_model(fit: object, at: object) -> Model:
    if isinstance(fit, Distribution) and not fit.batch_shape:
        model: Model = Plain(type(fit))
    elif isinstance(fit, Result):
        model = fit._model
    else:
        raise DataError(
            "replacement takes the result of jl.fit, a posterior or one distribution, not "
            f'{type(fit).__name__}. For data, pass jl.fit("weibull", data).'
        )
    require("replacement", Need.CONTINUOUS, model, "Fit a continuous family.")
    if at is None:
        model.require_one_distribution("replacement", f"Choose one, as in at={model.example}.")
    return model


class _Policy(NamedTuple):
    model: Model
    pattern: Pattern
    planned: float
    failure: float

    def curves(self, values: np.ndarray) -> _Curves:
        d = self.model.distribution(self.model.named(values[:, None]), self.pattern)
        return _Curves(d, self.planned, self.failure)


class _Curves:
    """The cost of every age, for each distribution along the first axis."""

    def __init__(self, d: Distribution, planned: float, failure: float) -> None:
        self._d, self._planned, self._failure = d, planned, failure
        with np.errstate(all="ignore"):
            self._unplanned = failure / np.ravel(d.mean())
            ages, (failed, left) = self._ages(_LOG_ODDS), _shares(_LOG_ODDS)
            # The time that the units which fail by each age have lived, by Simpson's rule.
            lived = scipy.integrate.cumulative_simpson(ages * failed * left, x=_LOG_ODDS, initial=0)
            rates = self._rates(_LOG_ODDS, ages * left + lived)
            rates = np.where(rates > 0, rates, np.inf)
            least = np.clip(np.argmin(rates, axis=1), 1, len(_LOG_ODDS) - 2)
            before, middle, after = (rates[np.arange(len(rates)), least + i] for i in (-1, 0, 1))
            vertex = np.nan_to_num((before - after) / (2 * (before + after - 2 * middle)))
        self._start = _LOG_ODDS[least] + np.clip(vertex, -1, 1) * (_LOG_ODDS[1] - _LOG_ODDS[0])

    def best(self) -> np.ndarray:
        """The numbers of `_NAMES`, along a first axis."""
        log_odds, step = self._start[:, None], _LOG_ODDS[1] - _LOG_ODDS[0]
        with np.errstate(all="ignore"):
            for _ in range(_ZOOMS if len(log_odds) == 1 else 0):
                tried = log_odds + step * _CLOSER
                rates = self._rates(tried, self._d.restricted_mean(self._finite_ages(tried)))
                log_odds, step = tried[:, [np.argmin(np.nan_to_num(rates, nan=np.inf))]], step / 8
        found = self.at(self._finite_ages(log_odds))
        return np.where(found[3] > _LEAST_SAVING, found, self.at(np.inf))

    def at(self, age: Values | float) -> np.ndarray:
        """The same, for replacement at this age."""
        unplanned, rate, failed = self._unplanned, self._unplanned, 1 + 0 * self._unplanned
        with np.errstate(all="ignore"):
            if np.all(age < np.inf):
                failed = np.ravel(self._d.cdf(age))
                cost = self._planned + (self._failure - self._planned) * failed
                rate = cost / np.ravel(self._d.restricted_mean(age))
            saving = np.where(rate == unplanned, 0.0, 1 - rate / unplanned)
        return np.array(np.broadcast_arrays(np.ravel(age), rate, unplanned, saving, failed))

    def _ages(self, log_odds: np.ndarray) -> np.ndarray:
        log_sf = -np.logaddexp(0, log_odds)
        return np.asarray(interface.apply(self._d, functions.time_at_log_sf, log_sf=log_sf))

    def _finite_ages(self, log_odds: np.ndarray) -> np.ndarray:
        return np.clip(np.nan_to_num(self._ages(log_odds), nan=1.0), 1e-300, 1e300)

    def _rates(self, log_odds: np.ndarray, cycle: Values) -> np.ndarray:
        failed, left = _shares(log_odds)
        return np.asarray((self._planned * left + self._failure * failed) / cycle)


def _shares(log_odds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return scipy.special.expit(log_odds), scipy.special.expit(-log_odds)


def _of_result(policy: _Policy, doubt: Uncertainty, index: Index, tail: float) -> np.ndarray:
    found = np.full((3, len(_NAMES)), np.nan)
    if not len((central := doubt.central(index).thinned(_MOST_NODES)).weights):
        return found
    curves = policy.curves(central.values)
    age = _quantiles(curves.best()[:1], central, [0.5]).item()
    found[0] = _quantiles(curves.at(age), central, [0.5])
    nodes = (doubt.of(index) or doubt.normal(index, _MOST_NODES)).thinned(_MOST_NODES)
    if len(nodes.weights):
        curves = policy.curves(nodes.values)
        drawn = np.vstack([curves.best()[:1], curves.at(age)[1:]])
        found[1:] = _quantiles(drawn, nodes, [tail, 1 - tail])
    return found


def _quantiles(values: np.ndarray, nodes: Nodes, levels: list[float]) -> np.ndarray:
    """Of each row of `values`, without its NaNs: (level, row)."""
    found = np.full((len(levels), len(values)), np.nan)
    for place, row in enumerate(values):
        if (known := ~np.isnan(row)).any():
            weights = nodes.weights[known]
            found[:, place] = np.quantile(
                row[known], levels, weights=weights, method="inverted_cdf"
            )
    return found


def _oldest(fit: object, index: Index) -> float:
    if not isinstance(fit, PointEstimates) or not fit._model.is_plain:
        return np.inf
    rows = fit._data.sample(index)[0]
    return float(np.max(rows.last_seen * (rows.units > 0)))


def _verdict(found: np.ndarray, costs: tuple[float, float], oldest: float) -> str:
    (age, _, unplanned, saving, _), (earliest, *_), (latest, *_) = found
    if np.isnan(age):
        return "The fit gives no advice."
    if costs[0] >= costs[1]:
        return "Run to failure, since a failure costs no more than a planned replacement."
    if unplanned == 0:
        return ENDLESS
    if age == np.inf:
        words = "Run to failure: the units do not wear out enough for any replacement age to pay."
        if earliest < np.inf:
            words += f" The data do not rule out a best age from {plain(earliest)} up."
        return words
    words = f"Replace at the age of {plain(age)}, which costs {100 * saving:.3g}% less than"
    words += " running to failure."
    if saving < _SLIGHT_SAVING:
        words += " That is hardly worth the trouble."
    if latest == np.inf:
        words += " The data do not rule out that running to failure is best."
    if age > oldest:
        words += f" No unit in the data is older than {plain(oldest)}, so this is an extrapolation."
    return words
