"""Expressions in log time and parameters, and the functions that build them in a standard form.

Equal expressions are one object, so like terms collect and like factors cancel.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, SupportsFloat

import numpy as np
import scipy.special

# Expressions, each with its coefficient or its exponent.
Weighted = tuple[tuple["Expression", float], ...]
Function = Literal["expm1", "sin", "atan", "asin", "erf"]
Law = Literal["normal", "cauchy", "gamma", "beta"]

# The error function is scaled to have a slope of 1 at 0, as the others have.
ERF_SCALE = math.sqrt(math.pi) / 2
ON_NUMBERS: dict[Function, Callable[[float], float]] = {
    "expm1": np.expm1,
    "sin": lambda x: total(np.sin(x) + x, -x) if abs(x) > 1 else np.sin(x),
    "atan": np.arctan,
    "asin": np.arcsin,
    "erf": lambda x: ERF_SCALE * scipy.special.erf(x),
}
_ROUNDING = 1e-15
_BUILT: dict[tuple[Hashable, ...], object] = {}


class _Interned(type):
    def __call__(cls, *fields: Hashable) -> object:
        key = (cls, *fields)
        # If two threads build the same expression, both get the first.
        return _BUILT.get(key) or _BUILT.setdefault(key, super().__call__(*fields))


class Expression(metaclass=_Interned):
    """Build these with the functions below. Their operators do so too.

    Attributes:
        parts: the expressions directly inside it.
        varies: whether it depends on time.
        rank: puts terms and factors in the same order in every process.
    """

    def __post_init__(self) -> None:
        fields = list(_flattened(vars(self).values()))
        self.parts: tuple[Expression, ...] = tuple(x for x in fields if isinstance(x, Expression))
        self.varies: bool = any(part.varies for part in self.parts) or isinstance(self, LogTime)
        self.depth: int = 1 + max((part.depth for part in self.parts), default=0)
        labels = [x.rank if isinstance(x, Expression) else str(x) for x in fields]
        self.rank: int = zlib.crc32(f"{type(self).__name__}{labels}".encode())

    def __add__(self, other: Expression | float) -> Expression:
        return add([(self, 1.0), (_expression(other), 1.0)])

    def __sub__(self, other: Expression | float) -> Expression:
        return add([(self, 1.0), (_expression(other), -1.0)])

    def __rsub__(self, other: float) -> Expression:
        return _expression(other) - self

    def __neg__(self) -> Expression:
        return add([(self, -1.0)])

    def __mul__(self, other: Expression | float) -> Expression:
        return multiply([(self, 1.0), (_expression(other), 1.0)])

    def __truediv__(self, other: Expression | float) -> Expression:
        return multiply([(self, 1.0), (_expression(other), -1.0)])

    def __pow__(self, exponent: int) -> Expression:
        return multiply([(self, float(exponent))])


@dataclass(eq=False)
class Number(Expression):
    value: float


@dataclass(eq=False)
class LogTime(Expression):
    pass


@dataclass(eq=False)
class Variable(Expression):
    """A parameter, or its log, which lies strictly between `lower` and `upper`."""

    index: int
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(eq=False)
class Sum(Expression):
    constant: float
    terms: Weighted


@dataclass(eq=False)
class Product(Expression):
    """Only an `Exp` has an exponent that is not whole."""

    coefficient: float
    factors: Weighted


@dataclass(eq=False)
class Exp(Expression):
    x: Expression


@dataclass(eq=False)
class Log(Expression):
    """`excess` is x - 1, if that is known to more digits than x gives."""

    x: Expression
    excess: Expression | None


@dataclass(eq=False)
class Elementary(Expression):
    """A function that is close to x near 0."""

    function: Function
    x: Expression


@dataclass(eq=False)
class Tail(Expression):
    """A law's probability below x, or above it. For gamma, x is a log, and for beta, a logit."""

    law: Law
    upper: bool
    x: Expression
    shapes: tuple[Expression, ...]


@dataclass(eq=False)
class Density(Expression):
    law: Law
    x: Expression
    shapes: tuple[Expression, ...]


@dataclass(eq=False)
class Ratio(Expression):
    """An expression over its `leading` part. It is finite where both are 0."""

    x: Expression


@dataclass(eq=False)
class Choice(Expression):
    condition: Expression
    if_true: Expression
    if_false: Expression


@dataclass(eq=False)
class Opaque(Expression):
    """The result of a JAX function that runs as it was written. It may be any array."""

    function: Callable[..., object]
    arguments: tuple[Expression, ...]


def number(value: SupportsFloat) -> Number:
    return Number(float(value) + 0.0)


def _flattened(fields: Iterable[object]) -> Iterator[object]:
    for field in fields:
        yield from _flattened(field) if isinstance(field, tuple) else [field]


ZERO, ONE, LOG_TIME = number(0), number(1), LogTime()


def _expression(x: Expression | float) -> Expression:
    return x if isinstance(x, Expression) else number(x)


def total(*numbers: float) -> float:
    """Their sum, or 0 if that is only rounding error, as in 1 - (2/pi) (pi/2)."""
    found = sum(numbers)
    return 0.0 if abs(found) < _ROUNDING * max(map(abs, numbers), default=0.0) else found


def terms_of(x: Expression) -> Weighted:
    """A constant is the coefficient of `ONE`."""
    match x:
        case Number(value):
            return ((ONE, value),) if value else ()
        case Sum(constant, terms):
            return (*terms, (ONE, constant)) if constant else terms
        case Product(coefficient, factors):
            return ((_product(1.0, factors), coefficient),)
    return ((x, 1.0),)


