"""An expression's limit at time 0 or infinity, and its gap from that limit, with no subtraction.

If F tends to 1, then 1 - F is minus F's gap. The rules are those of divided differences: see Kahan
and Fateman, "Symbolic computation of divided differences". A limit plus its gap is always the
expression itself, so a limit that is guessed wrongly costs digits but never changes a meaning.
"""

from __future__ import annotations

import functools
import math
from typing import Literal

import numpy as np

from jaxlife.numerics.algebra.bounds import sign
from jaxlife.numerics.algebra.expressions import (
    LOG_TIME,
    ONE,
    ZERO,
    Elementary,
    Exp,
    Expression,
    Log,
    Number,
    Product,
    Sum,
    Tail,
    add,
    cos,
    elementary,
    exp,
    factors_of,
    is_exponential,
    log,
    multiply,
    number,
    terms_of,
)

# The sign of log time there.
End = Literal[-1, 1]
ENDS: tuple[End, End] = (-1, 1)
_INFINITE = {number(-math.inf): -1, number(math.inf): 1}


def is_finite(found: Expression | None) -> bool:
    return found is not None and found not in _INFINITE


@functools.cache
def limit(x: Expression, end: End) -> Expression | None:
    """None if it is unknown."""
    if not x.varies:
        return x
    if (other := _regrouped(x, end)) is not x:
        return limit(other, end)
    match x:
        case Sum():
            return _limit_of_sum(x, end)
        case Product():
            return _limit_of_product(x, end)
        case Exp(inner):
            found = limit(inner, end)
            return None if found is None else exp(found)
        case Log(inner, _):
            found = limit(inner, end)
            return log(found) if found is ZERO or (found and sign(found) > 0) else None
        case Elementary(function, inner):
            found = limit(inner, end)
            unbounded = found in _INFINITE and function in ("sin", "asin")
            return None if found is None or unbounded else elementary(function, found)
        case Tail(law, upper, at, shapes):
            if (found := limit(at, end)) in _INFINITE:
                return ONE if (_INFINITE[found] > 0) != upper else ZERO
            if law == "normal" and found is ZERO:
                return number(0.5)
            return None if found is None else Tail(law, upper, found, shapes)
    return number(end * math.inf) if x is LOG_TIME else None


def _limit_of_sum(x: Sum, end: End) -> Expression | None:
    limits = [(found, c) for term, c in terms_of(x) if (found := limit(term, end)) is not None]
    if len(limits) < len(terms_of(x)):
        return None
    if runs := {_INFINITE[found] * np.sign(c) for found, c in limits if found in _INFINITE}:
        return number(runs.pop() * math.inf) if len(runs) == 1 else None
    return _plainest(add(limits))


def _limit_of_product(x: Product, end: End) -> Expression | None:
    finite, sides, trends, unknown = [], [np.sign(x.coefficient)], set(), False
    for factor, n in x.factors:
        found = limit(factor, end)
        if found is None:
            # An exponential whose rate has no known sign is taken to decay.
            if not isinstance(factor, Exp):
                return None
            unknown = True
        elif found is ZERO or found in _INFINITE:
            trends.add((found is ZERO) == (n > 0))
        else:
            finite.append((found, n))
        sides.append(_sign_near(factor, end) ** abs(n))
    if unknown or True in trends:
        return ZERO
    if trends:
        return number(np.prod(sides) * math.inf) if all(sides) else None
    return _plainest(multiply(finite) * x.coefficient)


def _sign_near(x: Expression, end: End) -> int:
    limits = (limit(x, each) for each in sorted(ENDS, key=lambda each: each != end))
    return next(filter(None, (sign(each) for each in (x, *limits) if each)), 0)


def _plainest(x: Expression) -> Expression:
    """0 or 1 if it is identically that, as (a + 1)/a - 1/a is 1."""
    if isinstance(x, Number):
        return ONE if abs(x.value - 1) < 1e-15 else x
    with np.errstate(all="ignore"):
        value, size = _fingerprint(x), sum(abs(c * _fingerprint(t)) for t, c in terms_of(x))
    if isinstance(x, Sum) and abs(value) < 1e-14 * size:
        return ZERO
    return ONE if abs(value - 1) < 1e-14 else x


@functools.cache
def _fingerprint(x: Expression) -> np.float64:
    """Its value when all but sums and products are arbitrary numbers."""
    match x:
        case Number(value):
            return np.float64(value)
        case Exp(Number(value)):
            return np.float64(np.exp(value))
        case Sum():
            return np.sum([c * _fingerprint(term) for term, c in terms_of(x)])
        case Product(coefficient, factors):
            return np.prod([coefficient, *(_fingerprint(factor) ** n for factor, n in factors)])
    return np.float64(1.1 + x.rank / 2**32)


