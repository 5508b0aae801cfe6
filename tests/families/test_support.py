"""A support that depends on the parameters, and mass at infinity."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, special, stats

import jaxlife as jl
from jaxlife.families import interface
from jaxlife.families.core import functions
from tests.families.restricted import (
    Bounded,
    CuredWeibull,
    PlainlyCuredWeibull,
    ThresholdWeibull,
    TwoScales,
)

INF = np.inf
# Below, at and above 1, the density at an end is infinite, finite and 0.
SHAPES = np.array([[0.5], [1.0], [2.5]])
LEVELS = np.array([0, 1e-9, 0.1, 0.5, 0.69, 0.71, 0.99, 1])


class Cured:
    """The closed forms, with SciPy's names."""

    def __init__(self, shape, scale, cured):
        self.failing, self.cured = stats.weibull_min(shape, scale=scale), cured

    def cdf(self, t):
        return (1 - self.cured) * self.failing.cdf(t)

    def sf(self, t):
        return self.cured + (1 - self.cured) * self.failing.sf(t)

    def pdf(self, t):
        return (1 - self.cured) * self.failing.pdf(np.minimum(t, 1e100))

    def ppf(self, p):
        return self.failing.ppf(np.minimum(p / (1 - self.cured), 1))


def shifted(threshold, shape, scale):
    return stats.weibull_min(shape, threshold, scale)


def bounded(power, end):
    return stats.beta(1, power, scale=end)


CASES = {
    "threshold": (ThresholdWeibull, shifted, lambda shape: (3.0, shape, 2.0)),
    "cured": (CuredWeibull, Cured, lambda shape: (shape, 4.0, 0.3)),
    "bounded": (Bounded, bounded, lambda shape: (shape, 7.0)),
}


def pair(case, shape):
    family, reference, values = CASES[case]
    return family(*values(shape)), reference(*values(shape))


def test_the_ends_and_the_mass_at_infinity_can_be_read():
    assert interface.support(jl.Weibull(2, 3)) == (0, INF)
    assert interface.support(Bounded(2, 0.1)) == (0, 0.1)
    assert_array_equal(interface.support(ThresholdWeibull([0.1, 3], 2, 1)), [[0.1, 3], [INF, INF]])
    assert_array_equal(interface.never_fails(jl.Weibull([2, 3], 3)), [0.0, 0.0], strict=True)
    assert_allclose(interface.never_fails(CuredWeibull([1, 2], 1, 0.3)), [0.3, 0.3], strict=True)
    assert jax.grad(lambda x: interface.support(ThresholdWeibull(x, 2, 1))[0])(3.0) == 1


@pytest.mark.parametrize("case", CASES)
@np.errstate(divide="ignore", invalid="ignore")
def test_functions_of_time_at_and_beyond_the_ends(case):
    d, reference = pair(case, SHAPES)
    t = np.array([-1, 0, 1, 3, 3.001, 5, 6.999, 7, 9, INF])
    assert_allclose(d.cdf(t), reference.cdf(t), rtol=1e-10)
    assert_allclose(d.sf(t), reference.sf(t), rtol=1e-10)
    density = np.where(t == INF, 0, reference.pdf(t))
    assert_allclose(d.pdf(t), density, rtol=1e-10)
    hazard = np.where(reference.sf(t) > 0, density / reference.sf(t), INF)
    if case == "threshold":
        hazard[:, -1] = 0, 1 / 2, INF
    assert_allclose(d.hazard(t), hazard, rtol=1e-10)
    expected = reference.sf(2 + t[1:]) / reference.sf(2)
    assert_allclose(d.conditional_reliability(t[1:], age=2), expected, rtol=1e-10)