def factors_of(x: Expression) -> tuple[float, Weighted]:
    """A coefficient and factors. A sum is scaled so that a - 1 and 1 - a have the same one."""
    match x:
        case Number(value):
            return value, ()
        case Product(coefficient, factors):
            return coefficient, factors
        case Sum(constant, terms):
            size = max(abs(weight) for _, weight in terms_of(x))
            size = math.copysign(size, constant or terms[0][1])
            unit = Sum(constant / size + 0.0, tuple((term, c / size) for term, c in terms))
            return size, ((unit, 1.0),)
    return 1.0, ((x, 1.0),)


def _collected(pairs: Iterable[tuple[Expression, float]]) -> Weighted:
    weights: dict[Expression, list[float]] = {}
    for x, weight in pairs:
        weights.setdefault(x, []).append(weight)
    totals = ((x, total(*each)) for x, each in weights.items())
    return tuple(sorted((pair for pair in totals if pair[1]), key=lambda pair: pair[0].rank))


def add(pairs: Iterable[tuple[Expression, float]]) -> Expression:
    """A weighted sum, with any factor that its terms share taken outside."""
    found = dict(_collected((term, c * weight) for x, weight in pairs for term, c in terms_of(x)))
    constant, terms = found.pop(ONE, 0.0), tuple(found.items())
    if not terms or not math.isfinite(constant):
        return number(constant)
    if constant:
        return Sum(constant, terms)
    if len(terms) == 1:
        return _product(terms[0][1], factors_of(terms[0][0])[1])
    first, *others = (dict(factors_of(term)[1]) for term, _ in terms)
    shared = [
        (factor, min(n, *(other[factor] for other in others), key=abs))
        for factor, n in first.items()
        if all(other.get(factor, 0.0) * n > 0 for other in others)
    ]
    if not shared:
        return Sum(0.0, terms)
    common = multiply(shared)
    return common * add((term / common, c) for term, c in terms)


def multiply(pairs: Iterable[tuple[Expression, float]]) -> Expression:
    """A product of powers."""
    coefficient, factors = np.float64(1.0), []
    for x, exponent in pairs:
        size, inner = factors_of(x)
        with np.errstate(all="ignore"):
            coefficient = coefficient * np.float64(size) ** exponent
        factors += [(factor, n * exponent) for factor, n in inner]
    return _product(float(coefficient), _collected(factors))


def _product(coefficient: float, factors: Weighted) -> Expression:
    if not factors or not coefficient or math.isnan(coefficient):
        return number(coefficient)
    if len(factors) == 1 and factors[0][1] == 1:
        only = factors[0][0]
        if coefficient == 1:
            return only
        if isinstance(only, Sum):
            return add([(only, coefficient)])
    return Product(coefficient, factors)


def exp(x: Expression) -> Expression:
    if isinstance(x, Number):
        return _folded(np.exp, x)
    return multiply((Exp(term), weight) for term, weight in terms_of(x))


def is_exponential(x: Expression) -> bool:
    """Whether it is a positive number times exponentials, and so has an exact log."""
    coefficient, factors = factors_of(x)
    return coefficient > 0 and all(isinstance(factor, Exp) for factor, _ in factors)


def log(x: Expression, excess: Expression | None = None) -> Expression:
    if isinstance(x, Number):
        return _folded(np.log, x)
    if not is_exponential(x):
        return Log(x, excess)
    coefficient, factors = factors_of(x)
    return add([(ONE, math.log(coefficient)), *((factor.parts[0], n) for factor, n in factors)])


def elementary(function: Function, x: Expression) -> Expression:
    return _folded(ON_NUMBERS[function], x) if isinstance(x, Number) else Elementary(function, x)


def cos(x: Expression) -> Expression:
    return elementary("sin", math.pi / 2 - x)


def choice(condition: Expression, if_true: Expression, if_false: Expression) -> Expression:
    return if_true if if_true is if_false else Choice(condition, if_true, if_false)


def piecewise(function: Callable[..., Expression], *arguments: Expression) -> Expression:
    """Apply a function to each piece, if time enters only through choices on one condition.

    Then 1 - where(c, F, 1) is seen to be 1 - F or 0.
    """
    conditions = {x.condition if isinstance(x, Choice) else None for x in arguments if x.varies}
    if len(conditions) != 1 or (condition := conditions.pop()) is None:
        return function(*arguments)
    pieces = ([x.parts[side] if x.varies else x for x in arguments] for side in (1, 2))
    return choice(condition, *(piecewise(function, *each) for each in pieces))


def leading(x: Expression) -> Expression | None:
    """A simpler expression that vanishes when x does, and as fast."""
    match x:
        case Elementary(_, inner):
            return inner
        case Log(_, excess):
            return excess
        case Tail(law, _, at, shapes):
            return Density(law, at, shapes)
    return None


def within(*expressions: Expression) -> list[Expression]:
    """These and every expression inside them."""
    found: dict[Expression, None] = {}
    waiting = list(expressions)
    while waiting:
        if (x := waiting.pop()) not in found:
            found[x] = None
            waiting += x.parts
    return list(found)


def _folded(function: Callable[[float], SupportsFloat], x: Number) -> Number:
    with np.errstate(all="ignore"):
        return number(function(x.value))
