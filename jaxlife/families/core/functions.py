"""A distribution's functions of time and of probability, derived from its tails.

These are plain JAX functions. They add what formulas on log time cannot give: the values below
zero, at zero and at infinity, and the limits at the ends of a support.
"""

from __future__ import annotations

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.engine import seeds
from jaxlife.engine.precision import Values
from jaxlife.families.core.base import BaseDistribution
from jaxlife.families.core.limiting_rates import limiting_rates, rates_at_ends
from jaxlife.families.core.parameter import PER_TIME
from jaxlife.families.core.support import Support
from jaxlife.families.core.tails import Level
from jaxlife.numerics.logspace import exp_or_inf, log1mexp


def logcdf(d: BaseDistribution, t: Array, scale: Array | None = None) -> Array:
    inside = _logs_at(d, t, scale, "log_cdf")[0]
    return _with_ends(t, inside, -jnp.inf, -jnp.inf, _at_infinity(d)[0])


def logsf(d: BaseDistribution, t: Array, scale: Array | None = None) -> Array:
    return _with_ends(t, _logs_at(d, t, scale, "log_sf")[0], 0.0, 0.0, _at_infinity(d)[1])


def logpdf(d: BaseDistribution, t: Array, scale: Array | None = None) -> Array:
    inside = _logs_at(d, t, scale, "log_density")[0] - safe_log(t)
    at_zero, _ = limiting_rates(d, "log_density", t.dtype)
    if support := d._support():
        inside = _with_limits(d, support, "log_density", t, inside)
    return _with_ends(t, inside, -jnp.inf, at_zero, -jnp.inf)


def loghazard(d: BaseDistribution, t: Array, scale: Array | None = None) -> Array:
    inside = _logs_at(d, t, scale, "log_hazard")[0] - safe_log(t)
    at_zero, at_infinity = limiting_rates(d, "log_hazard", t.dtype)
    if support := d._support():
        # Past the end there is no survivor, or none that can fail.
        past_end = jnp.where(_at_infinity(d)[1] == -jnp.inf, jnp.inf, -jnp.inf)
        _, after = support.on_log_time(t).outside(safe_log(t))
        inside = _with_limits(d, support, "log_hazard", t, jnp.where(after, past_end, inside))
        at_infinity = jnp.where(support.upper < jnp.inf, past_end, at_infinity)
    return _with_ends(t, inside, -jnp.inf, at_zero, at_infinity)


def cdf(d: BaseDistribution, t: Array, scale: Array | None = None) -> Array:
    return jnp.exp(logcdf(d, t, scale))


def sf(d: BaseDistribution, t: Array, scale: Array | None = None) -> Array:
    return jnp.exp(logsf(d, t, scale))


def pdf(d: BaseDistribution, t: Array, scale: Array | None = None) -> Array:
    return exp_or_inf(logpdf(d, t, scale))


def hazard(d: BaseDistribution, t: Array, scale: Array | None = None) -> Array:
    return exp_or_inf(loghazard(d, t, scale))


def cumulative_hazard(d: BaseDistribution, t: Array, scale: Array | None = None) -> Array:
    return 0.0 - logsf(d, t, scale)


def conditional_sf(d: BaseDistribution, t: Array, age: Array) -> Array:
    end = age + jnp.maximum(t, 0.0)
    before, after = logsf(d, age), logsf(d, end)
    # Where the difference would cancel, the hazard barely changes over the step.
    brief = (
        (t > 0) & (t < _narrow(t) * age) & (age < jnp.inf) & ~(after < before * (1 + _narrow(t)))
    )
    rate = hazard(d, jnp.where(brief, age + t / 2, 1.0))
    log_share = jnp.where(after == -jnp.inf, -jnp.inf, after - before)
    return jnp.where(t <= 0, 1.0, jnp.exp(jnp.where(brief, -t * rate, log_share)))


def never_fails(d: BaseDistribution) -> Array:
    """S(inf)."""
    last = d._final_level()
    return jnp.zeros(d.batch_shape) if last is None else jnp.exp(last.log_sf)


