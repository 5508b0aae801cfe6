"""Turns the methods that an author wrote, for one time, into tails and quantiles on arrays."""

from __future__ import annotations

import functools
import inspect
import types
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import ClosedJaxpr

from jaxlife.errors import DataError
from jaxlife.families.distribution import Distribution
from jaxlife.families.tails import Level, Tails, from_hazard, log_product
from jaxlife.numerics import rewriting
from jaxlife.numerics.ranges import POSITIVE, Range
from jaxlife.numerics.rewriting import Term

if TYPE_CHECKING:
    from jaxlife.families.custom import CustomDistribution

_SURVIVAL_SIDE, _FAILURE_SIDE = ("cumulative_hazard", "logsf", "sf"), ("logcdf", "cdf")
# A written quantile gets a plain probability. Past these logs of it and of its complement, that
# has too few digits.
_LEAST_LOG, _LEAST_COMPLEMENT_LOG = -80.0, -12.0


def gives_survival(written: Collection[str]) -> bool:
    return any(method in written for method in _SURVIVAL_SIDE)


def tails(d: CustomDistribution, log_t: Array) -> Tails:
    found = _defined_tails(d, log_t)
    if method := _first(d, ("logpdf", "pdf")):
        log_density = log_of(d, method, log_t) + log_t
        found = found._replace(
            log_density=log_density,
            log_hazard=log_density - found.log_sf,
            log_reversed_hazard=log_density - found.log_cdf,
        )
    if "hazard" in d._formulas:
        found = found._replace(log_hazard=log_of(d, "hazard", log_t) + log_t)
        if not method:
            found = found._replace(log_density=log_product(found.log_hazard, found.log_sf))
    return found


def _defined_tails(d: CustomDistribution, log_t: Array) -> Tails:
    """The tails from the defining formulas alone, with the rates as their derivatives."""
    upper, lower = _first(d, _SURVIVAL_SIDE), _first(d, _FAILURE_SIDE)
    sides = [from_one_side(d, method, log_t) for method in (upper, lower) if method]
    if len(sides) == 1:
        return sides[0]
    early = sides[1].log_cdf < sides[0].log_sf
    return jax.tree.map(lambda late, soon: jnp.where(early, soon, late), *sides)


def log_quantile(d: CustomDistribution, level: Level) -> tuple[Array, Array]:
    """The written quantile, and where it can be trusted."""
    method = _first(d, ("ppf", "isf"))
    assert method
    if "ppf" in d._formulas and "isf" in d._formulas:
        below, above = (jnp.minimum(side, jnp.log(0.5)) for side in level)
        value = jnp.where(level.log_odds < 0, log_of(d, "ppf", below), log_of(d, "isf", above))
        return value, jnp.isfinite(value) & (jnp.minimum(*level) > _LEAST_LOG)
    log_p, log_rest = level if method == "ppf" else level.mirrored()
    inside = (log_p > _LEAST_LOG) & (log_rest > _LEAST_COMPLEMENT_LOG)
    value = log_of(d, method, jnp.where(inside, log_p, -1.0))
    return value, inside & jnp.isfinite(value)


def log_of(d: CustomDistribution, method: str, log_argument: Array) -> Array:
    """The log of a density, hazard, probability or quantile, whichever way it was written."""
    return _map(d, method, log_argument, lambda log: log.value)


def _map(
    d: CustomDistribution, method: str, log_argument: Array, read: Callable[[Term], Array]
) -> Array:
    """Evaluate a formula at each element, and `read` the term for its log."""
    dtype = jnp.result_type(log_argument, *d._unconstrained.values())
    formula = _trace(type(d), method, dtype)
    supports = [*(parameter.support for parameter in d._parameters.values()), POSITIVE]

    def at_one_point(*unconstrained: Array) -> Array:
        result = rewriting.evaluate(formula, list(map(_term, unconstrained, supports)))
        if method == "cumulative_hazard":
            return read(rewriting.negative(result))
        return read(result if method.startswith("log") else rewriting.log(result))

    arrays = (jnp.asarray(x, dtype) for x in (*d._unconstrained.values(), log_argument))
    return jnp.vectorize(at_one_point)(*arrays)


