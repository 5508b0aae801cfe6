"""Complete samples: every lifetime is observed exactly."""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.data.rows.locating import glance_at
from jaxlife.data.rows.rules import (
    Rule,
    obeyed,
    time_rule,
)
from jaxlife.engine.precision import Values, array_module
from jaxlife.families.core.functions import safe_log
from jaxlife.families.core.parameter import Glance, Side
from jaxlife.families.distribution import Distribution


class CompleteSample(NamedTuple):
    """A `Sample` of exact lifetimes."""

    log_time: Array
    weight: Array
    failures: Array
    constant: Array
    valid: Array
    glance: Glance

    def can_determine(self, parameters: int) -> Array:  # noqa: ARG002
        return self.failures > 0

    def terms(self, d: Distribution) -> Array:
        return d._logs(self.log_time, "log_density")[0]

    def power_terms(self, d: Distribution, side: Side) -> tuple[Array, Array]:
        return d._rate_and_tail(self.log_time, side)


class Complete(NamedTuple):
    """`Observations` whose first `size` times are real."""

    time: Values
    size: Values

    @property
    def width(self) -> int:
        return self.time.shape[-1]

    def separates(self, side: Side) -> bool:  # noqa: ARG002
        return True

    def rules(self) -> list[Rule]:
        return [time_rule("", self.time)]

    def prepare(self) -> CompleteSample:
        real = jnp.arange(self.width) < self.size
        weight = real.astype(self.time.dtype)
        # Padding repeats a real time, so its terms are finite wherever the data's are.
        log_time = safe_log(jnp.where(real, self.time, self.time[0]))
        glance, log_product = glance_at(log_time, weight)
        failures, valid = self.size.astype(weight.dtype), obeyed(self.rules())
        return CompleteSample(log_time, weight, failures, -log_product, valid, glance)

    def in_order(self) -> Complete:
        """With the times sorted, and the padding still last."""
        xp, real = array_module(self), np.arange(self.width) < self.size[..., None]
        # NaN sorts last, and padding must not displace a real one.
        ordered = xp.sort(xp.where(real, self.time, np.nan), axis=-1)
        return Complete(xp.where(real, ordered, 1.0), self.size)
