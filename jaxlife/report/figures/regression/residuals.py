"""Residual plots: their distribution against the model's, and their drift with a covariate."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxlife.classical.regression import residuals as found
from jaxlife.classical.regression.settings import in_words
from jaxlife.classical.result import Fit
from jaxlife.data.batch import Batch
from jaxlife.data.covariates import Covariates, Level
from jaxlife.data.reading import DataLike
from jaxlife.data.rows.base import Rows
from jaxlife.errors import DataError
from jaxlife.families import catalogue
from jaxlife.families.distribution import Distribution
from jaxlife.models.effects.effect import split
from jaxlife.models.model import Model, Pattern
from jaxlife.needs import Need, require
from jaxlife.report.figures import inputs, papers, ranges
from jaxlife.report.figures.canvas import AxisRange, Panel, text
from jaxlife.report.figures.observed import Observed
from jaxlife.report.figures.regression import fitted
from jaxlife.report.figures.regression.units import Units, is_stepped, model_for
from jaxlife.results import style
from jaxlife.results.result import data_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TITLES = {
    "cox_snell": "Cox-Snell residual",
    "standardised": "Standardised time",
    "martingale": "Martingale residual",
    "deviance": "Deviance residual",
}
_PREDICTED = {"aft": "log time", "ph": "log hazard", "po": "log odds"}
_MOST_MARKS, _EXTREMES, _MOST_CLASSES = 1500, 20, 12
_MOST_BINS, _ROWS_IN_A_BIN = 20, 25


class _Across(NamedTuple):
    """What residuals are drawn against. A factor's values are places among its `classes`."""

    label: str
    values: np.ndarray
    classes: list[Level] | None = None


