"""Fit tests for interval-censored data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxlife as jl
from jaxlife.data.simulation.life_table import LifeTable
from jaxlife.engine.seeds import Purpose
from jaxlife.engine.streams import Streams
from jaxlife.results.result import data_of
from tests.cli.test_commands import run
from tests.support import quietly, table

CRACKS = table("turbine_part_cracks")


def own_visits(life, random):
    """Each unit is seen at its own irregular times, and then leaves."""
    visits = random.uniform(0.5, 2.5, (*life.shape, 5)).cumsum(axis=-1)
    before = visits < life[..., None]
    lower, upper = np.where(before, visits, 0).max(-1), np.where(before, np.inf, visits).min(-1)
    return jl.Lifetimes.intervals(lower, upper)


def test_the_statistics_follow_their_definitions():
    lower, upper = [0, 1, 2.5, 2, 3, 4, 4, 1.5], [2, 3, 2.5, 6, np.inf, 4, 7, np.inf]
    count, entry = np.array([2, 1, 3, 1, 2, 1, 1, 1]), np.array([0, 0, 1, 0, 2, 0, 3, 0])
    fit = jl.fit("weibull", jl.Lifetimes.intervals(lower, upper, count=count, entry=entry))
    sf = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"]).sf
    a, b = (1 - sf(x) / sf(entry) for x in (lower, upper))
    u = np.arange(0.5, 200_000)[:, None] / 200_000
    gap = (np.clip((u - a) / (b - a + 1e-12), 0, 1) - u) @ count / 12
    ad = 12 * np.mean(gap**2 / (u * (1 - u)).ravel())
    test = fit.gof(resamples=19)
    expected = {"ks": abs(gap).max(), "cvm": 12 * np.mean(gap**2), "ad": ad}
    assert test.statistic == pytest.approx(expected, rel=2e-4)
    assert test.by_multipliers
    assert "multiplier" in test.summary().notes[0]


@pytest.mark.slow
def test_common_inspections_are_drawn_again_and_refitted():
    weibull, exponential = (
        jl.fit(x, CRACKS).gof(resamples=199) for x in ("weibull", "exponential")
    )
    units = stats.CensoredData(interval=np.repeat(CRACKS[["lower", "upper"]], CRACKS["count"], 0))
    best = stats.weibull_min.fit(units, 1.5, floc=0, scale=2000)
    fitted = stats.weibull_min.cdf(CRACKS.upper[:-1], *best)
    gap = abs(CRACKS["count"].cumsum()[:-1] / 167 - fitted).max()
    assert weibull.statistic["ks"] == pytest.approx(gap, rel=1e-4)
    assert exponential.pvalue["ad"] < 0.02 < weibull.pvalue["ad"]
    assert "refitting 199" in weibull.summary().notes[0]


@pytest.mark.slow
def test_as_many_parameters_as_inspections_leave_nothing_to_reject():
    data = jl.Lifetimes.intervals([0, 1, 2], [1, 2, np.inf], count=[20, 31, 17])
    assert_allclose([*jl.fit("weibull", data).gof(resamples=19).pvalue.values()], 1)


@pytest.mark.slow
def test_the_tests_hold_their_size_and_find_a_wrong_family():
    random = np.random.default_rng(0)
    life = 5 * random.weibull(2, (150, 60))
    cell = np.minimum(life // 1.5, 5)
    common = jl.Lifetimes.intervals(1.5 * cell, np.where(cell < 5, 1.5 * cell + 1.5, np.inf))
    for data in (common, own_visits(life, random)):
        for pvalues in jl.fit("weibull", data).gof(resamples=49).pvalue.values():
            assert stats.binomtest(int(np.sum(pvalues <= 0.2)), 150, 0.2).pvalue > 0.005
        wrong = jl.fit("weibull", data[:20], fixed={"shape": 1}).gof(resamples=49)
        assert np.mean(wrong.pvalue["cvm"] <= 0.05) > 0.8


@pytest.mark.slow
def test_a_ranking_has_each_familys_own_tests():
    random = np.random.default_rng(1)
    visits = own_visits(5 * random.weibull(3, 80), random)
    for data, how in ((CRACKS, "refitting"), (visits, "multiplier")):
        ranked = jl.compare(["weibull", "exponential"], data, resamples=199)
        assert ranked.ad_p["exponential"] < 0.02 < ranked.ad_p["weibull"]
        assert ranked.ad_p["weibull"] == jl.fit("weibull", data).gof(resamples=199).pvalue["ad"]
        assert how in ranked.notes[0]
    assert "ks" not in jl.compare(["weibull"], CRACKS, tests="known_parameters")


@pytest.mark.slow
def test_the_commands_test_intervals_unless_nothing_could_fail():
    def said(text, family):
        found = run("analyze", text, "--family", family, "--resamples", "199").stdout
        return " ".join(found.split())

    assert "may not suit these data" in said(CRACKS.to_csv(index=False), "exponential")
    matched = said("lower,upper,count\n0,1,20\n1,2,31\n2,,17", "weibull")
    assert "The fit was not tested. With so few inspections" in matched


def six_shipments(random, shape, units):
    age = np.repeat(np.arange(1, 7), units)
    month = np.ceil(30 * random.weibull(shape, len(age)))
    back = month <= age
    return jl.Lifetimes.intervals(np.where(back, month - 1, age), np.where(back, month, np.inf))


@pytest.mark.slow
def test_a_warranty_table_with_few_failures_is_not_rejected_too_often():
    random = np.random.default_rng(0)
    tables = [six_shipments(random, 1.5, 50) for _ in range(300)]
    test = quietly(quietly(jl.fit, "weibull", tables).gof, resamples=39)
    assert not test.by_multipliers.any()
    for pvalues in test.pvalue.values():
        assert 0.01 < np.mean(pvalues <= 0.05) < 0.07
    worn = [six_shipments(random, 3, 2000) for _ in range(10)]
    assert np.all(jl.fit("weibull", worn, fixed={"shape": 1}).gof(resamples=39).pvalue["ad"] < 0.05)


def test_a_life_table_is_drawn_again_with_its_own_follow_up():
    """Half of the 200 units are followed to age 1, and half to age 2."""
    data = jl.Lifetimes.intervals([0, 1, 1, 2], [1, np.inf, 2, np.inf], count=[20, 90, 10, 80])
    table = LifeTable.of(data_of(jl.fit("exponential", data)).sample()[0])
    streams = Streams(np.zeros(2, int), Purpose.BOOTSTRAP)
    drawn = table.resampler(jl.Exponential(scale=1), streams)(20_000)
    first, second = np.exp([-1, -2])
    assert_allclose(drawn.lower[0], [0, 1, 1, 2])
    expected = 100 * np.array([2 * (1 - first), first - second, first, second])
    assert_allclose(drawn.count.mean(axis=0), expected, rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("has_own_visits", [False, True])
def test_competing_risks_are_tested_on_the_life_to_the_first_failure(has_own_visits):
    """The first of two exponential lives is exponential, and its cause is independent of it."""
    random = np.random.default_rng(2)
    life = random.exponential(3, 60)
    visits = random.uniform(0.5, 2.5, (60 if has_own_visits else 1, 5)).cumsum(axis=-1)
    before = visits < life[:, None]
    lower, upper = np.where(before, visits, 0).max(-1), np.where(before, np.inf, visits).min(-1)
    data = jl.Lifetimes.intervals(lower, upper, cause=random.choice(["wear", "shock"], 60))
    model = jl.CompetingRisks({"wear": "exponential", "shock": "exponential"})
    found, expected = (jl.fit(x, data).gof(resamples=199) for x in (model, "exponential"))
    assert found.by_multipliers == has_own_visits
    assert found.statistic == pytest.approx(expected.statistic, rel=1e-4)
    assert found.pvalue == pytest.approx(expected.pvalue, abs=0.15)
    assert jl.compare([model], data, resamples=2).ad.iloc[0] == found.statistic["ad"]
