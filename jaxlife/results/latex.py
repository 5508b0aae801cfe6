"""Sets tables in LaTeX so that they fit the line. They need booktabs and graphicx."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from jaxlife.errors import DataError

# A line of the article class holds about 70 digits, so a part this wide stays legible when shrunk.
_MOST_CHARACTERS = 100
_BETWEEN_COLUMNS = 2


def width(cells: Iterable[str]) -> int:
    """A column's, roughly, in characters."""
    printed = (re.sub(r"[${}^]", "", re.sub(r"\\[a-zA-Z]+", "x", cell)) for cell in cells)
    return max(map(len, printed), default=0) + _BETWEEN_COLUMNS


def parts(stub_width: int, widths: Sequence[int]) -> list[list[int]]:
    """The places of the columns, or groups of columns, that go in each part of a wide table."""
    found: list[list[int]] = [[]]
    for place, own in enumerate(widths):
        if found[-1] and stub_width + sum(widths[i] for i in found[-1]) + own > _MOST_CHARACTERS:
            found.append([])
        found[-1].append(place)
    return found


def row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def tabular(alignments: str, head: Sequence[str], body: Sequence[str]) -> str:
    lines = [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
    lines += [rf"\begin{{tabular}}{{{alignments}}}", r"\toprule", *head, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}}"])


def table(caption: str, tabulars: Sequence[str], label: str | None = None) -> str:
    """Each part floats by itself under the same number, so that together they may span pages."""
    lines, first = [], rf"\caption{{{caption}}}"
    if label is not None:
        # A label cannot be escaped.
        if not isinstance(label, str) or not re.fullmatch(r"[\w:./+-]+", label, re.ASCII):
            raise DataError(f"label takes only letters, digits and _:./+-, not {label!r}.")
        first += rf"\label{{{label}}}"
    for place, each in enumerate(tabulars):
        heading = r"\addtocounter{table}{-1}\caption[]{Continued.}"
        lines += [r"\begin{table}", r"\centering", heading if place else first]
        lines += [each, r"\end{table}"]
    return "\n".join([*lines, ""])
