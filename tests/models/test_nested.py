"""Likelihood ratios between regressions, and their fit tests. Literal values are R's survreg's."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxlife as jl
from tests.models.cases import (
    FLUID,
    LUNG,
    POWER_LAW,
    SAMPLES,
    WEIBULL,
    fluid,
    fluid_fit,
    joint_fit,
    lung,
    lung_fit,
    lung_scales,
)


@functools.cache
def fitted(terms, link="aft", family="weibull"):
    return jl.fit(jl.Regression(family, **{link: terms}), lung())


def test_a_family_lies_inside_its_regression_whatever_the_order_of_the_rows():
    test = jl.likelihood_ratio(jl.fit("weibull", lung(LUNG[::-1])), lung_fit())
    assert (test.method, test.df) == ("chi_squared", 3)
    assert test.statistic == pytest.approx(2 * (1147.428057 - 1132.438746), abs=1e-5)
    with pytest.raises(jl.DataError, match="different data"):
        jl.likelihood_ratio(jl.fit("weibull", lung(LUNG.assign(time=LUNG.time + 1))), lung_fit())


def test_a_regressions_fit_tests_are_those_of_its_residuals():
    fit, volts = fluid_fit(), fluid().covariates.kv
    scale = fit.params["scale"] * volts ** -fit.params["aft.inverse_power(kv)"]
    uniform = stats.weibull_min.cdf(fluid().time, fit.params["shape"], scale=scale)
    found = fit.gof(method="known_parameters")
    ks, cvm = stats.kstest(uniform, "uniform"), stats.cramervonmises(uniform, "uniform")
    assert_allclose([found.statistic["ks"], found.statistic["cvm"]], [ks.statistic, cvm.statistic])
    ranked = jl.compare(["weibull", POWER_LAW], fluid(), resamples=99)
    assert list(ranked.index) == [POWER_LAW.name, "weibull"]
    assert ranked.ks.iloc[0] == pytest.approx(ks.statistic)
    assert ranked.ad_p.iloc[0] > 0.05 > ranked.ad_p.iloc[1]


@pytest.mark.slow
def test_a_type_ii_test_has_a_bootstrap():
    last = np.sort(FLUID.time)[29]
    time, scheme = np.minimum(FLUID.time, last), jl.schemes.TypeII(failures=30)
    data = jl.Lifetimes(time, FLUID.time <= last, scheme=scheme, covariates=FLUID)
    fits = jl.fit("weibull", data), jl.fit(POWER_LAW, data)
    # The chi-squared p-value is under 1e-10, so no resample comes near.
    assert jl.likelihood_ratio(*fits, method="bootstrap", resamples=49).pvalue == 1 / 50


@pytest.mark.slow
@pytest.mark.parametrize(
    ("smaller", "df", "statistic"),
    [
        (("ecog",), 2, 12.62427411),
        (("I(3 * ecog + 1000)",), 2, 12.62427411),
        (("ecog", "ph"), 2, 12.62427411),
        (("ecog", "ph", "exponential"), 3, 33.43366757),
    ],
)
def test_a_design_within_the_others_span_is_nested(smaller, df, statistic):
    test = jl.likelihood_ratio(fitted(*smaller), lung_fit())
    assert (test.method, test.df) == ("chi_squared", df)
    assert_allclose([test.statistic, test.pvalue], [statistic, stats.chi2.sf(statistic, df)], 1e-5)


@pytest.mark.slow
def test_any_other_design_is_bootstrapped_with_each_models_own_columns():
    # log(age) is so nearly linear that the statistic is about chi-squared on 2 df.
    noise = np.random.default_rng(1).normal(size=(2, len(LUNG)))
    data = lung(LUNG.assign(a=noise[0], b=noise[1]))
    smaller = jl.fit(jl.Regression("weibull", aft="log(age)"), data)
    larger = jl.fit(jl.Regression("weibull", aft="a + b + age"), data)
    test = jl.likelihood_ratio(smaller, larger, resamples=499)
    assert (test.method, test.failed) == ("bootstrap", 0)
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 2), abs=0.07)

    plain = jl.fit("weibull", data)
    larger = jl.fit(jl.Regression("weibull", aft="a + b + a:b"), data)
    test = jl.likelihood_ratio(plain, larger, method="bootstrap", resamples=499)
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 3), abs=0.07)


@pytest.mark.slow
def test_two_regressions_need_the_same_rows():
    shuffled = jl.fit(jl.Regression("weibull", aft="ecog"), lung(LUNG[::-1]))
    with pytest.raises(jl.DataError, match=r"different data.*same order"):
        jl.likelihood_ratio(shuffled, lung_fit())


@pytest.mark.slow
def test_a_shared_shape_lies_inside_separate_ones():
    apart = jl.fit(jl.Joint({"y": "weibull", "x": "weibull"}), SAMPLES)
    test = jl.likelihood_ratio(joint_fit(), apart)
    each = sum(jl.fit("weibull", sample).loglik for sample in SAMPLES.values())
    assert (test.method, test.df) == ("chi_squared", 1)
    assert test.statistic == pytest.approx(2 * (each - joint_fit().loglik), abs=1e-6)


@pytest.mark.slow
def test_fit_tests_hold_their_size_and_reject_a_wrong_family():
    random, scales = np.random.default_rng(0), lung_scales(lung_fit().params)

    def pvalues(lives):
        data = jl.Lifetimes(np.minimum(lives, 700), lives < 700, covariates=LUNG)
        return jl.fit(WEIBULL, data).gof(resamples=39).pvalue["cvm"]

    true = pvalues(scales * random.weibull(1.4, (60, len(LUNG))))
    assert stats.kstest(true - random.random(60) / 40, "uniform").pvalue > 0.01
    assert np.median(pvalues(scales * random.lognormal(-0.7, 1, (9, len(LUNG))))) <= 0.05
