"""Labelled groups, and tests of whether they differ. The references are R's survival package."""

import pickle

import numpy as np
import pytest

import jaxlife as jl
from tests.support import quietly, table

TIME = np.array([3, 5, 5, 9, 12, 12, 2, 4, 5, 7, 8, 11, 6, 10, 13, 13.0])
EVENT = np.array([1, 1, 1, 1, 0, 0, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0])
ENTRY = np.array([0, 1, 2, 0, 6, 3, 0, 0, 1, 5, 2, 9.0])
PARTS = {"a": slice(6), "b": slice(6, 12), "none": slice(12, 16)}
LOTS = {name: jl.Lifetimes(TIME[part], EVENT[part]) for name, part in PARTS.items()}


def usual(family, groups, **options):
    return jl.compare_groups(family, groups, method="chi_squared", **options)


def test_a_mapping_is_a_batch_with_labels():
    fit = pickle.loads(pickle.dumps(jl.fit("exponential", {2: [2.0, 4.0], 1: [5.0, 7.0, 9.0]})))
    assert fit.groups == [2, 1]
    assert fit[1].params["scale"] == pytest.approx(7)
    assert [each.params["scale"] for each in fit] == pytest.approx([3, 7])
    assert fit.summary().loc[2, "scale"].estimate == pytest.approx(3)
    with pytest.raises(jl.DataError, match="Unknown group 'c'"):
        fit["c"]


def test_families_are_ranked_for_each_group():
    groups = {name: LOTS[name] for name in "ab"}
    ranked = jl.compare(["weibull", "exponential"], groups, tests=None)
    assert ranked.loglik["b", "exponential"] == pytest.approx(-5 * np.log(37 / 5) - 5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "ratios", "location"),
    [
        ("weibull", [18.586848343, 2.185186103, 16.401662240], 6.3203486878),
        ("lognormal", [23.201064481, 8.257948434, 14.943116047], 5.9455710660),
    ],
)
def test_survreg_and_survdiff_agree(family, ratios, location):
    lung = table("lung").query("ecog < 3").groupby("ecog")
    found = usual(family, {ecog: jl.Lifetimes(x.time, x.event) for ecog, x in lung})
    assert [*found.statistic.values()] == pytest.approx([*ratios, 18.01209669], abs=1e-6)
    assert found.df == {"overall": 4, "shape": 2, "scale": 2, "log_rank": 2}
    assert found.differ
    groups = found.by_group()
    assert groups.expected_failures.tolist() == pytest.approx([53.904696, 83.092942, 26.002361])
    first = groups.iloc[0, -1]
    assert (np.log(first) if family == "weibull" else first) == pytest.approx(location, abs=1e-5)


def test_a_group_with_no_failures_counts_in_scale_but_not_in_shape():
    found = usual("weibull", LOTS)
    assert found.statistic["scale"] == pytest.approx(9.298235773)
    assert found.statistic["log_rank"] == pytest.approx(5.276932711)
    assert found.df == {"overall": 3, "shape": 1, "scale": 2, "log_rank": 2}
    assert "leaves out 1 group" in repr(found)


def test_the_log_rank_test_allows_for_late_entry():
    late = [jl.Lifetimes(TIME[x], EVENT[x], entry=ENTRY[x]) for x in (PARTS["a"], PARTS["b"])]
    assert usual("exponential", late).statistic["log_rank"] == pytest.approx(2.533969205)


def test_hundreds_of_exponential_groups_give_the_poisson_deviance():
    rng = np.random.default_rng(0)
    life = rng.exponential(30, (300, 20))
    time, event = np.minimum(life, 3), life < 3
    failed, total = event.sum(axis=1), time.sum(axis=1)
    expected = total * failed.sum() / total.sum()
    found = usual("exponential", [*map(jl.Lifetimes, time, event)])
    assert found.df["overall"] == 299
    deviance = 2 * failed @ np.log(np.maximum(failed, 1) / expected)
    assert found.statistic["overall"] == pytest.approx(deviance)


