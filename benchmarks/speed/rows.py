"""A row of the table, and the rule that only answers which agree get a ratio."""

from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median
from typing import Any, NamedTuple

from .worker import Answer

# Takes jaxlife's answer and the peer's. It says how they agree, or raises `Disagreement`.
Check = Callable[[Answer, Answer], str]
# An older JAX has to reach a third of each speed-up over a peer.
_TUNED_JAX, _OLDER_SHARE = (0, 12), 1 / 3


class Disagreement(Exception):
    """The two sides did not do the same work."""


def insist(holds: Any, complaint: str) -> None:
    if not holds:
        raise Disagreement(complaint)


class Target(NamedTuple):
    """`required` is None for a row that is only for information."""

    work: str
    peer: str
    unit: str
    required: float | None

    def on(self, jax: str) -> "Target":
        is_older = tuple(map(int, jax.split(".")[:2])) < _TUNED_JAX
        if is_older and self.required:
            return self._replace(required=self.required * _OLDER_SHARE)
        return self


@dataclass
class Row:
    """`ours` and `theirs` are repeated measurements. With `at_most`, the ratio is ours/theirs."""

    work: str
    peer: str
    unit: str
    required: float | None
    jax: str
    ours: list[float] = field(default_factory=list)
    theirs: list[float] = field(default_factory=list)
    our_compiling: float | None = None
    their_compiling: float | None = None
    at_most: bool = False
    fault: str = ""
    note: str = ""

    @property
    def ratio(self) -> float | None:
        if self.fault:
            return None
        speed_up = median(self.theirs) / median(self.ours)
        return 1 / speed_up if self.at_most else speed_up

    @property
    def met(self) -> bool | None:
        if self.ratio is None or self.required is None:
            return None
        return self.ratio <= self.required if self.at_most else self.ratio >= self.required


def compare(target: Target, jax: str, ours: Answer, theirs: Answer, check: Check) -> Row:
    """A row with a fault has no times either."""
    if "fault" in ours:
        return Row(*target, jax, fault=f"jaxlife {ours['fault']}")
    if "fault" in theirs:
        return Row(*target, jax, fault=theirs["fault"])
    try:
        note = check(ours, theirs)
    except Disagreement as complaint:
        return Row(*target, jax, fault=f"disagrees: {complaint}")
    compiling = ours.get("compiling"), theirs.get("compiling")
    return Row(*target, jax, ours["seconds"], theirs["seconds"], *compiling, note=note)