@pytest.mark.parametrize("case", CASES)
def test_quantiles_and_draws(case):
    d, reference = pair(case, SHAPES)
    assert_allclose(d.ppf(LEVELS), reference.ppf(LEVELS), rtol=1e-10)
    assert_allclose(d.isf(1 - LEVELS), reference.ppf(1 - (1 - LEVELS)), rtol=1e-10)
    beyond = reference.ppf(reference.cdf(2) + LEVELS[[0, 2, 3]] * reference.sf(2))
    found = interface.apply(d, functions.ppf_beyond, age=2.0, p=LEVELS[[0, 2, 3]])
    assert_allclose(found, beyond, rtol=1e-10)

    d, reference = pair(case, 2.5)
    lives = d.sample(2000, seed=1)
    failed, share = lives[lives < INF], reference.cdf(INF)
    assert stats.binomtest(len(failed), len(lives), share).pvalue > 0.01
    assert stats.kstest(failed, lambda t: reference.cdf(t) / share).pvalue > 0.01


@pytest.mark.parametrize("case", ["threshold", "bounded"])
@pytest.mark.slow
def test_moments_within_a_support(case):
    shapes = np.array([0.3, 0.5, 1.0, 2.5])
    d, reference = pair(case, shapes)
    assert_allclose(d.mean(), reference.mean(), rtol=1e-9)
    assert_allclose(d.skewness(), reference.stats("s"), rtol=1e-8, atol=1e-9)
    ages = np.array([0, 1, 3, 5])
    for shape in shapes[1:]:
        d, reference = pair(case, shape)
        first, last = reference.support()
        left = [integrate.quad(reference.sf, max(age, first), last)[0] for age in ages]
        expected = np.maximum(first - ages, 0) + left / reference.sf(ages)
        assert_allclose(d.mean_residual_life(ages), expected, rtol=1e-8)
    if case == "bounded":
        assert_array_equal(d.mean_residual_life([7, 8, INF]), 0)


@pytest.mark.slow
def test_mass_at_infinity_makes_moments_infinite():
    d = CuredWeibull(2, 4, [1e-12, 0.3])
    assert_array_equal(d.moment([[0], [0.5], [1]]), [[1, 1], [INF, INF], [INF, INF]])
    assert_array_equal(d.var(), INF)
    assert_array_equal(d.mean_residual_life([[0], [3], [INF]]), INF)


@pytest.mark.slow
def test_a_cured_fraction_of_zero_leaves_the_weibull():
    values = {"shape": np.log(2), "scale": np.log(4), "cured": -INF}
    d = interface.from_unconstrained(CuredWeibull, values)
    assert_allclose(d.moment([1, 2]), [4 * special.gamma(1.5), 16], rtol=1e-10)


@pytest.mark.slow
def test_modes_and_hazard_shapes():
    peak = (1 - 1 / 2.5) ** (1 / 2.5)
    d, _ = pair("threshold", SHAPES[:, 0])
    assert_allclose(d.mode(), [3, 3, 3 + 2 * peak], rtol=1e-10)
    assert list(d.hazard_shape()) == ["decreasing", "constant", "increasing"]
    d, _ = pair("cured", SHAPES[:, 0])
    assert_allclose(d.mode(), [0, 0, 4 * peak], rtol=1e-10)
    assert list(d.hazard_shape()) == ["decreasing", "decreasing", "unimodal"]
    assert_allclose(Bounded([0.5, 2.5], 7).mode(), [7, 0], rtol=1e-10)


def test_no_time_parameter_passes_for_the_scale_beside_another():
    t = np.array([0.5, 4.0])
    assert_allclose(TwoScales(2, 6).sf(t), np.exp(-t / 2 - t / 6), rtol=1e-13)


@pytest.mark.parametrize("case", ["threshold", "cured"])
@pytest.mark.slow
def test_a_generator_keeps_the_support_and_moves_the_mass(case):
    family, reference, values = CASES[case]
    d, reference = jl.generators.exponentiated(family)(*values(2.5), 3), reference(*values(2.5))
    t = np.array([1, 3, 4, 8, INF])
    assert_allclose(d.cdf(t), reference.cdf(t) ** 3, rtol=1e-10)
    assert_allclose(d.ppf(LEVELS), reference.ppf(LEVELS ** (1 / 3)), rtol=1e-10)
    assert_allclose(interface.never_fails(d), 1 - reference.cdf(INF) ** 3, rtol=1e-12)


