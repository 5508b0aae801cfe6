"""Formulas with 0/0, underflow, helpers, an end or a NaN give the right value or say why not."""

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from jax.scipy.stats import norm
from numpy.testing import assert_allclose
from scipy import special, stats

import jaxlife as jl
from tests.families import published, published_densities
from tests.support import define, quietly

AB, REAL = {"a": (), "b": ()}, (-np.inf,)
ALPHA_POWER = published.family("alpha_power_weibull")
KUMARASWAMY = define(AB, cdf=lambda d, t: 1 - (1 - t**d.a) ** d.b)
# Each is a CDF in (t, x), with the value of x at which it is 0/0.
SINGULAR = {
    "alpha-power": (lambda m, t, x: (x ** (1 - m.exp(-t)) - 1) / (x - 1), 1),
    "Poisson": (lambda m, t, x: (m.exp(x * m.exp(-t)) - m.exp(x)) / (1 - m.exp(x)), 0),
    "logarithmic": (lambda m, t, x: 1 - m.log(1 - (1 - x) * m.exp(-t)) / m.log(x), 1),
    "Pareto": (lambda _, t, x: 1 - (1 + x * t) ** (-1 / x), 0),
    "two stages": (lambda m, t, x: 1 - (x * m.exp(-2 * t) - 2 * m.exp(-x * t)) / (x - 2), 2),
}


@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[] if n == "alpha-power" else pytest.mark.slow) for n in SINGULAR],
)
def test_a_removable_singularity_has_its_limit_and_two_derivatives(name):
    cdf, root = SINGULAR[name]
    family = define({"x": () if root else REAL}, cdf=lambda d, t: cdf(jnp, t, d.x))

    def logsf(x):
        return family(x).logsf(1.3)

    found = jax.jit(lambda x: (logsf(x), *jax.value_and_grad(jax.grad(logsf))(x)))
    for offset in (0.0, 1e-13, -1e-7, 1e-3, 0.03):
        with mp.workdps(120):
            x, step = mp.mpf(root + offset) + mp.mpf(10) ** -40, mp.mpf(10) ** -20
            left, middle, right = (
                mp.log(1 - cdf(mp, mp.mpf(1.3), x + i * step)) for i in (-1, 0, 1)
            )
            exact = middle, (right - left) / (2 * step), (left - 2 * middle + right) / step**2
        tolerance = 1e-5 if name == "two stages" else 1e-10
        assert_allclose(found(root + offset), np.array(exact, float), rtol=tolerance)


@pytest.mark.slow
def test_the_alpha_power_family_at_one_is_its_baseline():
    d = ALPHA_POWER(1.0, 2.0, 0.25)
    assert d.hazard_shape() == "increasing"
    assert_allclose(d.sample(5, seed=0), jl.Weibull(2.0, 2.0).sample(5, seed=0), rtol=1e-12)


@pytest.mark.usefixtures("x64")
def test_a_limit_that_is_printed_as_a_case_has_a_derivative():
    cdf, _ = SINGULAR["alpha-power"]
    family = define(cdf=lambda d, t: jnp.where(d.a == 1, 1 - jnp.exp(-t), cdf(jnp, t, d.a)))
    g = 1 - np.exp(-1.3)
    assert jax.grad(lambda a: family(a).cdf(1.3))(1.0) == pytest.approx(g * (g - 1) / 2)


def test_a_pole_is_not_taken_for_a_removable_singularity():
    family = define({"a": REAL}, cumulative_hazard=lambda d, t: t + (t / d.a) ** 2)
    assert_allclose(family([1e-9, 1e-3]).logsf(1e-9), [-1 - 1e-9, -1e-9 - 1e-12], rtol=1e-12)


def test_a_power_of_what_has_underflowed():
    params, t = {"a": 0.001891, "b": 0.3749, "k": 192.7, "s": 85.22}, np.array([0.1, 50, 86, 95])
    with np.errstate(all="ignore"):
        exact = published_densities.kumaraswamy_weibull(t, **params)
    assert_allclose(published.family("kumaraswamy_weibull")(**params).logpdf(t), exact, rtol=1e-12)


def test_terms_of_a_quotients_slope_that_cancel_are_dropped():
    params, t = {"a": 4.0, "k": 1.5, "s": 2.0}, np.array([1e-9, 1, 30, 1e4])
    exact = published_densities.odd_loglogistic_weibull(t, **params)
    d = published.family("odd_loglogistic_weibull")(**params)
    assert_allclose(d.logpdf(t), exact, rtol=1e-12)


@pytest.mark.slow
def test_heavy_tailed_moments_come_from_a_cdf_alone():
    d = define(cdf=lambda d, t: (d.a ** (1 - (1 + t) ** -3) - 1) / (d.a - 1))(2.0)
    # S is 2 (1 - 2^-u) with u = (1 + t)^-3, and each power of u is a Lomax survival function.
    n = np.arange(1, 30)
    weights = -2 * (-np.log(2)) ** n / special.factorial(n)
    exact = [weights @ (k * special.beta(k, 3 * n - k)) for k in (2, 2.99)]
    assert_allclose(d.moment([2, 2.99, 3]), [*exact, np.inf], rtol=1e-9)


@pytest.mark.slow
def test_a_power_tail_has_its_moments_though_its_base_overflows():
    def sf(m, t, a):
        return (1 - m.log(1 - (1 - m.exp(-(t**10))) ** 2)) ** -a

    head = mp.quad(lambda t: sf(mp, t, 0.2), [0, 0.5, 1, 1.2, 1.35])
    tail = mp.quad(lambda t: (1 - mp.log(2) + t**10) ** -0.2, [1.35, 2, 10, mp.inf])
    d = define(sf=lambda d, t: sf(jnp, t, d.a))(0.2)
    assert_allclose(d.moment([1, 2]), [float(head + tail), np.inf], rtol=1e-7)


