"""Rewrites an expression so that it keeps its digits.

A sum whose terms may cancel becomes one whose terms do not. A quotient of two things that vanish
together has their common factor divided out, which also removes a singularity such as that of
(a^G - 1)/(a - 1) at a = 1.
"""

from __future__ import annotations

import functools
import itertools
from collections import Counter
from collections.abc import Iterator

from jaxlife.numerics.algebra.bounds import bounds, sign
from jaxlife.numerics.algebra.ends import ENDS, End, gap, is_finite, limit
from jaxlife.numerics.algebra.expressions import (
    ONE,
    ZERO,
    Choice,
    Density,
    Elementary,
    Exp,
    Expression,
    Log,
    Number,
    Opaque,
    Product,
    Ratio,
    Sum,
    Tail,
    Variable,
    add,
    choice,
    elementary,
    exp,
    factors_of,
    is_exponential,
    leading,
    log,
    multiply,
    terms_of,
    within,
)

# A rewritten sum can leave another, as a polynomial with a multiple root does.
_MOST_ROUNDS = 6
# A sum that stays above this share of its terms loses too few digits to matter.
_HARMLESS = 1e-3

# Factors, each with the side of the fraction that it is on: 1 above and -1 below.
Factors = frozenset[tuple[Expression, int]]


@functools.cache
def careful(x: Expression, rounds: int = _MOST_ROUNDS) -> Expression:
    match x:
        case Sum():
            if rounds and (better := _rewritten_sum(x)) is not x:
                return careful(better, rounds - 1)
            return add((careful(term, rounds), c) for term, c in terms_of(x))
        case Product(coefficient, factors):
            return _cancelled(multiply((careful(f, rounds), n) for f, n in factors) * coefficient)
        case Exp(inner):
            return exp(careful(inner))
        case Log(inner, excess):
            return _careful_log(inner, excess)
        case Elementary(function, inner):
            return elementary(function, careful(inner))
        case Tail(law, upper, at, shapes):
            return Tail(law, upper, careful(at), tuple(map(careful, shapes)))
        case Density(law, at, shapes):
            return Density(law, careful(at), tuple(map(careful, shapes)))
        case Choice(condition, if_true, if_false):
            return choice(careful(condition), careful(if_true), careful(if_false))
        case Opaque(function, arguments):
            return Opaque(function, tuple(map(careful, arguments)))
    return x


def _careful_log(x: Expression, excess: Expression | None) -> Expression:
    if excess is None:
        nears_one = x.varies and any(limit(x, end) is ONE for end in ENDS)
        if nears_one or isinstance(x, Tail) or (isinstance(x, Sum) and x.constant == 1):
            excess = x - 1
    return log(careful(x), excess and careful(excess))


def may_cancel(x: Expression) -> bool:
    if not isinstance(x, Sum):
        return False
    if {sign(term) * (1 if c > 0 else -1) for term, c in terms_of(x)} in ({1}, {-1}):
        return False
    (lower, upper), margin = bounds(x), _HARMLESS * max(abs(c) for _, c in terms_of(x))
    return lower < margin and upper > -margin


def _rewritten_sum(x: Sum) -> Expression:
    rules = (_as_one_term, _from_an_end, _as_one_fraction, _multiplied_out, _between_ends)
    for rule in rules if may_cancel(x) else [_as_one_fraction]:
        if (better := rule(x)) is not x:
            return better
    return x


def _as_one_term(x: Sum) -> Expression:
    """A difference of two exponentials by `expm1`, and 1 less a tail as the other tail."""
    if len(terms_of(x)) != 2:
        return x
    (small, c), (large, d) = sorted(terms_of(x), key=lambda t: (not t[0].varies, t[0] is ONE))
    if isinstance(small, Tail) and large is ONE and c == -d:
        return Tail(small.law, not small.upper, small.x, small.shapes) * d
    if not is_exponential(small) or not is_exponential(large) or c * d > 0:
        return x
    exponent = log(small / large * (-c / d))
    if large.varies and sign(exponent) > 0:
        return small * elementary("expm1", -exponent) * -c
    # Were the smaller taken outside, and by far the smaller, their logs would cancel instead.
    if large.varies and not sign(exponent) and isinstance(exponent, Sum):
        return x
    return large * elementary("expm1", exponent) * -d


def _from_an_end(x: Sum) -> Expression:
    """A sum that tends to 0 is its own gap, and one with no gap is its limit."""
    for end, other in (ENDS, ENDS[::-1]):
        anchor = limit(x, end)
        if not x.varies or anchor is None or not is_finite(anchor):
            continue
        found = gap(x, end)
        if found is ZERO:
            return anchor
        # A sum of gaps from this end would cancel at the other, if x vanishes there too.
        safe = limit(x, other) not in (ZERO, None) or not isinstance(found, Sum)
        if anchor is ZERO and safe and found is not x:
            return found
    return x


