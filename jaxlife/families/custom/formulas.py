"""Turns the methods that an author wrote, for one time, into tails and quantiles on arrays."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.engine.precision import float64
from jaxlife.families.core.base import FormulaReach
from jaxlife.families.core.tails import Level
from jaxlife.families.custom import authored
from jaxlife.families.distribution import Distribution
from jaxlife.numerics.algebra import scaled, singularities
from jaxlife.numerics.algebra.bounds import sign
from jaxlife.numerics.algebra.calculus import slope
from jaxlife.numerics.algebra.ends import End
from jaxlife.numerics.algebra.evaluation import Evaluation
from jaxlife.numerics.algebra.expressions import (
    LOG_TIME,
    Choice,
    Expression,
    Log,
    Opaque,
    Product,
    Sum,
    exp,
    log,
    piecewise,
    within,
)
from jaxlife.numerics.algebra.rewriting import careful, divides_by_vanishing_sum, may_round

_SURVIVAL_SIDE, _FAILURE_SIDE = ("cumulative_hazard", "logsf", "sf"), ("logcdf", "cdf")
# A written quantile gets a plain probability. Past these logs of it and of its complement, that
# has too few digits.
_LEAST_LOG, _LEAST_COMPLEMENT_LOG = -80.0, -12.0
# Past this log of a tail, a rate is not left to the difference of two logs of that size.
_DEEP = -100.0
# A term is taken to be wrong by this many roundings, and a log to hold this share of itself.
_ROUNDINGS, _OWN_DIGITS = 2.0, 1e-12


class _Curves(NamedTuple):
    """Rewritten expressions for the distribution of log time, named as their logs are in `Tails`.

    The first two are logs already. The rest are logged as they are evaluated.
    """

    log_cdf: Expression
    log_sf: Expression
    log_reversed_hazard: Expression
    log_hazard: Expression
    log_density: Expression
    log_cumulative: Expression


def gives_survival(written: Collection[str]) -> bool:
    return any(method in written for method in _SURVIVAL_SIDE)


def reach(family: type[Distribution]) -> FormulaReach:
    with float64():
        sides = _sides(family, np.dtype(float), family._formulas)
    curves = [x for side in sides for x in side]
    rounds, underflows = may_round(*curves), any(map(_runs_in_floats, curves))
    irregular = rounds or underflows or any(map(_is_irregular, within(*curves)))
    found = FormulaReach(written=True, may_round=rounds, underflows=underflows, irregular=irregular)
    # A formula in t may square it, so in floats it holds only while the square is a float.
    return found._replace(depth=200.0, log_time=found.latest) if underflows else found


@functools.cache
def _runs_in_floats(x: Expression) -> bool:
    parts = x.parts[1:] if isinstance(x, Choice) else x.parts
    return x.varies and (isinstance(x, Opaque) or any(map(_runs_in_floats, parts)))


def _is_irregular(x: Expression) -> bool:
    """Whether it is a piece, or the log of what may turn negative or stop at its ceiling."""

    def holds_log(y: Expression) -> bool:
        if isinstance(y, Sum | Product):
            return any(map(holds_log, y.parts))
        return y.varies and isinstance(y, Log)

    if isinstance(x, Log):
        return x.varies and (sign(x.x) <= 0 or holds_log(x.x))
    return x.varies and isinstance(x, Choice)


def rounding_error(d: Distribution, log_t: Array, fields: Sequence[str]) -> Array:
    """How far rounding could move any of these fields of `Tails`, beyond their own last digits."""

    def nudged(nudge: Array) -> Array:
        return jnp.stack(logs(d, log_t, fields, nudge=nudge))

    eps = jnp.finfo(_dtype(d, log_t)).eps
    found = jax.vmap(nudged)(eps * jnp.array([0.0, -_ROUNDINGS, _ROUNDINGS]))
    plain, moved = found[0], found[1:]
    same = (moved == plain) | (jnp.isnan(moved) & jnp.isnan(plain))
    own = jnp.nan_to_num(_OWN_DIGITS * jnp.abs(plain), posinf=0.0)
    errors = jnp.where(same, 0.0, jnp.nan_to_num(jnp.abs(moved - plain) - own, nan=jnp.inf))
    return jnp.maximum(errors.max(axis=(0, 1)), 0.0)


def logs(
    d: Distribution,
    log_t: Array,
    fields: Sequence[str],
    *,
    methods: Collection[str] | None = None,
    nudge: Array | None = None,
) -> list[Array]:
    """These fields of `Tails`, from these of the written methods. `nudge` is `Evaluation`'s."""
    sides = _sides(type(d), _dtype(d, log_t), methods or d._formulas)

    def compute(*inputs: Array) -> list[Array]:
        at = Evaluation(inputs, nudge)
        found = [[_field(at, curves, name) for name in fields] for curves in sides]
        if len(sides) == 1:
            return found[0]
        early = at.value(sides[1].log_cdf) < at.value(sides[0].log_sf)
        return [jnp.where(early, soon, late) for late, soon in zip(*found, strict=True)]

    return _map(d, compute, [getattr(each, name) for each in sides for name in fields], log_t)


