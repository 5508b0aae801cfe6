import pickle

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxlife as jl

GCR = jl.GeneralizedCompoundRayleigh
D = GCR(alpha=2.0, beta=0.5, lam=1.5)


def test_parameters_broadcast_as_in_scipy():
    alpha, t = np.array([[1.0], [2.0]]), np.linspace(0.1, 9, 5000)
    assert_allclose(GCR(alpha, 1, 1.5).pdf(t), stats.burr12.pdf(t, 1.5, alpha), rtol=1e-13)
    assert GCR(alpha, [1, 2, 3], 1).sample(seed=0).shape == (2, 3)
    assert D.sf([]).shape == (0,)
    assert isinstance(D.sf(1), float)


@pytest.mark.parametrize(("lam", "at_zero"), [(0.99, np.inf), (1.0, 1.0), (1.01, 0.0)])
def test_the_density_at_zero_is_its_limit(lam, at_zero):
    assert GCR(2.0, 0.5, lam).pdf(0) == pytest.approx(at_zero)
    assert GCR(2.0, 0.5, lam).hazard([0, np.inf]) == pytest.approx([at_zero, 0])


def test_seeds():
    assert_array_equal(D.sample(9, seed=3), D.sample(9, seed=jax.random.key(3)))
    assert_array_equal(D.sample((9000, 4), seed=3)[:2], D.sample((2, 4), seed=3))
    assert D.sample(seed=3) != D.sample(seed=4)


def test_it_is_an_immutable_pytree_that_pickles():
    assert jax.tree.leaves(D) == [2.0, 0.5, 1.5]
    assert jax.tree.map(lambda x: 2 * x, D).params == {"alpha": 4, "beta": 1, "lam": 3}
    assert repr(pickle.loads(pickle.dumps(D))) == f"{GCR.__name__}(alpha=2, beta=0.5, lam=1.5)"
    with pytest.raises(AttributeError, match="cannot change"):
        D.alpha = 3


def test_an_invalid_parameter_is_nan_under_a_trace():
    values = jax.vmap(lambda beta: GCR(2.0, beta, 1.0).sf(2.0))(np.array([0.5, 0, -1, np.inf]))
    assert_allclose(values, [0.25, np.nan, np.nan, np.nan], rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GCR(2, -1, 1), "beta must be positive and finite, not -1"),
        (lambda: GCR(2, 1, [1, np.nan]), r"lam\[1\] must be positive"),
        (lambda: GCR("2", 1, 1), "alpha is text"),
        (lambda: GCR(2, 1), "missing.*'lam'"),
        (lambda: GCR(2, 1, lamda=1), "Did you mean 'lam'"),
        (lambda: GCR([1, 2], 1, 1).sf([1, 2, 3]), r"alpha \(2,\), t \(3,\)"),
        (lambda: D.ppf([0.5, 1.5]), r"p\[1\] must be a probability"),
        (lambda: D.sample((10**6, 10**6)), "more than"),
        (lambda: D.sample(3, seed="a"), "seed must be"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(jl.DataError, match=message):
        call()


@pytest.mark.parametrize(("members", "points"), [((3, 700, 1, 1), (5, 27)), ((19,), (14_000, 1))])
def test_a_large_table_of_members_by_times_matches_scipy(members, points):
    random = np.random.default_rng(0)
    shape, t = random.uniform(0.5, 3, members), random.exponential(size=points)
    t.flat[:2] = 0.0, np.inf
    found = jl.Weibull(shape, 2.0).sf(t)
    np.testing.assert_allclose(found, stats.weibull_min.sf(t, shape, scale=2.0), rtol=1e-12)


def test_draws_that_a_trace_would_freeze_are_refused():
    with pytest.raises(TypeError, match="pass seed="):
        jax.jit(lambda shape: jl.Weibull(shape, 2.0).sample(2))(1.0)
    simulate = jl.schemes.TypeII(fraction=0.8).simulate
    with pytest.raises(TypeError, match="simulate cannot run inside jit"):
        jax.jit(lambda key: simulate(jl.Weibull(1.5, 2.0), 10, seed=key))(jax.random.key(0))
