"""What JAX's operations on real numbers mean in the algebra.

A rule raises `NotImplementedError` for arguments that it cannot take.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable

from jaxlife.numerics.algebra.bounds import bounds, sign
from jaxlife.numerics.algebra.expressions import (
    ERF_SCALE,
    ONE,
    ZERO,
    Choice,
    Elementary,
    Expression,
    Law,
    Log,
    Number,
    Opaque,
    Sum,
    Tail,
    choice,
    cos,
    elementary,
    exp,
    log,
    multiply,
    number,
    piecewise,
    terms_of,
)


def exponential(x: Expression) -> Expression:
    """exp(n log y) is y^n, unless y may be negative and the log NaN."""
    whole = [
        (term, c)
        for term, c in terms_of(x)
        if isinstance(term, Log) and c.is_integer() and sign(term.x) > 0
    ]
    for term, c in whole:
        x -= term * c
    return exp(x) * multiply((term.x, c) for term, c in whole)


def power(x: Expression, y: Expression) -> Expression:
    if isinstance(y, Number) and y.value.is_integer():
        return x ** int(y.value)
    if x is ZERO and sign(y):
        return ZERO if sign(y) > 0 else number(math.inf)
    # A negative base has a power only if the exponent is whole, which a parameter is not.
    return exp(y * log(x))


def _if_less(x: Expression, y: Expression, then: Expression, otherwise: Expression) -> Expression:
    if bounds(x)[1] <= bounds(y)[0]:
        return then
    if bounds(x)[0] >= bounds(y)[1]:
        return otherwise
    return choice(Opaque(operator.lt, (x, y)), then, otherwise)


def _extreme(x: Expression, y: Expression, *, larger: bool) -> Expression:
    # If the one that varies is NaN, so is the result.
    x, y = (y, x) if isinstance(x, Number) or y.varies > x.varies else (x, y)
    return _if_less(x, y, y, x) if larger else _if_less(y, x, y, x)


def _absolute(x: Expression) -> Expression:
    return _if_less(x, ZERO, -x, x)


def _erfc(x: Expression) -> Expression:
    return Tail("normal", True, x * math.sqrt(2), ()) * 2


def select(condition: Expression, if_false: Expression, if_true: Expression) -> Expression:
    """JAX 0.10 spells the normal CDF out, as 1 + erf(x) for a small x and by erfc elsewhere."""
    match if_true, if_false:
        case Sum(1.0, [(Elementary("erf", x) as erf, _)]), Choice(Opaque(test, compared)):
            far = piecewise(_erfc, _absolute(x))
            spelt = (erf / ERF_SCALE + 1, "gt", (x,), piecewise(lambda y: 2 - y, far), far)
            if (if_true, str(test), compared, *if_false.parts[1:]) == spelt:
                return Tail("normal", False, x * math.sqrt(2), ()) * 2
    return choice(condition, if_true, if_false)


def _incomplete(law: Law, upper: bool, at: Expression, *shapes: Expression) -> Expression:
    if any(shape.varies for shape in shapes):
        raise NotImplementedError
    if isinstance(at, Number) and math.isinf(at.value):
        return ONE if (at.value > 0) != upper else ZERO
    return Tail(law, upper, at, shapes)


PRIMITIVES: dict[str, Callable[..., Expression]] = {
    "convert_element_type": lambda x: x,
    "copy": lambda x: x,
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": _absolute,
    "max": lambda x, y: _extreme(x, y, larger=True),
    "min": lambda x, y: _extreme(x, y, larger=False),
    "clamp": lambda least, x, most: _extreme(_extreme(x, least, larger=True), most, larger=False),
    "pow": power,
    "square": lambda x: x**2,
    "sqrt": lambda x: power(x, number(0.5)),
    "rsqrt": lambda x: power(x, number(-0.5)),
    "exp": exponential,
    "exp2": lambda x: exp(x * math.log(2)),
    "expm1": lambda x: elementary("expm1", x),
    "log": log,
    "log1p": lambda x: log(x + 1, x),
    "logistic": lambda x: (exp(-x) + 1) ** -1,
    "sinh": lambda x: exp(x) * elementary("expm1", x * -2) / -2,
    "cosh": lambda x: (exp(x) + exp(-x)) / 2,
    "tanh": lambda x: (1 - exp(x * -2)) / (exp(x * -2) + 1),
    "sin": lambda x: elementary("sin", x),
    "cos": cos,
    "tan": lambda x: elementary("sin", x) / cos(x),
    "asin": lambda x: elementary("asin", x),
    "acos": lambda x: math.pi / 2 - elementary("asin", x),
    "atan": lambda x: elementary("atan", x),
    "erf": lambda x: elementary("erf", x) / ERF_SCALE,
    "erfc": _erfc,
    "igamma": lambda a, x: _incomplete("gamma", False, log(x), a),
    "igammac": lambda a, x: _incomplete("gamma", True, log(x), a),
    "regularized_incomplete_beta": lambda a, b, x: _incomplete(
        "beta", False, log(x) - log(1 - x), a, b
    ),
}
# JAX's own functions of these names, which are made of many operations.
LIBRARY: dict[str, Callable[..., Expression]] = {
    "ndtr": lambda x: Tail("normal", False, x, ()),
    "log_ndtr": lambda x: log(Tail("normal", False, x, ())),
    "logaddexp": lambda x, y: log(exponential(x) + exponential(y)),
}
