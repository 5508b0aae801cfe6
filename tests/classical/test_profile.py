import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxlife as jl
from tests.support import quietly

X = jl.datasets.load("reactor_pumps")
DROP = stats.chi2.ppf(0.95, 1) / 2


def loglik(shape, scale):
    return stats.weibull_min.logpdf(X, shape, scale=scale).sum()


def by_shape(shape):
    return loglik(shape, np.mean(X**shape) ** (1 / shape))


def by_reliability(reliability, t):
    def cost(shape):
        return -loglik(shape, t / (-np.log(reliability)) ** (1 / shape))

    return -optimize.minimize_scalar(cost, bounds=(0.2, 3), options={"xatol": 1e-10}).fun


def test_interval_ends_are_where_the_profile_has_dropped():
    fit = jl.fit("weibull", X)
    floor = fit.loglik - DROP
    assert_allclose(
        [by_shape(end) for end in fit.interval("shape", method="profile")], floor, atol=1e-6
    )
    ends = np.transpose(fit.interval(jl.Reliability([0.1, 5]), method="profile"))
    for t, (lower, upper) in zip([0.1, 5], ends, strict=True):
        assert lower < fit.sf(t) < upper
        assert_allclose([by_reliability(lower, t), by_reliability(upper, t)], floor, atol=1e-6)
    # The interval does not depend on the scale on which a target is written.
    assert_allclose(fit.interval(lambda d: d.sf(5), method="profile"), ends[1], rtol=1e-5)


def test_curves_and_surfaces():
    fit, shapes, scales = jl.fit("weibull", [X, 2 * X]), [0.3, 0.8, 2], [1, 2]
    exact = np.array([by_shape(shape) for shape in shapes]) - [[0], [23 * np.log(2)]]
    assert_allclose(fit.profile("shape", shapes).loglik, exact, atol=1e-5)
    assert_allclose(fit.surface(shape=shapes), exact, atol=1e-8)
    values, heights = fit.profile("shape")
    assert_allclose(heights[0], [by_shape(shape) for shape in values[0]], atol=1e-5)
    assert (heights[:, [0, -1]] < fit.loglik[:, None] - DROP).all()
    expected = [[loglik(shape, scale) for shape in shapes] for scale in scales]
    assert_allclose(fit.surface(scale=scales, shape=shapes)[0], expected)


@pytest.mark.slow
def test_an_end_is_open_exactly_when_a_limit_of_the_family_is_inside():
    fit = quietly(jl.fit, "gcr", jl.family("gcr")(2, 0.03, 1.4).sample((150, 20), seed=0))
    heights = {
        name: (height - fit.loglik + DROP)[fit.converged] for name, height in fit.limits().items()
    }
    ends = np.array(fit.interval("alpha", method="profile"))
    assert "rises again beyond a dip" in fit.summary("alpha", method="profile").notes[1]
    lower, upper = ends[:, fit.converged]
    assert not np.isnan([lower, upper]).any()
    assert 0.3 < np.isinf(upper).mean() < 0.95
    assert np.array_equal(np.isinf(upper), heights["a Weibull"] > 0)
    assert np.array_equal(lower == 0, heights["a Pareto"] > 0)
    assert np.isnan(ends[:, ~fit.converged]).all()


def test_a_new_time_reuses_the_program(compilations):
    fit = jl.fit("weibull", X)
    fit.interval(jl.Reliability(1), method="profile")
    compilations.clear()
    assert fit.interval(jl.Reliability(0), method="profile") == (1, 1)
    fit.interval(jl.Reliability(2.5), method="profile", level=0.5)
    assert compilations == []


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.profile("shape", [1, -1]), r"values\[1\] must be positive"),
        (lambda fit: fit.profile(jl.Reliability([1, 2])), "a target with one value"),
        (lambda fit: fit.surface(), "Name each axis"),
        (lambda fit: fit.surface(shap=[1]), "Did you mean 'shape'"),
        (lambda fit: fit.surface(shape=np.ones(10**4), scale=np.ones(10**4)), "at most"),
        (lambda _: jl.fit("weibull", X, method="lse").profile("shape"), "needs a fit by maximum"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(jl.DataError, match=message):
        call(jl.fit("weibull", X))


@pytest.mark.slow
def test_an_end_allows_for_a_second_maximum_in_the_other_parameters():
    samples = jl.family("kwhc")(1.33, 2.43, 10.3).sample((200, 20), seed=0)
    fit = quietly(jl.fit, "kwhc", samples)
    with pytest.warns(jl.InferenceWarning, match="second maximum"):
        lower = fit.interval("beta", method="profile")[0][fit.converged]
    held = quietly(jl.fit, "kwhc", samples[fit.converged], fixed={"beta": lower})
    excess = held.loglik - (fit.loglik[fit.converged] - DROP)
    assert np.mean(abs(excess[held.converged]) < 1e-3) > 0.98


def test_far_from_the_estimate():
    fit = jl.fit("weibull", X)
    assert_allclose(fit.profile("shape", [50, 200]).loglik, [by_shape(50), by_shape(200)])
    upper = fit.interval(jl.Reliability(1e4), method="profile")[1]
    assert by_reliability(upper, 1e4) == pytest.approx(fit.loglik - DROP, abs=1e-6)
