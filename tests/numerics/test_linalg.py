import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxlife.numerics import linalg

pytestmark = pytest.mark.usefixtures("x64")


@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_agrees_with_lapack(size):
    square = np.random.default_rng(size).normal(size=(size, size))
    symmetric, definite = square + square.T, square @ square.T + np.eye(size)
    values, vectors = linalg.eigh(jnp.asarray(symmetric))
    assert_allclose(np.sort(values), np.linalg.eigvalsh(symmetric), atol=1e-13)
    assert_allclose(linalg.compose(vectors, values), symmetric, atol=1e-13)
    assert_allclose(linalg.inverse(jnp.asarray(definite)), np.linalg.inv(definite), atol=1e-13)


@pytest.mark.parametrize("diagonal", [[0.0, 0.0], [2.0, 2.0], [1e-12, 1e12]])
def test_a_diagonal_matrix_is_left_alone(diagonal):
    values, vectors = linalg.eigh(jnp.diag(jnp.array(diagonal)))
    assert values.tolist() == diagonal
    assert vectors.tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize("size", [6, 20, 50])
def test_an_ill_conditioned_matrix_keeps_its_known_eigenvalues(size):
    vectors, _ = np.linalg.qr(np.random.default_rng(size).normal(size=(size, size)))
    values = np.logspace(-4, 4, size)
    matrix = jnp.asarray(vectors * values @ vectors.T)
    assert_allclose(np.sort(linalg.eigh(matrix).values), values, rtol=1e-6)
    assert_allclose(linalg.inverse(matrix), vectors / values @ vectors.T, atol=1e-3)
