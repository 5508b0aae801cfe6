"""The replacement age of least cost, against SciPy's quadrature and root finding."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import jaxlife as jl

COSTS = {"planned_cost": 1, "failure_cost": 5}


def optimum(law, ratio, upper):
    def cycle(age):
        return integrate.quad(law.sf, 0, age)[0]

    def slope(age):
        return law.pdf(age) / law.sf(age) * cycle(age) - law.cdf(age) - 1 / (ratio - 1)

    age = optimize.brentq(slope, 1e-6 * upper, upper)
    return age, (1 + (ratio - 1) * law.cdf(age)) / cycle(age)


@pytest.mark.parametrize(("shape", "ratio"), [(2.5, 5), (1.3, 10), (40, 2), (2, 1e6)])
def test_a_weibull_meets_the_first_order_condition(shape, ratio):
    law = stats.weibull_min(shape, scale=1000)
    found = jl.replacement(jl.Weibull(shape=shape, scale=1000), planned_cost=1, failure_cost=ratio)
    age, rate = optimum(law, ratio, law.isf(1e-6))
    assert (found.age, found.cost_rate) == pytest.approx((age, rate), rel=1e-5)
    assert found.saving == pytest.approx(1 - rate * law.mean() / ratio)
    assert found.failure_share == pytest.approx(law.cdf(age), rel=1e-4)


@pytest.mark.parametrize(("shape", "planned"), [(1, 1), (0.5, 1), (3, 5), (3, 9)])
def test_running_to_failure_can_be_best(shape, planned):
    found = jl.replacement(jl.Weibull(shape=shape, scale=10), planned_cost=planned, failure_cost=5)
    assert (found.age, found.saving) == (np.inf, 0)
    assert found.cost_rate == pytest.approx(0.5 / special.gamma(1 + 1 / shape))
    assert found.verdict.startswith("Run to failure")


@pytest.mark.slow
def test_a_local_minimum_that_costs_more_than_running_to_failure_is_passed_over():
    law = stats.lognorm(0.9)
    assert optimum(law, 7, 0.8)[1] > 7 / law.mean()
    life = jl.LogNormal(mu=0, sigma=0.9)
    assert jl.replacement(life, planned_cost=1, failure_cost=7).age == np.inf
    found = jl.replacement(life, planned_cost=1, failure_cost=50)
    assert found.age == pytest.approx(optimum(law, 50, 0.8)[0], rel=1e-5)


def test_with_a_known_shape_the_interval_is_the_scales():
    life = np.array([16, 34, 53, 75, 93, 120.0])
    found = jl.replacement(jl.fit("weibull", life, fixed={"shape": 2.5}), **COSTS)
    scales = ((life**2.5).sum() / stats.gamma.ppf([0.975, 0.025], 6)) ** 0.4
    unit = optimum(stats.weibull_min(2.5), 5, 2)[0]
    assert found.intervals["age"] == pytest.approx(unit * scales, rel=0.005)


def test_doubt_about_wear_is_in_the_verdict():
    found = jl.replacement(jl.fit("weibull", {"pumps": [16, 34, 53, 75, 93, 120]}), **COSTS)
    assert found.age[0] < found.intervals["age"][1][0] == np.inf
    assert found.verdict.startswith("pumps: Replace at")
    assert "do not rule out" in found.verdict


@pytest.mark.slow
def test_a_posterior_and_a_regression_agree_with_a_fit():
    life = 100 * np.random.default_rng(0).weibull(3, 600)
    data = jl.Lifetimes([*life, *2 * life], covariates={"arm": ["a"] * 600 + ["b"] * 600})
    usual = jl.replacement(jl.fit("weibull", life), **COSTS)
    drawn = jl.replacement(jl.integrate("weibull", life), **COSTS)
    assert drawn.age == pytest.approx(usual.age, rel=0.005)
    assert drawn.intervals["age"] == pytest.approx(usual.intervals["age"], rel=0.005)
    fit = jl.fit(jl.Regression("weibull", aft="arm"), data)
    assert jl.replacement(fit, at={"arm": "b"}, **COSTS).age == pytest.approx(2 * usual.age, 1e-5)
    with pytest.raises(jl.DataError, match="at="):
        jl.replacement(fit, **COSTS)


def test_a_cure_is_not_mistaken_for_a_lack_of_wear():
    life = jl.generators.cured("weibull")(shape=3, scale=10, cured=0.01)
    found = jl.replacement(life, **COSTS)
    assert (found.age, found.run_to_failure) == (np.inf, 0)
    assert "mean life is infinite" in found.verdict
