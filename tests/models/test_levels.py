"""Tests over the levels of an accelerated test. Literal values are from R's survreg."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxlife as jl
from jaxlife.data.covariates import Covariates
from jaxlife.models.declaration import as_model
from tests.models.cases import FLUID, POWER_LAW, fluid, fluid_fit, maximum, weibull_terms

SHAPE, RELATION = 4.129307920, 2.617491572


def with_rows(**columns):
    return fluid(pd.concat([FLUID.assign(count=1), pd.DataFrame(columns)]))


def test_the_tests_are_nelsons():
    found = fluid_fit().test_levels()
    assert found.df.to_dict() == {"common_shape": 3, "relation": 2, "both": 5}
    assert_allclose(found.statistic, [SHAPE, RELATION, SHAPE + RELATION], atol=1e-6)
    assert_allclose(found.pvalue, stats.chi2.sf(found.statistic, found.df))
    assert "so few failures at kv=26; kv=38" in " ".join(found.notes)


def test_each_level_has_its_own_fit():
    found = fluid_fit().by_level()
    assert found.n.to_dict() == {"kv=26": 3, "kv=30": 11, "kv=34": 19, "kv=38": 8}
    assert_allclose(found.loglik, [-23.717475876, -58.578457581, -68.386026194, -6.764837465])
    shape, _, scale = stats.weibull_min.fit(FLUID.time[FLUID.kv == 34], floc=0)
    assert_allclose(found.loc["kv=34", ["shape", "scale"]].astype(float), [shape, scale], rtol=1e-4)


@pytest.mark.parametrize(("kv", "df"), [(15, 2), (32, 3)])
def test_a_level_with_no_failures_tells_only_against_the_relation(kv, df):
    fit = jl.fit(POWER_LAW, with_rows(time=[30.0], event=[0], kv=[kv], count=[10]))
    found = fit.test_levels()
    assert list(found.df[:2]) == [3, df]
    free = fluid_fit().loglik + RELATION / 2
    assert_allclose(found.statistic[:2], [SHAPE, 2 * (free - fit.loglik)], atol=1e-6)
    assert f"No unit failed at kv={kv}." in " ".join(found.notes)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ("arrhenius(temp_c) + log(volts)", {"temp_c": 0, "volts": 3}),
        ("eyring(temp_c, unit='F') + C(volts) + lot", {"temp_c": 0, "volts": 3, "lot": "b"}),
        ("volts * lot + I(volts**2)", {"volts": 3, "lot": "b"}),
        ("log(volts + 1) + offset(temp_c)", {"log(volts + 1)": np.log(4), "offset": 0}),
    ],
)
def test_a_level_is_named_by_its_covariates(terms, expected):
    table = Covariates.read("table", {"temp_c": [80, 0], "volts": [2, 3], "lot": ["a", "b"]})
    model = as_model(jl.Regression("weibull", aft=terms), table)
    assert model.setting(model.design_matrix(table, 2)[1]) == pytest.approx(expected)


@pytest.mark.slow
def test_a_level_with_one_failure_has_a_scale_but_no_shape():
    data = with_rows(time=[900.0, 900.0], event=[1, 0], kv=[24, 24], count=[1, 4])
    fit = jl.fit(POWER_LAW, data)
    level = np.unique(data.covariates.kv, return_inverse=True)[1]

    def loglik(x):
        return data.count @ weibull_terms(np.exp(x[0]), np.exp(x[1:][level]), data.time, data.event)

    found = fit.test_levels()
    free = maximum(loglik, [-0.2, 9, 7, 4, 2.5, 0.1])[1]
    assert list(found.df[:2]) == [3, 3]
    assert_allclose(found.statistic[:2], [SHAPE, 2 * (free - fit.loglik)], atol=1e-5)
    assert "too few failures to show a shape: kv=24" in " ".join(found.notes)


@pytest.mark.slow
def test_the_bootstrap_corrects_the_test_of_a_few_failures():
    random, kv = np.random.default_rng(2), np.repeat([26, 30, 34, 38], 3)
    lives = random.weibull(1.0, (25, 12)) * (kv / 30) ** -10
    fit = jl.fit(POWER_LAW, jl.Lifetimes(lives, covariates={"kv": kv}))
    plain = fit.test_levels().pvalue.xs("common_shape", level="test")
    found = fit.test_levels(method="bootstrap", resamples=19).pvalue.xs("common_shape", level=1)
    assert found.mean() > plain.mean() + 0.1
    assert found.mean() == pytest.approx(0.525, abs=0.12)
