"""Derivatives in log time, as expressions, so that a density is a product whose log can be kept."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

from jaxlife.numerics.algebra.bounds import sign
from jaxlife.numerics.algebra.expressions import (
    LOG_TIME,
    ONE,
    ZERO,
    Choice,
    Density,
    Elementary,
    Exp,
    Expression,
    Function,
    Log,
    Opaque,
    Product,
    Sum,
    Tail,
    add,
    choice,
    cos,
    exp,
    factors_of,
    log,
    terms_of,
)

_DERIVATIVES: dict[Function, Callable[[Expression], Expression]] = {
    "expm1": exp,
    "sin": cos,
    "atan": lambda x: (x**2 + 1) ** -1,
    "asin": lambda x: exp(log((1 - x) * (x + 1)) * -0.5),
    "erf": lambda x: exp(-(x**2)),
}


@functools.cache
def slope(x: Expression) -> Expression:
    if not x.varies:
        return ZERO
    match x:
        case Sum(_, terms):
            return add((slope(term), c) for term, c in terms)
        case Product():
            return _slope_of_product(x)
        case Exp(inner):
            return x * slope(inner)
        case Log(inner, _):
            return slope(inner) / inner
        case Elementary(function, inner):
            return _DERIVATIVES[function](inner) * slope(inner)
        case Tail(law, upper, at, shapes):
            return Density(law, at, shapes) * slope(at) * (-1 if upper else 1)
        case Choice(condition, if_true, if_false):
            return choice(condition, slope(if_true), slope(if_false))
        case Opaque(function, arguments):
            moving = tuple(i for i, argument in enumerate(arguments) if argument.varies)
            slopes = (slope(arguments[i]) for i in moving)
            return Opaque(_Tangent(function, moving), (*arguments, *slopes))
    assert x is LOG_TIME, x
    return ONE


def _slope_of_product(x: Product) -> Expression:
    for whole, n in x.factors:
        for part, _ in whole.terms if isinstance(whole, Sum) and n == -1 else ():
            if part.varies and sign(part) and set(factors_of(part)[1]) <= set(x.factors):
                # The slope of u/(u + v) by the quotient rule would cancel, where this does not.
                share, rest = part / whole, add((term / part, c) for term, c in terms_of(whole))
                return share * (slope(x / share) - x * slope(rest))
    return add((x / factor * slope(factor), n) for factor, n in x.factors)


@dataclass(frozen=True)
class _Tangent:
    """Takes a function's arguments, and then the slopes of those at the `moving` positions."""

    function: Callable[..., object]
    moving: tuple[int, ...]

    def __call__(self, *values: object) -> object:
        arguments, slopes = values[: -len(self.moving)], values[-len(self.moving) :]

        def moved(*changed: object) -> object:
            replaced = dict(zip(self.moving, changed, strict=True))
            return self.function(*(replaced.get(i, value) for i, value in enumerate(arguments)))

        point = tuple(arguments[i] for i in self.moving)
        value, tangent = jax.jvp(moved, point, jax.tree.map(_as_tangent, slopes))
        return jax.tree.map(lambda v, t: t if _is_real(v) else jnp.zeros_like(v), value, tangent)


def _is_real(x: jax.Array) -> bool:
    return jnp.issubdtype(x.dtype, jnp.inexact)


def _as_tangent(x: jax.Array) -> jax.Array | np.ndarray:
    return x if _is_real(x) else np.zeros(x.shape, jax.dtypes.float0)
