"""One chain on a normal density, alone and among others as on an accelerator."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxlife.bayes.nuts import kernel
from jaxlife.engine.one_kernel import _equations

pytestmark = pytest.mark.usefixtures("x64")
DRAWS, LANES = 4001, 7


def chain(covariance, settings, key, wanted):
    precision, size = np.linalg.inv(covariance), len(covariance)
    start = kernel.State(jnp.zeros(size), jnp.zeros(()), jnp.zeros(size))
    # Each chain has a first metric of its own, as each data set does.
    guess = jnp.eye(size) * (1 + jax.random.uniform(jax.random.fold_in(key, 1)))
    return kernel.run_chain(
        lambda x, _: -x @ precision @ x / 2, key, start, guess, settings, DRAWS, wanted
    )


def usual():
    return kernel.Settings(np.array(500), np.array(1), np.array(0.9))


@pytest.mark.slow
def test_it_learns_a_narrow_ridge_from_a_poor_guess():
    covariance = np.array([[1e-6, 0.99e-3], [0.99e-3, 1.0]])
    run = jax.jit(lambda wanted: chain(covariance, usual(), jax.random.key(0), wanted))
    (positions, _), transitions, _ = run(True)
    assert np.cov(positions.T) == pytest.approx(covariance, rel=0.12)
    assert 0.9 < transitions.acceptance_rate.mean() < 0.97
    assert not transitions.diverging.any()
    (positions, _), transitions, _ = run(False)
    assert np.isnan(positions).all()
    assert not transitions.n_steps.any()


def test_lanes_share_the_loop_over_draws_and_skip_the_factorisation_together():
    # With this many coordinates, the factorisation is one operation.
    wide = jax.vmap(lambda *each: chain(np.eye(6), *each), in_axes=(None, 0, 0))
    program = jax.make_jaxpr(wide)(
        usual(), jax.random.split(jax.random.key(0), LANES), np.ones(LANES, bool)
    )
    (loop,) = (each for each in program.eqns if each.primitive.name in ("scan", "while"))
    inside = list(_equations(tuple(loop.params.values())))
    assert all(max(x.aval.shape, default=0) < DRAWS for each in inside for x in each.outvars)

    def factorisations(equations):
        return sum(each.primitive.name == "eigh" for each in equations)

    branches = [each.params["branches"] for each in inside if each.primitive.name == "cond"]
    assert factorisations(inside) == factorisations(_equations(branches)) == 1
