"""A table whose cells are already text, as the terminal and the page lay it out."""

from __future__ import annotations

import collections
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from rich.cells import cell_len

from jaxlife.errors import listed
from jaxlife.report.section import Section

_GAP, _MOST_NAMED = 2, 6


class Grid(NamedTuple):
    """The first `stubs` columns name the rows. `numeric` columns align to the right."""

    title: str
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    numeric: Sequence[bool] = ()
    notes: Sequence[str] = ()
    trusted: bool = True
    stubs: int = 1

    @classmethod
    def of(cls, section: Section) -> Grid:
        """With the library's own headings and labels."""
        cells = section.headings, [*section.rows()], section.numeric
        stubs = section.frame.index.nlevels
        return cls(section.title, *cells, section.notes, section.trusted, stubs)

    @classmethod
    def of_columns(
        cls,
        title: str,
        columns: Mapping[str, Sequence[str]],
        notes: Sequence[str] = (),
        *,
        trusted: bool = True,
        words: Sequence[str] = (),
    ) -> Grid:
        """The first column names the rows, and the others hold numbers unless they are `words`."""
        numeric = [place > 0 and name not in words for place, name in enumerate(columns)]
        return cls(
            title, [*columns], [*zip(*columns.values(), strict=True)], numeric, notes, trusted
        )

    def widths(self, *, longest_label: int) -> list[int]:
        """In characters, if headings wrap at their spaces, and labels at `longest_label`."""
        return [
            max(
                *(cell_len(word) for word in heading.split() or [""]),
                min(max(map(cell_len, cells), default=0), 1000 if is_number else longest_label),
            )
            for heading, is_number, *cells in zip(
                self.headings, self.numeric, *self.rows, strict=True
            )
        ]

    def blocks(self, widths: Sequence[int], room: int) -> Iterator[Grid]:
        """Runs of columns that fit the room, each after the stubs."""
        stubs = [*range(self.stubs)]
        run: list[int] = []
        for place in range(self.stubs, len(self.headings)):
            if run and sum(widths[k] + _GAP for k in (*stubs, *run, place)) - _GAP > room:
                yield self._taken([*stubs, *run])
                run = []
            run.append(place)
        yield self._taken([*stubs, *run])

    def _taken(self, places: Sequence[int]) -> Grid:
        headings, numeric = [self.headings[k] for k in places], [self.numeric[k] for k in places]
        rows = [[row[k] for k in places] for row in self.rows]
        return self._replace(headings=headings, rows=rows, numeric=numeric)


def stacked(groups: Mapping[str | None, Grid], heading: str) -> Grid:
    """One table for all the groups, under this heading for their labels."""
    if None in groups:
        return groups[None]
    filled = {str(label): each for label, each in groups.items() if each.rows}
    notes = _shared_notes({str(label): each.notes for label, each in groups.items()})
    trusted = all(each.trusted for each in groups.values())
    if not filled:
        return Grid(next(iter(groups.values())).title, notes=notes, trusted=trusted)
    # A group with no estimate may lack columns that the others have.
    widest = max(filled.values(), key=lambda each: len(each.headings))
    kinds = (zip(x.headings, x.numeric, strict=True) for x in (widest, *filled.values()))
    columns = dict(pair for each in kinds for pair in each)
    rows = []
    for label, each in filled.items():
        for place, row in enumerate(each.rows):
            cells = dict(zip(each.headings, row, strict=True))
            rows.append(["" if place else label, *(cells.get(name, "-") for name in columns)])
    headings, numeric = [heading, *columns], [False, *columns.values()]
    return Grid(widest.title, headings, rows, numeric, notes, trusted, widest.stubs + 1)


def _shared_notes(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """Each once, after the names of its groups unless they all have it."""
    owners = collections.defaultdict(list)
    for label, own in notes.items():
        for note in dict.fromkeys(own):
            owners[note].append(label)
    return [
        note if len(labels) == len(notes) else f"{listed(labels, _MOST_NAMED)}: {note}"
        for note, labels in sorted(owners.items(), key=lambda pair: len(pair[1]) < len(notes))
    ]