def log_right_censored(d: BaseDistribution, t: Array, event: Array) -> Array:
    """The log density where `event` is 1, and the log survival where it is 0."""
    log_t = safe_log(t)
    (log_density, log_sf), failed = _logs_at(d, t, None, "log_density", "log_sf"), event == 1
    at_zero = jnp.where(failed, -jnp.inf, 0.0)
    inside = jnp.where(failed, log_density - log_t, log_sf)
    last = d._final_level()
    at_infinity = -jnp.inf if last is None else jnp.where(failed, -jnp.inf, last.log_sf)
    return jnp.where(
        failed | (event == 0), _with_ends(t, inside, at_zero, at_zero, at_infinity), jnp.nan
    )


def log_between(d: BaseDistribution, lower: Array, upper: Array) -> Array:
    """The log probability of (lower, upper], from the tail where it keeps its digits.

    Equal ends give the log density. An infinite `upper` includes the units that never fail.
    """
    (cdf_before, sf_before), (cdf_after, sf_after) = _log_tails(d, lower), _log_tails(d, upper)
    if last := d._final_level():
        # Those that never fail would cancel from a bounded interval, and take its digits with them.
        bounded = upper < jnp.inf
        sf_before = jnp.where(bounded, _log_yet_to_fail(d, last, lower), logsf(d, lower))
        sf_after = _log_yet_to_fail(d, last, upper)
    early = cdf_after < sf_before
    outer, inner = jnp.where(early, cdf_after, sf_before), jnp.where(early, cdf_before, sf_after)
    gap = jnp.where(inner == -jnp.inf, -jnp.inf, inner - outer)
    width = upper - lower
    narrow = (width == 0) | ((gap > -_narrow(gap)) & (width < _narrow(gap) * lower))
    middle = log_right_censored(d, jnp.where(narrow, lower + width / 2, 0.0), jnp.ones(()))
    by_density = middle + jnp.log(jnp.where(narrow & (width > 0), width, 1.0))
    by_tails = outer + log1mexp(jnp.where(narrow, -1.0, gap))
    return jnp.where(width < 0, jnp.nan, jnp.where(narrow, by_density, by_tails))


def ppf(d: BaseDistribution, p: Array) -> Array:
    return _quantile(d, p, upper=False)


def isf(d: BaseDistribution, p: Array) -> Array:
    return _quantile(d, p, upper=True)


def draw(d: BaseDistribution, high: Array, low: Array, index: Array) -> Array:
    key = seeds.stream(jnp.stack([high, low]), seeds.Purpose.LIFETIMES)
    uniform = jax.vmap(lambda i: seeds.open_uniform(jax.random.fold_in(key, i)))(index.ravel())
    return ppf(d, uniform.reshape(index.shape))


def time_at_log_sf(d: BaseDistribution, log_sf: Array) -> Array:
    return exp_or_inf(d._log_quantile_anywhere(Level(log1mexp(log_sf), log_sf)))


def time_at_log_cdf(d: BaseDistribution, log_cdf: Array) -> Array:
    return exp_or_inf(d._log_quantile_anywhere(Level(log_cdf, log1mexp(log_cdf))))


def ppf_beyond(d: BaseDistribution, age: Array, p: Array) -> Array:
    """The time by which a fraction p of the survivors at this age has failed."""
    inside = (p > 0) & (p < 1)
    level = Level.below(jnp.where(inside, p, 0.5)).beyond(logsf(d, age))
    time = exp_or_inf(d._log_quantile_anywhere(level))
    if d._support():
        return jnp.where(inside, time, jnp.maximum(age, ppf(d, p)))
    return jnp.where(inside, time, age + ppf(d, p))


