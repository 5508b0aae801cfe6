"""Lifetimes known to lie in intervals. Exact, left- and right-censored ones are special cases."""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.data.rows.locating import Exposure
from jaxlife.data.rows.rules import (
    Rule,
    count_rule,
    entry_rules,
    obeyed,
    time_rule,
)
from jaxlife.engine.precision import Values, array_module
from jaxlife.families.core import functions
from jaxlife.families.core.functions import safe_log
from jaxlife.families.core.parameter import Glance, Side
from jaxlife.families.distribution import Distribution
from jaxlife.numerics.taylor import weighted_sums


class IntervalSample(NamedTuple):
    """A `Sample` in which no power can be solved for."""

    lower: Array
    upper: Array
    entry: Array | None
    weight: Array
    failures: Array
    constant: Array
    valid: Array
    two_sided: Array
    glance: Glance

    def can_determine(self, parameters: int) -> Array:
        """With no exact time, the data tell only of the hazard summed from an entry to an end."""
        start = jnp.zeros_like(self.lower) if self.entry is None else self.entry
        ends, starts = jnp.stack([self.lower, self.upper]), jnp.stack([start, start])
        told = (ends > starts) & (ends < jnp.inf)
        varied = _has_distinct(parameters, told, starts, ends)
        if self.entry is not None:
            # Sums from a to b and from b to c already give that from a to c.
            varied &= _has_distinct(
                parameters + 1, jnp.stack([told] * 2), jnp.stack([starts, ends])
            )
        return self.two_sided & (varied | (self.failures > 0))

    def terms(self, d: Distribution) -> Array:
        terms = functions.log_between(d, self.lower, self.upper)
        if self.entry is not None:
            terms -= functions.logsf(d, self.entry)
        return jnp.where(self.weight > 0, terms, 0.0)

    def power_terms(self, d: Distribution, side: Side) -> tuple[Array, Array]:
        raise NotImplementedError(f"The {side} of {d.name} does not factor out of an interval.")


class Intervals(NamedTuple):
    """`Observations` of `count` failures in each (lower, upper]. Padding has a count of 0."""

    lower: Values
    upper: Values
    count: Values  # type: ignore[assignment]
    entry: Values | None
    size: Values

    @property
    def width(self) -> int:
        return self.lower.shape[-1]

    def separates(self, side: Side) -> bool:  # noqa: ARG002
        return False

    def rules(self) -> list[Rule]:
        lower, upper, count, entry, _ = self
        exact, survives = lower == upper, upper == np.inf

        def above(i: int) -> str:
            return f"{lower[i]:g}, which is above its upper bound, {upper[i]:g}."

        late = None
        if entry is not None:
            late = ((exact | survives) & (entry > lower)) | (~exact & (entry >= upper))
        finite_upper = time_rule("upper", upper)
        return [
            time_rule("lower", lower, may_be_zero=~exact),
            finite_upper._replace(broken=finite_upper.broken & ~survives),
            Rule("lower", lower > upper, above),
            count_rule(count),
            *entry_rules(entry, _last_seen(lower, upper), late),
        ]

    def prepare(self) -> IntervalSample:
        # A unit cannot have failed before it entered.
        lower = self.lower if self.entry is None else jnp.maximum(self.lower, self.entry)
        start, bounded = 0.0 if self.entry is None else self.entry, self.upper < jnp.inf
        bounded_below = lower > start
        weight = jnp.where(bounded | bounded_below, self.count, 0.0)
        low, high = safe_log(lower), safe_log(self.upper)
        middle = jnp.where(bounded, jnp.where(lower > 0, (low + high) / 2, high), low)
        exposure, hidden = Exposure(middle, weight * bounded, weight), lower != self.upper
        if self.entry is not None:
            late = (self.entry > 0) & (weight > 0)
            exposure = exposure._replace(log_entry=jnp.where(late, safe_log(self.entry), -jnp.inf))
            hidden |= late
        glance = exposure.glance(whole=~(hidden & (weight > 0)).any())
        marks = [lower == self.upper, bounded, bounded_below | (lower == self.upper)]
        exact, failed, lasted = weighted_sums([mark.astype(weight.dtype) for mark in marks], weight)
        return IntervalSample(
            jnp.where(weight > 0, lower, 0.0),
            jnp.where(weight > 0, self.upper, jnp.inf),
            None if self.entry is None else jnp.where(weight > 0, self.entry, 0.0),
            weight,
            exact,
            jnp.zeros_like(exact),
            obeyed(self.rules()),
            (failed > 0) & (lasted > 0),
            glance,
        )


def _has_distinct(count: int, present: Array, *columns: Array) -> Array:
    """Whether the columns take at least `count` joint values. A small count needs no sort."""
    for _ in range(count - 1):
        first = jnp.argmax(present)
        present &= jnp.stack([x != x.ravel()[first] for x in columns]).any(axis=0)
    return present.any()


def _last_seen(lower: Values, upper: Values) -> Values:
    return array_module(lower, upper).where(upper == np.inf, lower, upper)
