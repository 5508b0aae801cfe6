"""What the kinds of observation share: a glance at their times, and the words for a bad one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.engine.precision import Values, array_module
from jaxlife.families.parameter import Glance
from jaxlife.numerics.taylor import weighted_sums

# Processors flush anything smaller to zero.
_SMALLEST_TIME = float(np.finfo(np.float64).tiny)
# Equal times have no spread beyond rounding; coordinates then take it as 1.
_LEAST_SPREAD = 1e-13
MOST_UNITS = 2.0**53
_BLOCK = 2048


class Rule(NamedTuple):
    """Which rows break a rule, and what to say of row i."""

    field: str
    broken: Values
    explain: Callable[[int], str]


def first_fault(rules: list[Rule], argument: str) -> str | None:
    for field, broken, explain in rules:
        if broken.any():
            index, count = int(np.argmax(broken)), int(broken.sum())
            others = f" {count} values are unusable in this way." if count > 1 else ""
            name = ".".join(part for part in (argument, field) if part)
            return f"{name}[{index}] is {explain(index)}{others}"
    return None


def obeyed(rules: list[Rule]) -> Array:
    broken = rules[0].broken
    for rule in rules[1:]:
        broken |= rule.broken
    return weighted_sums([broken.astype(float)], jnp.ones(len(broken)))[0] == 0


def time_rule(field: str, time: Values, may_be_zero: Values = False) -> Rule:
    usable = ((time >= _SMALLEST_TIME) & (time > 0) & (time < np.inf)) | (may_be_zero & (time == 0))
    return Rule(field, ~usable, lambda i: _explain_time(time[i]))


def count_rule(count: Values) -> Rule:
    whole = (count >= 0) & (count <= MOST_UNITS) & (count == array_module(count).floor(count))
    return Rule("count", ~whole, lambda i: f"{count[i]:g}, but must be a whole number from 0 up.")


def entry_rules(entry: Values | None, exit_time: Values, too_late: Values) -> list[Rule]:
    if entry is None:
        return []

    def explain(i: int) -> str:
        return f"{entry[i]:g}, but that unit had left by {exit_time[i]:g}. Entry precedes exit."

    return [time_rule("entry", entry, may_be_zero=True), Rule("entry", too_late, explain)]


def glance(log_time: Array, weight: Array) -> tuple[Glance, Array]:
    """The weighted mean and spread of finite log times, and their sum, which has a derivative."""
    # Measuring from one of the times keeps the variance's digits in a single pass.
    shifted = log_time - log_time[0]
    units, total, squares = weighted_sums([jnp.ones(()), shifted, shifted**2], weight)
    mean, mean_square = total / jnp.maximum(units, 1), squares / jnp.maximum(units, 1)
    variance = jax.lax.stop_gradient(mean_square - mean**2)
    varies = variance > _LEAST_SPREAD**2 + _LEAST_SPREAD * mean_square
    centre = log_time[0] + mean
    found = Glance(jax.lax.stop_gradient(centre), jnp.sqrt(jnp.where(varies, variance, 1.0)))
    return jax.tree.map(lambda x: x.astype(log_time.dtype), found), units * centre


def sum_over_blocks(sample: Any, sums: Callable[[Any], Any]) -> Any:
    """`sums` of a `Sample`. A long one goes a block of rows at a time, so as to stay in cache."""
    columns = {name: x for name, x in sample._asdict().items() if getattr(x, "ndim", 0) == 1}
    width = len(sample.weight)
    if width <= 2 * _BLOCK or width % _BLOCK:
        return sums(sample)
    blocks = {name: column.reshape(-1, _BLOCK) for name, column in columns.items()}
    parts = jax.lax.map(lambda block: sums(sample._replace(**block)), blocks)
    return jax.tree.map(lambda part: part.sum(axis=0), parts)


def _explain_time(time: float) -> str:
    if np.isnan(time):
        return "NaN. Remove missing values first."
    if np.isinf(time):
        return f"infinite ({time}). Times must be finite; for a survivor, see jl.Lifetimes."
    if time < 0:
        return f"negative ({time:g}). Times cannot be negative; correct or remove it."
    if time == 0:
        return (
            "zero. An exact lifetime must be positive. If it was rounded down, give it as an "
            "interval from 0, with jl.Lifetimes.intervals."
        )
    return f"too small to compute with ({time:g}). Use a smaller unit of time."
