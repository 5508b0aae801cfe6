"""Results show as tables in a notebook, where users' text stays text."""

import re

import numpy as np
import pytest

import jaxlife as jl
from jaxlife.bayes.posterior.base import Decision
from jaxlife.families.custom.checker import Check

MARKUP = "<b>&x"


def cells(result):
    page = result._repr_html_()
    assert "<table" in page
    assert "<b>" not in page
    return re.findall(r"<t[dh](?: [^>]*)?>(.*?)</t[dh]>", page)


def test_a_check_lists_its_problems_and_notes_as_text():
    found = cells(Check(MARKUP, (MARKUP,), ("fine",)))
    assert found == ["Problem", "&lt;b&gt;&amp;x", "Note", "fine"]


def test_a_batch_has_a_row_for_each_element_and_a_large_one_is_cut_short():
    values = np.array([[1.5, 2.5], [3.5, 4.5]])
    found = cells(Decision(values, 10 * values, np.zeros((2, 2)), values > 4))
    assert [*map(float, found[-5:-1]), found[-1]] == [1, 4.5, 45, 0, "True"]
    assert len(cells(Decision(*np.ones((4, 100_000))))) < 1000


def test_a_profile_has_a_row_for_each_value():
    found = cells(jl.fit("exponential", [2.0, 5.0, 9.0, 4.0]).profile("scale", [4, 5]))
    assert found[:3] == ["", "values", "loglik"]
    expected = [[row, x, -4 * np.log(x) - 20 / x] for row, x in enumerate([4, 5])]
    assert np.array(found[3:], float).reshape(2, 3) == pytest.approx(np.array(expected), rel=1e-3)


def test_a_bootstrap_has_a_row_for_each_group_and_free_parameter():
    groups = {MARKUP: [2.0, 5.0, 9.0, 4.0], "other": [10.0, 30.0, 50.0, 70.0]}
    refits = jl.fit("weibull", groups, fixed={"shape": 1}).bootstrap(resamples=4000, seed=0)
    found = cells(refits)
    assert found[2:5] == ["estimate", "bias", "se"]
    assert "shape" not in found
    assert "0 of 8,000 refits failed" in refits._repr_html_()
    # The mean of four exponential lives is unbiased, and its SD is half the scale.
    for label, scale, row in (("&lt;b&gt;&amp;x", 5, found[-10:-5]), ("other", 40, found[-5:])):
        assert row[:2] == [label, "scale"]
        assert [*map(float, row[2:])] == pytest.approx([scale, 0, scale / 2], abs=0.04 * scale)


def test_a_bootstrap_shows_a_level_as_text():
    arms = {"arm": [MARKUP] * 4 + ["0"] * 4}
    data = jl.Lifetimes([14, 30, 22, 41, 9, 17, 6, 12], covariates=arms)
    refits = jl.fit(jl.Regression("exponential", ph="arm"), data).bootstrap(resamples=20, seed=0)
    label, estimate = cells(refits)[-4:-2]
    assert label == "ph.arm[T.&lt;b&gt;&amp;x]"
    assert float(estimate) == pytest.approx(np.log(44 / 107), rel=1e-3)


@pytest.mark.slow
def test_a_posterior_and_its_answers_are_tables():
    posterior = jl.sample("exponential", [1, 2, 4, 9])
    assert "scale" in cells(posterior)
    target = jl.Target(lambda d: d.scale, name=MARKUP)
    assert "&lt;b&gt;&amp;x" in cells(posterior.summary(target))
    assert "risk" in cells(posterior.decision("scale"))
    assert "matters" in cells(posterior.prior_sensitivity("scale"))
    assert "pvalue" in cells(posterior.predictive_check(max))
    assert "1000" in cells(posterior.brooks_gelman_rubin("scale"))
    assert "ratio" in cells(posterior.brooks_gelman_rubin(jl.Reliability([1, 2])))
