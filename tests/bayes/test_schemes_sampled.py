"""Posteriors under each kind of scheme, against integration on a grid."""

import numpy as np
import numpyro.distributions as dist
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxlife as jl

GRID = np.meshgrid(*[np.exp(np.linspace(-5, 5, 400))] * 2, indexing="ij")
SHAPE, SCALE = GRID
TWIN = stats.lomax(SHAPE, scale=SCALE)
CASES = {
    "censored": (
        jl.Lifetimes([1, 2, 6], [1, 1, 0], [3, 2, 4], entry=[0, 1, 0]),
        3 * TWIN.logpdf(1) + 2 * (TWIN.logpdf(2) - TWIN.logsf(1)) + 4 * TWIN.logsf(6),
    ),
    "intervals": (
        jl.Lifetimes.intervals([0, 1, 4], [1, 4, np.inf], [5, 3, 2]),
        5 * TWIN.logcdf(1) + 3 * np.log(TWIN.sf(1) - TWIN.sf(4) + 1e-300) + 2 * TWIN.logsf(4),
    ),
    "records": (jl.Records.lower([3, 0.5]), TWIN.logpdf(3) + TWIN.logpdf(0.5) - TWIN.logcdf(3)),
}


@pytest.mark.parametrize(
    "name",
    ["censored", *(pytest.param(k, marks=pytest.mark.slow) for k in ("intervals", "records"))],
)
def test_posterior_means(name):
    data, loglik = CASES[name]
    priors = {"shape": dist.Gamma(3, 2), "scale": dist.LogNormal(0, 1)}
    posterior = jl.sample("lomax", data, priors=priors, chains=16)
    weight = (
        np.exp(loglik)
        * SHAPE
        * stats.gamma.pdf(SHAPE, 3, scale=0.5)
        * stats.norm.pdf(np.log(SCALE))
    )
    expected = [np.average(np.log(values), weights=weight) for values in GRID]
    assert_allclose(
        [np.log(draws).mean() for draws in posterior.draws.values()], expected, atol=0.03
    )
    observed = posterior.to_arviz()["observed_data"]
    assert observed.sizes["observation"] == (2 if name == "records" else 3)
