"""The results as Markdown."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .rows import Row

Results = Mapping[str, Mapping[str, Any]]
_TIME_UNITS = ((1.0, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns"))


def rows_of(results: Results) -> list[Row]:
    return [Row(**row) for case in results.values() for row in case["rows"]]


def figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def _amount(values: Sequence[float], unit: str = "") -> str:
    """The median, and half of the interquartile range as a share of it."""
    if not values:
        return ""
    lower, middle, upper = np.percentile(values, [25, 50, 75])
    size, name = next((each for each in _TIME_UNITS if middle >= each[0]), _TIME_UNITS[-1])
    text = f"{figure(middle)} GB" if unit == "GB" else f"{figure(middle / size)} {name}"
    return text + (f" ±{(upper - lower) / 2 / middle:.0%}" if len(values) > 1 else "")


def _cells(row: Row) -> list[str]:
    compiling = [row.our_compiling, row.their_compiling]
    bound = "≤" if row.at_most else "≥"
    return [
        row.work,
        row.peer,
        row.jax,
        "peak" if row.unit == "GB" else row.unit,
        _amount(row.ours, row.unit),
        _amount(row.theirs, row.unit),
        "" if row.ratio is None else figure(row.ratio),
        "" if row.required is None else f"{bound} {figure(row.required)}",
        row.fault or {True: "yes", False: "**no**", None: ""}[row.met],
        "; ".join("-" if s is None else f"{s:.1f}" for s in compiling) if any(compiling) else "",
    ]


def _grid(header: str, rows: Iterable[Sequence[str]]) -> str:
    names = header.split("|")
    lines = [names, ["---"] * len(names), *rows]
    return "\n".join(f"| {' | '.join(x.replace('|', '/') for x in line)} |" for line in lines)


def _curve_cells(curve: Mapping[str, Any], point: Mapping[str, Any]) -> list[str]:
    memory = _amount([point["peak_gb"]], "GB")
    if point["device_peak_gb"]:
        memory += f", and {_amount([point['device_peak_gb']], 'GB')} on the device"
    size = f"{point['size']:,} {curve['axis']}"
    return [curve["workload"], size, curve["jax"], _amount(point["seconds"]), memory]


def markdown(results: Results) -> str:
    rows, cases = rows_of(results), results.values()
    header = "Work|Against|JAX|For|jaxlife|Theirs|Ratio|Required|Met|Compiling, s: ours; theirs"
    # The checks read alike for every interpreter, so the first stands for all.
    notes: dict[str, str] = {}
    for row in rows:
        if row.note:
            notes.setdefault(f"{row.work}, against {row.peer}", row.note)
    points = [_curve_cells(c, p) for case in cases for c in case["curves"] for p in c["points"]]
    peers = sorted({f"{k} {v}" for case in cases for k, v in case["versions"].items()})
    parts = [
        any(case["quick"] for case in cases) and "**Run with --quick: the times mean nothing.**",
        _grid(header, map(_cells, rows)),
        "Times are medians, ± half of the interquartile range. Only the analyze rows include "
        "compiling.",
        "\n".join(f"- {label}: {note}." for label, note in notes.items()),
        points and _grid("Work|Size|JAX|Time|Peak memory", points),
        *dict.fromkeys(case["machine"] for case in cases),
        peers and f"Peers: {', '.join(peers)}.",
    ]
    return "\n\n".join(filter(None, parts)) + "\n"
