"""One-sided, calibrated and zero-failure bounds, and the default bounds on R(t) and h(0)."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import jaxlife as jl
from tests.support import quietly, reference

CASES = {case["kind"]: case for case in reference("field_cases")}
X = jl.datasets.load("reactor_pumps")
B10 = jl.Quantile(0.1)
TWO_FAILURES = jl.Lifetimes([230, 260, 365], [1, 1, 0], [1, 1, 8])


@pytest.mark.parametrize(
    "method",
    ["transformed", "wald", "profile", "calibrated", "bootstrap", "nonparametric_bootstrap"],
)
def test_a_bound_is_one_end_of_the_interval_with_the_same_tail(method):
    fit, target = jl.fit("weibull", X), jl.Reliability([0.5, 2.0])
    lower, upper = fit.interval(target, level=0.8, method=method)
    assert_allclose(fit.interval(target, level=0.9, method=method, side="lower"), [lower, [1, 1]])
    assert_allclose(fit.interval(target, level=0.9, method=method, side="upper"), [[0, 0], upper])
    # Percentiles are rounded outward, to the next refit.
    if "bootstrap" not in method:
        assert_allclose(fit.interval(target, level=0.1, method=method, side="lower")[0], upper)


def test_sides_in_tables_curves_and_studies():
    fit = jl.fit("weibull", X)
    table = fit.summary(B10, level=0.9, side="lower")
    assert tuple(table.iloc[0][["lower", "upper"]]) == (fit.interval(B10, level=0.8)[0], np.inf)
    assert "90% one-sided lower bounds" in table.notes[0]
    curve = jl.kaplan_meier(X)
    assert_allclose(curve.interval(1, side="upper"), [0, curve.interval(1, level=0.9)[1]])
    with pytest.raises(jl.DataError, match="Unknown side 'left'"):
        fit.interval("shape", side="left")
    estimators = [jl.Classical(side="lower"), jl.Classical(side="upper")]
    study = jl.study(jl.Weibull(2, 3), n=20, estimators=estimators, replications=20, level=0.5)
    rows = study.estimates()
    for side, end in (("lower", np.inf), ("upper", 0)):
        mine = rows[rows["estimator"] == f"mle {side}"]
        assert_allclose(mine[side], mine["estimate"])
        assert (mine["upper" if side == "lower" else "lower"] == end).all()


def test_the_default_bound_on_reliability_is_on_the_log_log_scale():
    case = CASES["default_band_rises"]
    fit = jl.fit("weibull", jl.Lifetimes(**case["data"]))
    assert_allclose(fit.interval(jl.Reliability(500.0)), case["expected"]["loglog_wald"], rtol=1e-3)
    assert fit.interval(jl.Reliability(300.0), method="wald")[0] < 0


@pytest.mark.parametrize("family", ["weibull", pytest.param("lognormal", marks=pytest.mark.slow)])
def test_the_default_bounds_on_reliability_never_rise(family):
    fit, times = jl.fit(family, TWO_FAILURES), np.geomspace(1e-6, 1e12, 2000)
    lower, upper = fit.interval(jl.Reliability(times))
    assert (np.diff([lower, upper]) <= 0).all()
    assert ((lower <= fit.sf(times)) & (fit.sf(times) <= upper)).all()
    # They do not depend on which other times are asked for.
    assert_allclose(fit.interval(jl.Reliability(times[1500])), [lower[1500], upper[1500]])
    pointwise = fit.interval(lambda d: jax.numpy.log(-d.logsf(times)), method="wald")
    least = np.maximum.accumulate(pointwise[0])
    assert_allclose(np.log(-np.log(upper[1000:])), least[1000:], atol=0.03)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
def test_the_default_bounds_can_be_traced_and_differentiated():
    def lower(x):
        return jl.fit("weibull", x).interval(jl.Reliability(1.0), side="lower")[0]

    slope = (lower(X * (1 + 1e-5)) - lower(X * (1 - 1e-5))) / 2e-5
    assert jax.jit(jax.grad(lambda c: lower(c * X)))(1.0) == pytest.approx(slope, rel=1e-5)


@pytest.mark.parametrize("method", ["transformed", pytest.param("profile", marks=pytest.mark.slow)])
def test_bounds_on_the_hazard_at_zero_are_their_limits(method):
    fit = jl.fit("weibull", [X**3, X**0.8, X**0.3])
    lower, upper = fit.interval("shape", method=method)
    assert [*(lower > 1), *(upper > 1)] == [False, False, True, False, True, True]
    found = fit.interval(jl.Hazard([0, 1]), method=method)
    assert_allclose(np.array(found)[..., 0], [[np.inf, 0, 0], [np.inf, np.inf, 0]])
    assert_allclose(np.array(found)[..., 1], fit.interval(jl.Hazard(1), method=method), rtol=1e-6)
    constant = jl.fit("weibull", X, fixed={"shape": 1})
    for each in (method, "wald"):
        expected = constant.interval(jl.Hazard(1), method=each)
        assert_allclose(constant.interval(jl.Hazard(0), method=each), expected, rtol=1e-6)


@pytest.mark.parametrize("survivors", [0, 10**6])
@pytest.mark.slow
def test_calibrated_bounds_on_an_exponential_mean_are_the_exact_ones(survivors):
    time = np.array([3.0, 11, 20, 42, 42])
    data = jl.Lifetimes(time, [1, 1, 1, 1, 0], [1, 1, 1, 1, survivors])
    fit = jl.fit("weibull", data, fixed={"shape": 1})
    exact = (time[:4].sum() + 42 * survivors) / stats.gamma(4).ppf([0.95, 0.05])
    found = fit.interval("scale", level=0.9, method="calibrated", resamples=19_999)
    assert_allclose(found, exact, rtol=0.025)
    assert fit.interval("scale", level=0.9, method="profile")[1] < 0.93 * exact[1]


def test_a_calibrated_bound_on_b10_matches_the_exact_pivot():
    x, rng = X[:5], np.random.default_rng(0)

    def pivot(y):
        def score(k):
            return 1 / k + y.mean() - special.softmax(k * y) @ y

        k = optimize.brentq(score, 1e-2, 1e3)
        return k, (special.logsumexp(k * y) - np.log(len(y)) + np.log(-np.log(0.9))) / k

    draws = np.array([pivot(np.log(rng.exponential(size=5))) for _ in range(1500)])
    k, log_b10 = pivot(np.log(x))
    bound = jl.fit("weibull", x).interval(
        B10, level=0.9, side="lower", method="calibrated", resamples=4999
    )
    errors = draws[:, 0] * (draws[:, 1] - np.log(-np.log(0.9)))
    assert np.mean(errors < k * (log_b10 - np.log(bound[0]))) == pytest.approx(0.9, abs=0.025)
    assert bound[1] == np.inf


def test_calibration_counts_what_it_leaves_out_and_refuses_what_it_cannot_do():
    fit = jl.fit("weibull", TWO_FAILURES)
    note = fit.summary(B10, method="calibrated").notes[0]
    none_fails = fit.sf(365) ** 10
    left_out = int(note.split("; ")[1].split()[0])
    assert abs(left_out - 999 * none_fails) < 4 * np.sqrt(999 * none_fails)
    with pytest.raises(jl.DataError, match="at least 199 resamples"):
        fit.interval(B10, level=0.99, method="calibrated", resamples=100)
    with pytest.warns(jl.InferenceWarning, match="Too few resamples"):
        assert np.isnan(fit.interval(B10, method="calibrated", resamples=39)).all()


@pytest.mark.parametrize("failures", [1, 2, 3])
def test_resamples_with_no_failures_keep_a_calibrated_bound_cautious(failures):
    data = jl.Lifetimes([100, 230, 260, 365], [1, 1, 1, 0], [*(np.arange(3) < failures), 1000])
    fit, target = jl.fit("weibull", data), jl.Reliability(365)
    bound = fit.interval(target, method="calibrated", side="lower")[0]
    # At the bound, so few failures are about as rare as the level says.
    fewer, as_few = stats.binom(data.n, 1 - bound).cdf([failures - 1, failures])
    assert fewer < 0.05
    assert 0.01 < as_few < 0.125


def test_a_calibrated_batch_has_its_members_intervals():
    fits = quietly(jl.fit, "weibull", [X, [1.0, np.nan], TWO_FAILURES])
    found = np.array(fits.interval(B10, method="calibrated", resamples=199))
    assert_allclose(found[:, 0], fits[0].interval(B10, method="calibrated", resamples=199))
    assert np.isnan(found[:, 1]).all()
    assert (np.diff(found[:, 2]) > 0).all()


def test_no_failures_and_a_known_shape():
    case = CASES["zero_failure_bound"]
    with pytest.warns(jl.InferenceWarning, match="No failures.*still give a bound"):
        fit = jl.fit("weibull", jl.Lifetimes(**case["data"]), fixed={"shape": 2})
    bound, by_profile = (case["expected"][key][0] for key in ("one_sided_95", "profile_95"))
    assert_allclose(fit.interval("scale", method="profile"), [by_profile, np.inf], rtol=1e-6)
    for method in ("transformed", "profile", "calibrated"):
        assert_allclose(fit.interval("scale", side="lower", method=method), [bound, np.inf])
    assert_allclose(fit.interval("scale", level=0.9), [bound, np.inf])
    assert fit.interval("scale", side="upper") == (0, np.inf)
    assert_allclose(fit.interval(B10, side="lower"), [bound * np.sqrt(-np.log(0.9)), np.inf])
    assert_allclose(fit.interval(jl.Reliability(1000), side="lower"), [0.05 ** (1 / 20), 1])
    assert_allclose(fit.interval(jl.Hazard(10), level=0.9), [0, 20 / bound**2])
    assert_allclose(fit.interval("shape"), [2, 2])


@pytest.mark.slow
def test_no_failures_in_a_batch_with_late_entry_and_in_any_unit():
    time, entry, count = np.array([5.0, 9]), np.array([0, 4.0]), np.array([10**6, 3])
    data = [jl.Lifetimes(c * time, [0, 0], count, c * entry) for c in (1e-30, 1e30)]
    fit = quietly(jl.fit, "weibull", [*data, TWO_FAILURES], fixed={"shape": [0.3, 5, 2]})
    exact = [
        c * (count @ (time**k - entry**k) / np.log(10)) ** (1 / k)
        for c, k in ((1e-30, 0.3), (1e30, 5))
    ]
    lower = fit.interval("scale", level=0.9, side="lower")[0]
    assert_allclose(lower, [*exact, fit[2].interval("scale", level=0.8)[0]])
    unknown = quietly(jl.fit, "weibull", data[0])
    assert np.isnan(unknown.interval("scale", side="lower")).all()
    assert 'fixed={"shape": 2}' in unknown.message
