import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxlife.numerics.special import incomplete_gamma

# Whole shapes, both sides of each change of method, and tails far beyond a float's range.
POINTS = [(1e-3, 0.99), (0.5, 1e-200), (1, 1), (2, 800), (3, 1e12), (14.9, 14.8), (15.1, 15)]
POINTS += [(40, 1e-9), (1e4, 9800), (1e4, 10_001)]


@pytest.mark.usefixtures("x64")
def test_the_smaller_tail_and_two_derivatives_in_the_shape_match_mpmath():
    def log_tail(log_a, y):
        return incomplete_gamma.log_density(log_a, y) + incomplete_gamma.log_tail_ratio(log_a, y)[0]

    orders = [log_tail, jax.grad(log_tail), jax.grad(jax.grad(log_tail))]
    evaluate = jax.jit(lambda *point: jnp.stack([order(*point) for order in orders]))
    for a, x in POINTS:
        ends = (0, x) if x < max(a, 1) else (x, mp.inf)

        def exact(log_a, ends=ends):
            return mp.log(mp.gammainc(mp.exp(log_a), *ends, regularized=True))

        with mp.workdps(30):
            expected = np.array(list(mp.diffs(exact, mp.log(a), 2)), float)
        assert_allclose(evaluate(np.log(a), np.log(x)), expected, rtol=1e-10)
