"""Linear algebra that is unrolled for a handful of parameters, and uses LAPACK for more.

A call to LAPACK or to a matrix-product routine splits a solver's loop into several kernels, which
costs more than a small problem's arithmetic. But unrolled code grows as the cube of the size.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Iterable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

MOST_UNROLLED = 5
_JACOBI_SWEEPS = 6


class Eigen(NamedTuple):
    """A symmetric matrix as `vectors @ diag(values) @ vectors.T`, in no particular order."""

    values: Array
    vectors: Array


def total(terms: Iterable[Array]) -> Array:
    if isinstance(terms, Array) and len(terms) > MOST_UNROLLED:
        return terms.sum(axis=0)
    return functools.reduce(operator.add, terms)


def dot(left: Array, right: Array) -> Array:
    if len(left) > MOST_UNROLLED:
        return left @ right
    return total(left[i] * right[i] for i in range(len(left)))


def matvec(matrix: Array, vector: Array) -> Array:
    if len(vector) > MOST_UNROLLED:
        return matrix @ vector
    return total(matrix[..., i] * vector[i] for i in range(len(vector)))


def matmul(left: Array, right: Array) -> Array:
    if len(right) > MOST_UNROLLED:
        return left @ right
    return total(left[:, i, None] * right[i] for i in range(len(right)))


def weighted_products(left: Array, weight: Array, right: Array) -> Array:
    """X'WY, for long matrices."""
    return left.T @ (weight[:, None] * right)


def compose(vectors: Array, values: Array) -> Array:
    """The symmetric matrix with these eigenvectors and eigenvalues."""
    return matmul(vectors * values, vectors.T)


@jax.jit
def eigh(matrix: Array) -> Eigen:
    """Diagonalise by Jacobi rotations; one is exact for two dimensions."""
    size = len(matrix)
    if size > MOST_UNROLLED:
        return Eigen(*jnp.linalg.eigh(matrix))

    def sweep(state: tuple[Array, Array]) -> tuple[Array, Array]:
        rotated, vectors = state
        for p, q in itertools.combinations(range(size), 2):
            rotated, vectors = _rotate(rotated, vectors, p, q)
        return rotated, vectors

    state = matrix, jnp.eye(size, dtype=matrix.dtype)
    if size <= 2:
        rotated, vectors = sweep(state)
    else:
        _, (rotated, vectors) = jax.lax.while_loop(
            lambda s: (s[0] < _JACOBI_SWEEPS) & ~_is_diagonal(s[1][0]),
            lambda s: (s[0] + 1, sweep(s[1])),
            (jnp.int32(0), state),
        )
    return Eigen(jnp.stack([rotated[i, i] for i in range(size)]), vectors)


def _is_diagonal(matrix: Array) -> Array:
    """Whether another rotation would move no eigenvalue, however small, by more than rounding."""
    pairs, eps = itertools.combinations(range(len(matrix)), 2), jnp.finfo(matrix.dtype).eps
    small = (matrix[p, q] ** 2 <= eps**2 * abs(matrix[p, p] * matrix[q, q]) for p, q in pairs)
    return functools.reduce(operator.and_, small)


def _rotate(matrix: Array, vectors: Array, p: int, q: int) -> tuple[Array, Array]:
    """Zero the element (p, q) of a symmetric matrix."""
    size = len(matrix)
    off, gap = matrix[p, q], (matrix[q, q] - matrix[p, p]) / 2
    reach = jnp.abs(gap) + jnp.sqrt(gap * gap + off * off)
    tangent = jnp.where(gap < 0, -off, off) / jnp.where(reach > 0, reach, 1.0)
    cosine = 1 / jnp.sqrt(1 + tangent * tangent)
    sine = tangent * cosine

    rows = [[matrix[i, j] for j in range(size)] for i in range(size)]
    for i in set(range(size)) - {p, q}:
        rows[i][p] = rows[p][i] = cosine * matrix[i, p] - sine * matrix[i, q]
        rows[i][q] = rows[q][i] = sine * matrix[i, p] + cosine * matrix[i, q]
    rows[p][p], rows[q][q] = matrix[p, p] - tangent * off, matrix[q, q] + tangent * off
    rows[p][q] = rows[q][p] = jnp.zeros_like(off)

    columns = [vectors[:, j] for j in range(size)]
    columns[p] = cosine * vectors[:, p] - sine * vectors[:, q]
    columns[q] = sine * vectors[:, p] + cosine * vectors[:, q]
    return jnp.array(rows), jnp.stack(columns, axis=1)


@jax.jit
def inverse(matrix: Array) -> Array:
    """Invert a positive definite matrix by Gauss-Jordan elimination, which needs no pivoting."""
    size = len(matrix)
    if size > MOST_UNROLLED:
        return jnp.linalg.inv(matrix)
    rows = [[matrix[i, j] for j in range(size)] for i in range(size)]
    for k in range(size):
        pivot = 1 / rows[k][k]
        rows[k] = [pivot if j == k else entry * pivot for j, entry in enumerate(rows[k])]
        for i in set(range(size)) - {k}:
            factor = rows[i][k]
            rows[i] = [(0 if j == k else rows[i][j]) - factor * rows[k][j] for j in range(size)]
    return jnp.array(rows)


def cholesky_and_inverse(matrix: Array) -> tuple[Array, Array]:
    """The upper triangular R with R'R = `matrix`, and its inverse; NaN if there is none."""
    root = jnp.linalg.cholesky(matrix, upper=True)
    return root, jax.scipy.linalg.solve_triangular(root, jnp.eye(len(matrix), dtype=root.dtype))


def solve(matrix: Array, vector: Array) -> Array:
    """For a positive definite matrix."""
    if len(matrix) <= MOST_UNROLLED:
        return matvec(inverse(matrix), vector)
    return jax.scipy.linalg.cho_solve((jnp.linalg.cholesky(matrix), True), vector)


def exceeds(matrix: Array, floor: Array | float) -> Array:
    """Whether every eigenvalue of a symmetric matrix does."""
    if len(matrix) <= MOST_UNROLLED:
        return every(eigh(matrix).values > floor)
    lowered = matrix - floor * jnp.eye(len(matrix), dtype=matrix.dtype)
    return jnp.isfinite(jnp.linalg.cholesky(lowered)[-1, -1])


def diagonal(matrix: Array) -> Array:
    if len(matrix) > MOST_UNROLLED:
        return jnp.diagonal(matrix)
    return jnp.stack([matrix[i, i] for i in range(len(matrix))])


def largest(vector: Array) -> Array:
    if len(vector) > MOST_UNROLLED:
        return vector.max(axis=0)
    return functools.reduce(jnp.maximum, vector)


def every(conditions: Array) -> Array:
    if len(conditions) > MOST_UNROLLED:
        return conditions.all(axis=0)
    return functools.reduce(operator.and_, conditions)
