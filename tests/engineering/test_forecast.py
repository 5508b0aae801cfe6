"""Forecasts, against exact theory and direct integration in SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special, stats

import jaxlife as jl
from jaxlife.classical.engineering.ages import condensed
from tests.support import quietly

TIMES = np.array([7.0, 16, 21])
FLEET = jl.Lifetimes([*TIMES, 24], event=[1, 1, 1, 0], count=[1, 1, 1, 9997])
KNOWN, LAW = jl.Weibull(shape=1.5, scale=60), stats.weibull_min(1.5, scale=60)


def quantiles(cdf, tail=0.025):
    return [np.searchsorted(cdf, level) for level in (tail, 1 - tail)]


def last(found):
    return [found.cumulative_lower[-1], found.cumulative_upper[-1]]


@pytest.mark.parametrize("units", [1, 40, 10**7])
def test_units_of_one_age_fail_as_a_binomial(units):
    found = jl.forecast(KNOWN, periods=3, period=4, at_risk={10: units})
    chances = -np.diff(LAW.sf([10, 14, 18, 22])) / LAW.sf(10)
    assert found.expected == pytest.approx(units * chances)
    assert found.lower.tolist() == stats.binom.ppf(0.025, units, chances).tolist()
    assert found.upper.tolist() == stats.binom.ppf(0.975, units, chances).tolist()
    assert last(found) == stats.binom.ppf([0.025, 0.975], units, chances.sum()).tolist()


def test_an_age_limit_and_shipments_match_the_exact_convolution():
    found = jl.forecast(
        KNOWN, periods=3, period=6, at_risk={0: 90, 20: 300, 40: 7}, age_limit=30, shipments=[0, 50]
    )
    groups = [(90, LAW.cdf(18)), (300, 1 - LAW.sf(30) / LAW.sf(20)), (50, LAW.cdf(12))]
    mass = np.ones(1)
    for units, chance in groups:
        mass = signal.convolve(mass, stats.binom.pmf(np.arange(units + 1), units, chance))
    assert found.at_risk == 390
    assert found.cumulative[-1] == pytest.approx(sum(n * p for n, p in groups))
    assert found.expected[-1] == pytest.approx(np.diff(LAW.cdf([6, 12, 18])) @ [50, 90])
    assert last(found) == quantiles(np.cumsum(mass))


@pytest.mark.parametrize("unit", [1.0, 1e-9, 1e12])
def test_few_failures_give_the_poisson_process_bounds(unit):
    """There the shape is Gamma(r, sum of ln(T/t)), and the mean count by T is Gamma(r + 1/2)."""
    data = jl.Lifetimes(FLEET.time * unit, FLEET.event, FLEET.count)
    found = jl.forecast(jl.fit("weibull", data), periods=2, period=6 * unit, level=0.9)
    shapes = stats.gamma.ppf((np.arange(4000) + 0.5) / 4000, 3, scale=1 / np.log(24 / TIMES).sum())
    cdf = stats.nbinom.cdf(np.arange(200)[:, None], 3.5, 1.5**-shapes).mean(axis=1)
    assert last(found) == quantiles(cdf, 0.05)


def test_a_type_ii_exponential_gets_its_exact_pivot():
    data = jl.Lifetimes.progressive([3.0, 8, 9, 15], removals=[0, 0, 0, 6])
    found = jl.forecast(jl.fit("exponential", data), periods=1, period=20, at_risk={0: 10**6})
    rates = stats.gamma.ppf([0.025, 0.975], 4) / (35 + 6 * 15)
    assert last(found) == pytest.approx(-1e6 * np.expm1(-20 * rates), rel=0.01)


def test_returns_by_month_match_a_direct_integral():
    lower, upper = np.array([0, 2, 3, 4, 6.0]), np.array([1, 3, 4, np.inf, np.inf])
    count = np.array([1, 2, 1, 3000, 2000])
    fit = jl.fit("weibull", jl.Lifetimes.intervals(lower, upper, count))
    shape, rise = np.meshgrid(np.geomspace(0.01, 8, 200), np.geomspace(1e-5, 1e-2, 150))

    def hazard(t):
        return rise[..., None] * (np.asarray(t) / 6) ** shape[..., None]

    weight = np.log(np.exp(-hazard(lower)) - np.exp(-hazard(upper))) @ count
    weight = special.softmax(weight + np.log(hazard([4, 6]) @ count[3:]) / 2)
    mean = -np.expm1(hazard([4, 6]) - hazard([7, 9])) @ count[3:]
    cdf = [(weight * stats.poisson.cdf(k, mean)).sum() for k in range(40)]
    assert last(jl.forecast(fit, periods=3, level=0.9)) == quantiles(cdf, 0.05)


def test_no_failures_and_a_known_shape_give_an_upper_bound():
    data = jl.Lifetimes([24.0], event=0, count=10**6)
    fit = quietly(jl.fit, "weibull", data, fixed={"shape": 2})
    with pytest.warns(jl.InferenceWarning, match="only an upper bound"):
        found = jl.forecast(fit, periods=1, period=48, side="upper")
    assert np.isnan(found.expected[0])
    assert last(found) == [0, stats.nbinom.ppf(0.95, 1, 1 / 9)]


def test_a_failed_fit_gives_nan():
    fit = quietly(jl.fit, "weibull", jl.Lifetimes([24.0], event=0, count=100))
    with pytest.warns(jl.InferenceWarning, match="forecast is NaN"):
        assert jl.forecast(fit, periods=2).to_frame().drop(columns="end").isna().all(axis=None)


def test_many_failures_agree_by_every_method():
    data = jl.Lifetimes.intervals([0, 5, 10], [5, 10, np.inf], count=[900, 1700, 10**5])
    fit = jl.fit("weibull", data)
    usual, exact, known = (
        last(jl.forecast(fit, periods=10, method=x)) for x in ("auto", "likelihood", "plug_in")
    )
    assert usual == pytest.approx(exact, rel=0.003)
    assert np.ptp(usual) > 2 * np.ptp(known)


def test_many_ages_are_condensed_without_loss():
    ages = np.random.default_rng(0).uniform(0, 40, 200_000)
    found = jl.forecast(KNOWN, periods=4, period=9, at_risk=ages, age_limit=30)
    young = ages[ages < 30]
    ends = np.minimum(young + 9 * np.arange(5)[:, None], 30)
    assert found.expected == pytest.approx(
        -np.diff(LAW.sf(ends), axis=0) @ (1 / LAW.sf(young)), 1e-5
    )
    few, units = condensed(ages, np.ones(len(ages)))
    assert len(few) < 256
    assert units @ few**30 == pytest.approx((ages**30).sum(), rel=1e-3)


def test_removed_units_are_not_at_risk_in_any_group():
    first = jl.Lifetimes([150, 240, 300, 330], event=[1, 1, 0, 0], count=[1, 1, 1, 3])
    removed = np.array([False, False, True, False])
    groups = {"A": first._with_removed(removed), "B": jl.Lifetimes([120, 300], event=[1, 0])}
    fit = jl.fit("exponential", groups)
    found = jl.forecast(fit, periods=2, period=30)
    assert found.at_risk.tolist() == [3, 1]
    assert found.to_frame().index.names == ["group", "period"]
    assert jl.forecast(fit["A"], periods=2, period=30).expected == pytest.approx(found.expected[0])


@pytest.mark.slow
def test_a_posterior_gives_its_predictive_distribution():
    from numpyro import distributions as dist

    prior = {"scale": dist.InverseGamma(2.0, 9e4)}
    posterior = jl.integrate("exponential", FLEET, priors=prior)
    found = jl.forecast(posterior, periods=1, period=120, at_risk=FLEET, level=0.9)
    law = stats.nbinom(5, 1 / (1 + 9997 * 120 / (9e4 + FLEET.time @ FLEET.count)))
    assert found.expected[0] == pytest.approx(law.mean(), rel=0.02)
    assert last(found) == pytest.approx(law.ppf([0.05, 0.95]), abs=1)
    with pytest.raises(jl.DataError, match="at_risk=data"):
        jl.forecast(posterior, periods=1)


@pytest.mark.slow
def test_each_unit_of_a_regression_has_its_own_risk():
    arm, life = np.repeat(["a", "b"], 100), np.random.default_rng(1).exponential(1, 200)
    life *= np.where(arm == "a", 10, 40)
    data = jl.Lifetimes(np.minimum(life, 5), life < 5, covariates={"arm": arm})
    fit = jl.fit(jl.Regression("exponential", ph="arm"), data)
    failed, time = (np.reshape(x, (2, 100)).sum(axis=1) for x in (data.event, data.time))
    found, wald = (jl.forecast(fit, periods=1, period=8, method=x) for x in ("auto", "wald"))
    assert found.expected[0] == pytest.approx((100 - failed) @ -np.expm1(-8 * failed / time))
    assert last(found) == pytest.approx(last(wald), abs=2)
    assert jl.forecast(fit, periods=1, period=8, at_risk=data).expected == found.expected


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"periods": 0}, "periods must be from 1"),
        ({"period": -1}, "period must be positive"),
        ({"at_risk": [3, -1]}, r"at_risk\[1\]"),
        ({"at_risk": 500}, "list of ages"),
        ({"at_risk": {3: 1.5}}, "whole number of units"),
        ({"shipments": [1, 2, 3]}, "up to 2 periods"),
        ({"age_limit": float("nan")}, "age_limit"),
        ({"method": "gpq"}, "Unknown method"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(jl.DataError, match=words):
        jl.forecast(jl.fit("weibull", FLEET), **{"periods": 2} | options)


@pytest.mark.parametrize("old", [{400: 20}, {300: 2}, {220: 15}])
def test_units_that_are_sure_to_fail_leave_room_for_the_others(old):
    fleet, pmf = {1: 3000} | old, np.ones(1)
    for age, units in fleet.items():
        chance = -np.expm1((age / 100) ** 4 - ((age + 10) / 100) ** 4)
        pmf = np.convolve(pmf, stats.binom.pmf(np.arange(units + 1), units, chance))
    found = jl.forecast(jl.Weibull(4, 100), periods=1, period=10, at_risk=fleet)
    assert [found.lower[0], found.upper[0]] == quantiles(pmf.cumsum())


def test_many_ages_about_a_threshold():
    ages, law = np.random.default_rng(0).uniform(0, 120, 50_000), stats.weibull_min(0.5, 100, 1000)
    life = jl.generators.shifted("weibull")(shape=0.5, scale=1000, threshold=100)
    found = jl.forecast(life, periods=2, period=0.2, at_risk=ages)
    exact = [(1 - law.sf(ages + end) / law.sf(ages)).sum() for end in (0.2, 0.4)]
    assert found.cumulative == pytest.approx(exact, rel=0.005)


def test_a_series_of_counts_is_not_taken_for_ages():
    ages = pd.Series([10, 10, 10, 20], name="age")
    for tally in (ages.value_counts(), ages.to_frame().groupby("age").size()):
        with pytest.raises(jl.DataError, match=r"at_risk\.to_dict"):
            jl.forecast(KNOWN, periods=1, at_risk=tally)
        assert jl.forecast(KNOWN, periods=1, at_risk=tally.to_dict()).at_risk == 4
    assert jl.forecast(KNOWN, periods=1, at_risk=ages.rename_axis("serial")).at_risk == 4


@pytest.mark.parametrize("unit", ["D", "ns"])
def test_a_duration_is_no_period(unit):
    with pytest.raises(jl.DataError, match="period must be one number"):
        jl.forecast(KNOWN, periods=1, period=np.timedelta64(3, unit), at_risk=[1])
