"""Where a data set's units were seen, whatever the kind of observation."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxlife.data.complete import CompleteSample
from jaxlife.data.intervals import IntervalSample
from jaxlife.families.functions import safe_log


class Sightings(NamedTuple):
    """Rows of `units`, of which `failed` fail. An interval stands at its middle in log time."""

    log_time: Array
    failed: Array
    units: Array
    has_late_entry: Array | bool = False

    @classmethod
    def of(cls, sample: Any) -> Sightings:
        if isinstance(sample, CompleteSample):
            return cls(sample.log_time, sample.weight, sample.weight)
        if not isinstance(sample, IntervalSample):
            late = sample.entries is not None and (sample.entries > 0).any()
            return cls(sample.log_time, sample.rates, jnp.maximum(sample.rates, sample.tails), late)
        low, high, bounded = safe_log(sample.lower), safe_log(sample.upper), sample.upper < jnp.inf
        middle = jnp.where(bounded, jnp.where(sample.lower > 0, (low + high) / 2, high), low)
        late = sample.entry is not None and (sample.entry > 0).any()
        return cls(middle, sample.weight * bounded, sample.weight, late)

    @property
    def latest(self) -> Array:
        return jnp.where(self.units > 0, self.log_time, self.log_time.min()).max()
