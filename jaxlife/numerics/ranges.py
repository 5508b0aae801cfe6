"""Open ranges of the real line, and the map from the whole line onto each."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.special


class Range(NamedTuple):
    """The values strictly between `lower` and `upper`.

    The maps take NumPy or JAX arrays and return the same kind.
    """

    lower: float
    upper: float

    def contains(self, value: Any) -> Any:
        return (value > self.lower) & (value < self.upper)

    def constrain(self, free: Any) -> Any:
        in_jax = isinstance(free, jax.Array)
        exp, sigmoid = (jnp.exp, jax.nn.sigmoid) if in_jax else (np.exp, scipy.special.expit)
        with np.errstate(over="ignore"):
            if self.has_lower and self.has_upper:
                return self.lower + (self.upper - self.lower) * sigmoid(free)
            if self.has_lower:
                return self.lower + exp(free) if self.lower else exp(free)
            return self.upper - exp(-free) if self.has_upper else free

    def unconstrain(self, value: Any) -> Any:
        log = jnp.log if isinstance(value, jax.Array) else np.log
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.has_lower and self.has_upper:
                return log(value - self.lower) - log(self.upper - value)
            if self.has_lower:
                return log(value - self.lower)
            return -log(self.upper - value) if self.has_upper else value

    def slope(self, value: Any) -> Any:
        """The derivative of `constrain` where it gives `value`."""
        if self.has_lower and self.has_upper:
            return (value - self.lower) * (self.upper - value) / (self.upper - self.lower)
        if self.has_lower:
            return value - self.lower
        return self.upper - value if self.has_upper else 1 + 0 * value

    @property
    def has_lower(self) -> bool:
        return self.lower > -math.inf

    @property
    def has_upper(self) -> bool:
        return self.upper < math.inf

    def describe(self) -> str:
        if self.has_lower and self.has_upper:
            return f"between {self.lower:g} and {self.upper:g}"
        if self.has_lower:
            return f"finite and above {self.lower:g}" if self.lower else "positive and finite"
        return f"finite and below {self.upper:g}" if self.has_upper else "finite"


POSITIVE = Range(0.0, math.inf)
REAL = Range(-math.inf, math.inf)
UNIT_INTERVAL = Range(0.0, 1.0)
