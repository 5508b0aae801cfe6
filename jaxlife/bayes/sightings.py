"""Where a data set's units were seen, whatever the kind of observation."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxlife.data.rows.complete import CompleteSample
from jaxlife.data.rows.intervals import IntervalSample
from jaxlife.families.core.functions import safe_log


class Sightings(NamedTuple):
    """Rows of `units`, of which `failed` fail. An interval stands at its middle in log time.

    `unseen` is the share of all the units' ages that passed before they entered.
    """

    log_time: Array
    failed: Array
    units: Array
    unseen: Array | float = 0.0

    @classmethod
    def of(cls, sample: Any) -> Sightings:
        if isinstance(sample, CompleteSample):
            return cls(sample.log_time, sample.weight, sample.weight)
        if not isinstance(sample, IntervalSample):
            units = jnp.maximum(sample.rates, sample.tails)
            seen = cls(sample.log_time, sample.rates, units)
            return (
                seen if sample.entries is None else seen._entering(sample.entries, sample.log_entry)
            )
        low, high, bounded = safe_log(sample.lower), safe_log(sample.upper), sample.upper < jnp.inf
        middle = jnp.where(bounded, jnp.where(sample.lower > 0, (low + high) / 2, high), low)
        seen = cls(middle, sample.weight * bounded, sample.weight)
        if sample.entry is None:
            return seen
        return seen._entering(sample.weight * (sample.entry > 0), safe_log(sample.entry))

    def _entering(self, late: Array, log_entry: Array) -> Sightings:
        def total(units: Array, log_time: Array) -> Array:
            return units @ jnp.exp(jnp.minimum(log_time - self.latest, 0.0))

        ages = total(self.units, self.log_time)
        return self._replace(unseen=total(late, log_entry) / jnp.where(ages > 0, ages, 1.0))

    @property
    def has_late_entry(self) -> Array | bool:
        return self.unseen > 0

    @property
    def latest(self) -> Array:
        return jnp.where(self.units > 0, self.log_time, self.log_time.min()).max()
