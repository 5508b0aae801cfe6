"""Removes repeated operations from a traced function.

XLA would do so too, but only after it has hoisted the copies of a loop's constants apart. Then
everything computed from them is repeated: each exponential, once for every derivative.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import jax
import numpy as np
from jax.extend.core import JaxprEqn, Literal, Var

Answer = TypeVar("Answer")


def without_repeats(function: Callable[[], Answer]) -> Answer:
    traced, shapes = jax.make_jaxpr(function, return_shape=True)()
    first: dict[Hashable, JaxprEqn] = {}
    same: dict[Var, Var] = {}

    def original(atom: Var | Literal) -> Var | Literal:
        return atom if isinstance(atom, Literal) else same.get(atom, atom)

    for written in traced.jaxpr.eqns:
        equation = written.replace(invars=[*map(original, written.invars)])
        earlier = first.setdefault(_identity(equation), equation)
        same.update(zip(equation.outvars, earlier.outvars, strict=True))
    outputs = [*map(original, traced.jaxpr.outvars)]
    shorter = traced.jaxpr.replace(eqns=_needed(list(first.values()), outputs), outvars=outputs)
    return jax.tree.unflatten(
        jax.tree.structure(shapes), jax.core.eval_jaxpr(shorter, traced.consts)
    )


def _needed(equations: Sequence[JaxprEqn], outputs: Sequence[Var | Literal]) -> list[JaxprEqn]:
    used, kept = {atom for atom in outputs if isinstance(atom, Var)}, []
    for equation in reversed(equations):
        if equation.effects or not used.isdisjoint(equation.outvars):
            used.update(atom for atom in equation.invars if isinstance(atom, Var))
            kept.append(equation)
    return kept[::-1]


def _identity(equation: JaxprEqn) -> Hashable:
    inputs = [
        (atom.aval, np.asarray(atom.val).tobytes()) if isinstance(atom, Literal) else atom
        for atom in equation.invars
    ]
    identity = equation.primitive, *inputs, *equation.params.items()
    try:
        hash(identity)
    except TypeError:
        return object()
    return object() if equation.effects else identity
