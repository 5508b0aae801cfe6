"""Writes a study's layout as CSV, Markdown or LaTeX."""

from __future__ import annotations

import csv
import io
import itertools
import math
from collections.abc import Callable, Iterator

from jaxlife.results import markup
from jaxlife.studies.measures import Measure
from jaxlife.studies.output.layout import DOMINATED, Entry, Heading, Layout


def as_csv(layout: Layout, _digits: int) -> str:
    """Each measure's error has a column of its own, and the last lists those that are dominated."""
    names = [f"{heading.target} {heading.name}".strip() for heading in layout.headings]
    widths = [1 if h.is_count or not layout.mcse else 2 for h in layout.headings]
    header = [*layout.shared, *layout.stubs]
    for name, width in zip(names, widths, strict=True):
        header += [name, f"{name}_mcse"][:width]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(markup.for_spreadsheet, [*header, "dominated"]))
    for stubs, entries in layout.rows:
        cells: list[object] = [*map(markup.for_spreadsheet, (*layout.shared.values(), *stubs))]
        dominated = []
        for name, width, entry in zip(names, widths, entries, strict=True):
            numbers = entry[:width] if isinstance(entry, Measure) else [entry] * width
            cells += [None if number != number else number for number in numbers]
            dominated += [name] if isinstance(entry, Measure) and entry.dominated else []
        writer.writerow([*cells, markup.for_spreadsheet("; ".join(dominated))])
    return text.getvalue()


def as_markdown(layout: Layout, digits: int) -> str:
    escape = markup.for_markdown
    header = [_stub_title(stub) for stub in layout.stubs]
    header += [escape(": ".join(filter(None, (h.target, h.title)))) for h in layout.headings]
    rule = ["---"] * len(layout.stubs) + ["---:"] * len(layout.headings)
    rows = [
        [*map(escape, stubs), *(_cell(x, layout.mcse, digits, _plain, "†") for x in entries)]
        for stubs, entries in _without_repeats(layout)
    ]
    lines = [f"| {' | '.join(cells)} |" for cells in (header, rule, *rows)]
    return "\n".join([*lines, "", _caption(layout, escape, "†"), ""])


def as_latex(layout: Layout, digits: int) -> str:
    escape, dagger, column = markup.for_latex, r"$^\dagger$", len(layout.stubs)
    spanners, rules = [""] * column, []
    for target, headings in itertools.groupby(layout.headings, lambda heading: heading.target):
        width = len(list(headings))
        spanners.append(rf"\multicolumn{{{width}}}{{c}}{{{markup.symbol_for_latex(target)}}}")
        rules += [rf"\cmidrule(lr){{{column + 1}-{column + width}}}"] if target else []
        column += width
    titles = ["$n$" if stub == "n" else _stub_title(stub) for stub in layout.stubs]
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_caption(layout, escape, dagger)}}}",
        rf"\begin{{tabular}}{{{'l' * len(layout.stubs)}{'r' * len(layout.headings)}}}",
        r"\toprule",
        _latex_row(spanners),
        " ".join(rules),
        _latex_row([*titles, *map(_latex_title, layout.headings)]),
        r"\midrule",
    ]
    for place, (stubs, entries) in enumerate(_without_repeats(layout)):
        lines += [r"\addlinespace"] if place and any(stubs[:-1]) else []
        cells = [_cell(x, layout.mcse, digits, _mathematical, dagger) for x in entries]
        lines.append(_latex_row([*map(escape, stubs), *cells]))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


FORMS = {"csv": as_csv, "markdown": as_markdown, "latex": as_latex}


def _stub_title(stub: str) -> str:
    return stub if stub == "n" else stub.capitalize()


def _latex_title(heading: Heading) -> str:
    return markup.for_latex(heading.title)


def _latex_row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _caption(layout: Layout, escape: Callable[[str], str], dagger: str) -> str:
    shared = [f"{key.capitalize()}: {escape(label)}." for key, label in layout.shared.items()]
    return " ".join([*shared, *layout.notes, *[f"{dagger} {DOMINATED}"] * layout.has_dominated])


def _without_repeats(layout: Layout) -> Iterator[tuple[list[str], list[Entry]]]:
    above: list[str] = []
    for stubs, entries in layout.rows:
        yield ["" if stubs[: i + 1] == above[: i + 1] else x for i, x in enumerate(stubs)], entries
        above = stubs


def _cell(
    entry: Entry, mcse: bool, digits: int, number: Callable[[float, int], str], dagger: str
) -> str:
    if not isinstance(entry, Measure):
        return "" if entry is None else str(entry)
    text = "" if math.isnan(entry.value) else number(entry.value, digits)
    text += dagger * entry.dominated
    return f"{text} ({number(entry.mcse, 2)})" if mcse and math.isfinite(entry.mcse) else text


def _plain(value: float, digits: int) -> str:
    rounded = float(f"{value:.{digits}g}")
    if 10 ** (digits - 1) <= abs(rounded) < 1e6:
        return f"{rounded:.0f}"
    return f"{value:#.{digits}g}".replace(".e", "e") if value else "0"


def _mathematical(value: float, digits: int) -> str:
    mantissa, _, exponent = _plain(value, digits).partition("e")
    power = rf" \times 10^{{{int(exponent)}}}" if exponent else ""
    return "$" + mantissa.replace("inf", r"\infty") + power + "$"
