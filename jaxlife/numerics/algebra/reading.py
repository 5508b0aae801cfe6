"""Reads a traced function as an expression. What the algebra does not know runs as written."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import cast

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal, Var
from numpy.typing import ArrayLike

from jaxlife.numerics.algebra import operations
from jaxlife.numerics.algebra.expressions import (
    ONE,
    Expression,
    Number,
    Opaque,
    choice,
    number,
    piecewise,
    within,
)

# Deeper expressions come from loops written out, and would exhaust Python's stack.
_DEEPEST = 48
# Calls that only group operations, and calls that also give them a derivative.
_PLAIN_CALLS = ("jit", "pjit", "closed_call", "core_call", "remat2", "checkpoint")
_CUSTOM_CALLS = ("custom_jvp_call", "custom_vjp_call")
_output = functools.cache(operator.itemgetter)


def read(formula: ClosedJaxpr, arguments: Sequence[Expression]) -> Expression:
    """The first output."""
    found = _read(formula, arguments)[0]
    if found.depth <= _DEEPEST:
        return found
    whole = Opaque(_Operation("formula", object(), formula), tuple(arguments))
    return Opaque(_output(0), (whole,))


def _read(formula: ClosedJaxpr | Jaxpr, arguments: Sequence[Expression]) -> list[Expression]:
    jaxpr = _open(formula)
    constants = map(_constant, getattr(formula, "consts", ()))
    known = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*constants, *arguments], strict=True))

    def look_up(atom: Var | Literal) -> Expression:
        if isinstance(atom, Literal):
            return _constant(np.asarray(atom.val, _dtype(atom)))
        return known[atom]

    for equation in jaxpr.eqns:
        inputs = [*map(look_up, equation.invars)]
        shallow = all(x.depth <= _DEEPEST for x in inputs)
        outputs = (shallow and _understood(equation, inputs)) or _as_written(
            jaxpr, equation, inputs
        )
        known.update(zip(equation.outvars, outputs, strict=True))
    return [*map(look_up, jaxpr.outvars)]


def _open(formula: ClosedJaxpr | Jaxpr) -> Jaxpr:
    return getattr(formula, "jaxpr", formula)


def _type_of(atom: Var | Literal) -> jax.core.ShapedArray:
    return cast(jax.core.ShapedArray, atom.aval)


def _dtype(atom: Var | Literal) -> np.dtype:
    return _type_of(atom).dtype


def _is_real_number(atom: Var | Literal) -> bool:
    return _type_of(atom).shape == () and jnp.issubdtype(_dtype(atom), jnp.floating)


def _constant(value: ArrayLike) -> Expression:
    value = np.asarray(value)
    if value.shape == () and value.dtype.kind in "fiu":
        return number(value)
    return Opaque(_Constant(value.dtype, value.shape, value.tobytes()), ())


def _understood(equation: JaxprEqn, inputs: list[Expression]) -> list[Expression] | None:
    name, params = equation.primitive.name, equation.params
    if name in (*_PLAIN_CALLS, *_CUSTOM_CALLS):
        return _call(equation, inputs)
    if not inputs or not all(map(_is_real_number, equation.outvars)):
        return None
    if name == "cond" and len(params["branches"]) == 2:
        holds = Opaque(operator.eq, (inputs[0], ONE))
        if_false, if_true = (_read(branch, inputs[1:]) for branch in params["branches"])
        return [choice(holds, *pair) for pair in zip(if_true, if_false, strict=True)]
    if name == "select_n" and _dtype(equation.invars[0]) == np.bool_:
        return [operations.select(*inputs)]
    pairs = zip(equation.invars, inputs, strict=True)
    if not all(_is_real_number(atom) or isinstance(x, Number) for atom, x in pairs):
        return None
    if name == "integer_pow":
        name, inputs = "pow", [*inputs, number(params["y"])]
    return _applied(operations.PRIMITIVES.get(name), inputs)


def _applied(
    rule: Callable[..., Expression] | None, inputs: list[Expression]
) -> list[Expression] | None:
    try:
        return [piecewise(rule, *inputs)] if rule else None
    except NotImplementedError:
        return None


def _call(equation: JaxprEqn, inputs: list[Expression]) -> list[Expression] | None:
    body = equation.params.get("jaxpr") or equation.params["call_jaxpr"]
    name, _, place = _open(body).debug_info.func_src_info.partition(" at ")
    name = name.lstrip("_")
    scalar = all(map(_is_real_number, [*equation.invars, *equation.outvars]))
    if scalar and {"jax", "_src"} <= set(PurePath(place).parts) and name in operations.LIBRARY:
        return _applied(operations.LIBRARY[name], inputs)
    outputs = _read(body, inputs)
    if equation.primitive.name in _PLAIN_CALLS and any(x.varies for x in inputs):
        return outputs
    # Otherwise only plain algebra is taken in. The rest may need its own rule for derivatives.
    outside = set(within(*inputs))
    opaque = any(isinstance(x, Opaque) and x not in outside for x in within(*outputs))
    return None if opaque else outputs


def _as_written(jaxpr: Jaxpr, equation: JaxprEqn, inputs: list[Expression]) -> list[Expression]:
    pairs = zip(equation.invars, inputs, strict=True)
    given = {atom: x for atom, x in pairs if not isinstance(atom, Literal)}
    unnamed = jaxpr.debug_info._replace(arg_names=None, result_paths=None)
    alone = Jaxpr([], list(given), equation.outvars, [equation], debug_info=unnamed)
    # An operation that is written twice is one operation, so that its results can cancel.
    identity: Hashable = (
        *equation.params.items(),
        *((_dtype(atom), x) for atom, x in zip(equation.invars, inputs, strict=True)),
    )
    try:
        hash(identity)
    except TypeError:
        identity = object()
    single = len(equation.outvars) == 1
    operation = _Operation(equation.primitive.name, identity, ClosedJaxpr(alone, []), single)
    result = Opaque(operation, tuple(given.values()))
    if single:
        return [result]
    return [Opaque(_output(i), (result,)) for i in range(len(equation.outvars))]


@dataclass(frozen=True, repr=False)
class _Operation:
    name: str
    identity: Hashable
    formula: ClosedJaxpr = field(compare=False)
    single: bool = False

    def __call__(self, *values: jax.Array) -> jax.Array | list[jax.Array]:
        jaxpr = self.formula.jaxpr
        typed = (jnp.asarray(x, _dtype(atom)) for x, atom in zip(values, jaxpr.invars, strict=True))
        results = jax.core.eval_jaxpr(jaxpr, self.formula.consts, *typed)
        return results[0] if self.single else results

    def __repr__(self) -> str:
        return self.name


@dataclass(frozen=True)
class _Constant:
    dtype: np.dtype
    shape: tuple[int, ...]
    content: bytes = field(repr=False)

    def __call__(self) -> np.ndarray:
        return np.frombuffer(self.content, self.dtype).reshape(self.shape)
