"""`forecast`: checks its arguments, and joins the fleet to the uncertainty of the fit."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from jaxlife.classical import grouping
from jaxlife.classical.engineering.answer import plain, positive
from jaxlife.classical.engineering.forecasts.counts import Counts
from jaxlife.classical.engineering.forecasts.fleet import Fleet, Moments, numbers_of
from jaxlife.classical.engineering.forecasts.result import COUNTS, Forecast
from jaxlife.classical.engineering.uncertainty import Index, Uncertainty
from jaxlife.classical.result import Fit
from jaxlife.data.lifetimes import Lifetimes
from jaxlife.engine.seeds import Seed
from jaxlife.errors import DataError, counted, warn, whole_number
from jaxlife.families import interface
from jaxlife.families.distribution import Distribution
from jaxlife.models.model import Model, Plain
from jaxlife.needs import Need, require, require_unweighted
from jaxlife.results.confidence import TWO_SIDED, Confidence
from jaxlife.results.result import Result

_NAME = "A forecast"
_MOST_PERIODS = 1000
# Nodes are thinned to keep the chances that are worked out, and the binomials, under these.
_USUAL_CHANCES, _USUAL_BINOMIALS, _MOST_CHANCES = 4 * 10**7, 2 * 10**5, 4 * 10**9
_FEWEST_NODES, _STEP = 800, 1e-3


def forecast(
    fit: Result | Distribution,
    *,
    periods: int,
    period: float = 1.0,
    at_risk: Lifetimes | Mapping[float, int] | ArrayLike | None = None,
    age_limit: float | None = None,
    shipments: ArrayLike | None = None,
    level: float = 0.95,
    side: str = TWO_SIDED,
    method: str = "auto",
    resamples: int = 999,
    seed: Seed = 0,
) -> Forecast:
    """The failures to expect in each coming period, among the units at risk.

    The prediction intervals allow both for chance and for the uncertainty of the parameters. Every
    unit ages by `period` in each period, and one that fails is not replaced.

    Args:
        fit: the result of `fit`, a posterior, or a distribution that is taken as known.
        periods: how many periods to forecast, up to 1,000.
        period: the length of each, in the data's unit of time.
        at_risk: the units in service now: their ages, a mapping `{age: units}`, or `Lifetimes`,
            whose `in_service` are taken. For a fit, the default is those of its own data.
        age_limit: failures after this age are not counted, as when a warranty has ended.
        shipments: new units that enter service at the start of each period: one number for all the
            periods, or a list for the first few.
        level, side: those of the prediction intervals, as in `Fit.interval`.
        method: "likelihood" integrates over one or two parameters, and holds with few failures.
            "wald" is for many failures, and "bootstrap" for any model. "auto" chooses among those.
            "plug_in" takes the estimates as true, and is too narrow.
        resamples, seed: for the bootstrap.

    Returns:
        A `Forecast`, with the `expected`, `lower` and `upper` failures in each period, and
        `cumulative`, `cumulative_lower` and `cumulative_upper`. A fit that failed gives NaN,
        but no failures and a fixed shape still give `upper`.

    Example:
        >>> import jaxlife as jl
        >>> fleet = jl.Lifetimes([7, 16, 21, 24], event=[1, 1, 1, 0], count=[1, 1, 1, 997])
        >>> year = jl.forecast(jl.fit("weibull", fleet), periods=4, period=3, level=0.9)
        >>> print(year.cumulative[-1].round(1), year.cumulative_upper[-1])
        3.0 13.0
    """
    periods = whole_number("periods", periods, least=1, most=_MOST_PERIODS)
    ends = np.arange(periods + 1) * positive("period", period)
    limit = math.inf if age_limit in (None, math.inf) else positive("age_limit", age_limit)
    asked, model = Confidence.read(level, side), _checked_model(fit, at_risk)
    new = _read_shipments(shipments, periods, model)
    given = None if at_risk is None else Fleet.read(at_risk, model)
    doubt = Uncertainty(fit, method, resamples, seed) if isinstance(fit, Result) else None
    shape = fit.shape if isinstance(fit, Result) else ()
    is_smooth = not any(interface.has_moving_end(each.family) for each in model.strata)

    found, units = np.full((3, *shape, 2 * periods), np.nan), np.zeros(shape, np.int64)
    for index in np.ndindex(shape):
        fleet = (given or _in_service(fit, index)).within(limit)
        units[index] = fleet.units.sum()
        fleet = fleet.condensed(limit - ends, is_smooth=is_smooth).joined_by(new, ends)
        counts = _Prediction(fleet, ends, limit, asked)
        found[:, *index] = counts.of_result(doubt, index) if doubt else counts.of_known(fit)

    notes = [_about_the_fleet(units, new.sum(), limit), f"{asked.title} of prediction."]
    notes[1] = " ".join([notes[1], *(doubt.notes() if doubt else ["The distribution is known."])])
    doubts = list(doubt.doubts) if doubt else []
    if isinstance(fit, Result) and np.isnan(found[0]).any():
        lacks = "is NaN" if np.isnan(found[2]).any() else "has only an upper bound"
        doubts.append(f"With no estimate, the forecast {lacks}. {fit.message}")
    if doubts:
        warn(" ".join(doubts), stacklevel=2)
    span = f"{counted(periods, 'period')} of {ends[1]:g}"
    return Forecast(
        ends[1:],
        **dict(zip(COUNTS, [*found[..., :periods], *found[..., periods:]], strict=True)),
        at_risk=units[()],
        level=asked.level,
        side=asked.side,
        _title=f"Failures to expect in {span}, by {model.name}",
        _axes=grouping.axes_of(fit) if isinstance(fit, Result) else {},
        _notes=(*notes, *doubts),
    )


class _Prediction:
    """Each method gives the expected count and the two bounds, for the columns of `Moments`."""

    def __init__(self, fleet: Fleet, ends: np.ndarray, limit: float, asked: Confidence) -> None:
        self._fleet, self._ends, self._limit, self._asked = fleet, ends, limit, asked
        self._work = max(len(fleet.age), 1) * len(ends)
        usual = min(_USUAL_CHANCES // self._work, _USUAL_BINOMIALS // len(ends))
        self._most_nodes = max(_FEWEST_NODES, usual)

    def of_known(self, d: object) -> np.ndarray:
        assert isinstance(d, Distribution)
        values = np.array([[*interface.unconstrained(d).values()]], float)
        moments = self._moments(Plain(type(d)), values)
        return self._with_bounds(moments.mean[0], Counts.of(moments, np.ones(1)))

    def of_result(self, doubt: Uncertainty, index: Index) -> np.ndarray | float:
        model, central = doubt.model, doubt.central(index).thinned(self._most_nodes)
        if not len(central.weights):
            return self._without_failures(doubt, index)
        centre, nodes = self._moments(model, central.values), doubt.of(index)
        expected = central.weights @ centre.mean
        if not isinstance(doubt.result, Fit):
            return self._with_bounds(expected, Counts.of(centre, central.weights))
        if nodes is None:
            moves = _STEP * doubt.axes(index)
            moved = [self._moments(model, central.values + x).mean for x in (moves, -moves)]
            return self._with_bounds(expected, Counts.about(centre, np.array(moved), _STEP))
        if not len(nodes.weights):
            return np.array([expected, np.nan * expected, np.nan * expected])
        values, weights = nodes.thinned(self._most_nodes)
        return self._with_bounds(expected, Counts.of(self._moments(model, values), weights))

    def _without_failures(self, doubt: Uncertainty, index: Index) -> np.ndarray | float:
        if not (nodes := doubt.without_failures(index)):
            return np.nan
        values, weights = nodes.thinned(self._most_nodes)
        counts = Counts.of(self._moments(doubt.model, values), weights)
        expected, lower, upper = self._with_bounds(np.nan * counts.trials[0], counts)
        return np.array([expected, 0 * lower, upper])

    def _moments(self, model: Model, values: np.ndarray) -> Moments:
        if (work := self._work * len(values)) > _MOST_CHANCES:
            raise DataError(
                f"This forecast needs {work:,} chances of failure, and the limit is "
                f"{_MOST_CHANCES:,}. Ask for fewer periods, or round the covariates of at_risk."
            )
        return self._fleet.moments(model, values, self._ends, self._limit)

    def _with_bounds(self, expected: np.ndarray, counts: Counts) -> np.ndarray:
        (_, side), tail = self._asked, self._asked.tail
        most = self._fleet.exposed(self._ends, self._limit)
        lower = 0 * most if side == "upper" else counts.quantile(tail, most)
        upper = most if side == "lower" else counts.quantile(1 - tail, most)
        return np.array([expected, lower, upper])


def _checked_model(fit: object, at_risk: object) -> Model:
    if isinstance(fit, Distribution):
        if fit.batch_shape:
            raise DataError(f"fit must be one distribution, not a batch of {fit.batch_shape}.")
        model: Model = Plain(type(fit))
    elif isinstance(fit, Result):
        model = fit._model
    else:
        raise DataError(
            "forecast takes the result of jl.fit, a posterior or a distribution, not "
            f'{type(fit).__name__}. For data, pass jl.fit("weibull", data).'
        )
    require(_NAME, Need.ONE_SAMPLE, model, "Fit each sample alone, as in jl.fit(family, groups).")
    require(_NAME, Need.CONTINUOUS, model, "Fit a continuous family.")
    if at_risk is not None:
        return model
    if not isinstance(fit, Fit):
        raise DataError(
            "Only a fit records which units are still in service. Pass at_risk=data, or the "
            "units' ages."
        )
    remedy = "Pass the units in service as at_risk=."
    require(_NAME, Need.INDEPENDENT_UNITS, fit._data, remedy)
    require(_NAME, Need.NO_CUTOFF, fit._data, remedy)
    require_unweighted(_NAME, fit._data, remedy)
    return model


def _in_service(fit: object, index: Index) -> Fleet:
    assert isinstance(fit, Fit)
    return Fleet.surviving(fit._data.sample(index)[0], grouping.removed_in(fit, index))


def _read_shipments(given: ArrayLike | None, periods: int, model: Model) -> np.ndarray:
    if given is None:
        return np.zeros(periods)
    model.require_one_distribution("shipments=", "New units would need covariates.")
    units = numbers_of("shipments", given)
    if units.ndim > 1 or units.size > periods:
        raise DataError(
            f"shipments must be one number, or a list for up to {periods} periods, not of shape "
            f"{units.shape}."
        )
    return np.pad(units, (0, periods - len(units))) if units.ndim else np.full(periods, units)


def _about_the_fleet(units: np.ndarray, shipped: float, limit: float) -> str:
    total = int(units.sum())
    words = f"{counted(total, 'unit')} {'is' if total == 1 else 'are'} at risk now"
    words += f", and {shipped:,.0f} more will be shipped." if shipped else "."
    if not (total or shipped):
        words += " Pass the ages of the units in service as at_risk=."
    if limit < math.inf:
        words += f" Failures after the age of {plain(limit)} are not counted."
    return f"{words} A unit that fails is not replaced."
