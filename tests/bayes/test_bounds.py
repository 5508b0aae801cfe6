"""One-sided credible bounds, against the gamma posterior of an exponential's rate."""

import numpy as np
import numpyro.distributions as dist
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxlife as jl

X = jl.datasets.load("reactor_pumps")
PRIORS = {"scale": dist.InverseGamma(2.0, 3.0)}
SCALE = stats.invgamma(2 + len(X), scale=3 + X.sum())


@pytest.mark.parametrize(
    ("engine", "rtol"),
    [(jl.integrate, 2e-3), pytest.param(jl.sample, 0.03, marks=pytest.mark.slow)],
)
def test_a_bound_is_a_quantile_and_the_other_end_is_the_range(engine, rtol):
    posterior = engine("exponential", X, priors=PRIORS)
    for method in ("hpd", "equal_tailed"):
        found = posterior.interval("scale", level=0.9, side="lower", method=method)
        assert_allclose(found, [SCALE.ppf(0.1), np.inf], rtol=rtol)
    found = posterior.interval("scale", level=0.9, side="upper")
    assert_allclose(found, [0, SCALE.ppf(0.9)], rtol=rtol)
    times = np.array([0.5, 1.0])
    found = posterior.interval(jl.Reliability(times), side="lower")
    assert_allclose(found, [np.exp(-times / SCALE.ppf(0.05)), [1, 1]], rtol=rtol)
    row = posterior.summary(level=0.9, side="upper").loc["scale"]
    assert_allclose([row["lower"], row["upper"]], [0, SCALE.ppf(0.9)], rtol=rtol)
    assert "hpd_lower" not in row
    with pytest.raises(jl.DataError, match="Did you mean 'two-sided'"):
        posterior.interval("scale", side="two_sided")


def test_record_priors_have_bounds():
    records = jl.Records.lower([2.0, 1.0, 0.5])
    posterior = jl.soland(records, alpha=dist.Gamma(2.0, 1.0), beta=[1.0], gamma=[2.0])
    exact = stats.gamma(2 + 3, scale=1 / (1 + 0.5**-2))
    assert_allclose(posterior.interval("alpha", side="lower"), [exact.ppf(0.05), np.inf], rtol=1e-3)