def _term(unconstrained: Array, support: Range) -> Term:
    if support == POSITIVE:
        return rewriting.exp(rewriting.plain(unconstrained))
    return Term(lambda: support.constrain(unconstrained), positive=support.lower >= 0)


def _first(d: CustomDistribution, methods: tuple[str, ...]) -> str | None:
    return next((method for method in methods if method in d._formulas), None)


def from_one_side(d: CustomDistribution, method: str, log_t: Array) -> Tails:
    log_t = jnp.broadcast_to(log_t, jnp.broadcast_shapes(jnp.shape(log_t), d.batch_shape))
    is_survival, is_rounded = gives_survival([method]), False

    def read(log_tail: Term) -> Array:
        nonlocal is_survival, is_rounded
        tail = log_tail.antilog
        other = tail.complement if tail else None
        is_rounded = bool(tail and not tail.exponential and not other)
        # In 1 - exp(-H), the other tail's log outlasts the exponential's underflow.
        if other and other.exponential:
            is_survival = not gives_survival([method])
            return other.log
        return log_tail.value

    log_tail, slope = jax.jvp(lambda y: _map(d, method, y, read), (log_t,), (jnp.ones_like(log_t),))
    rate = -slope if is_survival else slope
    # Overflow leaves no slope to read, and underflow leaves no log to differentiate.
    gone, idle = log_tail == -jnp.inf, rate <= 0
    log_rate = jnp.where(
        gone, jnp.inf, jnp.where(idle, -jnp.inf, jnp.log(jnp.where(gone | idle, 1.0, rate)))
    )
    tiny = (log_tail < 0) & (log_tail > -1)
    log_size = jnp.where(
        tiny, jnp.log(-jnp.where(tiny, log_tail, -1.0)), jnp.where(gone, jnp.inf, -jnp.inf)
    )
    found = from_hazard(log_rate, -log_tail, log_size)
    # Once the other tail is lost to underflow or rounding, its rate is unknown.
    lost = found.log_cdf <= (jnp.log(100 * jnp.finfo(rate.dtype).eps) if is_rounded else -jnp.inf)
    found = found._replace(log_reversed_hazard=jnp.where(lost, jnp.nan, found.log_reversed_hazard))
    return found if is_survival else found.mirrored()


@functools.cache
def _trace(family: type[CustomDistribution], method: str, dtype: Any) -> ClosedJaxpr:
    label = f"{family.__name__}.{method}"

    def call(*numbers: Array) -> Array:
        author = _AuthorsView(family, dict(zip(family.parameter_names, numbers, strict=False)))
        result = family._formulas[method](author, numbers[-1])
        if result is None or jnp.shape(result) != ():
            raise DataError(f"{label} must return one number for one time, not {result!r}.")
        return jnp.asarray(result, dtype)

    scalars = [jax.ShapeDtypeStruct((), dtype)] * (len(family.parameter_names) + 1)
    try:
        return jax.make_jaxpr(call)(*scalars)
    except (jax.errors.ConcretizationTypeError, jax.errors.TracerArrayConversionError) as error:
        raise DataError(
            f"{label} cannot be compiled. Write it with jax.numpy in place of math, NumPy or "
            "SciPy, and with jnp.where in place of if."
        ) from error


class _AuthorsView:
    """A formula's `self`: the parameters, and the author's own methods as they were written."""

    def __init__(self, family: type[CustomDistribution], parameters: dict[str, Array]) -> None:
        vars(self).update(parameters, _family=family)

    def __getattr__(self, name: str) -> Any:
        family = self._family
        if name not in family._formulas and hasattr(Distribution, name):
            raise DataError(
                f"A formula of {family.__name__} uses self.{name}, which is derived from the "
                "formulas. It can use only the parameters and the methods written in the class."
            )
        member: Callable[..., Any] = family._formulas.get(name) or inspect.getattr_static(
            family, name
        )
        if isinstance(member, types.FunctionType | property):
            return member.__get__(self)
        return getattr(family, name)
