"""Figures of a measure against the sample size, with a panel for each target and setting."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from jaxlife.errors import DataError, unknown_name
from jaxlife.results import style

_PANEL_KEYS = ("distribution", "scheme", "target")
_MOST_PANELS, _MOST_ACROSS = 48, 4
_PANEL_SIZE = (3.4, 2.9)
# Estimators stand this far apart, as a share of the log axis, so that their bars can be told apart.
_DODGE = 0.012
# A dominated risk may be astronomical, and must not flatten the rest.
_MOST_HEADROOM = 100.0
_ARROW = {"marker": r"$\uparrow$", "markersize": 9, "markerfacecolor": None, "markeredgewidth": 0.3}


def risk(frame: pd.DataFrame, loss: str, ax: Axes, wanted: Mapping[str, object]) -> Figure:
    measure = f"risk_{loss}"

    def finish(axis: Axes, panel: pd.DataFrame) -> None:
        values = panel[measure].to_numpy()
        finite = values[(values > 0) & np.isfinite(values)]
        if len(finite):
            steady = values[[measure not in names for names in panel["dominated"]]]
            usual = np.nanmax([*steady, np.quantile(finite, 0.25)])
            top = 1.5 * finite[finite <= _MOST_HEADROOM * usual].max()
            axis.set(yscale="log", ylim=(finite.min() / 1.5, top))
            _label_log_axis(axis.yaxis, top / finite.min())
        axis.set_ylabel("MSE" if loss == "squared_error" else style.as_text(f"Risk, {loss}"))

    return _draw(frame, measure, ax, wanted, finish)


def coverage(frame: pd.DataFrame, level: float, ax: Axes, wanted: Mapping[str, object]) -> Figure:
    if not frame["used_for_interval"].any():
        raise DataError("No estimator in this study gave an interval.")

    def finish(axis: Axes, _panel: pd.DataFrame) -> None:
        axis.axhline(level, color=style.GUIDE, linestyle="--", linewidth=1, zorder=1)
        axis.set_ylabel(f"Coverage of {100 * level:g}% intervals")

    return _draw(frame, "coverage", ax, wanted, finish)


def _draw(
    frame: pd.DataFrame,
    measure: str,
    ax: Axes,
    wanted: Mapping[str, object],
    finish: Callable[[Any, pd.DataFrame], None],
) -> Figure:
    styles = {label: style.series(i) for i, label in enumerate(frame["estimator"].unique())}
    varying = [key for key in _PANEL_KEYS if key == "target" or frame[key].nunique() > 1]
    for key, label in wanted.items():
        if key not in _PANEL_KEYS:
            raise unknown_name("argument", key, _PANEL_KEYS)
        if label not in frame[key].tolist():
            raise unknown_name(key, label, frame[key].unique())
        frame = frame[frame[key] == label]
    panels = list(frame.groupby(varying, sort=False))
    figure, axes = _axes(len(panels), frame["target"].nunique(), ax)
    marks: dict[str, Line2D] = {}
    for axis, (labels, panel) in zip(axes, panels, strict=True):
        style.tidy(axis)
        lines = (textwrap.fill(label, 44) for label in labels)
        axis.set_title(style.as_text("\n".join(lines)), fontsize=10)
        _draw_series(axis, panel, measure, styles)
        finish(axis, panel)
        marks |= _mark_doubts(axis, panel, measure, styles)
    shown = frame["estimator"][frame[measure].notna()].tolist()
    keys = {label: Line2D([], [], **each) for label, each in styles.items() if label in shown}
    handles, names = [*keys.values(), *marks.values()], [*map(style.as_text, keys), *marks]
    if ax is None:
        across = max(1, int(8 * figure.get_figwidth() / (max(map(len, ["", *names])) * 0.7 + 6)))
        figure.set_figheight(figure.get_figheight() + 0.25 * math.ceil(len(names) / across))
        legend = figure.legend(
            handles, ["x"] * len(names), loc="outside lower center", ncols=across, frameon=False
        )
    else:
        legend = ax.legend(handles, ["x"] * len(names), frameon=False)
    # Set afterwards, since some versions drop a label that starts with an underscore.
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)
    return figure


def _axes(count: int, targets: int, ax: Axes) -> tuple[Figure, list[Any]]:
    if count > (most := _MOST_PANELS if ax is None else 1):
        raise DataError(
            f"That is {count} panels, and there is room for {most}. Pick fewer, with target=, "
            "distribution= or scheme=."
        )
    if ax is not None:
        return ax.figure, [ax]
    across = min(targets if targets > 1 else count, _MOST_ACROSS)
    down = math.ceil(count / across)
    size = max(across * _PANEL_SIZE[0], 4.8), down * _PANEL_SIZE[1]
    figure = pyplot.figure(figsize=size, layout="constrained")
    return figure, [figure.add_subplot(down, across, place + 1) for place in range(count)]


def _draw_series(axis: Any, panel: pd.DataFrame, measure: str, styles: Mapping[str, Any]) -> None:
    for label, rows in _dodged(panel).groupby("estimator", sort=False):
        values = rows[measure].where(np.isfinite(rows[measure]))
        # The Monte Carlo error of a dominated mean says little.
        errors = rows[f"{measure}_mcse"].where([measure not in x for x in rows["dominated"]])
        axis.errorbar(rows["x"], values, 2 * errors, elinewidth=1, **styles[label])
    sizes = sorted(panel["n"].unique())
    axis.set(xscale="log", xlabel="n", xlim=(sizes[0] / 1.2, sizes[-1] * 1.2))
    axis.xaxis.set_major_locator(ticker.FixedLocator(sizes, nbins=7))
    axis.xaxis.set_major_formatter("{x:,.0f}")
    axis.xaxis.set_minor_locator(ticker.NullLocator())


def _mark_doubts(
    axis: Any, panel: pd.DataFrame, measure: str, styles: Mapping[str, Any]
) -> dict[str, Line2D]:
    """Hollow markers for dominated values, and arrows for those beyond the axis."""
    marks, top = {}, axis.get_ylim()[1]
    for row in _dodged(panel).to_dict("records"):
        look = styles[row["estimator"]] | {"linestyle": "none", "markerfacecolor": "white"}
        if row[measure] > top:
            look, meaning = look | _ARROW, "off the scale"
        elif measure in row["dominated"]:
            meaning = "a few replications dominate"
        else:
            continue
        axis.plot(row["x"], min(row[measure], top), **look, zorder=4, clip_on=False)
        plain = {"color": style.GUIDE} | ({} if row[measure] > top else {"marker": "o"})
        marks[meaning] = Line2D([], [], **look | plain)
    return marks


def _dodged(panel: pd.DataFrame) -> pd.DataFrame:
    places, labels = pd.factorize(panel["estimator"])
    reach = math.log(1.44 * panel["n"].max() / panel["n"].min())
    shifts = (places - (len(labels) - 1) / 2) * min(_DODGE * reach, 0.25 / len(labels))
    return panel.assign(x=panel["n"] * np.exp(shifts)).sort_values("n", kind="stable")


def _label_log_axis(axis: Axes, ratio: float) -> None:
    steps = (1,) if ratio > 300 else (1, 2, 5) if ratio > 5 else (1, 1.5, 2, 3, 5, 7)
    axis.set_major_locator(ticker.LogLocator(subs=steps))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(ticker.NullLocator())