@functools.cache
def _regrouped(x: Expression, end: End) -> Expression:
    """The same, with parts joined whose growth or whose leading terms would cancel."""
    if isinstance(x, Sum):
        return _as_one_log(x)
    if not isinstance(x, Product):
        return x
    powers = [(f, n) for f, n in x.factors if isinstance(f, Exp) and f.varies]
    if len(powers) > 1:
        # G^a (2 - G)^a is a power of one product.
        size, factors = factors_of(log(multiply(powers)))
        if (joined := [(_as_one_log(f), n) for f, n in factors]) != list(factors):
            return x / multiply(powers) * exp(multiply(joined) * size)
    # t / (s + t) is 1 / (s/t + 1).
    levelled = multiply((_over_dominant(f, end), n) for f, n in x.factors) * x.coefficient
    limits = [limit(f, end) for f, _ in factors_of(levelled)[1]] if levelled is not x else [None]
    return levelled if all(is_finite(found) and found is not ZERO for found in limits) else x


def _as_one_log(x: Expression) -> Expression:
    sizes = {abs(c) for term, c in terms_of(x) if isinstance(term, Log) and term.varies}
    if not isinstance(x, Sum) or x.constant or len(sizes) != 1:
        return x
    size = sizes.pop()
    parts = (
        (term.x, c / size) if isinstance(term, Log) and abs(c) == size else (exp(term), c / size)
        for term, c in x.terms
    )
    return log(multiply(parts)) * size


def _over_dominant(x: Expression, end: End) -> Expression:
    growing = [term for term, _ in terms_of(x) if limit(term, end) in _INFINITE]
    if not isinstance(x, Sum) or len(growing) != 1:
        return x
    return growing[0] * add((term / growing[0], c) for term, c in terms_of(x))


@functools.cache
def gap(x: Expression, end: End) -> Expression:
    """x less its limit, which must be finite."""
    anchor = limit(x, end)
    assert anchor is not None
    if not x.varies:
        return ZERO
    if (other := _regrouped(x, end)) is not x:
        return gap(other, end)
    if isinstance(x, Sum):
        return add((gap(term, end), c) for term, c in x.terms)
    if anchor is ZERO and not isinstance(x, Log):
        return x
    if isinstance(x, Product):
        return _gap_of_product(x, end)
    inner = x.parts[0]
    start = limit(inner, end)
    assert start is not None
    if start in _INFINITE:
        return _gap_at_infinity(x, inner, _INFINITE[start])
    step = gap(inner, end)
    match x:
        case Exp() | Elementary("expm1"):
            return exp(start) * elementary("expm1", step)
        case Log():
            return log(inner / start, step / start)
        case Elementary("sin"):
            bend = elementary("sin", start) * elementary("sin", step / 2) ** 2
            return cos(start) * elementary("sin", step) - bend * 2
        case Elementary("asin") if start is ONE:
            return elementary("asin", exp(log(step / -2) / 2)) * -2
        case Elementary("atan") if start is ZERO or sign(start) * sign(inner) > 0:
            return elementary("atan", step / (inner * start + 1))
        case Tail("normal", upper) if start is ZERO:
            rise = elementary("erf", step / math.sqrt(2)) / math.sqrt(math.pi)
            return -rise if upper else rise
    return x - anchor


def _gap_at_infinity(x: Expression, inner: Expression, side: int) -> Expression:
    match x:
        case Tail(law, upper, at, shapes):
            return -Tail(law, not upper, at, shapes)
        case Elementary("atan") if sign(inner):
            return -elementary("atan", inner**-1)
        case Elementary("atan"):
            return Tail("cauchy", side > 0, inner, ()) * (-side * math.pi)
        case Elementary("erf"):
            return Tail("normal", side > 0, inner * math.sqrt(2), ()) * (-side * math.sqrt(math.pi))
    return exp(inner)


def _gap_of_product(x: Product, end: End) -> Expression:
    """Move one factor at a time from its limit to its value."""
    steps = []
    moved: Expression = x
    for factor, n in x.factors:
        if factor.varies:
            anchor = limit(factor, end)
            assert anchor is not None
            # Dividing by a limit that can be 0 would make a singularity where there is none.
            if n < 0 and not sign(anchor):
                return x - (limit(x, end) or ZERO)
            rest = moved / multiply([(factor, n)])
            steps.append((rest * _gap_of_power(factor, n, anchor, end), 1.0))
            moved = rest * multiply([(anchor, n)])
    return add(steps)


def _gap_of_power(base: Expression, n: float, anchor: Expression, end: End) -> Expression:
    if is_exponential(base):
        # Whole powers share the factor of the first, so that a polynomial's terms can cancel.
        unit = math.copysign(1.0, n) if n.is_integer() and abs(n) < 5 else n
        step = multiply([(anchor, unit)]) * elementary("expm1", gap(base.parts[0], end) * unit)
        base, anchor, n = multiply([(base, unit)]), multiply([(anchor, unit)]), n / unit
    else:
        step = gap(base, end)
    count = round(abs(n))
    rising = step * add((base**i * anchor ** (count - 1 - i), 1.0) for i in range(count))
    return rising if n > 0 else -rising / (base * anchor) ** count
