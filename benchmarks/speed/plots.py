"""The ratios with their ranges, and the scaling curves."""

from pathlib import Path
from statistics import median

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from jaxlife.results import style

from .table import Results, figure, rows_of

_PLAIN = StrMethodFormatter("{x:,.10g}")


def draw_ratios(results: Results, path: Path) -> None:
    """Each speed-up's median and range, with a panel for each JAX."""
    rows = [row for row in rows_of(results) if row.peer and not row.cost]
    if not rows:
        return
    labels = list(dict.fromkeys((row.work, row.peer) for row in rows))
    versions = list(dict.fromkeys(row.jax for row in rows))
    canvas = Figure((5.5 + 4 * len(versions), 1.2 + 0.22 * len(labels)), layout="constrained")
    axes = canvas.subplots(1, len(versions), sharex=True, sharey=True, squeeze=False)[0]
    look = style.series(0) | {"linestyle": "", "markersize": 4}
    for ax, version in zip(axes, versions, strict=True):
        for row in (row for row in rows if row.jax == version):
            y = labels.index((row.work, row.peer))
            if row.ratio is None:
                where = {"transform": ax.get_yaxis_transform(), "color": style.GUIDE}
                ax.text(0.02, y, row.fault.partition(":")[0], va="center", size=8, **where)
                continue
            ends = min(row.ratios), max(row.ratios)
            ax.plot(ends, [y, y], color=look["color"], linewidth=1)
            ax.plot(row.ratio, y, **look)
            ax.annotate(
                figure(row.ratio), (ends[1], y), (6, -3), textcoords="offset points", size=8
            )
        ax.axvline(1, color=style.GUIDE, linewidth=0.8)
        ax.set(xscale="log", title=f"JAX {version}")
        ax.set_xlabel("Their time over jaxlife's: median and range")
        ax.xaxis.set(major_formatter=_PLAIN, minor_formatter=NullFormatter())
        ax.margins(x=0.15)
        style.tidy(ax)
    # How R's time was scaled is too long for an axis.
    names = [f"{work} vs {peer.partition(' from ')[0]}" for work, peer in labels]
    axes[0].set_yticks(range(len(labels)), names, size=8)
    axes[0].set_ylim(len(labels) - 0.4, -0.6)
    canvas.savefig(path, dpi=130)


def draw_scaling(results: Results, path: Path) -> None:
    curves = [curve for case in results.values() for curve in case["curves"]]
    if not curves:
        return
    names, versions = (list(dict.fromkeys(c[key] for c in curves)) for key in ("axis", "jax"))
    canvas = Figure((1 + 3.2 * len(names), 6.5), layout="constrained")
    columns = canvas.subplots(2, len(names), sharex="col", squeeze=False).T
    most_memory = max(point["peak_gb"] for curve in curves for point in curve["points"])
    for (timing, memory), name in zip(columns, names, strict=True):
        own = [curve for curve in curves if curve["axis"] == name]
        workloads = list(dict.fromkeys(curve["workload"] for curve in own))
        for curve in own:
            age, points = versions.index(curve["jax"]), curve["points"]
            look = style.series(workloads.index(curve["workload"]))
            look["linestyle"] = style.curve(age)["linestyle"]
            sizes = [point["size"] for point in points]
            seconds = [median(point["seconds"]) for point in points]
            timing.loglog(sizes, seconds, label=None if age else curve["workload"], **look)
            memory.plot(sizes, [point["peak_gb"] for point in points], **look)
        timing.legend(frameon=False, fontsize=8, loc="lower left", bbox_to_anchor=(0, 1))
        timing.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        timing.yaxis.set(major_formatter=_PLAIN, minor_formatter=NullFormatter())
        timing.set_ylim(timing.get_ylim()[0] / 2, timing.get_ylim()[1] * 2)
        memory.set(xlabel=name.capitalize(), ylim=(0, 1.1 * most_memory))
        memory.set_xticks(sorted({point["size"] for curve in own for point in curve["points"]}))
        memory.xaxis.set(major_formatter=_PLAIN, minor_formatter=NullFormatter())
        style.tidy(timing)
        style.tidy(memory)
    timing, memory = columns[0]
    timing.set_ylabel("Seconds")
    memory.set_ylabel("Peak memory of the process, GB")
    for age, version in enumerate(versions):
        memory.plot([], [], label=f"JAX {version}", **style.curve(age) | {"color": style.GUIDE})
    memory.legend(frameon=False, fontsize=8, loc="lower right")
    canvas.savefig(path, dpi=130)