def _quantile(d: BaseDistribution, p: Array, *, upper: bool) -> Array:
    inside = (p > 0) & (p < 1)
    level = Level.below(jnp.where(inside, p, 0.5))
    time = exp_or_inf(d._log_quantile_anywhere(level.mirrored() if upper else level))
    first, last = d._support() or Support()
    if final := d._final_level():
        last = jnp.where(final.log_sf > -jnp.inf, jnp.inf, last)
    at_zero, at_one = (last, first) if upper else (first, last)
    return jnp.where(inside, time, jnp.where(p == 0, at_zero, jnp.where(p == 1, at_one, jnp.nan)))


def _narrow(like: Array) -> float:
    """A relative step over which a midpoint value beats a difference of two rounded ones."""
    return float(jnp.finfo(like.dtype).eps) ** (1 / 3)


def _at_infinity(d: BaseDistribution) -> tuple[Array | float, Array | float]:
    """The logs of F and S."""
    return d._final_level() or (0.0, -jnp.inf)


def _with_limits(
    d: BaseDistribution, support: Support, field: str, t: Array, inside: Array
) -> Array:
    """A log rate, with its limit from within at a time that is on an end."""
    on_lower, on_upper = support.on_log_time(t).on_ends(safe_log(t))
    at_lower, at_upper = rates_at_ends(d, support, field, t)
    return jnp.where(on_lower, at_lower, jnp.where(on_upper, at_upper, inside))


def _log_yet_to_fail(d: BaseDistribution, last: Level, t: Array) -> Array:
    """log(S(t) - S(inf)) at any time."""
    if support := d._support():
        before, after, log_t = support.separate(safe_log(t))
        found = d._log_yet_to_fail(log_t)
        found = jnp.where(before, last.log_cdf, jnp.where(after, -jnp.inf, found))
    else:
        found = d._log_yet_to_fail(safe_log(t))
    return _with_ends(t, found, last.log_cdf, last.log_cdf, -jnp.inf)


def _log_tails(d: BaseDistribution, t: Array) -> tuple[Array, Array]:
    """Of P(T <= t) and P(T > t), so that those that never fail have failed by infinity."""
    below, above = _logs_at(d, t, None, "log_cdf", "log_sf")
    return _with_ends(t, below, -jnp.inf, -jnp.inf, 0.0), _with_ends(t, above, 0.0, 0.0, -jnp.inf)


def _logs_at(d: BaseDistribution, t: Array, scale: Array | None, *fields: str) -> list[Array]:
    """`scale` is the family's scale or rate as it was given, before its log was rounded.

    A steep tail magnifies that rounding, and the log of the ratio has less of it.
    """
    parameter = d._scale()
    if d._reach.written:
        # A formula may have no derivative at the time that stands in for 0 and infinity.
        inside = (t > 0) & (t < jnp.inf)
        values = d._unconstrained.items()
        d = d._from_unconstrained(
            {k: jnp.where(inside, v, jax.lax.stop_gradient(v)) for k, v in values}
        )
    # A support may not move with the scale.
    if scale is None or parameter is None or d._support():
        return d._logs(safe_log(t), *fields)
    is_rate, log_scale = parameter.unit is PER_TIME, d._free(parameter.name)
    rough = safe_log(t) + (log_scale if is_rate else -log_scale)
    error = jax.lax.stop_gradient(jnp.log(t * scale if is_rate else t / scale) - rough)
    unscaled = d._from_unconstrained(d._unconstrained | {parameter.name: jnp.zeros_like(log_scale)})
    return unscaled._logs(rough + jnp.where(jnp.isfinite(error), error, 0.0), *fields)


def safe_log(t: Values) -> Array:
    """0 for a time with no finite log."""
    return jnp.log(jnp.where((t > 0) & (t < jnp.inf), t, 1.0))


def _with_ends(
    t: Array,
    inside: Array,
    below: Array | float,
    at_zero: Array | float,
    at_infinity: Array | float,
) -> Array:
    value = jnp.where(t == jnp.inf, at_infinity, jnp.where(t == 0, at_zero, inside))
    return jnp.where(jnp.isnan(t), jnp.nan, jnp.where(t < 0, below, value))