def _sides(family: type[Distribution], dtype: np.dtype, methods: Collection[str]) -> list[_Curves]:
    """From the written survival function, or the written CDF, or each in that order."""
    overrides = _first(methods, ("logpdf", "pdf")), _first(methods, ("hazard",))
    written = filter(None, (_first(methods, _SURVIVAL_SIDE), _first(methods, _FAILURE_SIDE)))
    return [_curves(family, dtype, method, *overrides) for method in written]


@functools.cache
def _curves(
    family: type[Distribution],
    dtype: np.dtype,
    method: str,
    density_method: str | None,
    hazard_method: str | None,
) -> _Curves:
    def per_log_time(name: str) -> Expression:
        return piecewise(lambda x: x * exp(LOG_TIME), authored.expression(family, name, dtype))

    given = authored.expression(family, method, dtype)
    other = piecewise(lambda x: 1 - x, given)
    cdf, sf = (other, given) if gives_survival([method]) else (given, other)
    if density_method:
        density = per_log_time(density_method)
    elif hazard_method:
        density = piecewise(operator.mul, per_log_time(hazard_method), sf)
    else:
        density = slope(cdf)
    log_sf = careful(piecewise(lambda x: log(x, x - 1), sf))
    return _Curves(
        careful(piecewise(lambda x: log(x, x - 1), cdf)),
        log_sf,
        careful(piecewise(operator.truediv, density, cdf)),
        careful(
            per_log_time(hazard_method)
            if hazard_method
            else piecewise(operator.truediv, density, sf)
        ),
        careful(density),
        piecewise(operator.neg, log_sf),
    )


def _field(at: Evaluation, curves: _Curves, name: str) -> Array:
    match name:
        case "log_cdf" | "log_sf":
            return scaled.unbounded(at.value(getattr(curves, name)))
        case "log_hazard":
            return _log_rate(at, curves.log_hazard, curves.log_sf, 1)
        case "log_reversed_hazard":
            return _log_rate(at, curves.log_reversed_hazard, curves.log_cdf, -1)
    return at.log(getattr(curves, name))


def _log_rate(at: Evaluation, rate: Expression, log_tail: Expression, end: End) -> Array:
    found, depth = at.log(rate), at.value(log_tail)
    if divides_by_vanishing_sum(rate, end):
        *variables, log_t = at.inputs
        _, change = jax.jvp(
            lambda y: Evaluation([*variables, y]).value(log_tail), (log_t,), (jnp.ones_like(log_t),)
        )
        deep, moves = depth < _DEEP, change * end < 0
        by_slope = jnp.where(moves, jnp.log(jnp.where(moves, -end * change, 1.0)), jnp.inf)
        found = jnp.where(deep, by_slope, found)
    # With no probability left, the rate is infinite. With none defined, neither is the rate.
    return jnp.where(jnp.isnan(depth), jnp.nan, jnp.where(depth == -jnp.inf, jnp.inf, found))


def log_quantile(d: Distribution, level: Level) -> tuple[Array, Array]:
    """The written quantile, and where it can be trusted."""
    method = _first(d._formulas, ("ppf", "isf"))
    assert method
    if "ppf" in d._formulas and "isf" in d._formulas:
        below, above = (jnp.minimum(side, jnp.log(0.5)) for side in level)
        value = jnp.where(level.log_odds < 0, log_of(d, "ppf", below), log_of(d, "isf", above))
        return value, jnp.isfinite(value) & (jnp.minimum(*level) > _LEAST_LOG)
    log_p, log_rest = level if method == "ppf" else level.mirrored()
    inside = (log_p > _LEAST_LOG) & (log_rest > _LEAST_COMPLEMENT_LOG)
    value = log_of(d, method, jnp.where(inside, log_p, -1.0))
    return value, inside & jnp.isfinite(value)


def log_of(d: Distribution, method: str, log_argument: Array) -> Array:
    """The log of a density, hazard, probability or quantile, whichever way it was written."""
    written = careful(piecewise(log, authored.expression(type(d), method, _dtype(d, log_argument))))

    def compute(*inputs: Array) -> list[Array]:
        return [scaled.unbounded(Evaluation(inputs).value(written))]

    return _map(d, compute, [written], log_argument)[0]


def _map(
    d: Distribution,
    compute: Callable[..., list[Array]],
    expressions: Sequence[Expression],
    log_argument: Array,
) -> list[Array]:
    """Apply a function of scalars, which evaluates these expressions, to each element."""
    dtype = _dtype(d, log_argument)
    arrays = [jnp.asarray(x, dtype) for x in (*authored.variables(d), log_argument)]
    smooth = singularities.bridged(compute, expressions)
    found = jnp.vectorize(lambda *inputs: tuple(smooth(*inputs)))(*arrays)
    return list(found)


def _dtype(d: Distribution, log_argument: Array) -> np.dtype:
    return jnp.result_type(log_argument, *d._unconstrained.values())


def _first(written: Collection[str], methods: tuple[str, ...]) -> str | None:
    return next((method for method in methods if method in written), None)
