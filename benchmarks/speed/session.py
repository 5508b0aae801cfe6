"""What a case is given: the interpreters, the sizes, and somewhere to put its results."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from . import processes
from .rows import Check, Row, Target, compare
from .worker import Answer


class Interpreter(NamedTuple):
    """A Python that has jaxlife's dependencies."""

    path: str
    python: str
    jax: str
    device: str


@dataclass
class Session:
    """One run of one case. Answers from jaxlife are kept by interpreter."""

    interpreters: list[Interpreter]
    peers_python: str
    quick: bool
    rows: list[Row] = field(default_factory=list)
    curves: list[dict[str, Any]] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)

    def size(self, full: Any, quick: Any) -> Any:
        return quick if self.quick else full

    def ours(
        self, program: str, inputs: Mapping[str, Any], **options: Any
    ) -> dict[Interpreter, Answer]:
        return {
            each: self.noted(processes.run_python(each.path, program, inputs, **options))
            for each in self.interpreters
        }

    def peer(self, program: str, inputs: Mapping[str, Any], *, apart: bool = False) -> Answer:
        """An R script or a Python function. With `apart`, in the peers' own environment."""
        if program.endswith(".R"):
            return self.noted(processes.run_r(program, inputs))
        python = self.peers_python if apart else self.interpreters[0].path
        return self.noted(processes.run_python(python, f"peers.{program}", inputs))

    def noted(self, answer: Answer) -> Answer:
        self.versions |= answer.get("versions", {})
        print(answer.get("log", ""), end="", file=sys.stderr)
        return answer

    def against(
        self, target: Target, ours: Mapping[Interpreter, Answer], theirs: Answer, check: Check
    ) -> None:
        """Set every interpreter's answer against one run of a peer."""
        for each, answer in ours.items():
            self.rows.append(compare(target.on(each.jax), each.jax, answer, theirs, check))
