"""Published families as their papers print them, against mpmath and a many-start SciPy search."""

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxlife as jl
from scripts.published_families import load, references
from tests.families import published, published_densities
from tests.families.formulas import exact_logs


def ordinary(name):
    return dict(zip(published.RANGES[name], (0.6, 0.7, 1.3, 1.9, 0.8), strict=False))


@pytest.mark.parametrize("name", published.CDFS)
def test_the_reference_densities_are_the_slopes_of_the_printed_cdfs(name):
    params = ordinary(name)

    def cdf(t):
        return published.CDFS[name](published.MPMATH, t, *map(mp.mpf, params.values()))

    for t in (1e-3, 0.9, 3.0):
        with mp.workdps(150), np.errstate(all="ignore"):
            found = getattr(published_densities, name)(np.float64(t), **params)
            assert found == pytest.approx(float(mp.log(mp.diff(cdf, t))), rel=1e-11)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize("name", published.CDFS)
def test_both_tails_keep_their_digits(name):
    params, log_t = ordinary(name), np.sinh(np.linspace(-5, 5, 41))
    found = jax.jit(lambda y: jnp.stack(published.family(name)(**params)._tails(y)[:5]))(log_t)

    def cdf(t, *values):
        return published.CDFS[name](published.MPMATH, t, *values)

    # mpmath is slow to find that a probability is far too small.
    cases = [(y, logs) for y, logs in zip(log_t, found.T, strict=True) if not min(logs[:2]) < -300]
    assert len(cases) > 10
    for y, logs in cases:
        density, below, above = exact_logs(cdf, np.exp(y), params.values())
        rates = density + y - np.array([below, above, 0])
        assert_allclose(logs[:2], [below, above], rtol=1e-10)
        assert_allclose(logs[2:], rates, rtol=0, atol=1e-10)


@pytest.mark.slow
def test_a_fit_reaches_a_maximum_at_which_the_baseline_underflows():
    name, data = "kumaraswamy_weibull", "aarset_devices"
    best = references()[name, data]["maxima"][0]
    fit = jl.fit(published.family(name), load(data))
    assert fit.loglik == pytest.approx(best["loglik"], abs=1e-6)
    assert fit.params == pytest.approx(best["params"], rel=1e-4)
    assert "fits better than this maximum" in fit.message