def residuals(
    fit: Fit,
    kind: str = "cox_snell",
    *,
    against: str | None = None,
    data: DataLike | None = None,
    at: object = None,
    paper: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """A fit's residuals, as `Fit.residuals` defines them.

    Args:
        fit: a regression, usually.
        kind: "cox_snell" draws the residuals' own cumulative hazard, which should follow the
            diagonal. "standardised" draws them on probability paper, with the fitted line.
            "martingale" and "deviance" are drawn against the predictor.
        against: "predictor", or a column of `data`, to draw any kind against that, with survivors
            marked. The model need not use the column. Martingale residuals get their local means.
        data: `Lifetimes` with covariates; by default, the fit's own rows, which have no columns.
        at: for "standardised", the unit whose times they become; by default, the mean one.
        paper: for "standardised", as in `probability`; by default the family's own, or Weibull's.
        ax: a Matplotlib axis.

    Returns:
        The Matplotlib figure.

    Example:
        >>> import jaxlife as jl
        >>> arms = {"arm": ["new"] * 4 + ["old"] * 4}
        >>> data = jl.Lifetimes([14, 30, 22, 41, 9, 17, 6, 12], covariates=arms)
        >>> fit = jl.fit(jl.Regression("exponential", ph="arm"), data)
        >>> figure = jl.plot.residuals(fit, "deviance", against="arm", data=data)
    """
    inputs.require(Fit, fit)
    model = model_for(fit)
    found.check(fit, kind, at)
    units = Units.read(model, data_of(fit) if data is None else data)
    coefficients, chosen = model.named(fitted.central(fit)), papers.suited(paper, model.family)
    rows, title = found.cox_snell(model.strata[0], coefficients, units.rows), _TITLES[kind]
    if kind == "standardised":
        pattern = _mean_unit(model, units.rows) if at is None else found.one_unit(model, at)
        unit = model.distribution(coefficients, pattern)
        rows, title = found.as_times_of(unit, rows), _time_at(model, at)
        if against is None:
            return _on_paper(_observed(rows), unit, chosen, title, ax)
    elif kind == "cox_snell" and against is None:
        return _cumulative_hazard(_observed(rows), ax)
    if kind == "deviance":
        require("A deviance residual", Need.NO_CUTOFF, rows, 'Use kind="martingale".')
    if against in (None, "predictor") and against not in units.table.columns:
        return _scatter(kind, rows, _predictor(fit, model, units.rows), title, ax)
    if data is None:
        raise DataError(f"A fit does not keep {against!r}. Pass its Lifetimes as data=.")
    return _scatter(kind, rows, _column(units, str(against)), title, ax)


def _observed(rows: Rows) -> Observed:
    return Observed(Batch((rows.padded(),)))


def _mean_unit(model: Model, rows: Rows) -> Pattern:
    if rows.covariates is None:
        return Pattern()
    effects, means = model.strata[0].effects, []
    for own in split(effects, np.average(rows.covariates, axis=0, weights=rows.weighted_units)):
        offset = [] if own.offset is None else [np.asarray(own.offset)[..., None]]
        means.append(np.atleast_2d(np.concatenate([own.matrix, *offset], axis=-1)).mean(axis=0))
    return Pattern(0, np.concatenate(means))


def _time_at(model: Model, at: object) -> str:
    if at is None:
        return "Time at the mean covariates" if model.strata[0].effects else "Time"
    if isinstance(at, str):
        return f"Time under {at}"
    table = Covariates.read("at", at)
    used = {name for term in model.terms for name in term.covariates} | {*model.covariates}
    return f"Time at {in_words({k: x.item() for k, x in table.columns.items() if k in used})}"


def _cumulative_hazard(data: Observed, ax: Axes | None) -> Figure:
    residual, _, log_sf = data.positions(catalogue.family("exponential")(scale=1.0))
    panel = Panel(ax, _TITLES["cox_snell"], "Cumulative hazard of the residuals")
    panel.points(data.name, residual, -log_sf)
    span = AxisRange.around([0, *residual, *-log_sf])
    panel.diagonal("Perfect fit", span)
    panel.note(data.joined_to("diagonal"))
    return panel.finish("upper left")


def _on_paper(
    data: Observed, unit: Distribution, paper: papers.Paper, label: str, ax: Axes | None
) -> Figure:
    time, *logs = data.positions(unit)
    across = AxisRange.around(time, log=paper.log_time)
    times = ranges.time_grid(across := across._replace(lower=max(across.lower, 0.0)))
    with np.errstate(divide="ignore"):
        points = paper.height(*logs)
        line = paper.height(np.asarray(unit.logcdf(times)), np.asarray(unit.logsf(times)))
    up = AxisRange.around([*points, *AxisRange.around(points).widened(0.5).clip(line)])
    panel = Panel(ax, label, paper.label)
    panel.points("Standardised residuals", time, points, zorder=3)
    panel.line("Model", times, line, **style.curve(0))
    panel.scale("x", across)
    papers.scale(panel, paper, up, -min(map(np.min, logs)))
    panel.note(data.joined_to("model"))
    return panel.finish("upper left")


def _predictor(fit: Fit, model: Model, rows: Rows) -> _Across:
    effects, coefficients = model.strata[0].effects, model.named(fitted.central(fit))
    if rows.covariates is None or is_stepped(model):
        raise DataError(
            f"{model.name} has no single predictor for each unit. Give a column as against=, or "
            'use kind="cox_snell".'
        )
    effect, own = effects[0], split(effects, rows.covariates)[0]
    values = own.matrix @ np.array([coefficients[name] for name in effect.slopes])
    values = values if own.offset is None else values + own.offset
    name = effect.parameter or _PREDICTED[effect.kind]
    return _Across(f"Linear predictor of {name}", np.asarray(values))


def _column(units: Units, name: str) -> _Across:
    if units.is_numeric(name):
        return _Across(name, 1.0 * units.column(name))
    codes, seen = units.coded(name)
    if len(seen) > _MOST_CLASSES:
        raise DataError(
            f"{name} has {len(seen):,} levels, and a panel has room for {_MOST_CLASSES}."
        )
    return _Across(name, 1.0 * codes, seen)


def _scatter(kind: str, rows: Rows, across: _Across, label: str, ax: Axes | None) -> Figure:
    (lower, upper), is_time = map(np.asarray, rows.bounds), kind in ("cox_snell", "standardised")
    y = np.asarray(rows.last_seen) if is_time else getattr(found, kind)(rows)
    x, distinct = across.values, np.unique(across.values)
    if len(distinct) <= _MOST_CLASSES:
        # Spread by the golden ratio, so that the units of a level do not hide each other.
        room = min(np.diff(distinct).min(initial=np.inf), (np.ptp(distinct) or 1.0) / 2)
        x = x + 0.4 * room * (np.arange(len(x)) * 0.6180339887 % 1 - 0.5)
    within = (lower < upper) & (upper < np.inf)
    kinds = {
        "Failed": (lower == upper, "o", 0),
        "Failed by then" if is_time else "Failed in an interval": (within, "v", 2),
        "Survived": (upper == np.inf, "^", 1),
    }
    panel, left_out = Panel(ax, across.label, label), False
    for name, (marked, marker, place) in kinds.items():
        places = np.flatnonzero(marked)
        kept = places[_sample(y[places])]
        left_out |= len(kept) < len(places)
        if len(kept):
            look = {"marker": marker, "color": style.COLOURS[place], "markeredgewidth": 0.6}
            panel.points(name, x[kept], y[kept], markersize=4 if len(y) < 300 else 2.5, **look)
    panel.counts(x, y, np.asarray(rows.units))
    if not is_time:
        panel.ax.axhline(0, color=style.GUIDE, linewidth=0.8)
    if kind == "martingale":
        _local_means(panel, across, y, np.asarray(rows.weighted_units))
    panel.scale("x", AxisRange.around([-0.5, distinct[-1] + 0.5] if across.classes else x))
    panel.scale("y", AxisRange.around(y, log=is_time))
    if across.classes:
        panel.ax.set_xticks(distinct, [text(each, 14) for each in across.classes])
    panel.note(f"A sample of the {len(y):,} rows, with their extremes" if left_out else "")
    return panel.finish()


def _sample(values: np.ndarray) -> np.ndarray:
    if len(values) <= _MOST_MARKS:
        return np.arange(len(values))
    order = np.argsort(values)
    evenly = order[np.linspace(0, len(values) - 1, _MOST_MARKS).astype(int)]
    return np.unique(np.r_[order[:_EXTREMES], evenly, order[-_EXTREMES:]])


def _local_means(panel: Panel, across: _Across, y: np.ndarray, weights: np.ndarray) -> None:
    """They are 0 wherever the model holds, whatever the censoring."""
    x = across.values
    distinct, bins = np.unique(x, return_inverse=True)
    if len(distinct) > _MOST_CLASSES:
        count = int(np.clip(len(x) // _ROWS_IN_A_BIN, 2, _MOST_BINS))
        cuts = np.quantile(x, np.arange(1, count) / count)
        bins = np.unique(np.searchsorted(cuts, x), return_inverse=True)[1]
    centres, means = (np.bincount(bins, weights * z) / np.bincount(bins, weights) for z in (x, y))
    look = {"color": style.DATA, "linewidth": 1.4, "marker": "s", "markersize": 4, "zorder": 3}
    panel.line("Local mean", centres, means, linestyle="none" if across.classes else "-", **look)
