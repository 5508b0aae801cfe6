"""The results as Markdown: the manual's tables, and what was checked."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import median
from typing import Any

from .rows import Row

Results = Mapping[str, Mapping[str, Any]]
_TIME_UNITS = ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"))


def rows_of(results: Results) -> list[Row]:
    return [Row(**row) for case in results.values() for row in case["rows"]]


def figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def spread(values: Sequence[float]) -> str:
    """The median, with the range."""
    ends = f" ({figure(min(values))} to {figure(max(values))})" if len(values) > 1 else ""
    return figure(median(values)) + ends


def grid(header: Sequence[str], rows: Iterable[Sequence[str]], words: int = 2) -> str:
    """The columns after the first `words` are set to the right. No rows give no table."""
    lines = [f"| {' | '.join(x.replace('|', '/') for x in row)} |" for row in (header, *rows)]
    rule = "|---" * words + "|--:" * (len(header) - words) + "|"
    return "\n".join([lines[0], rule, *lines[1:]]) if lines[1:] else ""


def _amount(values: Sequence[float], unit: str = "") -> str:
    """The median of times, or the highest of peaks."""
    if unit == "GB":
        return f"{max(values):.2f} GB"
    middle = median(values)
    size, name = next((each for each in _TIME_UNITS if middle >= each[0]), _TIME_UNITS[-1])
    return f"{figure(middle / size)} {name}"


def _rounds(row: Row) -> str:
    ours, theirs = len(row.ours), len(row.theirs)
    return f"{ours}, and {theirs} of theirs" if 0 < theirs < ours else str(ours)


def _cells(row: Row) -> list[str]:
    if not row.peer:
        measured = [row.fault, ""] if row.fault else [_amount(row.ours, row.unit), _rounds(row)]
        return [row.work, *measured]
    if row.fault:
        return [row.work, row.peer, "", "", row.fault, ""]
    times = _amount(row.ours), _amount(row.theirs)
    return [row.work, row.peer, *times, spread(row.ratios), _rounds(row)]


def _by_jax(header: list[str], rows: Sequence[Row], words: int) -> str:
    """A line for each row of the first JAX, with a column for each other's result."""
    others = list(dict.fromkeys(row.jax for row in rows))[1:]
    results = {(row.work, row.peer, row.jax): _cells(row)[-2] for row in rows}
    lines = [
        _cells(row) + [results.get((row.work, row.peer, jax), "") for jax in others]
        for row in rows
        if row.jax not in others
    ]
    return grid(header + [f"On JAX {jax}" for jax in others], lines, words)


def _steps(results: Results) -> str:
    def cell(step: Mapping[str, Any]) -> str:
        peak = [_amount(step["peak_gb"], "GB")] if "peak_gb" in step else []
        return ", ".join([_amount(step["seconds"]), *peak])

    steps = [step for case in results.values() for step in case["steps"]]
    cells = {(step["step"], step["side"]): cell(step) for step in steps}
    names, sides = (dict.fromkeys(step[key] for step in steps) for key in ("step", "side"))
    lines = [[name, *(cells.get((name, side), "") for side in sides)] for name in names]
    return grid(["Step of the paper, with the peak so far", *sides], lines, 1)


def _document(results: Results, parts: Iterable[str]) -> str:
    is_quick = any(case["quick"] for case in results.values())
    warning = "**Run with --quick: the times mean nothing.**" if is_quick else ""
    return "\n\n".join(filter(None, [warning, *parts])) + "\n"


def markdown(results: Results) -> str:
    rows, cases = rows_of(results), results.values()
    gains = [row for row in rows if row.peer and not row.cost]
    costs, alone = [row for row in rows if row.cost], [row for row in rows if not row.peer]
    peers = sorted({f"{k} {v}" for case in cases for k, v in case["versions"].items()})
    parts = [
        _by_jax(["Work", "Against", "jaxlife", "Theirs", "Speed-up", "Rounds"], gains, 2),
        "The sides take turns. A time is the median of the rounds. A ratio is the median of the "
        "rounds' ratios, with their range.",
        _steps(results),
        _by_jax(
            ["Work", "Against", "Its time", "The other's", "Times as long", "Rounds"], costs, 2
        ),
        _by_jax(["Work", "Peak memory or time", "Rounds"], alone, 1),
        *dict.fromkeys(case["machine"] for case in cases),
        f"Peers: {', '.join(peers)}." if peers else "",
    ]
    return _document(results, parts)


def _curve_cells(curve: Mapping[str, Any], point: Mapping[str, Any]) -> list[str]:
    memory = _amount([point["peak_gb"]], "GB")
    if point["device_peak_gb"]:
        memory += f", and {_amount([point['device_peak_gb']], 'GB')} on the device"
    size = f"{point['size']:,} {curve['axis']}"
    return [curve["workload"], size, curve["jax"], _amount(point["seconds"]), memory]


def details(results: Results) -> str:
    def cells(row: Row) -> list[str]:
        compiling = [f"{s:.1f}" if s else "" for s in (row.our_compiling, row.their_compiling)]
        return [row.work, row.peer, row.jax, row.unit, row.fault or row.note, *compiling]

    curves = [curve for case in results.values() for curve in case["curves"]]
    points = [_curve_cells(curve, point) for curve in curves for point in curve["points"]]
    header = ["Work", "Against", "JAX", "For", "Checked", "Our compiling, s", "Theirs, s"]
    parts = [
        grid(header, map(cells, rows_of(results)), 5),
        grid(["Work", "Size", "JAX", "Time", "Peak memory"], points),
    ]
    return _document(results, parts)
