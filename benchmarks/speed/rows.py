"""A row of the table, and the rule that only answers which agree get a ratio."""

from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median
from typing import Any, NamedTuple

from .turns import latest_turn
from .worker import Answer

# Takes jaxlife's answer and the peer's. It says how they agree, or raises `Disagreement`.
Check = Callable[[Answer, Answer], str]


class Disagreement(Exception):
    """The two sides did not do the same work."""


def insist(holds: Any, complaint: str) -> None:
    if not holds:
        raise Disagreement(complaint)


class Label(NamedTuple):
    """The ratio is their time over ours, or for a `cost` ours over theirs.

    A row with no `peer` has no ratio, and only states a time or a peak of memory.
    """

    work: str
    peer: str
    unit: str
    cost: bool = False


@dataclass
class Row:
    """`ours` and `theirs` hold a measurement for each round that the side ran."""

    work: str
    peer: str
    unit: str
    cost: bool
    jax: str
    ours: list[float] = field(default_factory=list)
    theirs: list[float] = field(default_factory=list)
    our_compiling: float | None = None
    their_compiling: float | None = None
    fault: str = ""
    note: str = ""

    @property
    def ratios(self) -> list[float]:
        """Each of our rounds against the peer's latest."""
        if self.fault or not self.theirs:
            return []
        counts = len(self.theirs), len(self.ours)
        gains = [self.theirs[latest_turn(i, *counts)] / x for i, x in enumerate(self.ours)]
        return [1 / gain for gain in gains] if self.cost else gains

    @property
    def ratio(self) -> float | None:
        return median(self.ratios) if self.ratios else None


def compare(label: Label, jax: str, ours: Answer, theirs: Answer, check: Check) -> Row:
    if "fault" in ours:
        return Row(*label, jax, fault=f"jaxlife {ours['fault']}")
    if "fault" in theirs:
        return Row(*label, jax, fault=theirs["fault"])
    compiling = ours.get("compiling"), theirs.get("compiling")
    row = Row(*label, jax, ours["seconds"], theirs["seconds"], *compiling)
    try:
        row.note = check(ours, theirs)
    except Disagreement as complaint:
        row.fault = f"disagrees: {complaint}"
    return row
