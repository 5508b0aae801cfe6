"""Functions of two variables whose first and second derivatives are worked out by hand.

All of a Hessian's entries then share one evaluation, and little is left to trace.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import jax
from jax import Array

from jaxlife.numerics.taylor import along, and_partial

# By their order in each variable.
Partials = dict[tuple[int, int], Array]
_Table = Callable[[int, Array, Array], Partials]


def orders_up_to(order: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(order + 1) for j in range(order + 1 - i)]


def from_partials(table: _Table) -> Callable[[Array, Array], Array]:
    """`table(order, x, y)` gives those up to an order of 0, 1 or 2. JAX finds any higher ones."""
    value = _differentiable(table, 0)
    return lambda x, y: value(x, y)[0, 0]


def table_of(function: Callable[[Array, Array], Array]) -> _Table:
    """JAX's own, of a function that works element by element.

    It is then differentiated in two directions, however many coordinates its arguments depend on.
    """

    by_x, by_y = (and_partial(lambda point: [function(*point)], axis) for axis in (0, 1))

    @functools.partial(jax.jit, static_argnums=0)
    def table(order: int, x: Array, y: Array) -> Partials:
        if order == 0:
            return {(0, 0): function(x, y)}
        point = x, y
        if order == 1:
            value, slope = by_x(point)
            return {(0, 0): value, (1, 0): slope, (0, 1): by_y(point)[1]}
        (value, first), (second, mixed) = along(by_x, 1, point)
        bends = {(2, 0): along(by_x, 0, point)[1][1], (0, 2): along(by_y, 1, point)[1][1]}
        return {(0, 0): value, (1, 0): first, (0, 1): second, (1, 1): mixed, **bends}

    return table


def _differentiable(table: _Table, order: int) -> Callable[[Array, Array], Partials]:
    if order == 2:
        return functools.partial(table, order)
    following = _differentiable(table, order + 1)

    @jax.custom_jvp
    def partials(x: Array, y: Array) -> Partials:
        return table(order, x, y)

    @partials.defjvp
    def with_changes(
        primals: tuple[Array, Array], tangents: tuple[Array, Array]
    ) -> tuple[Partials, Partials]:
        found, (dx, dy) = following(*primals), tangents
        own = {key: found[key] for key in orders_up_to(order)}
        return own, {(i, j): found[i + 1, j] * dx + found[i, j + 1] * dy for i, j in own}

    return partials
