"""Derivatives of weighted sums over observations, in one pass over the data.

Each derivative is a scalar `jvp` of the per-observation terms. That keeps every intermediate a
plain vector, which compilers vectorise well. Beyond a handful of coordinates that would take too
long to trace, so all directions then go through one `jacfwd`.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.numerics.linalg import MOST_UNROLLED, dot, matmul, matvec, total
from jaxlife.numerics.repeats import without_repeats

Point = Sequence[Array] | Array
Terms = Callable[[Sequence[Array]], Sequence[Array]]
# By the coordinates in which they are taken, in increasing order: (), (i,) or (i, j).
Derivatives = dict[tuple[int, ...], Sequence[Array]]


class Taylor(NamedTuple):
    """A scalar function to second order about a point."""

    value: Array
    gradient: Array
    hessian: Array

    def at(self, offset: Point) -> Array:
        if len(offset) > MOST_UNROLLED:
            step = as_vector(offset)
            return self.value + step @ (self.gradient + self.hessian @ step / 2)
        span = range(len(offset))
        bends = [total(self.hessian[i, j] * offset[j] for j in span) for i in span]
        return self.value + total(offset[i] * (self.gradient[i] + bends[i] / 2) for i in span)


def as_vector(point: Point) -> Array:
    return point if isinstance(point, Array) else jnp.stack(point)


def expand(function: Callable[[Point], Array], point: Array) -> Taylor:
    """Expand a scalar function."""
    if len(point) > MOST_UNROLLED:
        return expand_at_once(function, point)
    found = _derivatives(lambda x: [function(x)], list(point))
    return _assemble({order: found[order][0] for order in _orders(len(point))}, len(point))


def expand_at_once(function: Callable[[Array], Array], point: Array) -> Taylor:
    """Like `expand`, but the function is traced once, whatever the number of coordinates."""
    _, value, gradient, hessian = polynomial_of(function, point, 2)
    assert gradient is not None
    assert hessian is not None
    return Taylor(value, gradient, hessian)


class TaylorPolynomial(NamedTuple):
    """Polynomials that stand in for a short vector of functions about `point`."""

    point: Array
    values: Array
    jacobian: Array | None = None
    hessians: Array | None = None

    def only(self, chosen: slice) -> TaylorPolynomial:
        """That of some of the functions."""
        return TaylorPolynomial(self.point, *jax.tree.map(lambda x: x[chosen], self[1:]))

    def under(self, outer: Taylor) -> Taylor:
        """The expansion about `point` of a function of these, from its own about `values`."""
        assert self.jacobian is not None
        assert self.hessians is not None
        through = matmul(self.jacobian.T, matmul(outer.hessian, self.jacobian))
        bends = matvec(jnp.moveaxis(self.hessians, 0, -1), outer.gradient)
        return Taylor(outer.value, matvec(self.jacobian.T, outer.gradient), through + bends)

    def __call__(self, x: Point) -> list[Array]:
        if self.jacobian is None or not len(x):
            return list(self.values)
        offset = jnp.stack(list(x)) - self.point
        jacobian = self.jacobian
        if self.hessians is not None:
            jacobian += matvec(self.hessians, offset) / 2
        return list(self.values + matvec(jacobian, offset))


def polynomial_of(function: Callable[[Array], Array], point: Array, order: int) -> TaylorPolynomial:
    """Match a function's values, and its derivatives up to `order`, at a point.

    The function is traced once, however often its polynomial is. That pays where it finds a root.
    """

    def with_value(x: Array) -> tuple[Array, Array]:
        return (function(x),) * 2

    def with_slope(x: Array) -> tuple[Array, tuple[Array, Array]]:
        slope, value = jax.jacfwd(with_value, has_aux=True)(x)
        return slope, (value, slope)

    if order < 2:
        return TaylorPolynomial(point, *(with_slope(point)[1] if order else [function(point)]))
    bends, (values, slopes) = jax.jacfwd(with_slope, has_aux=True)(point)
    return TaylorPolynomial(point, values, slopes, bends)


def chain(outer: Callable[[Sequence[Array]], Array], inner: Sequence[Taylor]) -> Taylor:
    """Expand a scalar function of the values in `inner`."""

    def composed(offset: Point) -> Array:
        return outer([each.at(offset) for each in inner])

    return expand(composed, jnp.zeros_like(inner[0].gradient))


def expand_sums(terms: Terms, point: Array, weight: Array) -> list[Taylor]:
    """Expand `weight @ term` for each vector that `terms` returns."""
    orders = _orders(len(point))
    if len(point) > MOST_UNROLLED:
        sums = expand_at_once(lambda x: jnp.stack(weighted_sums(terms(list(x)), weight)), point)
        return [Taylor(*each) for each in zip(*sums, strict=True)]
    derivatives = without_repeats(lambda: _derivatives(terms, list(point)))
    keys = list(itertools.product(range(len(derivatives[()])), orders))
    totals = weighted_sums([derivatives[order][which] for which, order in keys], weight)
    by_key = dict(zip(keys, totals, strict=True))
    return [
        _assemble({order: by_key[which, order] for order in orders}, len(point))
        for which in range(len(derivatives[()]))
    ]


def sums_and_slopes(terms: Terms, point: Array, weight: Array) -> list[tuple[Array, Array]]:
    """`weight @ term` for each term, and its gradient."""
    if len(point) > MOST_UNROLLED:
        found = polynomial_of(lambda x: jnp.stack(weighted_sums(terms(list(x)), weight)), point, 1)
        assert found.jacobian is not None
        return list(zip(found.values, found.jacobian, strict=True))
    scalars = list(point)
    values, *slopes = without_repeats(
        lambda: [terms(scalars), *(partial(terms, i)(scalars) for i in range(len(point)))]
    )
    totals, count = weighted_sums([*values, *itertools.chain(*slopes)], weight), len(values)
    return [(totals[which], jnp.stack(totals[count + which :: count])) for which in range(count)]


def with_slopes(sums: Sequence[tuple[Array, Array]], point: Array) -> list[Array]:
    """Values at `point`, whose derivatives there are the gradients given with them."""
    return [value + dot(slopes, point - jax.lax.stop_gradient(point)) for value, slopes in sums]


def term_derivatives(
    terms: Terms, point: Array, order: int, *, at_once: bool = False
) -> Derivatives:
    """Each row's own derivatives, up to an `order` of 1 or 2. `at_once` traces them once."""
    if at_once or len(point) > MOST_UNROLLED:
        _, *found = polynomial_of(lambda x: jnp.stack(terms(list(x))), point, order)
        by_degree = [each for each in found if each is not None]
        wanted = (each for each in _orders(len(point)) if len(each) <= order)
        return {each: list(by_degree[len(each)][..., *each]) for each in wanted}
    scalars = list(point)
    if order == 2:
        return without_repeats(lambda: _derivatives(terms, scalars))
    return without_repeats(
        lambda: {(): terms(scalars)} | {(i,): partial(terms, i)(scalars) for i in range(len(point))}
    )


