"""Functions that are close to x near 0: where x underflows, and divided by x where it vanishes."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Literal

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxlife.numerics.algebra.expressions import ERF_SCALE, Function
from jaxlife.numerics.algebra.scaled import Scaled, ceiling, filled_with, product, select

Name = Function | Literal["log1p"]

# The coefficient of x^n in f(x)/x.
_SERIES: dict[Name, Callable[[int], float]] = {
    "expm1": lambda n: 1 / math.factorial(n + 1),
    "log1p": lambda n: (-1) ** n / (n + 1),
    "sin": lambda n: (1, 0, -1, 0)[n % 4] / math.factorial(n + 1),
    "atan": lambda n: (1, 0, -1, 0)[n % 4] / (n + 1),
    "asin": lambda n: (1 - n % 2) * math.comb(n, n // 2) / (2**n * (n + 1)),
    "erf": lambda n: (1, 0, -1, 0)[n % 4] / (math.factorial(n // 2) * (n + 1)),
}
# Beyond this radius, a plain quotient has a second derivative good to 1e-12.
_RADIUS, _TERMS = 0.02, 10


def value(function: Function, x: Array) -> Array:
    if function == "expm1":
        return lax.expm1(_at_most(x, math.log(ceiling(x))))
    if function in ("sin", "asin"):
        return lax.sin(x) if function == "sin" else lax.asin(x)
    # These are level long before their derivatives would overflow.
    x = -_at_most(-_at_most(x, ceiling(x) ** 0.15), ceiling(x) ** 0.15)
    return lax.atan(x) if function == "atan" else lax.erf(x) * ERF_SCALE


def _at_most(x: Array, most: float) -> Array:
    return lax.select(x > most, filled_with(x, most), x)


def growth(x: Array) -> Scaled:
    """expm1(x), for an x that may be large."""
    rising = x > 0
    rest = lax.expm1(lax.select(rising, -x, x))
    return Scaled(lax.select(rising, -rest, rest), lax.select(rising, x, filled_with(x, 0.0)))


def log(x: Scaled, excess: Array) -> Array:
    """log x, from x - 1 where that is small. One logarithm serves both cases."""
    close, rounded = jnp.abs(excess) < 0.5, 1 + excess
    # Without `abs`, the compiler would cancel the ones.
    lost = lax.stop_gradient((excess - (jnp.abs(rounded) - 1)) / rounded)
    return select(close, Scaled(rounded, lost), x).log()


def scaled(function: Name, result: Scaled, x: Scaled, plain_x: Array) -> Scaled:
    """A function's `result`, or two terms of its series where x may have underflowed."""
    if x.scale is None:
        return result
    tiny = jnp.abs(plain_x) < math.sqrt(jnp.finfo(plain_x.dtype).eps)
    mantissa = x.filled()[0]
    if bend := _SERIES[function](1):
        mantissa = mantissa * (1 + bend * lax.select(tiny, plain_x, filled_with(plain_x, 0.0)))
    return select(tiny, Scaled(mantissa, x.scale), result)


def ratio(function: Name, result: Scaled, x: Scaled, plain_x: Array) -> Scaled:
    """A function's `result` over x, with all its derivatives, for an x that may be 0."""
    close, one = jnp.abs(plain_x) < _RADIUS, Scaled(filled_with(plain_x, 1.0), None)
    series = _series(function, lax.select(close, plain_x, filled_with(plain_x, 0.0)))
    return select(close, Scaled(series, None), product([(result, 1), (select(close, one, x), -1)]))


def _series(function: Name, x: Array) -> Array:
    """A cubic about x itself has the derivatives that are needed, for far less tracing."""
    here = lax.stop_gradient(x)
    return _horner(_expansion(function, here), x - here)


@functools.partial(jax.jit, static_argnums=0)
def _expansion(function: Name, x: Array) -> list[Array]:
    return [
        _horner([math.comb(n, order) * _SERIES[function](n) for n in range(order, _TERMS)], x)
        for order in range(4)
    ]


def _horner(coefficients: Sequence[Array | float], x: Array) -> Array:
    *lower, second, highest = coefficients
    return functools.reduce(lambda rest, c: rest * x + c, reversed(lower), highest * x + second)
