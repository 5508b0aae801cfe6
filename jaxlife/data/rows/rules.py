"""What a data set's rows must satisfy, and the words for one that does not."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.engine.precision import Values, array_module
from jaxlife.numerics.taylor import weighted_sums

# Processors flush anything smaller to zero.
_SMALLEST_TIME = float(np.finfo(np.float64).tiny)
MOST_UNITS = 2.0**53


class Rule(NamedTuple):
    """Which rows break a rule, and what to say of row i.

    `at_zero` marks times of 0. A failure there has no likelihood, but a survival curve takes it.
    """

    field: str
    broken: Values
    explain: Callable[[int], str]
    at_zero: Values | bool = False


def allowing_zeros(rules: list[Rule]) -> list[Rule]:
    return [rule._replace(broken=rule.broken & np.logical_not(rule.at_zero)) for rule in rules]


def first_fault(rules: list[Rule], argument: str) -> str | None:
    for field, broken, explain, _ in rules:
        if broken.any():
            index, count = int(np.argmax(broken)), int(broken.sum())
            others = f" {count} values are unusable in this way." if count > 1 else ""
            name = ".".join(part for part in (argument, field) if part)
            return f"{name}[{index}] is {explain(index)}{others}"
    return None


def any_broken(rules: list[Rule]) -> Values:
    """For each row."""
    return functools.reduce(operator.or_, (rule.broken for rule in rules))


def obeyed(rules: list[Rule]) -> Array:
    broken = any_broken(rules)
    return weighted_sums([jnp.asarray(broken, float)], jnp.ones(len(broken)))[0] == 0


def time_rule(field: str, time: Values, may_be_zero: Values | bool = False) -> Rule:
    usable = ((time >= _SMALLEST_TIME) & (time > 0) & (time < np.inf)) | (may_be_zero & (time == 0))
    return Rule(field, ~usable, lambda i: _explain_time(float(time[i])), time == 0)


def count_rule(count: Values) -> Rule:
    whole = (count >= 0) & (count <= MOST_UNITS) & (count == array_module(count).floor(count))
    return Rule("count", ~whole, lambda i: f"{count[i]:g}, but must be a whole number from 0 up.")


def entry_rules(entry: Values | None, exit_time: Values, too_late: Values | None) -> list[Rule]:
    if entry is None or too_late is None:
        return []

    def explain(i: int) -> str:
        return f"{entry[i]:g}, but that unit had left by {exit_time[i]:g}. Entry precedes exit."

    return [time_rule("entry", entry, may_be_zero=True), Rule("entry", too_late, explain)]


def weight_rules(weight: Values | None) -> list[Rule]:
    if weight is None:
        return []

    def explain(i: int) -> str:
        return f"{weight[i]:g}, but a sampling weight must be a finite number from 0 up."

    return [Rule("weight", ~((weight >= 0) & (weight < np.inf)), explain)]


def cutoff_rules(
    cutoff: Values | None, entry: Values | None, lower: Values, upper: Values
) -> list[Rule]:
    """For units that fail in (lower, upper], or at it if the ends are equal."""
    if cutoff is None:
        return []
    start, exact = 0.0 if entry is None else entry, lower == upper

    def unusable(i: int) -> str:
        return f"{cutoff[i]:g}, but must be a positive time, or inf for a unit that has none."

    def empty(i: int) -> str:
        age = np.asarray(start)[i]
        return f"{cutoff[i]:g}, which is not after that unit's entry, {age:g}."

    def too_early(i: int) -> str:
        seen = "failed at" if exact[i] else "outlived"
        return (
            f"{cutoff[i]:g}, but that unit {seen} {lower[i]:g}. A cutoff is the age by which a "
            "unit had to fail to be in the data. Give inf for one that would be there anyway."
        )

    return [
        Rule("cutoff", ~((cutoff >= _SMALLEST_TIME) & (cutoff > 0)), unusable),
        Rule("cutoff", cutoff <= start, empty),
        Rule("cutoff", (lower > cutoff) | (~exact & (lower == cutoff)), too_early),
    ]


def _explain_time(time: float) -> str:
    if np.isnan(time):
        return "NaN. Remove missing values first."
    if np.isinf(time):
        return f"infinite ({time}). Times must be finite; for a survivor, see jl.Lifetimes."
    if time < 0:
        return f"negative ({time:g}). Times cannot be negative; correct or remove it."
    if time == 0:
        return (
            "zero. An exact lifetime must be positive, except for jl.kaplan_meier. If it was "
            "rounded down, give it as an interval from 0, with jl.Lifetimes.intervals."
        )
    return f"too small to compute with ({time:g}). Use a smaller unit of time."
