import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxlife as jl

X = jl.datasets.load("bladder_cancer")[::4]
M = stats.gmean(X)


@pytest.fixture(scope="module")
def by_importance_sampling():
    """R(3) under the documented defaults for `gcr`, from SciPy's Burr XII."""
    rng, count = np.random.default_rng(0), 400_000
    lam, unit_free = np.exp(2 * rng.standard_normal((2, count)))
    proposal = stats.lognorm(2.0)
    alpha = proposal.rvs(count, random_state=rng)
    with np.errstate(all="ignore"):
        d = stats.burr12(lam, alpha, scale=M * unit_free ** (-1 / lam))
        log_weight = d.logpdf(X[:, None]).sum(0) + stats.gamma.logpdf(alpha, 0.1, scale=1000)
        weight = np.exp(log_weight - proposal.logpdf(alpha) - np.nanmax(log_weight))
        usable = weight > 0
        return np.average(d.sf(3.0)[usable], weights=weight[usable])


@pytest.mark.parametrize("unit", [1.0, 1e-6, 1e9])
@pytest.mark.slow
def test_reliability_is_the_same_in_every_unit(unit, by_importance_sampling):
    posterior = jl.sample("gcr", X * unit, chains=8, target_accept=0.99)
    assert posterior.sf(3.0 * unit).mean() == pytest.approx(by_importance_sampling, abs=0.004)
    assert "beta*m^lam ~ LogNormal(0, 2) (default)" in repr(posterior).replace("\n", " ")


@pytest.mark.slow
def test_only_the_prior_separates_the_parameters_of_eiw():
    posterior = jl.sample("eiw", X)
    assert "not identifiable" in posterior.message
    assert_allclose(np.log(posterior.draws["beta"] * M).std(), 2, rtol=0.08)
