"""Restricted means, differences, ratios and averages over a population."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import jaxlife as jl
from tests.models.cases import LUNG, PATIENT, WEIBULL, lung, lung_fit, lung_posterior

MAN = PATIENT | {"sex": "male"}
MEN = LUNG.assign(sex="male")


def units(params, frame):
    eta = params["aft.age"] * frame.age + params["aft.ecog"] * frame.ecog
    eta += params["aft.sex[T.male]"] * (frame.sex == "male")
    return stats.weibull_min(params["shape"], scale=params["scale"] * np.exp(eta))


def delta_method(function):
    """By central differences."""
    fit = lung_fit()
    slopes = [
        (
            function(fit.params | {k: x + 1e-5 * fit.se[k]})
            - function(fit.params | {k: x - 1e-5 * fit.se[k]})
        )
        / (2e-5 * fit.se[k])
        for k, x in fit.params.items()
    ]
    return function(fit.params), (slopes @ fit.cov @ slopes) ** 0.5


@pytest.mark.parametrize("shape", [0.05, 0.5, 1.0, 7.0, 300.0])
def test_a_restricted_mean_is_an_incomplete_gamma_function(shape):
    t = 3e5 * np.array([0, 1e-200, 1e-9, 0.3, 0.999, 1.001, 4, 1e9, 1e100])
    expected = [
        3e5 * mpmath.gammainc(1 / shape, 0, min(mpmath.mpf(x / 3e5) ** shape, 1e3)) / shape
        for x in t
    ]
    assert_allclose(jl.Weibull(shape, 3e5).restricted_mean(t), np.array(expected, float), rtol=1e-9)


@pytest.mark.slow
def test_a_restricted_mean_is_finite_where_the_mean_is_not():
    t = np.array([0.1, 10, 1e12, 1e200])
    assert_allclose(jl.Lomax(0.5, 1.0).restricted_mean(t), 2 * (np.sqrt(1 + t) - 1), rtol=1e-8)


def test_a_difference_and_its_error():
    def difference(params):
        k, (first, second) = (
            params["shape"],
            units(params, LUNG.head(2).assign(**MAN | {"sex": ["female", "male"]})).kwds["scale"],
        )
        area = [
            s * special.gamma(1 + 1 / k) * special.gammainc(1 / k, (730 / s) ** k)
            for s in (first, second)
        ]
        return area[0] - area[1]

    target = jl.Difference(*(jl.At(jl.RestrictedMean(730), x) for x in (PATIENT, MAN)))
    assert_allclose(lung_fit().summary(target).iloc[0, :2], delta_method(difference), rtol=1e-6)


def test_an_acceleration_factor_is_the_exponential_of_a_slope():
    fit, factor = lung_fit(), jl.AccelerationFactor(use=MAN, test=PATIENT)
    assert_allclose(fit.interval(factor), np.exp(fit.interval("aft.sex[T.male]")))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["profile", "bootstrap"])
def test_a_ratio_has_every_kind_of_interval(method):
    fit, factor = lung_fit(), jl.AccelerationFactor(use=MAN, test=PATIENT)
    ends = [fit.interval(x, method=method, resamples=99) for x in (factor, "aft.sex[T.male]")]
    assert_allclose(ends[0], np.exp(ends[1]), rtol=1e-5)


def test_a_standardised_curve_and_its_error():
    found = lung_fit().summary(jl.Averaged(jl.Reliability([0, 365]), MEN))
    assert found.index[1] == "R(365) over 227 rows with sex=male"
    assert found.iloc[0].tolist() == [1, 0, 1, 1]
    expected = delta_method(lambda params: units(params, MEN).sf(365).mean())
    assert_allclose(found.iloc[1, :2], expected, rtol=1e-6)


@pytest.mark.slow
def test_a_populations_quantile_and_hazard_are_those_of_its_curve():
    weights = np.arange(len(LUNG))

    def mean(values):
        return np.average(values, weights=weights)

    def quantile(params):
        return optimize.brentq(lambda t: mean(units(params, LUNG).cdf(t)) - 0.1, 1, 1e3, xtol=1e-13)

    def hazard(params):
        return mean(units(params, LUNG).pdf(500)) / mean(units(params, LUNG).sf(500))

    for target, function in [(jl.Quantile(0.1), quantile), (jl.Hazard(500), hazard)]:
        found = lung_fit().summary(jl.Averaged(target, LUNG, weights=weights))
        assert_allclose(found.iloc[0, :2], delta_method(function), rtol=1e-5)


def test_a_table_gives_a_target_at_each_row():
    fit, target = lung_fit(), jl.Quantile([0.1, 0.5])
    found = fit.summary(jl.At(target, LUNG.head(3)))
    assert found.index[1] == "Q(0.5) at age=74, sex=male, ecog=1"
    assert_allclose(found.iloc[4:], fit.summary(jl.At(target, LUNG.iloc[2])))


@pytest.mark.slow
def test_posteriors_and_batches_take_them_too():
    posterior, times = lung_posterior(), [100, 365]
    both = [jl.Averaged(jl.Reliability(times), x) for x in (MEN, LUNG)]
    draw = {name: values[2, 5] for name, values in posterior.draws.items()}
    expected = [units(draw, MEN).sf(t).mean() - units(draw, LUNG).sf(t).mean() for t in times]
    assert_allclose(posterior.evaluate(jl.Difference(*both))[2, 5], expected)
    assert posterior.summary(jl.Ratio(*both)).shape[0] == 2
    batch = jl.fit(WEIBULL, [lung(), lung(LUNG.assign(time=2 * LUNG.time))])
    lower, _ = batch.interval(jl.Averaged(jl.Mean(), LUNG))
    assert lower[1] == pytest.approx(2 * lower[0])


REFUSALS = {
    "use jl.Mean": lambda: jl.RestrictedMean(np.inf),
    "needs one distribution": lambda: lung_fit().interval(
        jl.Ratio(jl.Mean(), jl.At(jl.Mean(), MAN))
    ),
    r"shapes \(2,\) and \(3,\)": lambda: lung_fit().interval(
        jl.Difference(jl.At(jl.Hazard([1, 2]), MAN), jl.At(jl.Hazard([1, 2, 3]), MAN))
    ),
    "a row for each unit": lambda: jl.Averaged(jl.Mean(), MAN),
    r"weights\[1\]": lambda: jl.Averaged(jl.Mean(), LUNG.head(2), weights=[1, -1]),
    "a target of one distribution": lambda: jl.Averaged(jl.At(jl.Mean(), MAN), LUNG),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_its_cause(message):
    with pytest.raises(jl.DataError, match=message):
        REFUSALS[message]()
