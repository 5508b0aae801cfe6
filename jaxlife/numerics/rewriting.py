"""Evaluates a textbook formula as a careful programmer would have written it.

`log(1 + x)` becomes `log1p(x)`, `1 - exp(x)` becomes `-expm1(x)`, `log(exp(x))` becomes `x`, and
`x**y` becomes `exp(y log x)`, which vectorises. The incomplete gamma and beta functions gain
their missing derivatives. Every other operation runs as it was written.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal

from jaxlife.numerics import incomplete_beta, incomplete_gamma
from jaxlife.numerics.logspace import log1mexp, log_sigmoids


@dataclass(eq=False)
class Term:
    """A value with what is known about it. Nothing is computed until it is asked for.

    Attributes:
        positive: the value cannot be negative.
        exponential: its log is as accurate and as cheap as the value itself.
        negated, complement, antilog: -value, 1 - value and exp(value), if it came from those.
        addends: the two exponential terms of which it is the sum.
    """

    compute: Callable[[], Any]
    compute_log: Callable[[], Any] | None = None
    positive: bool = False
    exponential: bool = False
    below_one: bool = False
    constant: float | None = None
    negated: Term | None = None
    complement: Term | None = None
    antilog: Term | None = None
    addends: tuple[Term, ...] = ()

    @functools.cached_property
    def value(self) -> Any:
        return self.compute()

    @functools.cached_property
    def log(self) -> Any:
        return self.compute_log() if self.compute_log else jnp.log(self.value)


_ONE = Term(lambda: 1.0, lambda: 0.0, True, True)


def plain(value: Any) -> Term:
    return Term(lambda: value)


def exp(x: Term) -> Term:
    if x.antilog and x.antilog.positive:
        return x.antilog
    below_one = bool(x.negated and x.negated.positive)
    return Term(lambda: jnp.exp(x.value), lambda: x.value, True, True, below_one)


def evaluate(formula: ClosedJaxpr, arguments: Sequence[Term]) -> Term:
    """The first output of a traced formula."""
    jaxpr = formula.jaxpr
    known = dict(zip(jaxpr.constvars, map(plain, formula.consts), strict=True))
    known.update(zip(jaxpr.invars, arguments, strict=True))

    literals: dict[Any, Term] = {}
    # A subterm that is written twice becomes one term, so that x / (x + y) can be recognised.
    seen: dict[Any, Term | None] = {}

    def read(atom: Any) -> Term:
        if not isinstance(atom, Literal):
            return known[atom]
        return literals.setdefault((str(atom.aval), np.asarray(atom.val).tobytes()), _literal(atom))

    for equation in jaxpr.eqns:
        inputs = [read(atom) for atom in equation.invars]
        key = (
            equation.primitive,
            equation.params.get("y"),
            equation.params.get("new_dtype"),
            *inputs,
        )
        if rewritten := seen.setdefault(key, _rewrite(equation, inputs)):
            known[equation.outvars[0]] = rewritten
        else:
            outputs = _as_written(jaxpr, equation, read)
            known.update(zip(equation.outvars, map(plain, outputs), strict=True))
    return read(jaxpr.outvars[0])


def _as_written(jaxpr: Jaxpr, equation: JaxprEqn, read: Callable[[Any], Term]) -> list[Array]:
    inputs = list(dict.fromkeys(x for x in equation.invars if not isinstance(x, Literal)))
    unnamed = jaxpr.debug_info._replace(arg_names=None, result_paths=None)
    alone = Jaxpr([], inputs, equation.outvars, [equation], debug_info=unnamed)
    return jax.core.eval_jaxpr(alone, [], *(read(atom).value for atom in inputs))


def _is_real_number(atom: Any) -> bool:
    return atom.aval.shape == () and jnp.issubdtype(atom.aval.dtype, jnp.floating)


def _literal(atom: Literal) -> Term:
    if not _is_real_number(atom):
        return plain(atom.val)
    number = np.dtype(atom.aval.dtype).type(atom.val)  # type: ignore[attr-defined]
    if not 0 < abs(number) < np.inf:
        return plain(number)
    size = Term(lambda: abs(number), lambda: np.log(abs(number)), True, True, constant=abs(number))
    return size if number > 0 else negative(size)


def _rewrite(equation: JaxprEqn, inputs: list[Term]) -> Term | None:
    if not inputs or not all(map(_is_real_number, [*equation.invars[:1], *equation.outvars])):
        return None
    x, y = inputs[0], inputs[-1]
    match equation.primitive.name:
        case "convert_element_type" if _dtype(equation.invars[0]) == _dtype(equation.outvars[0]):
            return x
        case "neg":
            return negative(x)
        case "exp":
            return exp(x)
        case "expm1":
            return negative(_one_minus(exp(x)))
        case "log":
            return log(x)
        case "log1p":
            return log(_one_minus(negative(x)))
        case "add":
            return _sum(x, y)
        case "sub":
            return _sum(x, negative(y))
        case "mul" | "div" as name:
            return _product(x, y, divide=name == "div")
        case "pow" if _is_real_number(equation.invars[1]):
            return _power(x, y)
        case "integer_pow":
            return _whole_power(x, equation.params["y"])
        case "square":
            return _whole_power(x, 2)
        case "sqrt":
            return Term(lambda: jnp.sqrt(x.value), lambda: x.log / 2, True, x.exponential)
        case "igamma" | "igammac" as name:
            below = _probability(lambda: incomplete_gamma.log_tails(x.log, y.log))
            return below if name == "igamma" else _one_minus(below)
        case "regularized_incomplete_beta":
            shapes, rest = inputs[:2], _one_minus(y)
            return _probability(
                lambda: incomplete_beta.log_tails(*(s.value for s in shapes), y.log, rest.log)
            )
    return None


def _probability(log_tails: Callable[[], tuple[Array, Array]]) -> Term:
    """From the logs of a probability and of its complement, each of which keeps its digits."""
    logs = functools.cache(log_tails)
    below, above = exp(Term(lambda: logs()[0])), exp(Term(lambda: logs()[1]))
    below.complement, above.complement = above, below
    return below


def _dtype(atom: Any) -> Any:
    return atom.aval.dtype


def negative(x: Term) -> Term:
    constant = None if x.constant is None else -x.constant
    return x.negated or Term(lambda: -x.value, constant=constant, negated=x)


def log(x: Term) -> Term:
    return Term(lambda: x.log, antilog=x)


def _one_minus(x: Term) -> Term:
    if x.complement:
        return x.complement
    if x.exponential:
        sure = x.below_one
        return Term(lambda: -jnp.expm1(x.log), lambda: log1mexp(x.log), sure, sure, complement=x)
    if (added := x.negated) and added.exponential:
        return Term(
            lambda: 1 + added.value,
            lambda: -log_sigmoids(added.log)[1],
            True,
            True,
            complement=x,
            addends=(added, _ONE),
        )
    positive = bool(added and added.positive)
    return Term(lambda: 1 - x.value, lambda: jnp.log1p(-x.value), positive, complement=x)


def _sum(x: Term, y: Term) -> Term:
    for one, other in ((x, y), (y, x)):
        if one.constant == 1:
            return _one_minus(negative(other))
        if one.constant == -1:
            return negative(_one_minus(other))
    if x.exponential and y.exponential:
        return Term(
            lambda: x.value + y.value,
            lambda: jnp.logaddexp(x.log, y.log),
            True,
            True,
            addends=(x, y),
        )
    return Term(lambda: x.value + y.value, positive=x.positive and y.positive)


def _product(x: Term, y: Term, *, divide: bool) -> Term:
    if x.negated:
        return negative(_product(x.negated, y, divide=divide))
    if y.negated:
        return negative(_product(x, y.negated, divide=divide))

    if divide and x in y.addends:
        other = y.addends[y.addends[0] is x]
        return _probability(lambda: log_sigmoids(x.log - other.log))

    def log_of_product() -> Array:
        return x.log - y.log if divide else x.log + y.log

    return Term(
        lambda: x.value / y.value if divide else x.value * y.value,
        log_of_product if x.positive or y.positive else None,
        x.positive and y.positive,
        x.exponential and y.exponential,
    )


def _power(x: Term, y: Term) -> Term:
    if y.constant is not None and float(y.constant).is_integer():
        return _whole_power(x, int(y.constant))
    # A negative base has a power only if the exponent is whole, which a parameter is not.
    if x.exponential:
        return exp(_product(y, log(x), divide=False))

    def exponent() -> Array:
        zero = x.value == 0
        log_base = x.log if x.compute_log else jnp.log(jnp.where(zero, 1.0, x.value))
        at_zero = jnp.where(y.value > 0, -jnp.inf, jnp.inf)
        return jnp.where(zero, at_zero, y.value * jnp.where(zero, 0.0, log_base))

    return exp(Term(exponent))


def _whole_power(x: Term, n: int) -> Term:
    if not x.positive:
        return Term(lambda: x.value**n, positive=n % 2 == 0)
    return Term(lambda: x.value**n, lambda: n * x.log, True, x.exponential)
