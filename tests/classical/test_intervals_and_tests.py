"""With gamma and beta fixed at 1, `eiw` makes 1/t exponential with rate alpha: exact theory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxlife as jl
from tests.support import quietly

X = jl.datasets.load("reactor_pumps")
ALPHA = len(X) / (1 / X).sum()
SE, Z = ALPHA / np.sqrt(len(X)), stats.norm.ppf(0.95) * np.array([-1, 1])


def fit_rate(x):
    return jl.fit("eiw", x, fixed={"beta": 1, "gamma": 1})


def test_parameter_intervals():
    fit = fit_rate(X)
    assert_allclose(fit.interval("alpha", level=0.9, method="wald"), ALPHA + Z * SE, rtol=1e-6)
    assert_allclose(fit.interval("alpha", level=0.9), ALPHA * np.exp(Z * SE / ALPHA), rtol=1e-6)


def test_target_intervals_follow_the_delta_method():
    fit, reliability = fit_rate(X), -np.expm1(-ALPHA / 2)
    error = SE * (1 - reliability) / 2
    power = np.exp(Z * error / (reliability * np.log(reliability)))
    assert_allclose(fit.interval(jl.Reliability(2), level=0.9), reliability**power, rtol=1e-6)
    assert_allclose(fit.interval(lambda d: d.sf(2), level=0.9), reliability + Z * error, rtol=1e-6)
    median = np.array(fit.interval("alpha")) / np.log(2)
    assert_allclose(fit.interval(jl.Quantile(0.5)), median, rtol=1e-9)
    named = jl.Target(lambda d: d.alpha / np.log(2), name="median", support=(0, np.inf))
    assert_allclose(fit.summary(named).loc["median", ["lower", "upper"]], median, rtol=1e-9)
    assert fit.interval(jl.Reliability(0)) == (1, 1)


def test_names_stay_text_in_html():
    page = fit_rate(X).summary(jl.Target(lambda d: d.alpha, name="<b>x"))._repr_html_()
    assert "&lt;b&gt;x" in page
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.interval("alpha", level=95), "level must be between 0 and 1"),
        (lambda fit: fit.interval("alpha", method="walt"), "Did you mean 'wald'"),
        (lambda fit: fit.interval("alfa"), "Did you mean 'alpha'"),
        (lambda fit: fit.interval(3.0), "A target is"),
        (lambda _: jl.Reliability([1, -1]), r"t\[1\] must be a time from 0 up"),
        (lambda _: jl.Quantile(50), "must be a probability"),
        (lambda fit: fit.gof(resamples=10**9), "resamples must be from 2"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(jl.DataError, match=message):
        call(fit_rate(X))


@pytest.mark.parametrize("name", ["ks", "cvm", "ad"])
def test_the_bootstrap_pvalue_matches_an_independent_simulation(name):
    x = 1 / np.random.default_rng(3).weibull(1.25, 30)
    options = {"known_params": {"loc": 0}, "statistic": name, "n_mc_samples": 20_000}
    expected = stats.goodness_of_fit(stats.expon, 1 / x, **options, rng=0)
    test = fit_rate(x).gof(resamples=20_000)
    assert test.statistic[name] == pytest.approx(expected.statistic, rel=1e-9)
    assert test.pvalue[name] == pytest.approx(expected.pvalue, abs=0.02)
    assert fit_rate(x).gof(method="known_parameters").pvalue[name] > expected.pvalue + 0.1


def test_the_parametric_bootstrap_has_the_estimators_exact_distribution():
    refits = fit_rate(X).bootstrap(resamples=20_000)
    exact = stats.invgamma(len(X), scale=len(X) * ALPHA)
    assert refits.failed == 0
    assert_allclose(refits.interval("alpha", level=0.9), exact.interval(0.9), rtol=0.015)
    assert refits.se("alpha") == pytest.approx(exact.std(), rel=0.03)
    assert_allclose(
        fit_rate(X).interval(jl.Quantile([0.5]), method="bootstrap", resamples=20_000),
        np.array(refits.interval("alpha"))[:, None] / np.log(2),
    )


def test_the_nonparametric_bootstrap_matches_scipys():
    expected = stats.bootstrap([X], stats.hmean, method="percentile", n_resamples=20_000, rng=0)
    found = fit_rate(X).interval("alpha", method="nonparametric_bootstrap", resamples=20_000)
    assert_allclose(found, expected.confidence_interval, rtol=0.02)


def test_a_failed_fit_has_no_test_and_does_not_disturb_its_neighbour():
    test = quietly(fit_rate, [X, [1.0, np.nan], []]).gof()
    assert test.pvalue["ks"][0] == fit_rate(X).gof().pvalue["ks"]
    assert np.isnan([test.pvalue["ks"][1:], test.statistic["ks"][1:]]).all()
    assert "999 samples" in repr(test)


def test_an_infinite_estimate_is_not_passed_off_as_certain():
    assert np.isnan(fit_rate(X).interval(jl.Mean())).all()
