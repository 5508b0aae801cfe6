"""Computes expressions in JAX, at one time and one set of parameters."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxlife.numerics.algebra import laws, near_zero, scaled
from jaxlife.numerics.algebra.bounds import bounds, sign
from jaxlife.numerics.algebra.expressions import (
    ONE,
    Choice,
    Density,
    Elementary,
    Exp,
    Expression,
    Log,
    LogTime,
    Number,
    Opaque,
    Product,
    Ratio,
    Sum,
    Tail,
    Variable,
    leading,
    terms_of,
    within,
)
from jaxlife.numerics.algebra.rewriting import may_cancel, rounded_terms
from jaxlife.numerics.algebra.scaled import Scaled


class Evaluation:
    """Each part is computed once, and only if it is asked for.

    Attributes:
        inputs: the scalar value of each variable in turn, and then the log time.
        nudge: a relative error to give the terms of each sum that may cancel, to see its effect.
    """

    def __init__(self, inputs: Sequence[Array], nudge: Array | None = None) -> None:
        self.inputs, self.nudge = inputs, nudge
        self.value = functools.cache(self._value)
        self.scaled = functools.cache(self._scaled)
        self._confined = functools.cache(self._confined_to)

    def log(self, x: Expression) -> Array:
        """-inf for 0, and for a negative number."""
        found = self.scaled(x)
        if found.mantissa is None:
            return scaled.unbounded(found.log())
        mantissa, scale = found.filled()
        vanishes = ((mantissa <= 0) & ~jnp.isnan(scale)) | (scaled.unbounded(scale) == -math.inf)
        size = found._replace(mantissa=lax.select(vanishes, self._number(1), mantissa)).log()
        return lax.select(vanishes, self._number(-math.inf), scaled.unbounded(size))

    def _number(self, value: float) -> Array:
        return scaled.filled_with(self.inputs[-1], value)

    def _in_precision(self, x: Array) -> Array:
        return jnp.asarray(x, self.inputs[-1].dtype) if jnp.issubdtype(x.dtype, jnp.floating) else x

    def _value(self, x: Expression) -> Array:
        match x:
            case Number(value):
                return self._number(value)
            case LogTime():
                return self.inputs[-1]
            case Variable(index):
                return self.inputs[index]
            case Sum():
                terms = [self._weighted(self.value(term), c) for term, c in terms_of(x)]
                return functools.reduce(operator.add, self._nudged(x, terms))
            case Product(coefficient, factors) if _multiplies_plainly(x):
                powers = [(self._plain(factor, n), 1.0) for factor, n in factors]
                return self._weighted(scaled.product(powers).value, coefficient)
            case Log(inner, None):
                return self._nonzero(inner, positive=True).log()
            case Log(inner, excess):
                return near_zero.log(self._nonzero(inner, positive=True), self.value(excess))
            case Elementary(function, inner):
                return near_zero.value(function, self.value(inner))
            case Choice():
                return self._choose(x, lambda each, y: Scaled(each.value(y), None)).value
            case Opaque(function, arguments):
                return jax.tree.map(self._in_precision, function(*map(self.value, arguments)))
        return self.scaled(x).value

    def _scaled(self, x: Expression) -> Scaled:
        match x:
            case Sum():
                return self._sum(x)
            case Product():
                return self._product(x)
            case Exp(inner):
                return Scaled(None, self.value(inner))
            case Elementary("expm1", inner) if bounds(inner)[1] > 1:
                growth = near_zero.growth(self.value(inner))
                return near_zero.scaled("expm1", growth, self.scaled(inner), self.value(inner))
            case Elementary(_, inner) | Log(_, Expression() as inner):
                plain = Scaled(self.value(x), None)
                return near_zero.scaled(_name(x), plain, self.scaled(inner), self.value(inner))
            case Tail(law, upper, at, shapes):
                return Scaled(None, laws.log_tail(law, upper, *map(self.value, (at, *shapes))))
            case Density(law, at, shapes):
                return Scaled(None, laws.log_density(law, *map(self.value, (at, *shapes))))
            case Ratio(Tail(law, upper, at, shapes)):
                return Scaled(None, laws.log_ratio(law, upper, *map(self.value, (at, *shapes))))
            case Ratio(inner):
                return self._ratio(inner)
            case Choice():
                return self._choose(x, lambda each, y: each.scaled(y))
        return Scaled(self.value(x), None)

    def _weighted(self, value: Array, weight: float) -> Array:
        return value if weight == 1 else value * self._number(weight)

    def _plain(self, factor: Expression, n: float) -> Scaled:
        if factor.varies:
            return Scaled(self.value(factor), None)
        return Scaled(scaled.product([(self.scaled(factor), n)]).value, None)

    def _nonzero(self, x: Expression, *, positive: bool = False) -> Scaled:
        return self.scaled(x) if sign(x) else self.scaled(x).nonzero(positive=positive)

    def _nudged(self, x: Sum, terms: list[Array]) -> list[Array]:
        if self.nudge is None or not may_cancel(x):
            return terms
        pairs = zip(terms, rounded_terms(x), strict=True)
        return [term + self.nudge * jnp.abs(term) if rounded else term for term, rounded in pairs]

    def _sum(self, x: Sum) -> Scaled:
        parts = [(self.scaled(term), c) for term, c in terms_of(x)]
        if all(part.scale is None for part, _ in parts):
            return Scaled(self.value(x), None)
        mantissas = self._nudged(x, [self._weighted(part.filled()[0], c) for part, c in parts])
        terms = [Scaled(m, part.scale) for m, (part, _) in zip(mantissas, parts, strict=True)]
        may_be_zero = not all(sign(term) for term, _ in x.terms)
        return functools.reduce(functools.partial(scaled.plus, may_be_zero=may_be_zero), terms)

    def _product(self, x: Product) -> Scaled:
        # What is free of time comes first, so that it is multiplied once for all times.
        factors = sorted(x.factors, key=lambda pair: pair[0].varies)
        poles = [f for f, n in factors if n < 0 and f.varies and not sign(f)]
        powers = [(self._nonzero(f) if f in poles else self.scaled(f), n) for f, n in factors]
        if x.coefficient != 1:
            powers.insert(0, (Scaled(self._number(x.coefficient), None), 1.0))
        found = scaled.product(powers)
        if not poles:
            return found
        mantissa, scale = found.filled()
        undefined = (mantissa == 0) & (scaled.unbounded(scale) == math.inf)
        return Scaled(lax.select(undefined, self._number(math.nan), mantissa), scale)

    def _ratio(self, x: Expression) -> Scaled:
        lead = leading(x)
        assert lead is not None
        if sign(lead):
            return scaled.product([(self.scaled(x), 1.0), (self.scaled(lead), -1.0)])
        return near_zero.ratio(_name(x), self.scaled(x), self.scaled(lead), self.value(lead))

    def _choose(self, x: Choice, compute: Callable[[Evaluation, Expression], Scaled]) -> Scaled:
        holds = self.value(x.condition)
        if (special := _special_case(x.condition)) is None:
            if_true, if_false = (
                compute(self._confined(x.condition, side) if _may_fail(y) else self, y)
                for side, y in ((True, x.if_true), (False, x.if_false))
            )
            return scaled.select(holds, if_true, if_false)
        # Papers give a limit as a case of its own, which has no derivative in the parameter.
        if_true, if_false = compute(self, x.if_true), compute(self, x.if_false)
        (a, left), (b, right) = if_true.filled(), if_false.filled()
        tolerance = jnp.finfo(a.dtype).eps ** 0.6 * (1 + jnp.abs(left))
        same = jnp.abs(a - b * lax.exp(right - left)) <= tolerance * jnp.abs(a)
        return scaled.select(holds & ~same if special else holds | same, if_true, if_false)

    def _confined_to(self, condition: Expression, side: bool) -> Evaluation:
        """With no derivative where the branch is not taken, since it may be NaN there."""
        taken = self.value(condition) == side
        inputs = [lax.select(taken, x, jax.lax.stop_gradient(x)) for x in self.inputs]
        return Evaluation(inputs, self.nudge)


def _name(x: Expression) -> near_zero.Name:
    return x.function if isinstance(x, Elementary) else "log1p"


def _multiplies_plainly(x: Product) -> bool:
    """Whether just one factor varies, and its value cannot have overflowed."""
    moving = [(factor, n) for factor, n in x.factors if factor.varies] or [(ONE, 0.0)]
    factor, n = moving[0]
    bounded = isinstance(factor, Log) or all(map(math.isfinite, bounds(factor)))
    return len(moving) == 1 and n == 1 and bounded


def _special_case(condition: Expression) -> bool | None:
    """The condition's value when two parameters or numbers are equal, if it tests just that."""
    if condition.varies or not isinstance(condition, Opaque):
        return None
    return {"eq": True, "ne": False}.get(str(condition.function))


@functools.cache
def _may_fail(x: Expression) -> bool:
    return any(isinstance(y, Opaque) or (isinstance(y, Log) and sign(y.x) <= 0) for y in within(x))