TIMES, EVENTS = np.array([1.0, 3.5, 4.0, 5.0, 6.5]), np.array([0, 1, 0, 1, 0])
LOWER, UPPER = np.array([0, 1, 2, 4, 5, 6, 6.5]), np.array([4, 5, INF, 4, 6, 9, INF])


def right_censored(reference, time, event):
    return np.log(np.where(event == 1, reference.pdf(time), reference.sf(time))).sum()


def interval_censored(reference, lower, upper):
    between = reference.sf(lower) - np.where(upper < INF, reference.sf(upper), 0)
    return np.log(np.where(lower == upper, reference.pdf(lower), between)).sum()


def likelihoods():
    """Each kind of data, with its log-likelihood under a reference."""
    yield TIMES[1:], lambda r: right_censored(r, TIMES[1:], 1)
    yield jl.Lifetimes(TIMES, EVENTS), lambda r: right_censored(r, TIMES, EVENTS)
    yield jl.Lifetimes.intervals(LOWER, UPPER), lambda r: interval_censored(r, LOWER, UPPER)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.usefixtures("x64")
@pytest.mark.slow
def test_the_log_likelihood_and_its_gradient(case):
    family, reference, values = CASES[case]
    at = np.array(values(2.5))
    for data, expected in likelihoods():
        assert_allclose(jl.loglik(family(*at), data), expected(reference(*at)), rtol=1e-12)
        slopes = [
            (expected(reference(*at + step)) - expected(reference(*at - step))) / 2e-6
            for step in 1e-6 * np.eye(len(at))
        ]
        gradient = jax.jit(jax.grad(lambda x, data=data: jl.loglik(family(*x), data)))(at)
        assert_allclose(gradient, slopes, rtol=1e-6)


@pytest.mark.parametrize("d", [ThresholdWeibull(4.5, 0.5, 2), Bounded(0.5, 4.5)], ids=repr)
def test_data_outside_the_support_are_impossible(d):
    for data, _ in likelihoods():
        assert jl.loglik(d, data) == -INF


def test_an_interval_far_into_a_cured_tail_keeps_its_digits():
    lower, upper = np.array([40, 40, INF]), np.array([41, INF, INF])
    found = interface.apply(
        CuredWeibull(2, 4, 0.3), functions.log_between, lower=lower, upper=upper
    )
    late = np.log(0.7) - 100 + np.log1p(-np.exp(100 - (41 / 4) ** 2))
    assert_allclose(found, [late, np.log(0.3), np.log(0.3)], rtol=1e-12)


def test_intervals_need_no_closed_form_for_the_units_yet_to_fail():
    found = jl.loglik(PlainlyCuredWeibull(2.5, 4, 0.3), jl.Lifetimes.intervals(LOWER, UPPER))
    assert_allclose(found, interval_censored(Cured(2.5, 4, 0.3), LOWER, UPPER), rtol=1e-12)


@pytest.mark.parametrize(("case", "stop"), [("threshold", 5.5), ("cured", 9.0)])
@pytest.mark.slow
def test_a_simulated_test_and_its_fit(case, stop):
    family, reference, values = CASES[case]
    d, truth = pair(case, 2.5)
    data = jl.schemes.TypeI(time=stop).simulate(d, 250, seed=3)
    time, event = np.asarray(data.time), np.asarray(data.event)
    # A seed gives every distribution the same levels, and a unit exponential shows them.
    lives = truth.ppf(-np.expm1(-jl.schemes.Complete().simulate(jl.Exponential(1), 250, seed=3)))
    assert_allclose(time, np.minimum(lives, stop), rtol=1e-10)
    assert_array_equal(event, lives <= stop)

    with np.errstate(divide="ignore"):
        search = optimize.minimize(
            lambda x: -right_censored(reference(*x), time, event),
            values(2.5),
            method="Nelder-Mead",
            options={"xatol": 1e-8, "fatol": 1e-11},
        )
    fit = jl.fit(family, data)
    assert search.success
    assert fit.converged
    assert_allclose(fit.loglik, -search.fun, rtol=1e-10)
    assert_allclose(list(fit.params.values()), search.x, rtol=1e-5)
