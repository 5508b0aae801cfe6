"""The marginal posteriors of targets: one in full, or several side by side."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxlife.bayes.posterior import Posterior
from jaxlife.errors import DataError
from jaxlife.report.figures import inputs, ranges
from jaxlife.report.figures.canvas import Panel, Span, percent, text
from jaxlife.results import style
from jaxlife.results.targets import TargetLike, as_target, as_targets

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Targets = TargetLike | Sequence[TargetLike] | None
_BINS, _RUG_MARKS, _DENSITY_POINTS, _MOST_ROWS = 40, 300, 200, 16
# Draws that repeat this often, on so few values, come from a grid.
_LEAST_REPEATS, _MOST_ATOMS = 20, 60
_LOG_RATIO = 10.0
_ROW_HEIGHT = 0.5


def marginal(
    posterior: Posterior, target: TargetLike, *, level: float = 0.95, ax: Any = None
) -> Figure:
    """A target's histogram, density estimate, rug and HPD interval.

    A heavy tail gets a log axis, on which the density is that of log10 of the target. The interval
    is still the shortest on the target's own scale. A parameter on a grid gets its probabilities.
    """
    inputs.require(Posterior, posterior)
    target = as_target(posterior.family, target)
    draws = inputs.varying_draws(posterior, target).ravel()
    finite = draws[np.isfinite(draws)]
    interval = np.array(posterior.interval(target, level=level))
    colour = style.COLOURS[0]

    if _is_discrete(finite):
        atoms, counts = np.unique(finite, return_counts=True)
        span, heights = Span.around(atoms, log=ranges.has_heavy_tail(finite)), counts / draws.size
        panel, shown = Panel(ax, target.name, "Posterior probability"), finite
        panel.ax.vlines(atoms, 0, heights, color=colour)
        panel.points("Probability", atoms, heights, color=colour, fillstyle="full")
    else:
        log = ranges.has_heavy_tail(finite)
        lower, upper = ranges.bulk(finite, log=log)
        span = Span(lower, max(upper, min(interval[1], finite.max())), log)
        shown = finite[(finite >= span.lower) & (finite <= span.upper)]
        points, smooth = _density(shown, span)
        edges, smooth = span.grid(_BINS + 1), smooth * shown.size / draws.size
        bars = np.histogram(shown, edges)[0] / draws.size / np.diff(_scaled(edges, log))
        heights = np.r_[bars, smooth]
        panel = Panel(ax, target.name, "Posterior density" + (", per factor of 10" if log else ""))
        panel.key("Draws", panel.ax.stairs(bars, edges, fill=True, color=style.DATA_FILL))
        panel.line("Density", points, smooth, **style.curve(0))
        rug = shown[:: -(-shown.size // _RUG_MARKS)]
        marks = {"color": style.DATA, "markersize": 6, "markeredgewidth": 0.5, "alpha": 0.5}
        panel.ax.plot(rug, np.full(len(rug), -0.03 * heights.max()), "|", **marks)
        span = Span.around(span[:2], log=log)
    top = heights.max()
    label = f"{percent(level)} HPD, {interval[0]:.4g} to {interval[1]:.4g}"
    bar = {"color": style.COLOURS[1], "linewidth": 2.5, "marker": "|", "markersize": 8}
    panel.line(label, span.clip(interval), [-0.085 * top] * 2, solid_capstyle="butt", **bar)
    panel.scale("x", span)
    panel.scale("y", Span(-0.13 * top, 1.25 * top))
    panel.note(inputs.caveat(posterior, _left_out(draws, finite.size, shown.size)))
    return panel.finish()


def box(
    posterior: Posterior, targets: Targets = None, *, level: float = 0.95, ax: Any = None
) -> Figure:
    """Each target's median and quartiles, with whiskers to its equal-tailed interval.

    By default the targets are the free parameters. They share one axis.
    """
    lower, _, upper = inputs.tails(level)
    rows = _rows(posterior, targets)
    found = np.transpose([inputs.quantiles(x, [lower, 0.25, 0.5, 0.75, upper]) for _, x in rows])
    span = _shared_span(rows, found)
    least, first, median, third, most = span.clip(found)
    panel, places = _stacked(ax, posterior, rows, span), np.arange(len(rows))
    look = {"facecolor": style.COLOURS[5], "edgecolor": style.DATA, "linewidth": 0.8, "zorder": 2}
    whiskers = panel.ax.hlines(places, least, most, color=style.DATA, linewidth=1, zorder=1.5)
    boxes = panel.ax.barh(places, third - first, _ROW_HEIGHT, first, **look)
    _mark_medians(panel, median)
    panel.key("Quartiles", boxes[0])
    panel.key(f"Central {percent(level)}", whiskers)
    return panel.finish("upper center", columns=3)


def density_strip(posterior: Posterior, targets: Targets = None, *, ax: Any = None) -> Figure:
    """Each target as a strip whose darkness follows its density, with the median marked.

    By default the targets are the free parameters. They share one axis.
    """
    from matplotlib.colors import LinearSegmentedColormap, to_rgba

    rows = _rows(posterior, targets)
    finite = [draws[np.isfinite(draws)] for _, draws in rows]
    span = _shared_span(rows, np.array([np.quantile(x, [0.005, 0.995]) for x in finite]))
    panel, colour = _stacked(ax, posterior, rows, span), style.COLOURS[0]
    shades = LinearSegmentedColormap.from_list("strip", ["white", colour])
    for place, draws in enumerate(finite):
        across = place + np.array([-0.5, 0.5]) * _ROW_HEIGHT
        if _is_discrete(draws) or inputs.is_constant(draws):
            atoms, counts = np.unique(draws, return_counts=True)
            tints = [to_rgba(colour, share) for share in counts / counts.max()]
            panel.ax.vlines(atoms, *across, colors=tints, linewidth=5)
            continue
        own = Span(*ranges.bulk(draws, log=span.log), span.log)
        _, heights = _density(draws[(draws >= own.lower) & (draws <= own.upper)], own)
        # As an image, since vector formats show seams between cells.
        look = {"cmap": shades, "vmin": 0, "rasterized": True}
        panel.ax.pcolormesh(own.grid(len(heights) + 1), across, heights[None], **look)
    _mark_medians(panel, span.clip([inputs.quantiles(draws, 0.5) for _, draws in rows]))
    panel.ax.grid(visible=False)
    return panel.finish("upper right")


def _density(draws: np.ndarray, span: Span) -> tuple[np.ndarray, np.ndarray]:
    """ArviZ's estimate, reflected at the span's ends. On a log axis it is that of log10."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        import arviz

    lower, upper = _scaled(np.array(span[:2]), span.log)
    # On a unit range, so that no unit of time can overflow the bandwidth.
    unit = (_scaled(draws, span.log) - lower) / (upper - lower)
    spread = min(unit.std(), np.ptp(np.quantile(unit, [0.25, 0.75])) / 1.34)
    bandwidth = max(1.06 * spread * len(unit) ** -0.2, 1 / _DENSITY_POINTS)
    options = {"bw": float(bandwidth), "custom_lims": (0, 1), "grid_len": _DENSITY_POINTS}
    # ArviZ 1.x also returns the bandwidth.
    points, heights = arviz.kde(np.clip(unit, 0, 1), **options)[:2]
    points = lower + points * (upper - lower)
    return 10**points if span.log else points, heights / (upper - lower)