def weighted_sums(vectors: Sequence[Array], weight: Array) -> list[Array]:
    # On a CPU, `sum` is slower than a product, and stacking the vectors stops their vectorisation.
    return [jnp.broadcast_to(vector, weight.shape) @ weight for vector in vectors]


def _orders(size: int) -> list[tuple[int, ...]]:
    return [
        order
        for degree in range(3)
        for order in itertools.combinations_with_replacement(range(size), degree)
    ]


def along(terms: Terms, index: int, point: Sequence[Array]) -> tuple[list[Array], list[Array]]:
    """The terms, and their derivatives in one coordinate."""

    def moved(x: Array) -> list[Array]:
        return list(terms([*point[:index], x, *point[index + 1 :]]))

    return jax.jvp(moved, (point[index],), (jnp.ones_like(point[index]),))


def partial(terms: Terms, index: int) -> Terms:
    """The terms' derivatives in one coordinate."""
    return lambda point: along(terms, index, point)[1]


def and_partial(terms: Terms, index: int) -> Terms:
    """The terms followed by those derivatives, in one list."""
    return lambda point: [*itertools.chain(*along(terms, index, point))]


def _derivatives(terms: Terms, point: Sequence[Array]) -> Derivatives:
    """Every order comes from the one pass, in case `terms` has a loop that cannot be shared."""
    if not point:
        return {(): terms(point)}
    found: Derivatives = {}
    for i, j in itertools.combinations_with_replacement(range(len(point)), 2):
        both, changes = along(and_partial(terms, i), j, point)
        count = len(both) // 2
        found.setdefault((), both[:count])
        found[i,], found[i, j] = both[count:], changes[count:]
    return found


def _assemble(derivatives: dict[tuple[int, ...], Array], size: int) -> Taylor:
    span = range(size)
    return Taylor(
        derivatives[()],
        jnp.stack([derivatives[i,] for i in span]),
        jnp.array([[derivatives[min(i, j), max(i, j)] for j in span] for i in span]),
    )