@pytest.mark.slow
def test_many_small_groups_that_are_alike_are_not_found_to_differ():
    life = list(np.random.default_rng(1).weibull(2, (150, 3)))
    found = jl.compare_groups("weibull", life)
    assert found.method == "bootstrap"
    assert found.chi_squared_pvalue["overall"] < 0.01
    assert min(found.pvalue.values()) > 0.01
    apart = [x * (1, 3)[i % 2] for i, x in enumerate(life)]
    found = jl.compare_groups("weibull", apart)
    assert found.pvalue["scale"] < 1e-6 < 0.01 < found.pvalue["shape"]


@pytest.mark.slow
def test_returns_by_period_rank_as_their_ends_do():
    counts = {"a": [4, 9, 6, 200], "b": [9, 20, 11, 180]}
    ends = {k: jl.Lifetimes([1, 2, 3, 3], [1, 1, 1, 0], x) for k, x in counts.items()}
    bounds = [0, 1, 2, 3], [1, 2, 3, np.inf]
    spans = {k: jl.Lifetimes.intervals(*bounds, x) for k, x in counts.items()}
    found = jl.compare_groups("exponential", spans, method="bootstrap")
    assert found.statistic["log_rank"] == usual("exponential", ends).statistic["log_rank"]
    assert found.pvalue == pytest.approx(found.chi_squared_pvalue, abs=0.005)
    spans["b"] = jl.Lifetimes.intervals([0, 1.5], [1.5, np.inf], [9, 100])
    assert "log_rank" not in usual("exponential", spans).pvalue


def test_groups_with_no_failures_at_all_cannot_be_compared():
    found = quietly(jl.compare_groups, "weibull", [LOTS["none"]] * 2)
    assert np.isnan(found.pvalue["overall"])
    assert not found.differ
    assert "too few failures" in found.verdict


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ({"a": [1.0, 2]}, "2 to 5,000"),
        (LOTS["a"], "mapping of labels"),
        ({"a": [1.0, 2], "b": [1.0, -2]}, "The group 'b'"),
        ({"time": [1.0, 2], "event": [1, 1]}, "looks like a column"),
    ],
)
def test_bad_groups_are_named(groups, words):
    with pytest.raises(jl.DataError, match=words):
        jl.compare_groups("weibull", groups)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["weibull", "exponential"])
def test_one_failure_is_as_surprising_as_its_group_is_small(family):
    """Given one failure among 1,100 units of one age, it is among a given 100 one time in 11."""
    small = jl.Lifetimes([4, 10], event=[1, 0], count=[1, 99])
    found = jl.compare_groups(family, [jl.Lifetimes([10], event=0, count=1000), small])
    assert [found.pvalue["overall"], found.pvalue["log_rank"]] == pytest.approx([1 / 11] * 2, 0.01)
    assert not found.differ


@pytest.mark.slow
def test_a_group_that_cannot_be_fitted_still_counts_in_the_verdict():
    times = 5 * np.random.default_rng(0).weibull(2, 60)
    sound = jl.Lifetimes([100], event=0, count=1000)
    found = usual("generalized_gamma", [sound, times, 1.01 * times])
    assert found.pvalue["overall"] > 0.5
    assert found.differ
    assert found.verdict == "The 3 groups differ (p < 0.001)."


@pytest.mark.slow
def test_shapes_differ_by_the_failures_times_even_if_their_numbers_are_equal():
    """At any common shape over 0.3, a failure by 1e-18 has a chance under 204 * 1e-21 ** 0.3."""
    early, late = ([*times, 10] for times in ([1e-20, 1e-18], [8, 9]))
    lots = [jl.Lifetimes(x, event=[1, 1, 0], count=[1, 1, 100]) for x in (early, late)]
    found = jl.compare_groups("weibull", lots, fixed={"scale": 1000}, resamples=199)
    assert found.pvalue["overall"] < 0.01