def _as_one_fraction(x: Sum) -> Expression:
    below: Counter[Expression] = Counter()
    for term, _ in x.terms:
        below |= {f: -int(n) for f, n in factors_of(term)[1] if n < 0 and not isinstance(f, Exp)}
    if not below:
        return x
    denominator = multiply((factor, float(n)) for factor, n in below.items())
    parts = [(term * denominator, c) for term, c in terms_of(x)]
    numerator = add(parts)
    shrinks = len(terms_of(numerator)) < min(
        len(parts) + 1, sum(len(terms_of(p)) for p, _ in parts)
    )
    risky = denominator.varies or not (x.varies or sign(denominator))
    if (may_cancel(x) and (shrinks or risky)) or (shrinks and not isinstance(numerator, Sum)):
        return numerator / denominator
    return x


def _multiplied_out(x: Sum) -> Expression:
    """Open a bracket or two, if a pair of terms then cancels exactly."""
    forms = [(term, c, parts) for term, c in terms_of(x) for parts in _openings(term, c)]
    for (first, c, these), (second, d, those) in itertools.combinations(forms, 2):
        if first is not second and any((part, -weight) in those for part, weight in these):
            return add([(x, 1.0), (first, -c), (second, -d), *these, *those])
    return x


def _openings(term: Expression, c: float) -> Iterator[list[tuple[Expression, float]]]:
    """A weighted term as it is, and multiplied through each bracket that varies."""
    yield [(term, c)]
    for factor, n in factors_of(term)[1]:
        if isinstance(factor, Sum) and factor.varies and n == 1:
            yield [(term / factor * inner, c * d) for inner, d in terms_of(factor)]


def _between_ends(x: Sum) -> Expression:
    """A + B G as a weighted mean of its values at the two ends: 1 - (1 - a) G is (1 - G) + a G."""
    moving = {
        multiply((f, n) for f, n in factors_of(term)[1] if f.varies)
        for term, _ in x.terms
        if term.varies
    }
    if len(moving) != 1:
        return x
    share = moving.pop()
    (first, last), (early, late) = ([limit(y, end) for end in ENDS] for y in (share, x))
    if not isinstance(first, Number) or not isinstance(last, Number) or first is last:
        return x
    if early is None or late is None or not is_finite(first) or not is_finite(last):
        return x
    if isinstance(early, Number) and isinstance(late, Number):
        return x
    # Rewritten now, or the two weights would collect into the sum that they came from.
    before, after = (careful(gap(share, end)) for end in ENDS)
    return (late * before - early * after) / (last - first)


def _cancelled(x: Expression) -> Expression:
    """Divide out each factor that is hidden both above and below the line."""
    hidden = _hidden_factors(x)
    shared = frozenset(
        f for f, side in hidden if (f, -side) in hidden and (f.varies or not sign(f))
    )
    return _exposed(x, shared) if shared else x


@functools.cache
def _hidden_factors(x: Expression) -> Factors:
    """Those that x has, or would have with each part written as its leading term and a ratio."""
    found = set()
    for factor, n in factors_of(x)[1]:
        inner: Factors = frozenset()
        if lead := leading(factor):
            inner = _hidden_factors(lead)
        elif isinstance(factor, Sum) and not factor.constant:
            inner = frozenset.intersection(*(_hidden_factors(term) for term, _ in factor.terms))
        found |= {(f, side if n > 0 else -side) for f, side in {(factor, 1), *inner}}
    return frozenset(found)


def _exposed(x: Expression, wanted: frozenset[Expression]) -> Expression:
    def opened(factor: Expression) -> Expression:
        if not any(f in wanted and f is not factor for f, _ in _hidden_factors(factor)):
            return factor
        if lead := leading(factor):
            return _exposed(lead, wanted) * Ratio(factor)
        return add((_exposed(term, wanted), c) for term, c in terms_of(factor))

    coefficient, factors = factors_of(x)
    return multiply((opened(factor), n) for factor, n in factors) * coefficient


def may_round(*expressions: Expression) -> bool:
    """Whether these still hold a sum of rounded terms that could cancel, in a tail or always."""
    sums = (x for x in within(*expressions) if may_cancel(x) and any(rounded_terms(x)))
    return any(not x.varies or limit(x, end) in (ZERO, None) for x in sums for end in ENDS)


def rounded_terms(x: Expression) -> list[bool]:
    return [not isinstance(term, Number | Variable) for term, _ in terms_of(x)]


@functools.cache
def divides_by_vanishing_sum(x: Expression, end: End) -> bool:
    """Whether x may be a quotient of two tiny things there that `careful` could not cancel."""
    return any(
        isinstance(factor, Sum | Choice) and n < 0 and limit(factor, end) in (ZERO, None)
        for each in within(x)
        if isinstance(each, Product)
        for factor, n in each.factors
        if factor.varies
    )
