"""Targets of survivors, and targets written as text."""

import numpy as np
import pytest
from scipy import integrate, stats

import jaxlife as jl
from jaxlife.cli import expressions
from jaxlife.models.targets import as_target

SIX = [16, 34, 53, 75, 93, 120]
LIFE, LAW = jl.Weibull(shape=2, scale=100), stats.weibull_min(2, scale=100)


def test_values_match_scipy():
    further = jl.ConditionalReliability([0, 10, np.inf], age=50)(LIFE)
    assert further == pytest.approx([1, LAW.sf(60) / LAW.sf(50), 0])
    mean = integrate.quad(LAW.sf, 50, np.inf)[0] / LAW.sf(50)
    assert jl.RemainingLife([0, 50])(LIFE) == pytest.approx([LAW.mean(), mean])
    quantiles = jl.RemainingLife([50, 1e9], p=0.1)(LIFE)
    assert quantiles == pytest.approx([LAW.isf(0.9 * LAW.sf(50)) - 50, -np.log(0.9) * 5e-6])


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", ["transformed", "wald", "profile", "calibrated", "bootstrap", "bootstrap_t"]
)
def test_an_exponential_forgets_its_age(method):
    fit, how = jl.fit("exponential", SIX), {"method": method, "resamples": 99, "side": "lower"}
    aged = [jl.ConditionalReliability(10, age=50), jl.RemainingLife(50, p=0.1)]
    new = fit.summary(["R(10)", "B10"], **how)
    assert fit.summary(aged, **how).to_numpy() == pytest.approx(new.to_numpy(), rel=1e-4)


@pytest.mark.slow
def test_posteriors_regressions_and_studies_take_them():
    aged = [jl.ConditionalReliability(10, age=50), jl.RemainingLife(50)]
    posterior = jl.integrate("exponential", SIX)
    for target, same in zip(aged, ["R(10)", "mean"], strict=True):
        assert posterior.interval(target) == pytest.approx(posterior.interval(same), rel=1e-4)
    data = jl.Lifetimes(SIX, covariates={"arm": ["a", "b"] * 3})
    fit = jl.fit(jl.Regression("exponential", ph="arm"), data)
    found = fit.summary(
        [jl.At(aged[1], {"arm": "b"}), "at(mean, arm=b)", jl.At("B50", {"arm": "b"})]
    )
    assert found.estimate.tolist() == pytest.approx(np.array([1, 1, np.log(2)]) * 229 / 3)
    study = jl.study(jl.Exponential(scale=5), n=6, replications=20, targets=[aged[1], "scale"])
    bias = study.summary().bias.tolist()
    assert bias[0] == pytest.approx(bias[1])


def test_text_names_a_target():
    fit = jl.fit("weibull", SIX)
    law = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    expected = {
        "B10": law.ppf(0.1),
        "B0.1": law.ppf(0.001),
        "Q(0.5)": law.median(),
        "median": law.median(),
        "R(20)": law.sf(20),
        "h(20)": law.pdf(20) / law.sf(20),
    }
    assert fit.summary([*expected]).estimate.to_dict() == pytest.approx(expected)
    assert jl.Ratio("B50", "B10")(LIFE) == pytest.approx(LAW.median() / LAW.ppf(0.1))
    assert jl.At("remaining_life(0, p=0.1)", {})(LIFE) == pytest.approx(LAW.ppf(0.1))


@pytest.mark.parametrize("read", [as_target, expressions.target])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("median", LAW.median()),
        ("ratio(median, B10, name=spread)", LAW.median() / LAW.ppf(0.1)),
        ("Reliability(t=50)", LAW.sf(50)),
        ("R([50, inf])", [LAW.sf(50), 0]),
        ("conditional_reliability(10, 50)", LAW.sf(60) / LAW.sf(50)),
        ("ConditionalReliability(10, age=50)", LAW.sf(60) / LAW.sf(50)),
        ("remaining_life(0, 0.1)", LAW.ppf(0.1)),
        ("mean_residual_life(t=0)", LAW.mean()),
        ("entropy()", LAW.entropy()),
    ],
)
def test_the_library_and_the_commands_read_the_same_text(read, text, expected):
    assert read(text)(LIFE) == pytest.approx(expected)


@pytest.mark.parametrize("read", [as_target, expressions.target])
def test_the_reliability_at_infinity_is_the_cured_share(read):
    assert read("R(inf)")(jl.family("cured(weibull)")(2, 10, 0.3)) == pytest.approx(0.3)


@pytest.mark.parametrize("read", [as_target, expressions.target])
def test_a_level_or_a_cause_may_look_like_a_number(read):
    assert read("at(R(3), treated=True, site=inf)").name == "R(3) at treated=True, site=inf"
    assert read("F(inf, inf)").name == "F[inf](inf)"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("R(", "Cannot read"),
        ("R(1 + 2)", "Cannot read"),
        ("R(1, 2)", r"Write R\(t\)"),
        ("at(mean, a=1, a=2)", "Cannot read"),
        ("averaged(mean)", "needs a table"),
        ("R(-1)", "from 0 up"),
        ("open(1)", "Unknown target 'open'"),
        ("shap", "Did you mean 'shape'"),
    ],
)
def test_unreadable_text_is_refused(text, words):
    with pytest.raises(jl.DataError, match=words):
        jl.fit("weibull", SIX).interval(text)
