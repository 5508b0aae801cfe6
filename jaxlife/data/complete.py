"""Complete samples: every lifetime is observed exactly."""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.engine.precision import Values
from jaxlife.families.distribution import Distribution
from jaxlife.families.parameter import Glance, Side
from jaxlife.numerics.taylor import weighted_sums

# Processors flush anything smaller to zero.
_SMALLEST_TIME = float(np.finfo(np.float64).tiny)
# Equal times have no spread beyond rounding; coordinates then take it as 1.
_LEAST_SPREAD = 1e-13


class CompleteSample(NamedTuple):
    """A `Sample` of exact lifetimes."""

    log_time: Array
    weight: Array
    failures: Array
    constant: Array
    valid: Array
    glance: Glance

    def terms(self, d: Distribution) -> Array:
        return d._tails(self.log_time).log_density

    def power_terms(self, d: Distribution, side: Side) -> tuple[Array, Array]:
        tails = d._tails(self.log_time)
        tails = tails if side == "sf" else tails.mirrored()
        return tails.log_hazard, tails.log_sf


class Complete(NamedTuple):
    """`Observations` whose first `size` times are real."""

    time: Values
    size: Values

    @property
    def width(self) -> int:
        return self.time.shape[-1]

    def separates(self, side: Side) -> bool:  # noqa: ARG002
        return True

    def prepare(self) -> CompleteSample:
        real = jnp.arange(self.width) < self.size
        weight = real.astype(self.time.dtype)
        # Padding repeats a real time, so its terms are finite wherever the data's are.
        time = jnp.where(real, self.time, self.time[0])
        usable = (time > 0) & (time < jnp.inf)
        log_time = jnp.log(jnp.where(usable, time, 1.0))
        # Measuring from one of the times keeps the variance's digits in a single pass.
        shifted = log_time - log_time[0]
        unusable = (~usable).astype(time.dtype)
        faults, total, squares = weighted_sums([unusable, shifted, shifted**2], weight)
        size = self.size.astype(time.dtype)
        mean = total / jnp.maximum(size, 1)
        variance = jax.lax.stop_gradient(squares / jnp.maximum(size, 1) - mean**2)
        spread = jnp.sqrt(jnp.where(variance > _LEAST_SPREAD**2, variance, 1.0))
        centre = log_time[0] + mean
        glance = Glance(jax.lax.stop_gradient(centre), spread)
        return CompleteSample(log_time, weight, size, -size * centre, faults == 0, glance)

    def fault(self, argument: str) -> str | None:
        if self.size == 0:
            return f"{argument} is empty. Give at least one lifetime."
        time = self.time[: self.size]
        unusable = ~((time >= _SMALLEST_TIME) & (time < np.inf))
        if not unusable.any():
            return None
        index, count = int(np.argmax(unusable)), int(unusable.sum())
        others = f" {count} of the {len(time)} values are unusable." if count > 1 else ""
        return f"{argument}[{index}] is {_explain(time[index])}{others}"


def _explain(time: float) -> str:
    if np.isnan(time):
        return "NaN. Remove missing values first."
    if np.isinf(time):
        return f"infinite ({time}). Lifetimes must be finite; correct or remove it."
    if time < 0:
        return f"negative ({time:g}). Lifetimes must be positive; correct or remove it."
    if time == 0:
        return "zero. Lifetimes must be positive; if it was rounded down, give it more digits."
    return f"too small to compute with ({time:g}). Use a smaller unit of time."
