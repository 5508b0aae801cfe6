import math
import pickle

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import numpyro.distributions as dist
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import jaxlife as jl
from tests.families.formulas import CASES, TAILS, assert_logs_match
from tests.support import PAPER_FITS, examples, quietly

PUMPS = jl.datasets.load("reactor_pumps")


class TextbookGCR(jl.CustomDistribution):
    alpha, beta, lam = jl.parameter(), jl.parameter(), jl.parameter()

    def cdf(self, t):
        return 1 - (1 + self.beta * t**self.lam) ** -self.alpha


class TextbookCEP(jl.CustomDistribution):
    alpha, lam, theta = jl.parameter(), jl.parameter(), jl.parameter()

    def logcdf(self, t):
        return self.theta * jnp.log(1 - jnp.exp(1 - jnp.exp((self.lam * t) ** self.alpha)))


class TextbookChen(jl.CustomDistribution):
    lam, beta = jl.parameter(), jl.parameter()

    def logsf(self, t):
        return self.lam * (1 - jnp.exp(t**self.beta))


class TextbookHalfCauchy(jl.CustomDistribution):
    scale = jl.parameter()

    def cdf(self, t):
        return 2 / math.pi * jnp.arctan(t / self.scale)


class TwoSidedHalfCauchy(TextbookHalfCauchy):
    def sf(self, t):
        return 2 / math.pi * jnp.arctan(self.scale / t)


class Overridden(jl.CustomDistribution, name="rate"):
    rate = jl.parameter(prior=dist.Gamma(2, 3))

    def cumulative_hazard(self, t):
        return self.hazard(t) * t

    def hazard(self, _t):
        return self.rate

    def logpdf(self, t):
        return jnp.log(self.rate) - self.cumulative_hazard(t)

    def ppf(self, p):
        return -jnp.log(1 - p) / self.rate

    @staticmethod
    def start(_m, _spread):
        return {"rate": 1 / PUMPS.mean()}


@pytest.mark.parametrize(
    ("family", "name"),
    [
        (TextbookGCR, "gcr"),
        (TextbookCEP, "cep"),
        (TextbookChen, "chen"),
        (TextbookHalfCauchy, "half_cauchy"),
        (TwoSidedHalfCauchy, "half_cauchy"),
    ],
)
def test_textbook_formulas_are_exact_in_both_tails(family, name):
    cdf, cases = CASES[name]
    d, twin = family(*cases[0]), jl.family(name)(*cases[0])
    assert_logs_match(d, cdf)
    assert_allclose(d.ppf(TAILS[1:]), twin.ppf(TAILS[1:]), rtol=1e-11)
    assert_allclose(d.isf(TAILS[1:]), twin.isf(TAILS[1:]), rtol=1e-11)
    ends = [-1, 0, np.inf]
    assert_allclose(d.pdf(ends), twin.pdf(ends))
    assert_allclose(d.hazard(ends), twin.hazard(ends))


@pytest.mark.parametrize(("family", "name"), [(TextbookGCR, "gcr"), (TextbookChen, "chen")])
@pytest.mark.slow
def test_fits_need_no_starting_values(family, name):
    expected = PAPER_FITS[name]
    fit = pickle.loads(pickle.dumps(jl.fit(family, jl.datasets.load(expected["data"]))))
    assert fit.params == pytest.approx(expected["params"], rel=1e-6)
    assert fit.se == pytest.approx(expected["se"], rel=1e-5)
    for unit in (1e-6, 1e9):
        samples = unit * fit.distribution.sample((40, fit.n), seed=0)
        ours, built_in = quietly(jl.fit, family, samples), quietly(jl.fit, name, samples)
        assert ours.converged.mean() > 0.8
        assert_allclose(ours.loglik, built_in.loglik, rtol=1e-10)


@pytest.mark.slow
def test_the_manuals_family_is_fitted_and_sampled_in_any_unit():
    names = {"__name__": "example"}
    exec(examples("docs/own-families.md"), names)
    family, x = names["ModifiedWeibull"], names["x"]

    def cost(logs):
        a, b, lam = np.exp(logs)
        cumulative = a * x**b * np.exp(lam * x)
        return -(np.log(cumulative * (b / x + lam)) - cumulative).sum()

    best = optimize.minimize(cost, np.log([0.06, 0.4, 0.02]))
    assert jl.fit(family, x).loglik == pytest.approx(-best.fun, abs=1e-7)
    plain, scaled = jl.sample(family, x), jl.sample(family, 1e9 * x)
    assert plain.priors["a"].startswith("a*m^b ~ Gamma")
    assert scaled.sf(30e9).mean() == pytest.approx(plain.sf(30).mean(), abs=0.004)
    assert np.median(plain.draws["b"]) == pytest.approx(np.exp(best.x[1]), rel=0.05)


