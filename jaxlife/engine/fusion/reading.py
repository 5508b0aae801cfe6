"""Reads a traced program into a graph. A small array becomes its elements, even in a loop."""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import JaxprEqn, Literal

from jaxlife.engine.fusion import kernels, operations
from jaxlife.engine.fusion.graph import Graph, Node, Region, Scope, Shape
from jaxlife.numerics.linalg import MOST_UNROLLED

_CALLS = ("jit", "closed_call", "custom_jvp_call", "custom_vjp_call")


class _Whole(NamedTuple):
    """An array that is not small. The node is a scalar if the elements are all the same."""

    node: Node
    shape: Shape


# A small array is a NumPy array of scalar nodes.
_Value = _Whole | np.ndarray


class Reader:
    def __init__(self) -> None:
        self._graph = Graph()
        # Two loops are known to be the same only as the same call.
        self._calls: dict[Hashable, list[_Value]] = {}

    def program(self, jaxpr: Any) -> Region:
        arguments = [self._graph.argument(x.shape, x.dtype) for x in jaxpr.in_avals]
        results = self._call(jaxpr, [*map(self._opened, arguments)])
        return Region(self._graph.scope, arguments, [*map(self._packed, results)])

    def _call(self, closed: Any, arguments: Sequence[_Value]) -> list[_Value]:
        jaxpr = closed.jaxpr
        known = dict(zip(jaxpr.invars, arguments, strict=True))
        for variable, constant in zip(jaxpr.constvars, closed.consts, strict=True):
            known[variable] = self._constant(constant, variable.aval)

        def read(atom: Any) -> _Value:
            return self._constant(atom.val, atom.aval) if isinstance(atom, Literal) else known[atom]

        for equation in jaxpr.eqns:
            results = self._equation(equation, [*map(read, equation.invars)])
            known.update(zip(equation.outvars, results, strict=True))
        return [*map(read, jaxpr.outvars)]

    def _equation(self, equation: JaxprEqn, inputs: list[_Value]) -> Sequence[_Value]:
        name, params = equation.primitive.name, equation.params
        outputs: list[Any] = [each.aval for each in equation.outvars]
        if name in _CALLS:
            called = params.get("jaxpr") or params["call_jaxpr"]
            nodes = (x if isinstance(x, _Whole) else tuple(x.ravel()) for x in inputs)
            if (call := (id(called), self._graph.scope, *nodes)) not in self._calls:
                self._calls[call] = self._call(called, inputs)
            return self._calls[call]
        if name in operations.IDENTITIES:
            return inputs
        # Under `vmap`, a loop has a test for each member.
        if name == "while" and not params["cond_jaxpr"].out_avals[0].shape:
            return self._while(params, inputs, outputs)
        if name == "scan":
            return self._scan(params, inputs, outputs)
        if name == "cond" and "branches_platforms" not in params:
            return self._cond(params, inputs, outputs)
        small = [each for each in inputs if isinstance(each, np.ndarray)]
        if len(small) == len(inputs) and all(map(_is_small, outputs)):
            if (found := operations.on_elements(self._graph, equation, small)) is not None:
                return found
        elif operations.is_vectorised(equation):
            return [self._elementwise(equation, inputs, outputs[0])]
        elif name == "broadcast_in_dim" and (same := self._uniform(inputs[0])):
            return [_Whole(same, outputs[0].shape)]
        return self._as_it_is(equation, inputs, outputs)

    def _elementwise(self, equation: JaxprEqn, inputs: Sequence[_Value], output: Any) -> _Whole:
        nodes = [self._uniform(x) or self._packed(x, output.shape) for x in inputs]
        return _Whole(operations.arithmetic(self._graph, equation, nodes), output.shape)

    def _as_it_is(
        self, equation: JaxprEqn, inputs: Sequence[_Value], outputs: Sequence[Any]
    ) -> list[_Value]:
        def compute(*values: Any) -> Any:
            found = equation.primitive.bind(*values, **equation.params)
            return found if equation.primitive.multiple_results else [found]

        name = operations.identity(equation)
        node = self._graph.operation(name, compute, [*map(self._packed, inputs)])
        return [*map(self._opened, self._results(node, outputs))]

    def _while(self, params: Any, inputs: list[_Value], outputs: Sequence[Any]) -> list[_Value]:
        tested, held = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]
        test = self._region(params["cond_jaxpr"], inputs[:tested], outputs)
        body = self._region(params["body_jaxpr"], inputs[tested:held], outputs)

        def loop(outside: kernels.Known, *first: Any) -> Any:
            return lax.while_loop(
                lambda carried: kernels.emit(test, carried, outside)[0],
                lambda carried: kernels.emit(body, carried, outside),
                list(first),
            )

        node = self._control(loop, [test, body], self._flat(inputs[held:]))
        return self._unflat(iter(self._results(node, body.results)), outputs)

    def _scan(self, params: Any, inputs: list[_Value], outputs: Sequence[Any]) -> list[_Value]:
        held, first, rows = map(list, params["ft_in"].update(inputs).unpack())
        carried, count = outputs[: len(first)], len(self._flat(first))
        sliced = params["jaxpr"].in_avals[len(held) + len(first) :]
        body = self._region(params["jaxpr"], held, carried, sliced, len(first))

        def loop(outside: kernels.Known, *given: Any) -> Any:
            def step(carried: list[Any], row: list[Any]) -> tuple[list[Any], list[Any]]:
                found = kernels.emit(body, [*carried, *row], outside)
                return found[:count], found[count:]

            how = {name: params[name] for name in ("length", "reverse", "unroll")}
            last, stacked = lax.scan(step, list(given[:count]), list(given[count:]), **how)
            return [*last, *stacked]

        node = self._control(loop, [body], [*self._flat(first), *map(self._packed, rows)])
        results = iter(self._results(node, [*body.results[:count], *outputs[len(first) :]]))
        return [*self._unflat(results, carried), *map(self._opened, results)]

    def _cond(self, params: Any, inputs: list[_Value], outputs: Sequence[Any]) -> list[_Value]:
        branches = [self._region(each, [], each.in_avals) for each in params["branches"]]

        def choose(outside: kernels.Known, index: Any, *given: Any) -> Any:
            ways = [functools.partial(kernels.emit, x, outside=outside) for x in branches]
            return lax.switch(index, ways, given)

        node = self._control(choose, branches, self._flat(inputs))
        return self._unflat(iter(self._results(node, branches[0].results)), outputs)

    def _region(
        self,
        jaxpr: Any,
        held: Sequence[_Value],
        varying: Sequence[Any],
        whole: Sequence[Any] = (),
        flat_results: int | None = None,
    ) -> Region:
        """The `varying` arguments and the first `flat_results` pass element by element."""
        graph, around = self._graph, self._graph.scope
        scope = graph.scope = Scope(around.depth + 1)
        flat = [
            graph.argument(shape, x.dtype)
            for x in varying
            for shape in ([()] * math.prod(x.shape) if _is_small(x) else [x.shape])
        ]
        rest = [graph.argument(x.shape, x.dtype) for x in whole]
        given = [*held, *self._unflat(iter(flat), varying), *map(self._opened, rest)]
        found = self._call(jaxpr, given)
        cut = len(found) if flat_results is None else flat_results
        results = [*self._flat(found[:cut]), *map(self._packed, found[cut:])]
        graph.scope = around
        return Region(scope, flat + rest, results)

    def _control(
        self, function: Callable[..., Any], regions: Sequence[Region], inputs: Sequence[Node]
    ) -> Node:
        free = list(dict.fromkeys(node for each in regions for node in each.members()[1]))

        def compute(*values: Any) -> Any:
            return function(dict(zip(free, values, strict=False)), *values[len(free) :])

        return self._graph.operation(function, compute, [*free, *inputs])

    def _results(self, node: Node, outputs: Sequence[Any]) -> list[Node]:
        return [
            self._graph.operation(place, operator.itemgetter(place), [node], x.shape, x.dtype)
            for place, x in enumerate(outputs)
        ]

    def _flat(self, values: Sequence[_Value]) -> list[Node]:
        parts = (x.ravel() if isinstance(x, np.ndarray) else [self._packed(x)] for x in values)
        return list(itertools.chain(*parts))

    def _unflat(self, nodes: Iterator[Node], kinds: Sequence[Any]) -> list[_Value]:
        return [
            operations.array_of(itertools.islice(nodes, math.prod(x.shape)), x.shape)
            if _is_small(x)
            else _Whole(next(nodes), x.shape)
            for x in kinds
        ]

    def _constant(self, value: Any, kind: Any) -> _Value:
        if _is_small(kind):
            numbers = np.ravel(np.asarray(value))
            return operations.array_of(
                (self._graph.constant(x, kind.dtype) for x in numbers), kind.shape
            )
        name: Hashable = "constant", id(value)
        node = self._graph.operation(name, lambda: value, [], kind.shape, kind.dtype, hoisted=True)
        return _Whole(node, kind.shape)

    def _opened(self, node: Node) -> _Value:
        if not _is_small(node):
            return _Whole(node, node.shape)
        if not node.shape:
            return operations.array_of([node], ())
        elements = [
            self._graph.operation(
                index, functools.partial(_element, index), [node], (), node.dtype, hoisted=True
            )
            for index in np.ndindex(node.shape)
        ]
        self._graph.record(("packed", node.shape), elements, node)
        return operations.array_of(elements, node.shape)

    def _packed(self, value: _Value, shape: Shape | None = None) -> Node:
        """As one node, broadcast to `shape`."""
        if isinstance(value, _Whole):
            node = value.node
        elif same := self._uniform(value):
            node = same
        else:
            elements, pack = list(value.ravel()), functools.partial(_stacked, value.shape)
            name = "packed", value.shape
            node = self._graph.operation(
                name, pack, elements, value.shape, elements[0].dtype, hoisted=True
            )
        shape = shape or value.shape
        if node.shape == shape:
            return node
        spread = functools.partial(
            lax.broadcast_in_dim, shape=shape, broadcast_dimensions=tuple(range(len(node.shape)))
        )
        return self._graph.operation(("spread", shape), spread, [node], shape, node.dtype)

    @staticmethod
    def _uniform(value: _Value) -> Node | None:
        """The scalar that every element is, if there is one."""
        if isinstance(value, _Whole):
            plain = not jax.dtypes.issubdtype(value.node.dtype, jax.dtypes.extended)
            return value.node if plain and not value.node.shape else None
        first, *others = value.ravel()
        return first if all(each is first for each in others) else None


def _is_small(array: Any) -> bool:
    plain = isinstance(array.dtype, np.dtype) and array.dtype.kind in "biuf"
    short = all(0 < side <= MOST_UNROLLED for side in array.shape)
    return plain and short and math.prod(array.shape) <= 2 * MOST_UNROLLED**2


def _element(index: tuple[int, ...], array: Any) -> Any:
    return lax.squeeze(lax.slice(array, index, [i + 1 for i in index]), range(len(index)))


def _stacked(shape: Shape, *elements: Any) -> Any:
    return lax.reshape(jnp.stack(elements), shape)
