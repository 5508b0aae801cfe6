"""Weibayes and demonstration plans, against ReliaSoft's worked examples and exact theory."""

import numpy as np
import pytest
from scipy import stats

import jaxlife as jl
from tests.support import quietly

GOAL = {"reliability": 0.9, "time": 100}


@pytest.mark.parametrize(
    ("plan", "units"),
    [({}, 22), ({"duration": 150, "shape": 2}, 10), ({"duration": 150, "shape": 3}, 7)],
)
def test_the_published_plans(plan, units):
    """From ReliaSoft's "Design of Reliability Tests"."""
    assert jl.demonstration(**GOAL, level=0.9, **plan).units == units


@pytest.mark.parametrize("failures", [0, 1, 7])
def test_every_unknown_solves_the_binomial_equation(failures):
    def level(units, duration=48.0, reliability=0.9, failures=failures):
        return stats.binom.sf(failures, units, 1 - reliability ** (duration / 100) ** 1.5)

    plan = {**GOAL, "duration": 48, "shape": 1.5, "failures": failures}
    units = jl.demonstration(**plan).units
    assert level(units - 1) < 0.95 <= level(units)
    plan["units"] = units
    assert jl.demonstration(**plan, level=None).level == pytest.approx(level(units))
    assert jl.demonstration(**plan | {"failures": None}).failures == failures
    duration = jl.demonstration(**plan | {"duration": None}).duration
    assert level(units, duration) == pytest.approx(0.95)
    shown = jl.demonstration(**plan | {"reliability": None}).reliability
    assert level(units, reliability=shown) == pytest.approx(0.95)


def test_a_plan_that_just_meets_its_level_needs_no_further_unit():
    assert jl.demonstration(reliability=0.5, level=0.875).units == 3
    assert jl.demonstration(reliability=1 - 1e-9).units == pytest.approx(-np.log(0.05) * 1e9)


def test_a_mean_needs_the_chi_squared_total_time():
    total = 1000 * stats.chi2.ppf(0.9, 6) / 2
    plan = {"mean": 1000, "failures": 2, "level": 0.9}
    assert jl.demonstration(**plan).duration == pytest.approx(total)
    assert jl.demonstration(**plan, units=2).duration == pytest.approx(total / 2)
    assert jl.demonstration(**plan, duration=500).units == np.ceil(total / 500)


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ({}, "Only one may be left out"),
        ({"reliability": 90}, "between 0 and 1"),
        ({"reliability": 0.9, "units": 5}, "Nothing is left"),
        ({**GOAL, "units": 5}, "needs shape="),
        ({"reliability": 0.9, "duration": 5}, "needs time="),
        ({"units": 3, "failures": 3}, "fewer than the 3 units"),
        ({"reliability": 0.9, "units": 5, "failures": None}, "only 41% confidence"),
        ({**GOAL, "duration": 1e-9, "shape": 9}, "over 1,000"),
        ({**GOAL, "mean": 5}, "constant failure rate"),
    ],
)
def test_a_plan_that_cannot_be_solved_says_why(plan, words):
    with pytest.raises(jl.DataError, match=words):
        jl.demonstration(**plan)


def test_a_passed_test_shows_what_was_planned():
    plan = jl.demonstration(**GOAL, units=20, shape=1.5)
    shown = jl.weibayes(jl.Lifetimes([plan.duration], event=0, count=20), shape=1.5, times=100)
    assert shown.reliability(100) == pytest.approx(0.9)
    assert shown.life(0.1) == pytest.approx(100)
    assert shown.to_frame().lower[["B10", "R(100)"]].tolist() == pytest.approx([100, 0.9])
    # ReliaWiki's "Parametric Binomial Example" has this scale.
    assert shown.scale_lower == pytest.approx(448.3, abs=0.05)
    assert "nan" not in repr(shown).lower()


@pytest.mark.parametrize(("event", "degrees"), [([1, 1, 0], 6), ([1, 1, 1], 6), ([0, 1, 0], 4)])
def test_weibayes_is_a_chi_squared_bound(event, degrees):
    time, entry = np.array([3.0, 5, 9]), np.array([0, 1.0, 4])
    shown = jl.weibayes(jl.Lifetimes(time * 1e200, event, entry=entry * 1e200), shape=2, level=0.9)
    total = (time**2 - entry**2).sum()
    assert shown.scale == pytest.approx(1e200 * (total / sum(event)) ** 0.5)
    assert shown.scale_lower == pytest.approx(
        1e200 * (2 * total / stats.chi2.ppf(0.9, degrees)) ** 0.5
    )


def test_a_fit_with_no_failures_keeps_its_fixed_shape():
    data = jl.Lifetimes([800, 1000], event=0, count=[5, 20])
    fit = quietly(jl.fit, "weibull", data, fixed={"shape": 2})
    assert (fit.params["shape"], fit.se["shape"]) == pytest.approx((2, 0))
    assert fit.summary().estimate["shape"] == pytest.approx(2)
    assert fit.interval("B10", side="lower")[0] == pytest.approx(
        jl.weibayes(data, shape=2).life(0.1)
    )


def test_the_words_claim_no_more_than_the_test_shows():
    # Exactly, 1264.3 hours, 99.89998% and 99.99999981%.
    hours = jl.demonstration(reliability=0.9, time=1000, units=20, shape=1.5).verdict
    assert "a time of 1,265 each" in hours
    assert "at least 99.8999%" in jl.demonstration(units=2301, level=0.9).verdict
    assert "with 99.99999981" in jl.demonstration(reliability=0.99, units=2000, level=None).verdict
    given = jl.demonstration(reliability=0.95555, time=1234.5).verdict
    assert "95.555% at a time of 1,234.5," in given