@pytest.mark.usefixtures("x64")
def test_the_derived_quantile_has_two_derivatives():
    def quantile(lam):
        return TextbookGCR(2.0, 0.03, lam).ppf(0.75)

    found = jax.jit(lambda lam: (jax.grad(quantile)(lam), jax.grad(jax.grad(quantile))(lam)))(1.4)
    exact = [mp.diff(lambda lam: (1 / 0.03) ** (1 / lam), 1.4, order) for order in (1, 2)]
    assert_allclose(found, np.array(exact, float), rtol=1e-10)


@pytest.mark.slow
def test_properties_are_derived():
    d = TextbookGCR(np.array([0.5, 0.51, 3.0]), 1.0, 2.0)
    assert_allclose(d.mean(), [np.inf, *d.alpha[1:] * special.beta(d.alpha[1:] - 0.5, 1.5)], 1e-9)
    assert list(d.hazard_shape()) == ["unimodal"] * 3


@pytest.mark.slow
def test_a_tail_lost_to_rounding_does_not_mislead_the_properties():
    # The algebra does not know arctan2, so it runs as written.
    d = define(cdf=lambda d, t: 2 / math.pi * jnp.arctan2(t, d.a))(2.0)
    assert d.moment([0.9, 1]) == pytest.approx([2**0.9 / np.cos(0.45 * np.pi), np.inf], rel=1e-9)
    assert d.hazard_shape() == "unimodal"
    with pytest.warns(jl.InferenceWarning, match="upper tail, at t = 1e.30.*Write sf"):
        d.hazard([1.0, 1e30])


@pytest.mark.slow
def test_anything_can_be_overridden():
    d = Overridden(2.0)
    assert jl.check(Overridden).ok
    assert_allclose(d.isf(TAILS), -np.log(TAILS) / 2, rtol=1e-10)
    assert_allclose(d.logpdf([0, 3]), stats.expon.logpdf([0, 3], scale=0.5))
    assert jl.fit(Overridden, PUMPS).iterations == 1
    posterior = jl.sample(Overridden, PUMPS)
    assert posterior.priors == {"rate": "rate ~ Gamma(2, 3)"}
    assert posterior.estimate("rate") == pytest.approx(25 / (3 + PUMPS.sum()), rel=0.02)


def test_a_generator_takes_a_custom_baseline():
    d = jl.generators.exponentiated(TextbookChen)(0.4, 0.5, 3.0)
    assert d.cdf(2.0) == pytest.approx((1 - np.exp(0.4 * (1 - np.exp(2**0.5)))) ** 3)


def define(base=jl.CustomDistribution, **members):
    return type("Mine", (base,), {"a": jl.parameter(), **members})


def test_parameters_keep_to_their_ranges():
    family = define(w=jl.parameter(-1, 1), sf=lambda d, t: jnp.exp(-d.a * (2 + d.w) * t))
    assert family(1, -0.5).sf(2) == pytest.approx(np.exp(-3))
    assert np.isnan(jax.jit(lambda w: family(1.0, w).sf(2.0))(1.5))
    with pytest.raises(jl.DataError, match=r"w must be between -1 and 1, not 1.5"):
        family(1, 1.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (define, "must define one of"),
        (lambda: define(a=1.0, sf=lambda _, t: t), "has no parameters"),
        (lambda: define(mean=jl.parameter(), sf=lambda _, t: t), "parameter called 'mean'"),
        (lambda: define(jl.Weibull, logsf=lambda _, t: t), "subclass jl.CustomDistribution"),
        (lambda: define(sf=lambda _, t: np.exp(-t))(1).sf(1), "Mine.sf cannot be compiled"),
        (lambda: define(sf=lambda _, t: 1 if t < 1 else 1 / t)(1).sf(1), "jnp.where"),
        (lambda: define(sf=lambda _, __: None)(1).sf(1), "must return one number"),
        (lambda: define(sf=lambda d, t: 1 - d.cdf(t))(1).sf(1), "uses self.cdf"),
        (lambda: jl.parameter(2, 1), "lower must be a number below upper"),
    ],
)
def test_mistakes_are_explained(call, message):
    with pytest.raises(jl.DataError, match=message):
        call()
