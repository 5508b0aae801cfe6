"""Two samples with a shared shape, against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxlife as jl
from tests.models.cases import BOTH, SAMPLES, X, Y, joint_fit, joint_loglik, maximum
from tests.support import quietly

NAMES = ("shape", "x.scale", "y.scale")


def test_the_estimates_and_errors_match_scipy():
    fit, (best, height) = joint_fit(), maximum(lambda v: joint_loglik(*v), [2.0, 10.0, 6.0])
    assert tuple(fit.params) == NAMES
    assert fit.n == len(X) + len(Y)
    assert fit.loglik == pytest.approx(height, abs=1e-8)
    assert_allclose(list(fit.params.values()), best, rtol=1e-6)

    steps = 1e-3 * np.eye(3)
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    hessian = [
        [sum(s * t * joint_loglik(*best + s * a + t * b) for s, t in signs) / 4e-6 for b in steps]
        for a in steps
    ]
    assert_allclose(fit.cov, np.linalg.inv(-np.array(hessian)), rtol=1e-4)


def test_each_sample_has_its_distribution():
    fit = joint_fit()
    expected = stats.weibull_min(fit.params["shape"], scale=fit.params["y.scale"])
    assert fit.at("y").sf(5.0) == pytest.approx(expected.sf(5.0))
    assert_allclose(fit.interval(jl.At("scale", "y")), fit.interval("y.scale"))


def test_a_batch_pairs_its_samples():
    later = jl.Lifetimes(np.minimum([Y, 3 * Y], [[7.0], [21.0]]), Y <= 7.0)
    fit = jl.fit(BOTH, {"y": later, "x": np.stack([X, X])})
    assert_allclose(fit.params["y.scale"], np.array([1, 3]) * joint_fit().params["y.scale"])
    assert_allclose(fit.params["shape"], joint_fit().params["shape"])


def test_a_sample_without_failures_gives_no_estimate():
    fit = quietly(jl.fit, BOTH, SAMPLES | {"y": jl.Lifetimes(Y, 0)})
    assert fit.status == jl.Status.TOO_LITTLE_DATA
    assert "'y' has no failures" in fit.message


@pytest.mark.slow
def test_with_nothing_shared_it_is_the_separate_fits():
    fit = jl.fit(jl.Joint({"x": "lognormal", "y": "exponential"}), SAMPLES)
    assert fit.params["x.mu"] == pytest.approx(np.log(X).mean())
    assert fit.params["x.sigma"] == pytest.approx(np.log(X).std())
    assert fit.at("y").mean() == pytest.approx(np.minimum(Y, 7).sum() / (Y <= 7).sum())


@pytest.mark.slow
def test_a_profile_interval_of_a_target_matches_scipy():
    fit = joint_fit()
    for end in fit.interval(jl.At(jl.Quantile(0.1), "y"), method="profile"):

        def loglik(v, end=end):
            return joint_loglik(v[0], v[1], end / (-np.log(0.9)) ** (1 / v[0]))

        drop = fit.loglik - maximum(loglik, [2.0, 10.0])[1]
        assert 2 * drop == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


def test_the_bootstrap_draws_each_sample_under_its_own_censoring():
    refits = joint_fit().bootstrap(resamples=400)
    for name in NAMES:
        assert refits.se(name) == pytest.approx(joint_fit().se[name], rel=0.2)
