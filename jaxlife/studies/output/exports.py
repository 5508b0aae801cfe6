"""Writes a study's layout as CSV, Markdown or LaTeX."""

from __future__ import annotations

import csv
import io
import itertools
import math
from collections.abc import Callable, Iterator

from jaxlife.errors import DataError, whole_number
from jaxlife.results import latex, markup
from jaxlife.studies.measures import Measure
from jaxlife.studies.output.layout import DOMINATED, Entry, Layout

_DAGGER = r"$^\dagger$"


def as_csv(layout: Layout) -> str:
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


def as_markdown(layout: Layout, digits: int, caption: str | None) -> str:
    escape, digits = markup.for_markdown, _read_digits(digits)
    header = [_stub_title(stub) for stub in layout.stubs]
    header += [escape(": ".join(filter(None, (h.target, h.title)))) for h in layout.headings]
    numeric = [False] * len(layout.stubs) + [True] * len(layout.headings)
    rows = [
        [*map(escape, stubs), *(_cell(x, layout.mcse, digits, _plain, "†") for x in entries)]
        for stubs, entries in _without_repeats(layout)
    ]
    return markup.markdown_table(header, numeric, rows, _caption(layout, caption, escape, "†"))


def as_latex(
    layout: Layout, digits: int, caption: str | None, label: str | None, *, split: bool
) -> str:
    stubs, cells, digits = [], [], _read_digits(digits)
    for labels, entries in _without_repeats(layout):
        stubs.append([*map(markup.for_latex, labels)])
        cells.append([_cell(x, layout.mcse, digits, _mathematical, _DAGGER) for x in entries])
    places = range(len(layout.headings))
    groups = [
        [*group] for _, group in itertools.groupby(places, lambda i: layout.headings[i].target)
    ]
    widths = [latex.width([layout.headings[i].title, *(row[i] for row in cells)]) for i in places]
    stub_width = sum(map(latex.width, zip(layout.stubs, *stubs, strict=True)))
    parts = latex.parts(stub_width, [sum(widths[i] for i in group) for group in groups])
    divided = [[groups[i] for i in part] for part in parts] if split else [groups]
    tabulars = [_tabular(layout, part, stubs, cells) for part in divided]
    return latex.table(_caption(layout, caption, markup.for_latex, _DAGGER), tabulars, label)


def _tabular(
    layout: Layout, groups: list[list[int]], stubs: list[list[str]], cells: list[list[str]]
) -> str:
    column, shown = len(layout.stubs), [place for group in groups for place in group]
    spanners, rules = [""] * column, []
    for group in groups:
        target, width = layout.headings[group[0]].target, len(group)
        spanners.append(rf"\multicolumn{{{width}}}{{c}}{{{markup.symbol_for_latex(target)}}}")
        rules += [rf"\cmidrule(lr){{{column + 1}-{column + width}}}"] if target else []
        column += width
    titles = ["$n$" if stub == "n" else _stub_title(stub) for stub in layout.stubs]
    titles += [markup.for_latex(layout.headings[i].title) for i in shown]
    body: list[str] = []
    for labels, row in zip(stubs, cells, strict=True):
        body += [r"\addlinespace"] if body and any(labels[:-1]) else []
        body.append(latex.row([*labels, *(row[i] for i in shown)]))
    head = [latex.row(spanners), " ".join(rules), latex.row(titles)]
    return latex.tabular("l" * len(layout.stubs) + "r" * len(shown), head, body)


def _read_digits(digits: int) -> int:
    return whole_number("digits", digits, least=1, most=17)


def _stub_title(stub: str) -> str:
    return stub if stub == "n" else stub.capitalize()


def _caption(layout: Layout, own: str | None, escape: Callable[[str], str], dagger: str) -> str:
    if not isinstance(own, str | None):
        raise DataError(f"caption must be text, not {own!r}.")
    shared = [f"{key.capitalize()}: {label}." for key, label in layout.shared.items()]
    text = escape(" ".join(filter(None, [own, *shared, *layout.notes])))
    return f"{text} {dagger} {DOMINATED}" if layout.has_dominated else text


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
