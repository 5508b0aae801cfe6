"""A program as a graph, in which equal operations are one node."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

Shape = tuple[int, ...]


@dataclasses.dataclass(eq=False)
class Scope:
    """The whole program, a loop's body or a branch."""

    depth: int = 0


@dataclasses.dataclass(eq=False, slots=True)
class Node:
    """An array, or the list of arrays that one operation gives.

    Attributes:
        compute: a function of the inputs' values. None for an argument or a `constant`.
        fusable: whether it works element by element, on inputs that are scalars or of its shape.
        slow: whether it is a long chain of instructions, as an exponential is.
    """

    compute: Callable[..., Any] | None
    inputs: Sequence[Node]
    shape: Shape
    dtype: Any
    scope: Scope
    order: int
    fusable: bool = False
    constant: Any = None
    slow: bool = False


class Region(NamedTuple):
    """A function. It may use nodes of the scopes around it."""

    scope: Scope
    arguments: Sequence[Node]
    results: Sequence[Node]

    def members(self) -> tuple[list[Node], list[Node]]:
        """The operations that the results need, in order; and what they take from outside."""
        seen, waiting = set(self.results), list(set(self.results))
        while waiting:
            node = waiting.pop()
            if node.scope is self.scope:
                new = set(node.inputs) - seen
                seen |= new
                waiting += new
        ordered = sorted((x for x in seen if x.constant is None), key=lambda node: node.order)
        own = [node for node in ordered if node.scope is self.scope and node.compute]
        return own, [node for node in ordered if node.scope is not self.scope]


class Graph:
    def __init__(self) -> None:
        self.scope = self._outermost = Scope()
        self._count = 0
        self._known: dict[Hashable, Node] = {}

    def argument(self, shape: Shape, dtype: Any) -> Node:
        return self._new(None, (), shape, dtype, self.scope)

    def constant(self, value: Any, dtype: Any) -> Node:
        number = np.asarray(value, dtype)[()]
        key = dtype, number.tobytes()
        if key not in self._known:
            self._known[key] = self._new(None, (), (), dtype, self._outermost)
            self._known[key].constant = number
        return self._known[key]

    def operation(
        self,
        name: Hashable,
        compute: Callable[..., Any],
        inputs: Sequence[Node],
        shape: Shape = (),
        dtype: Any = None,
        *,
        fusable: bool = False,
        hoisted: bool = False,
    ) -> Node:
        """One that is `hoisted` leaves the loops in which its inputs do not change."""
        scope = self._innermost(inputs) if hoisted else self.scope
        key = name, scope, *inputs
        if (node := self._known.get(key)) is None:
            node = self._known[key] = self._new(compute, inputs, shape, dtype, scope)
            node.fusable = fusable
        return node

    def record(self, name: Hashable, inputs: Sequence[Node], result: Node) -> None:
        """Say what a hoisted operation would give."""
        self._known.setdefault((name, self._innermost(inputs), *inputs), result)

    def _innermost(self, nodes: Iterable[Node]) -> Scope:
        scope = self._outermost
        for node in nodes:
            if node.scope.depth > scope.depth:
                scope = node.scope
        return scope

    def _new(
        self,
        compute: Callable[..., Any] | None,
        inputs: Sequence[Node],
        shape: Shape,
        dtype: Any,
        scope: Scope,
    ) -> Node:
        self._count += 1
        return Node(compute, inputs, shape, dtype, scope, self._count)
