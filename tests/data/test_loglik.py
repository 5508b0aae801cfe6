import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxlife as jl

GCR = jl.GeneralizedCompoundRayleigh


def exact(x, alpha=2.0, beta=0.03, lam=1.4):
    return stats.burr12.logpdf(x, lam, alpha, scale=beta ** (-1 / lam)).sum(-1)


@pytest.mark.parametrize("convert", [list, tuple, np.array, pd.Series, np.float32])
def test_any_sequence_of_numbers_is_a_sample(convert):
    assert jl.loglik(GCR(2.0, 0.03, 1.4), convert([1, 4, 9])) == pytest.approx(exact([1, 4, 9]))


def test_parameters_broadcast_against_the_batch(bladder):
    x, alpha = bladder.reshape(4, 32), np.array([[1.0], [2.0], [3.0]])
    assert_allclose(jl.loglik(GCR(alpha, 0.03, 1.4), x), exact(x, alpha[..., None]), rtol=1e-13)


def test_unequal_samples_keep_their_order_and_a_bad_one_is_nan(bladder):
    samples = [bladder, bladder[:3], [1.0, -1.0], bladder[:70], bladder[5:9]]
    expected = [np.nan if min(x) < 0 else exact(x) for x in samples]
    assert_allclose(jl.loglik(GCR(2.0, 0.03, 1.4), samples), expected, rtol=1e-13)


@pytest.mark.usefixtures("x64")
def test_it_can_be_jitted_mapped_and_differentiated(bladder):
    x = bladder.reshape(4, 32)
    score = jax.jit(jax.vmap(jax.grad(jl.loglik), in_axes=(None, 0)))(GCR(2.0, 0.03, 1.4), x)
    assert_allclose(score.alpha, 32 / 2.0 - np.log1p(0.03 * x**1.4).sum(-1), rtol=1e-12)
    bend = jax.jit(jax.hessian(lambda alpha: jl.loglik(GCR(alpha, 0.03, 1.4), bladder)))(2.0)
    assert float(bend) == pytest.approx(-128 / 2.0**2, rel=1e-12)