def _scaled(values: np.ndarray, log: bool) -> np.ndarray:
    return np.log10(values) if log else values


def _is_discrete(draws: np.ndarray) -> bool:
    return len(np.unique(draws)) <= min(_MOST_ATOMS, draws.size / _LEAST_REPEATS)


def _left_out(draws: np.ndarray, finite: int, shown: int) -> str:
    counts = {"not finite": draws.size - finite, "off the axis": finite - shown}
    return "; ".join(f"{n:,} of {draws.size:,} draws {why}" for why, n in counts.items() if n)


def _rows(posterior: Posterior, targets: Targets) -> list[tuple[str, np.ndarray]]:
    """The label and the pooled draws of every element of every target."""
    inputs.require(Posterior, posterior)
    rows: list[tuple[str, np.ndarray]] = []
    for target in as_targets(
        posterior.family, posterior._model.free if targets is None else targets
    ):
        draws = np.asarray(posterior.evaluate(target))
        columns = draws.reshape(draws.shape[0] * draws.shape[1], -1).T
        rows += zip(target._labels(draws.shape[2:]), columns, strict=True)
    if not 0 < len(rows) <= _MOST_ROWS:
        raise DataError(f"That is {len(rows):,} rows, and a panel takes from 1 to {_MOST_ROWS}.")
    for label, draws in rows:
        if np.isnan(draws).any() or not np.isfinite(draws).any():
            raise DataError(f"{label} is undefined at some draws, or infinite at all of them.")
    return rows


def _shared_span(rows: list[tuple[str, np.ndarray]], ends: np.ndarray) -> Span:
    finite = [draws[np.isfinite(draws)] for _, draws in rows]
    medians = [np.median(draws) for draws in finite]
    apart = max(medians) > _LOG_RATIO * min(medians)
    log = ends.min() > 0 and (apart or any(map(ranges.has_heavy_tail, finite)))
    return Span.around([*ends.ravel(), *medians], log=bool(log))


def _stacked(
    ax: Any, posterior: Posterior, rows: list[tuple[str, np.ndarray]], span: Span
) -> Panel:
    """A panel with a row for each target, the first on top, and room above for a legend."""
    panel = Panel(ax, "Posterior value", "Target")
    panel.scale("x", span)
    panel.ax.set_yticks(range(len(rows)), [text(label, 18) for label, _ in rows])
    panel.ax.set_ylim(len(rows) - 0.5, -0.5 - 0.12 * len(rows))
    panel.ax.grid(visible=False, axis="y")
    infinite = [label for label, draws in rows if np.isinf(draws).any()]
    panel.note(inputs.caveat(posterior, *(f"{label} is sometimes infinite" for label in infinite)))
    return panel


def _mark_medians(panel: Panel, medians: np.ndarray) -> None:
    places, reach = np.arange(len(medians)), 0.6 * _ROW_HEIGHT
    panel.ax.vlines(medians, places - reach, places + reach, color="black", linewidth=1.5, zorder=3)
    panel.points("Median", [], [], color="black", marker="|", markersize=9, markeredgewidth=1.5)
