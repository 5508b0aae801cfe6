"""Numbers of any size, as a moderate mantissa times an exponential.

Nothing here is infinite. A value too large for a float stops at a ceiling, with no slope, so that
a probability of 0 can multiply it. Branches use `select`, whose derivatives are right at a tie.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Iterable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

_ROUNDINGS = 32


class Scaled(NamedTuple):
    """mantissa exp(scale). None stands for a mantissa of 1 or a scale of 0, and costs nothing."""

    mantissa: Array | None
    scale: Array | None

    @property
    def value(self) -> Array:
        size = None if self.scale is None else capped_exp(self.scale)
        found = _combined(operator.mul, [self.mantissa, size])
        assert found is not None
        return found

    def filled(self) -> tuple[Array, Array]:
        like = self.scale if self.mantissa is None else self.mantissa
        assert like is not None
        mantissa = filled_with(like, 1.0) if self.mantissa is None else self.mantissa
        return mantissa, filled_with(like, 0.0) if self.scale is None else self.scale

    def nonzero(self, *, positive: bool) -> Scaled:
        """With 0 as the least exponential, so that its log and its reciprocal are finite.

        If it should be `positive`, what rounding has left just below 0 counts as 0.
        """
        mantissa, scale = self.filled()
        noise = _ROUNDINGS * jnp.finfo(scale.dtype).eps if positive else 0.0
        least = Scaled(None, filled_with(scale, -ceiling(scale)))
        return select((mantissa <= 0) & (mantissa >= -noise), least, self)

    def log(self) -> Array:
        """NaN if it is negative."""
        size = None if self.mantissa is None else lax.log(self.mantissa)
        found = _combined(operator.add, [size, self.scale])
        assert found is not None
        return found


def filled_with(like: Array, value: float) -> Array:
    return like.dtype.type(value)


def ceiling(like: Array) -> float:
    return float(jnp.finfo(like.dtype).max) ** 0.975


def capped_exp(x: Array) -> Array:
    most = filled_with(x, math.log(ceiling(x)))
    return lax.exp(lax.select(x > most, most, x))


def unbounded(x: Array) -> Array:
    """Infinite if it came from the ceiling, even by way of a small factor."""
    beyond = jnp.abs(x) > ceiling(x) ** 0.93
    return lax.select(beyond, lax.stop_gradient(x) * math.inf, x)


def select(condition: Array, if_true: Scaled, if_false: Scaled) -> Scaled:
    pairs = zip(if_true, if_false, if_true.filled(), if_false.filled(), strict=True)
    return Scaled(*(a if a is b else lax.select(condition, x, y) for a, b, x, y in pairs))


def product(powers: Iterable[tuple[Scaled, float]]) -> Scaled:
    above: list[Array] = []
    below: list[Array] = []
    scales: list[Array] = []
    for (mantissa, scale), n in powers:
        if mantissa is not None:
            (above if n > 0 else below).append(mantissa if abs(n) == 1 else mantissa ** int(abs(n)))
        if scale is not None:
            scales.append(scale if n == 1 else scale * n)
    # A reciprocal's derivatives share one division, where a quotient's would each have their own.
    if (divisor := _combined(operator.mul, below)) is not None:
        above.append(divisor**-1)
    return Scaled(_combined(operator.mul, above), _combined(operator.add, scales))


def plus(x: Scaled, y: Scaled, *, may_be_zero: bool) -> Scaled:
    """On the larger scale of the two, unless that term is 0."""
    if x.scale is y.scale:
        return Scaled(x.filled()[0] + y.filled()[0], x.scale)
    (a, left), (b, right) = x.filled(), y.filled()
    first = left > right
    if may_be_zero:
        first = (first | (b == 0)) & (a != 0)
    drop = lax.select(first, right - left, left - right)
    lesser = lax.select(first, b, a) * (capped_exp(drop) if may_be_zero else lax.exp(drop))
    return Scaled(lax.select(first, a, b) + lesser, lax.select(first, left, right))


def _combined(
    operation: Callable[[Array, Array], Array], parts: Iterable[Array | None]
) -> Array | None:
    present = [part for part in parts if part is not None]
    return functools.reduce(operation, present) if present else None
