"""A titled table with notes, which the terminal, the report and exported files all show."""

from __future__ import annotations

import collections
import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from jaxlife.results import markup
from jaxlife.results.table import criterion_formats, format_number, sheet_of

# The library's advice names Python's arguments, and these readers have flags.
_AS_FLAGS = (
    (r'fixed=\{"([\w.]+)": ([^,}]+)\}', r"--fixed \1=\2"),
    (r"""\bmethod=["'](profile|calibrated|\w*bootstrap)["']""", r"--interval \1"),
    (r"""\bmethod=["'](\w+)["']""", r"--method \1"),
    (r"\bpredictive_qq\b", "The predictive Q-Q plot"),
    (r"\bjl\.(sample|compare|fit)\b", r"`jaxlife \1`"),
    (r"\btarget_accept=", "--target-accept"),
    (r"\bmax_iterations=", "--max-iterations"),
    (r"\b(level|failures)=None", r"--find \1"),
    (r"\bpriors=", "--prior"),
    (r"\b(draws|fixed|resamples|start|aft|ph|po|weight|cutoff|count)=(?=[ ,.]|$)", r"--\1"),
    (r"\bparameters=(?=[ ,.]|$)", "--parameter"),
    (r", which by_level\(\) gives", ""),
    (r" Compare (two fits|the fits) with jl\.(likelihood_ratio|kaplan_meier)[^.]*\.", ""),
)


class Section(NamedTuple):
    title: str
    frame: pd.DataFrame
    notes: Sequence[str] = ()
    trusted: bool = True

    @property
    def headings(self) -> list[str]:
        return [*(str(name or "") for name in self.frame.index.names), *map(str, self.frame)]

    @property
    def numeric(self) -> list[bool]:
        stubs = [False] * self.frame.index.nlevels
        return [*stubs, *(dtype.kind in "fi" for dtype in self.frame.dtypes)]

    def rows(self) -> Iterator[list[str]]:
        """As text. A label that repeats the one above is left blank, and a NaN is a dash."""
        above: tuple[Any, ...] = ()
        own = criterion_formats(self.frame)
        for stubs, values in self._values():
            named = zip(self.frame, values, strict=True)
            cells = [own[name](x) if name in own and x == x else x for name, x in named]
            shown = ["" if stubs[: i + 1] == above[: i + 1] else x for i, x in enumerate(stubs)]
            yield [_as_text(x) for x in (*shown[:-1], stubs[-1], *cells)]
            above = stubs

    def to_csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for row in (self.headings, *([*stubs, *cells] for stubs, cells in self._values())):
            kept = [None if x != x else x for x in row]
            writer.writerow(markup.for_spreadsheet(x) if isinstance(x, str) else x for x in kept)
        return text.getvalue()

    def to_markdown(self) -> str:
        header, *rows = ([*map(markup.for_markdown, row)] for row in (self.headings, *self.rows()))
        caption = markup.for_markdown(self._caption)
        return markup.markdown_table(header, self.numeric, rows, caption)

    def to_latex(self) -> str:
        sheet = sheet_of(self.frame)._replace(notes=())
        return sheet.table(markup.for_latex(self._caption))

    @property
    def _caption(self) -> str:
        return " ".join([f"{self.title}.", *self.notes])

    def _values(self) -> Iterator[tuple[tuple[Any, ...], list[Any]]]:
        for index, *cells in self.frame.itertuples():
            yield index if isinstance(index, tuple) else (index,), cells


def of_table(table: Any, *, trusted: Any = True) -> Section:
    return Section(table.title, table, [*map(with_flags, table.notes)], bool(trusted))


def with_flags(advice: str, arguments: Collection[str] = ()) -> str:
    """`arguments` have flags of their own names. One starts the advice, or has an equals sign."""
    for pattern, flag in _AS_FLAGS:
        advice = re.sub(pattern, flag, advice)
    if not (names := "|".join(arguments)):
        return advice
    named = rf"^({names})\b|\b({names})="
    return re.sub(named, lambda x: "--" + (x[1] or x[2]).replace("_", "-"), advice)


def after_sampling(advice: str) -> str:
    """For a reader who already has the posterior."""
    return with_flags(advice).replace("use `jaxlife sample`", "go by the posterior")


def without_sampling(advice: str) -> str:
    """For a reader of a brief analysis."""
    return with_flags(advice).replace("use `jaxlife sample`", "leave out --brief for a posterior")


def stack(groups: Mapping[str | None, Section]) -> Section:
    """One table for all the groups. A note that they do not share names its group."""
    first = next(iter(groups.values()))
    if None in groups:
        return first
    frame = pd.concat({label: each.frame for label, each in groups.items()}, names=["group"])
    counts = collections.Counter(note for each in groups.values() for note in set(each.notes))
    notes = [note for note in first.notes if counts[note] == len(groups)]
    for label, each in groups.items():
        own = [note for note in each.notes if counts[note] < len(groups)]
        notes += [f"{label}: {' '.join(own)}"] if own else []
    title = re.sub(r", n = \d+", "", first.title)
    return Section(title, frame, notes, all(each.trusted for each in groups.values()))


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return format_number(value) if value == value else "-"
    return str(value)
