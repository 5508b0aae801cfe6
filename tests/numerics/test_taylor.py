import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxlife.numerics import taylor


@pytest.mark.usefixtures("x64")
def test_expansions_of_sums_match_plain_autodiff():
    x, weight, point = jnp.linspace(0.1, 2, 7), jnp.arange(7.0), jnp.array([0.3, -0.2, 0.8])

    def terms(p):
        return [jnp.exp(p[0] * x) * jnp.sin(p[1] + x * p[2]), (x + p[0] * p[1]) ** 2]

    def outer(sums):
        return sums[0] * jnp.log(sums[1])

    def plain(p):
        return outer([weight @ term for term in terms(p)])

    found = jax.jit(lambda p: taylor.chain(outer, taylor.expand_sums(terms, p, weight)))(point)
    assert_allclose(found.value, plain(point), rtol=1e-13)
    assert_allclose(found.gradient, jax.grad(plain)(point), rtol=1e-13)
    assert_allclose(found.hessian, jax.jit(jax.hessian(plain))(point), rtol=1e-12)
    sums = taylor.sums_and_slopes(terms, point, weight)
    cheap = jax.jit(jax.grad(lambda p: outer(taylor.with_slopes(sums, p))))(point)
    assert_allclose(cheap, found.gradient, rtol=1e-13)


def test_an_exponential_is_traced_once_for_all_derivatives():
    y = np.linspace(0, 1, 5)

    def sums(point):
        return taylor.expand_sums(lambda p: [jnp.exp(p[0] * y + p[1])], point, jnp.ones(5))

    equations = jax.make_jaxpr(sums)(jnp.zeros(2)).eqns
    assert [each.primitive.name for each in equations].count("exp") == 1
