"""The times at which a distribution can fail, for a family that does not take them all."""

from __future__ import annotations

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

# An end has been through a log and an exponential, so a time this many roundings away is on it.
_ROUNDINGS = 4


class Support(NamedTuple):
    """Failures come strictly between these times, where 0 <= lower < upper <= inf."""

    lower: Array | float = 0.0
    upper: Array | float = math.inf

    def on_log_time(self, like: Array) -> LogSupport:
        """With no derivative, in the precision of `like`."""
        ends = (jnp.asarray(end, jnp.result_type(like, float)) for end in self)
        return LogSupport(*(jnp.log(jax.lax.stop_gradient(end)) for end in ends))

    def separate(self, log_t: Array) -> tuple[Array, Array, Array]:
        """`LogSupport.outside`, and `log_t` with those times moved just inside.

        A formula has values there, so its unused derivatives cannot spoil the rest with NaN.
        """
        ends = self.on_log_time(log_t)
        (before, after), (first, last) = ends.outside(log_t), ends.just_inside()
        return before, after, jnp.where(before, first, jnp.where(after, last, log_t))


class LogSupport(NamedTuple):
    """The logs of a support's ends. Either may be infinite."""

    lower: Array
    upper: Array

    def outside(self, log_t: Array) -> tuple[Array, Array]:
        """Where a time is on or before the lower end, and where it is on or after the upper."""
        lower, upper = self._narrowed(_ROUNDINGS * self._eps)
        return log_t <= lower, log_t >= upper

    def on_ends(self, log_t: Array) -> tuple[Array, Array]:
        """Where a time is on the lower end, and where it is on the upper."""
        before, after = self.outside(log_t)
        lower, upper = self._narrowed(-_ROUNDINGS * self._eps)
        return before & (log_t >= lower), after & (log_t <= upper)

    def just_inside(self, power: float = 7 / 8) -> LogSupport:
        """Log times that are inside the ends by this power of the rounding error."""
        return self._narrowed(self._eps**power)

    @property
    def _eps(self) -> float:
        return float(jnp.finfo(self.lower.dtype).eps)

    def _narrowed(self, share: float) -> LogSupport:
        def step(end: Array) -> Array:
            return share * jnp.where(jnp.isinf(end), 0.0, jnp.maximum(jnp.abs(end), 1.0))

        return LogSupport(self.lower + step(self.lower), self.upper - step(self.upper))
