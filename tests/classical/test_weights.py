"""Sampling weights, against R's `survreg` and `survfit` and against exact theory."""

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxlife as jl
from tests.support import quietly, reference

R = reference("weighted_fits")
TABLE = pd.DataFrame(R["data"])


def weighted(weight=TABLE.weight, **others):
    return jl.Lifetimes(TABLE.time, TABLE.event, TABLE["count"], weight=weight, **others)


def test_estimates_and_errors_are_those_of_survreg():
    fit, expected = jl.fit("weibull", TABLE[["time", "event", "count", "weight"]]), R["weibull"]
    shape, scale = fit.params.values()
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-7)
    assert_allclose(np.log([scale, 1 / shape]), expected["estimates"], rtol=1e-7)
    assert_allclose([fit.se["scale"] / scale, fit.se["shape"] / shape], expected["se"], rtol=1e-5)
    assert jl.loglik(fit.distribution, weighted()) == pytest.approx(fit.loglik)
    assert np.isnan([fit.aic, fit.bic, fit.aicc, fit.hqic]).all()
    assert "sandwich" in repr(fit)


def test_the_scale_of_the_weights_changes_only_the_log_likelihood():
    scales = np.array([1, 1e-300, 1e-12, 1e12, 1e300])
    fit = jl.fit("weibull", weighted(np.outer(scales, TABLE.weight)))
    assert_allclose(fit.loglik / scales, fit.loglik[0])
    assert_allclose(fit.params["shape"], fit.params["shape"][0])
    assert_allclose(fit.cov, [fit.cov[0]] * len(scales))


def test_a_weight_of_zero_leaves_a_row_out():
    kept = TABLE.time < 12
    fit = jl.fit("weibull", weighted(TABLE.weight * kept))
    assert_allclose(
        fit.cov, jl.fit("weibull", TABLE[kept][["time", "event", "count", "weight"]]).cov
    )


def test_each_data_set_of_a_batch_gets_its_own_verdict():
    weights = np.tile(TABLE.weight, (5, 1))
    weights[1, 3], weights[2, 3], weights[3], weights[4, TABLE.event == 1] = -1, np.nan, 0, 0
    fit = quietly(jl.fit, "weibull", weighted(weights))
    bad, short = jl.Status.INVALID_DATA, jl.Status.TOO_LITTLE_DATA
    assert list(fit.status) == [jl.Status.CONVERGED, bad, bad, short, short]
    assert_allclose(fit.cov[0], jl.fit("weibull", weighted()).cov)
    assert "data[1].weight[3] is -1" in fit.message
    with pytest.raises(jl.DataError, match=r"no failures needs .*weight="):
        fit[4].interval("scale")


def test_too_few_units_for_a_sandwich_have_no_errors():
    with pytest.warns(jl.InferenceWarning, match="more units than free parameters"):
        fit = jl.fit("weibull", jl.Lifetimes([1, 2, 3], weight=[2, 1, 0]))
    assert np.isfinite(fit.params["shape"])
    assert np.isnan(fit.se["shape"])


@pytest.mark.parametrize("scale", [1, 1e-200])
@pytest.mark.parametrize(("case", "entry"), [("curve", None), ("curve_with_entry", TABLE.entry)])
def test_the_curve_is_that_of_survfit(case, entry, scale):
    curve = jl.kaplan_meier(weighted(scale * TABLE.weight, entry=entry))
    found = curve.time, curve.survival, np.where(curve.survival > 0, curve.se, 0)
    assert_allclose(found, list(R[case].values()), atol=1e-10)


def inspected(**columns):
    lower = np.where(TABLE.event, 4 * np.ceil(TABLE.time / 4) - 4, TABLE.time)
    return jl.Lifetimes.intervals(lower, np.where(TABLE.event, lower + 4, np.inf), **columns)


def test_turnbulls_curve_takes_weights_as_it_does_counts():
    counts = np.round(100 * TABLE.weight)
    curve, expected = (
        jl.kaplan_meier(inspected(entry=TABLE.entry, **each))
        for each in ({"weight": TABLE.weight / 7e9}, {"count": counts})
    )
    assert_allclose(curve.time, expected.time)
    assert_allclose(curve.survival, expected.survival, atol=1e-7)


@pytest.mark.slow
def test_intervals_have_the_errors_of_survreg():
    fit = jl.fit("lognormal", inspected(count=TABLE["count"], weight=TABLE.weight))
    assert fit.loglik == pytest.approx(R["intervals"]["loglik"], abs=1e-7)
    found = fit.se["mu"], fit.se["sigma"] / fit.params["sigma"]
    assert_allclose(found, R["intervals"]["se"], rtol=1e-4)


@pytest.mark.slow
def test_a_year_and_its_square_keep_their_digits():
    model = jl.Regression("weibull", aft="year + square")
    fit = quietly(jl.fit, model, weighted(covariates=TABLE.assign(square=TABLE.year**2)))
    expected = R["quadratic"]
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-6)
    assert fit.se["aft.square"] == pytest.approx(expected["se"][2], rel=1e-5)
    at_centre = jl.At(jl.Quantile(1 - np.exp(-1)), {"year": 2008, "square": 2008**2})
    lower, upper = np.log(fit.interval(at_centre))
    assert (upper - lower) / 2 / 1.959964 == pytest.approx(expected["se"][0], rel=1e-4)


@pytest.mark.slow
def test_an_unweighted_sample_beside_a_weighted_one_has_weights_of_one():
    other = jl.Weibull(2, 5).sample(30, seed=0)
    fit = jl.fit(jl.Joint({"x": "weibull", "y": "weibull"}), {"x": weighted(), "y": other})
    x, y = jl.fit("weibull", weighted()), jl.fit("weibull", jl.Lifetimes(other, weight=1))
    assert fit.loglik == pytest.approx(x.loglik + y.loglik)
    assert_allclose(list(fit.se.values()), [*x.se.values(), *y.se.values()], rtol=1e-5)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
def test_the_sandwich_sums_the_squared_derivatives_in_the_weights():
    time, event = TABLE.time.to_numpy(), TABLE.event.to_numpy()

    def estimate(log_weight):
        fit = jl.fit("exponential", jl.Lifetimes(time, event, weight=jax.numpy.exp(log_weight)))
        return fit.params["scale"], fit.se["scale"]

    weight = TABLE.weight.to_numpy()
    (scale, error), slopes = jax.jit(jax.value_and_grad(estimate, has_aux=True))(np.log(weight))
    assert scale == pytest.approx(weight @ time / (weight @ event))
    assert_allclose(slopes, weight * (time - scale * event) / (weight @ event), atol=1e-8)
    assert error == pytest.approx(np.linalg.norm(slopes))


@pytest.mark.slow
def test_intervals_cover_when_survivors_are_subsampled():
    random = np.random.default_rng(0)
    life = 10 * random.weibull(1.5, (1000, 1000))
    leave = random.uniform(0, 5, life.shape)
    failed = life < leave
    kept = failed | (random.random(life.shape) < 0.1)
    order = np.argsort(~kept, axis=1)[:, :320]
    columns = np.minimum(life, leave), failed, kept, np.where(failed, 1, 10)
    time, event, count, weight = (np.take_along_axis(x, order, 1) for x in columns)
    fit = jl.fit("weibull", jl.Lifetimes(time, event, 1 * count, weight=weight))
    for name, truth in (("shape", 1.5), ("scale", 10)):
        lower, upper = fit.interval(name)
        assert np.mean((lower < truth) & (truth < upper)) == pytest.approx(0.95, abs=0.02)
