"""Formulas as statisticians write them: in pieces, with special functions, and with rounding."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy import special
from jax.scipy.stats import norm
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxlife as jl
from tests.support import define

pytestmark = pytest.mark.slow
AB = {"a": (), "b": ()}
PIECES = define(AB, logsf=lambda d, t: -jnp.where(t <= 100, d.a * t, 100 * d.a + d.b * (t - 100)))
LOGNORMAL = define(
    {"mu": (-np.inf,), "s": ()}, cdf=lambda d, t: norm.cdf((jnp.log(t) - d.mu) / d.s)
)


def test_a_piece_beyond_ordinary_times_is_fitted():
    x = PIECES(0.005, 0.02).sample(100, seed=0)
    late = x > 100
    exact = {"a": (~late).sum() / np.minimum(x, 100).sum(), "b": 1 / (x[late] - 100).mean()}
    assert jl.check(PIECES).ok
    assert jl.fit(PIECES, x).params == pytest.approx(exact, rel=1e-9)


def test_properties_allow_for_a_jump():
    d = PIECES([0.005, 0.02], [0.02, 0.005])
    survivors = np.exp(-100 * d.a)
    assert_allclose(d.mean(), (1 - survivors) / d.a + survivors / d.b, rtol=1e-9)
    assert_allclose(d.mode(), [100, 0], rtol=1e-7)
    assert list(d.hazard_shape()) == ["increasing", "decreasing"]


def test_a_power_of_zero_has_a_derivative():
    family = define(AB, logsf=lambda d, t: -d.a * t - jnp.maximum(t - 2, 0) ** d.b)
    assert family(0.3, 2).pdf(1) == pytest.approx(0.3 * np.exp(-0.3))
    assert jax.grad(lambda b: family(0.3, b).logpdf(1.0))(2.0) == 0


def test_a_real_parameter_can_be_a_time():
    family = define(
        {"mu": (-np.inf,), "s": ()},
        logsf=lambda d, t: norm.logsf((t - d.mu) / d.s) - norm.logsf(-d.mu / d.s),
    )
    x = stats.truncnorm(-2, np.inf, loc=2).rvs(100, random_state=0)
    best = optimize.minimize(
        lambda p: -stats.truncnorm.logpdf(x, -p[0] / p[1], np.inf, *p).sum(), [2, 1]
    )
    for unit in (1e-6, 1e9):
        assert_allclose(list(jl.fit(family, unit * x).params.values()), unit * best.x, rtol=1e-5)


def test_a_share_and_a_sum_keep_their_tails():
    loglogistic = define(AB, cdf=lambda d, t: t**d.a / (d.b**d.a + t**d.a))
    assert jl.check(loglogistic).ok
    assert_allclose(loglogistic([2.5, 5], 100).mean(), stats.fisk.mean([2.5, 5], scale=100), 1e-10)
    lindley = define(cdf=lambda d, t: 1 - (1 + d.a + d.a * t) / (1 + d.a) * jnp.exp(-d.a * t))(0.5)
    assert lindley.hazard_shape() == "increasing"
    assert_allclose(lindley.hazard([0, np.inf]), [1 / 6, 0.5])


def test_moments_come_from_far_into_a_normal_tail():
    orders = np.array([2, 3, 4, 12])
    assert_allclose(LOGNORMAL(1, 2).moment(orders), np.exp(orders + 2 * orders**2), rtol=1e-9)


def test_a_formula_that_cancels_in_its_parameters_gives_a_warning():
    d = define(sf=lambda d, t: jnp.exp(d.a) * jnp.exp(-t) - jnp.expm1(d.a) * jnp.exp(-t))(1000)
    for method in (d.median, d.mean):
        with pytest.warns(jl.InferenceWarning, match="The formula of Mine"):
            method()


def test_censoring_has_a_gradient_where_the_formula_underflows_elsewhere():
    def total(mu):
        life = LOGNORMAL(mu, 0.1).to_numpyro(upper=np.array([1100, np.inf]), entry=0.0)
        return life.log_prob(1000.0).sum()

    def exact(mu):
        twin = stats.lognorm(0.1, scale=np.exp(mu))
        return np.log(twin.cdf(1100) - twin.cdf(1000)) + twin.logsf(1000)

    assert_allclose(jax.grad(total)(7.0), (exact(7 + 1e-6) - exact(7 - 1e-6)) / 2e-6, rtol=1e-3)


@pytest.mark.parametrize(
    ("cdf", "twin"),
    [
        (lambda d, t: special.gammainc(d.a, t / d.b), lambda a, b: stats.gamma(a, scale=b)),
        (lambda d, t: special.betainc(d.a, d.b, t / (1 + t)), stats.betaprime),
    ],
    ids=["gamma", "beta"],
)
def test_incomplete_functions_can_be_fitted(cdf, twin):
    family, x, t = define(AB, cdf=cdf), twin(2, 3).rvs(60, random_state=0), np.logspace(-30, 3, 34)
    for a, b in [(2, 3), (0.1, 40), (800, 500)]:
        inside = np.append(t, twin(a, b).ppf([0.3, 0.5, 0.7]))
        inside = inside[twin(a, b).logcdf(inside) > -600]
        inside = inside[twin(a, b).logsf(inside) > -600]
        assert_allclose(family(a, b).cdf(inside), twin(a, b).cdf(inside), rtol=1e-10)
        assert_allclose(family(a, b).sf(inside), twin(a, b).sf(inside), rtol=1e-10)
    best = optimize.minimize(lambda p: -twin(*np.exp(p)).logpdf(x).sum(), [0.7, 1.1])
    assert jl.fit(family, x).loglik == pytest.approx(-best.fun, abs=1e-8)
