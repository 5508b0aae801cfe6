"""Lifetimes that are exact or right-censored, with counts and ages at entry."""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxlife.data.rows.locating import Exposure
from jaxlife.data.rows.rules import (
    Rule,
    count_rule,
    entry_rules,
    obeyed,
    time_rule,
)
from jaxlife.engine.precision import Values
from jaxlife.families.core.functions import safe_log
from jaxlife.families.core.parameter import Glance, Side
from jaxlife.families.distribution import Distribution
from jaxlife.numerics.taylor import weighted_sums


class OneSidedSample(NamedTuple):
    """A `Sample` whose likelihood is a product of one tail's probabilities and rates.

    Each row gives `rates` powers of the rate and `tails` powers of the probability at its time, and
    `entries` powers of the probability are divided out at its entry.
    """

    side: Side
    log_time: Array
    rates: Array
    tails: Array
    log_entry: Array | None
    entries: Array | None
    failures: Array
    constant: Array
    valid: Array
    glance: Glance

    @property
    def weight(self) -> Array:
        return jnp.ones_like(self.log_time)

    def can_determine(self, parameters: int) -> Array:  # noqa: ARG002
        return self.failures > 0

    def terms(self, d: Distribution) -> Array:
        rate, tail = self.power_terms(d, self.side)
        return rate + tail

    def power_terms(self, d: Distribution, side: Side) -> tuple[Array, Array]:
        log_rate, log_tail = d._rate_and_tail(self.log_time, side)
        tail = _times(self.tails, log_tail)
        if self.log_entry is not None and self.entries is not None:
            tail -= _times(self.entries, d._logs(self.log_entry, f"log_{side}")[0])
        return _times(self.rates, log_rate), tail


def _times(power: Array, log: Array) -> Array:
    return jnp.where(power > 0, power * jnp.where(power > 0, log, 0.0), 0.0)


class Censored(NamedTuple):
    """`Observations` of `count` units in each row. Padding has a count of 0."""

    time: Values
    event: Values
    count: Values  # type: ignore[assignment]
    entry: Values | None
    size: Values

    @property
    def width(self) -> int:
        return self.time.shape[-1]

    def separates(self, side: Side) -> bool:
        return side == "sf"

    def rules(self) -> list[Rule]:
        time, event, count, entry, _ = self
        coded = (event == 0) | (event == 1)
        return [
            Rule("event", ~coded, lambda i: f"{event[i]:g}, {_CODES}"),
            time_rule("time", time, may_be_zero=event == 0),
            count_rule(count),
            *entry_rules(entry, time, None if entry is None else entry > time),
        ]

    def prepare(self) -> OneSidedSample:
        # A survivor at its own entry, or at time 0, says nothing.
        start = 0.0 if self.entry is None else self.entry
        count = jnp.where((self.event == 1) | (self.time > start), self.count, 0.0)
        log_time, failed = safe_log(self.time), count * self.event
        log_entry = entries = None
        exposure, hidden = Exposure(log_time, failed, count), count - failed
        if self.entry is not None:
            entries, log_entry = jnp.where(self.entry > 0, count, 0.0), safe_log(self.entry)
            exposure = exposure._replace(log_entry=jnp.where(entries > 0, log_entry, -jnp.inf))
            hidden += entries
        glance = exposure.glance(whole=~(hidden > 0).any())
        if entries is not None and log_entry is not None:
            log_entry = jnp.where(entries > 0, log_entry, glance.centre)
        return OneSidedSample(
            "sf",
            jnp.where(count > 0, log_time, glance.centre),
            failed,
            count,
            log_entry,
            entries,
            weighted_sums([self.event], count)[0],
            -(failed @ log_time),
            obeyed(self.rules()),
            glance,
        )


_CODES = "but must be 1 for a failure or 0 for a survivor."