def weibull(t, shape):
    return 1 - jnp.exp(-(t**shape))


with_rule = jax.custom_jvp(weibull)
with_rule.defjvp(lambda primals, tangents: jax.jvp(weibull, primals, tangents))
HELPERS = {
    "jit": jax.jit(weibull),
    "checkpoint": jax.checkpoint(weibull),
    "custom_jvp": with_rule,
    "nested": jax.jit(lambda t, k: jax.checkpoint(jax.jit(with_rule))(t, k)),
    "cond": lambda t, k: jax.lax.cond(k > 0, weibull, lambda t, _: 0 * t, t, k),
}


@pytest.mark.parametrize("name", HELPERS)
def test_helpers_keep_both_tails(name):
    t = np.array([1e-200, 1e-9, 1, 7, 1e5])
    found = define(cdf=lambda d, t: HELPERS[name](t, d.a))(2.0).logpdf(t)
    assert_allclose(found, np.log(2 * t) - t**2, rtol=1e-12)


def test_a_helper_that_needs_its_own_derivative_keeps_it():
    square = jax.custom_jvp(lambda x: jax.lax.stop_gradient(x) ** 2)
    square.defjvps(lambda dx, _, x: 2 * x * dx)
    assert define(cumulative_hazard=lambda d, t: square(d.a * t))(2.0).hazard(3) == pytest.approx(
        24
    )


def test_arrays_and_loops_run_as_written():
    def cumulative_hazard(d, t):
        terms = jnp.sum(jnp.array([1.0, 2.0]) * t ** jnp.arange(1, 3))
        return jax.lax.fori_loop(0, 2, lambda _, x: d.a * x, terms)

    assert define(cumulative_hazard=cumulative_hazard)(2.0).hazard(3) == pytest.approx(4 * 13)


def test_a_normal_cdf_has_an_upper_tail():
    d = define(cdf=lambda d, t: norm.cdf(jnp.log(t) / d.a))(0.5)
    assert d.logsf(1e20) == pytest.approx(stats.lognorm.logsf(1e20, 0.5), rel=1e-12)


def test_the_hazard_of_a_mixture_lasts():
    d = define(cdf=lambda d, t: 1 - 0.3 * jnp.exp(-d.a * t) - 0.7 * jnp.exp(-t))(0.2)
    assert_allclose(d.hazard([0, 1e3, 1e18, np.inf]), [0.76, 0.2, 0.2, 0.2], rtol=1e-12)


@pytest.mark.slow
def test_a_cdf_that_reaches_one_has_its_moments():
    b = np.array([1, 0.8, 0.1, 5])
    assert_allclose(KUMARASWAMY(2, b).mean(), b * special.beta(1.5, b), rtol=1e-9)
    assert "is NaN" in jl.check(KUMARASWAMY).problems[0]
    with pytest.warns(jl.InferenceWarning, match="gives NaN at t = 2") as caught:
        KUMARASWAMY(2, 0.8).cdf([0.5, 2])
    assert caught[0].filename == __file__


@pytest.mark.slow
def test_a_range_may_end_for_some_parameters():
    xi = np.array([-1.5, -0.8, -0.55, -0.3, 0, 0.3])
    d = define({"xi": REAL}, cdf=lambda d, t: 1 - (1 + d.xi * t / 2) ** (-1 / d.xi))(xi)
    assert_allclose(d.mean(), 2 / (1 - xi), rtol=1e-9)


@pytest.mark.slow
def test_check_fails_a_formula_that_ends_without_a_value():
    family = define(cdf=lambda d, t: 1 - (1 - t) ** (1 + d.a) * (1 - t) ** 60.5)
    assert not family._faults()
    assert "It must hold at every positive time" in jl.check(family).problems[0]


@pytest.mark.slow
def test_a_moment_that_rests_on_a_lost_tail_is_reported():
    # A lognormal, through an operation that runs as written.
    family = define(cdf=lambda d, t: jnp.sum(norm.cdf(jnp.log(t)[None] / d.a)))
    assert family(0.5).moment(2) == pytest.approx(np.exp(0.5), rel=1e-6)
    with pytest.warns(jl.InferenceWarning, match="Write sf too"):
        assert np.isnan(family(2.0).moment(3))
    assert "write sf too" in jl.check(family).problems[0]


@pytest.mark.slow
def test_a_fit_blames_a_formula_that_gives_nan():
    fit = quietly(jl.fit, KUMARASWAMY, [0.2, 0.4, 0.5, 0.7, 1.5])
    assert not fit.converged
    assert "gives NaN at t = 1.5" in fit.message
    assert "optimiser" not in fit.message


@pytest.mark.parametrize(
    ("d", "exact"),
    [
        # t^(theta - 1) log(1/t)
        (jl.LindleyHalfCauchy(1.0, [0.9999, 1, 1.0001, 1 + 1e-9]), [np.inf, np.inf, 0, 0]),
        # alpha c t^(alpha c - 1) (1 - O(t^c)), where the correction fades slowly.
        (jl.ExponentiatedWeibull([512, 512.1, 511.9], 1 / 512, 2.0), [0.5, 0, np.inf]),
        (define(cumulative_hazard=lambda d, t: 3 * t + t**d.a)([1.001, 1, 0.999]), [3, 4, np.inf]),
    ],
    ids=["log", "slow", "written"],
)
def test_values_at_zero_are_limits(d, exact):
    assert_allclose([d.pdf(0), d.hazard(0)], [exact, exact], rtol=1e-7)
