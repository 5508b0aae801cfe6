"""Intervals for what lies on or beyond the plateau of a cured fraction."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxlife as jl
from tests.cli.test_commands import run

pytestmark = pytest.mark.slow

# Follow-up is so long that the cured share is a binomial's, 36 of 60.
TIMES = np.concatenate([np.linspace(1, 9, 24), np.full(36, 1e4)])
DATA = jl.Lifetimes(TIMES, TIMES < 10)
REACH = stats.norm.ppf(0.975) * np.sqrt(0.6 * 0.4 / 60) / (0.6 * -np.log(0.6))
WALD = 0.6 ** np.exp([REACH, -REACH])


def test_the_share_that_never_fails_has_a_binomials_interval():
    fit = jl.fit("cured(weibull)", DATA)
    assert_allclose(fit.interval(jl.Reliability(np.inf)), WALD, rtol=1e-5)
    ends = np.array(fit.interval(jl.Reliability(np.inf), method="profile"))
    drop = stats.binom.logpmf(36, 60, 0.6) - stats.binom.logpmf(36, 60, ends)
    assert_allclose(2 * drop, stats.chi2.ppf(0.95, 1), rtol=1e-4)
    # By this age every unit that can fail is still running.
    assert_allclose(fit.interval(jl.ConditionalReliability(np.inf, age=1e-9)), WALD, rtol=1e-5)
    assert jl.fit("weibull", TIMES[:24]).interval(jl.Reliability(np.inf)) == (0, 0)


def test_so_has_its_average_over_units():
    arms = {"x": [0, 1] * 30}
    model = jl.Regression("cured(weibull)", parameters={"cured": "x"})
    fit = jl.fit(model, jl.Lifetimes(TIMES, TIMES < 10, covariates=arms))
    assert_allclose(fit.interval(jl.Averaged(jl.Reliability(np.inf), arms)), WALD, rtol=1e-5)

    found = fit.summary(jl.Averaged("cured", arms))
    assert found.index.tolist() == ["cured over 60 rows"]
    assert_allclose(found.iloc[0, :2], [0.6, np.sqrt(0.6 * 0.4 / 60)], rtol=1e-5)
    odds = 1.5 * np.exp(stats.norm.ppf([0.025, 0.975]) * np.sqrt(1 / 36 + 1 / 24))
    assert_allclose(found.iloc[0, 2:4], odds / (1 + odds), rtol=1e-5)
    with pytest.raises(jl.DataError, match="Did you mean 'cured'"):
        fit.interval(jl.Averaged("cure", arms))


def test_the_parameter_is_not_averaged_where_it_is_not_the_share():
    arms = {"x": [0, 1] * 30}
    data = jl.Lifetimes(TIMES, TIMES < 10, covariates=arms)
    fit = jl.fit(jl.Regression("cured(weibull)", ph="x"), data)
    with pytest.raises(jl.DataError, match=r"jl\.Reliability\(math.inf\)"):
        fit.interval(jl.Averaged("cured", arms))


@pytest.mark.parametrize("method", ["transformed", "profile"])
def test_an_infinite_quantile_is_not_claimed_to_be_certain(method):
    found = jl.fit("cured(weibull)", DATA).summary(jl.Quantile([0.1, 0.45]), method=method)
    assert np.isfinite(found.iloc[0]).all()
    assert found.estimate.iloc[1] == np.inf
    assert found[["se", "lower", "upper"]].iloc[1].isna().all()


def test_a_slope_of_cured_has_the_odds_ratio_of_its_table():
    treated = np.array([0] * 16 + [1] * 8 + [0] * 12 + [1] * 24)
    model = jl.Regression("cured(weibull)", parameters={"cured": "x"})
    fit = jl.fit(model, jl.Lifetimes(TIMES, TIMES < 10, covariates={"x": treated}))
    row = fit.coefficients().loc["cured.x"]
    reach = stats.norm.ppf(0.975) * np.sqrt(1 / 16 + 1 / 8 + 1 / 12 + 1 / 24)
    found = [row.ratio_lower, row.ratio, row.ratio_upper]
    assert_allclose(found, 24 / 8 / (12 / 16) * np.exp([-reach, 0, reach]), rtol=1e-5)
    assert row.ratio_of == "odds of cured"

    table = pd.DataFrame({"time": TIMES, "event": 1 * (TIMES < 10), "x": treated})
    options = ["--family", "cured(weibull)", "--parameter", "cured=x", "--brief"]
    said = run("analyze", table.to_csv(index=False), *options).stdout
    assert "multiplies the odds of cured by 4" in " ".join(said.split())


def findings_on(table, *options):
    options = ["--family", "cured(weibull)", *options]
    result = run("analyze", pd.DataFrame(table).to_csv(index=False), *options)
    assert result.exit_code == 0
    return " ".join(result.stdout.partition("\nEstimates\n")[0].split())


def test_analyze_gives_the_cured_share():
    said = findings_on({"time": TIMES, "event": 1 * (TIMES < 10)}, "--resamples", "0")
    span = f"(95% confidence interval {WALD[0]:.1%} to {WALD[1]:.1%})"
    assert f"About 60.0% of units never fail: that is the cured share {span}" in said
    assert "parameter cured" not in said
    assert "Follow-up" not in said
    assert "share that never fails" not in said


def test_analyze_gives_it_at_each_setting():
    treated = [0] * 16 + [1] * 8 + [0] * 12 + [1] * 24
    table = {"time": TIMES, "event": 1 * (TIMES < 10), "x": treated}
    said = findings_on(table, "--parameter", "cured=x", "--at", "x=0", "--at", "x=1", "--brief")
    assert f"At x=0, about {12 / 28:.1%} of units never fail" in said
    assert f"At x=1, about {24 / 32:.1%} of units never fail" in said


def test_analyze_warns_of_a_curve_that_has_not_levelled_off():
    lives = stats.weibull_min.ppf(np.arange(0.5, 100) / 100, 1.5, scale=10)
    table = {
        "time": [*np.minimum(lives, 10), *[10] * 100],
        "event": [*1 * (lives < 10), *[0] * 100],
    }
    assert "Warning: Follow-up is too short" in findings_on(table, "--brief")
