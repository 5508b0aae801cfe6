import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxlife as jl
from jaxlife.generators import exponentiated, gamma_frailty, kumaraswamy, lindley, marshall_olkin
from tests.families.formulas import CASES, TAILS, assert_logs_match
from tests.support import PAPER_FITS, quietly

FORMULAS = {
    exponentiated: (lambda g, theta: g**theta, (0.4,)),
    kumaraswamy: (lambda g, a, b: 1 - (1 - g**a) ** b, (0.6, 3.0)),
    lindley: (lambda g, theta: g**theta * (1 - theta / (1 + theta) * mp.log(g)), (2.5,)),
    marshall_olkin: (lambda g, a: g / (a + (1 - a) * g), (7.0,)),
    gamma_frailty: (lambda g, alpha, beta: 1 - (1 - beta * mp.log1p(-g)) ** -alpha, (90.0, 0.5)),
}


@pytest.mark.parametrize("generator", FORMULAS, ids=lambda generator: generator.__name__)
def test_each_generator_on_top_of_another(generator):
    outer, added = FORMULAS[generator]

    def cdf(t, shape, scale, a, *rest):
        return outer(
            FORMULAS[marshall_olkin][0](CASES["loglogistic"][0](t, shape, scale), a), *rest
        )

    d = generator(marshall_olkin("loglogistic"))(6.0, 3.0, 0.3, *added)
    assert_logs_match(d, cdf)
    assert_allclose(d.logcdf(d.ppf(TAILS)), np.log(TAILS), rtol=1e-10)
    assert_allclose(d.logsf(d.isf(TAILS)), np.log(TAILS), rtol=1e-10)


@pytest.mark.slow
def test_frailty_outlasts_the_overflow_of_its_baseline():
    d, t = gamma_frailty("exponential_power")(1.0, 1.0, 0.1, 2.0), np.array([50.0, 5000.0])
    assert_allclose(d.logsf(t), -0.1 * (np.log(2) + t), rtol=1e-13)
    assert_allclose(d.hazard(t), 0.1, rtol=1e-11)
    assert_allclose(d.isf(d.sf(t)), t, rtol=1e-11)
    mean = mp.quad(lambda t: (1 + 2 * mp.expm1(t)) ** -0.1, [0, 1, 10, 100, 1000])
    assert d.mean() == pytest.approx(float(mean), rel=1e-9)


@pytest.mark.parametrize(
    ("generated", "paper"),
    [
        (gamma_frailty("weibull")(1.4, 1, 2, 0.03), jl.family("gcr")(2, 0.03, 1.4)),
        (exponentiated("inverse_weibull")(3, 1 / 1.5, 2), jl.family("eiw")(2, 1.5, 3)),
    ],
    ids=["gcr", "eiw"],
)
def test_the_papers_families_that_are_written_out_match_their_generators(generated, paper):
    t = np.logspace(-1, 9, 11)
    assert_allclose(generated.logpdf(t), paper.logpdf(t), rtol=1e-12)


def test_a_generated_family_fits_from_its_baselines_starts_in_any_unit(bladder):
    family, expected = kumaraswamy("half_cauchy", parameters=["alpha", "beta"]), PAPER_FITS["kwhc"]
    for unit in (1, 1e9):
        fit = pickle.loads(pickle.dumps(jl.fit(family, unit * bladder)))
        assert fit.family is family
        assert fit.params["scale"] == pytest.approx(unit * expected["params"]["theta"], rel=1e-6)
        assert fit.se["beta"] == pytest.approx(expected["se"]["beta"], rel=1e-5)


@pytest.mark.slow
def test_a_redundant_parameter_is_found_and_the_rest_are_estimated(bladder):
    fit, expected = quietly(jl.fit, gamma_frailty("weibull"), bladder), PAPER_FITS["gcr"]
    assert fit.status == jl.Status.NOT_IDENTIFIABLE
    assert "depends on scale and beta only through" in fit.message
    assert np.isnan([fit.params["scale"], fit.params["beta"]]).all()
    assert fit.aic == pytest.approx(expected["aic"], rel=1e-6)
    table = fit.summary([lambda d: d.beta * d.scale**-d.shape, lambda d: d.beta * d.scale])
    assert_allclose(table["estimate"], [expected["params"]["beta"], np.nan], rtol=1e-6)


def test_names():
    family = kumaraswamy(marshall_olkin(marshall_olkin("weibull")))
    assert family.parameter_names == ("shape", "scale", "a", "a_2", "a_3", "b")
    assert family.name == "kumaraswamy(marshall_olkin(marshall_olkin(weibull)))"
    assert exponentiated("weibull") is exponentiated(jl.Weibull)
    d = pickle.loads(pickle.dumps(lindley("lindley", parameters="p", name="twice")(theta=1, p=2)))
    assert (d.name, repr(d)) == ("twice", "LindleyLindley(theta=1, p=2)")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kumaraswamy("weibul"), "Did you mean 'weibull'"),
        (lambda: kumaraswamy(jl.Weibull(1, 1)), "Pass its class"),
        (lambda: kumaraswamy("weibull", parameters=["p"]), r"in place of \('a', 'b'\)"),
        (lambda: kumaraswamy("weibull", parameters=["p", "scale"]), "already in use"),
        (lambda: kumaraswamy("weibull", parameters=["p", "lambda"]), "must be a Python name"),
        (lambda: kumaraswamy("weibull", parameters=["p", "mean"]), "parameter called 'mean'"),
        (lambda: kumaraswamy("weibull")(1, 1, 1, 0), "b must be positive"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(jl.DataError, match=message):
        call()
