"""What interval arithmetic can prove about an expression's sign, for any time and parameters."""

from __future__ import annotations

import functools
import math

import numpy as np

from jaxlife.numerics.algebra.expressions import (
    ON_NUMBERS,
    Density,
    Elementary,
    Exp,
    Expression,
    Log,
    Number,
    Product,
    Ratio,
    Sum,
    Tail,
    Variable,
    terms_of,
    total,
)

Bounds = tuple[float, float]
_ANY: Bounds = (-math.inf, math.inf)
# A bound of 0 is never reached. This one stands for a 0 that may be.
_ZERO_TOO = -1e-9


def sign(x: Expression) -> int:
    """1 or -1, or 0 if it may vanish or change sign."""
    lower, upper = bounds(x)
    return int(lower >= 0) - int(upper <= 0)


@functools.cache
def bounds(x: Expression) -> Bounds:
    with np.errstate(all="ignore"):
        lower, upper = _bounds(x)
    return (float(lower), float(upper)) if lower <= upper else _ANY


def _bounds(x: Expression) -> Bounds:
    match x:
        case Number(value):
            return value, value
        case Variable(_, lower, upper):
            return lower, upper
        case Sum():
            lowers, uppers = zip(*(_times((c, c), bounds(t)) for t, c in terms_of(x)), strict=True)
            return total(*lowers), total(*uppers)
        case Product(coefficient, factors):
            powers = (_power(factor, n) for factor, n in factors)
            return functools.reduce(_times, powers, (coefficient, coefficient))
        case Exp(inner):
            lower, upper = np.exp(bounds(inner))
            return lower, upper
        case Log(inner, _):
            lower, upper = np.log(np.maximum(bounds(inner), 0.0))
            return lower, upper
        case Elementary("sin", inner):
            lower, upper = bounds(inner)
            return (0.0 if lower >= 0 and upper <= math.pi else -1.0), 1.0
        case Elementary(function, inner):
            lower, upper = map(ON_NUMBERS[function], bounds(inner))
            return lower, upper
        case Tail():
            return 0.0, 1.0
        case Ratio(Elementary("sin")):
            return _ANY
        case Density() | Ratio():
            return 0.0, math.inf
    return _ANY


def _times(left: Bounds, right: Bounds) -> Bounds:
    corners = [a * b if a and b else 0.0 for a in left for b in right]
    return min(corners), max(corners)


def _power(base: Expression, n: float) -> Bounds:
    lower, upper = bounds(base)
    if side := sign(base):
        ends = side**n * np.abs([lower, upper]) ** n
        return ends.min(), ends.max()
    if n % 2 == 0:
        return (_ZERO_TOO, np.abs([lower, upper]).max() ** n) if n > 0 else (0.0, math.inf)
    return (np.float64(lower) ** n, np.float64(upper) ** n) if n > 0 else _ANY
