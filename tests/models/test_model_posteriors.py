"""Posteriors of models with covariates or several samples, against grids and exact theory."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from numpyro import distributions as dist
from scipy import stats

import jaxlife as jl
from scripts import calibrate_regression
from tests.models import cases
from tests.models.cases import BOTH, PATIENT, SAMPLES, lung_fit, lung_posterior
from tests.support import quietly

pytestmark = pytest.mark.slow


def test_with_many_failures_the_posterior_is_near_the_fit():
    posterior, fit = lung_posterior(), lung_fit()
    assert posterior.converged
    for name in fit.params.keys() - {"scale"}:
        assert posterior.estimate(name) == pytest.approx(fit.params[name], abs=fit.se[name] / 4)
        assert posterior.draws[name].std() == pytest.approx(fit.se[name], rel=0.1)
    target = jl.At(jl.Reliability(365), PATIENT)
    assert_allclose(posterior.interval(target), fit.interval(target), atol=0.015)
    assert_allclose(posterior.evaluate(target), posterior.at(PATIENT).sf(365))
    assert "aft.age" in str(posterior)


def test_default_priors_do_not_depend_on_units():
    frame = cases.LUNG.assign(time=cases.LUNG.time * 1e6, age=cases.LUNG.age * 1e-4 + 5)
    moved, usual = jl.sample(cases.WEIBULL, cases.lung(frame)), lung_posterior().draws["aft.age"]
    assert moved.estimate("aft.age") * 1e-4 == pytest.approx(usual.mean(), abs=usual.std() / 8)


def test_the_pointwise_likelihood_uses_the_covariates():
    posterior = lung_posterior()
    draw = {name: values[1, 7] for name, values in posterior.draws.items()}
    assert_allclose(posterior.pointwise_loglik()[1, 7], cases.lung_terms(draw), rtol=1e-9)


@pytest.mark.parametrize("method", [jl.sample, jl.integrate])
def test_a_normal_prior_on_a_slope_gives_the_conjugate_posterior(method):
    random = np.random.default_rng(0)
    x = random.normal(3, 2, 12)
    y, design = 1 + 0.3 * x + 0.8 * random.normal(size=12), np.c_[np.ones(12), x]
    posterior = method(
        jl.Regression("lognormal", aft="x"),
        jl.Lifetimes(np.exp(y), covariates={"x": x}),
        priors={"mu": dist.Normal(0, 1), "aft.x": dist.Normal(0.5, 0.1)},
        fixed={"sigma": 0.8},
    )
    covariance = np.linalg.inv(design.T @ design / 0.64 + np.diag([1, 100]))
    means, sds = covariance @ (design.T @ y / 0.64 + [0, 50]), np.diag(covariance) ** 0.5
    for name, mean, sd in zip(["mu", "aft.x"], means, sds, strict=True):
        ends = posterior.interval(name, level=0.8, method="equal_tailed")
        assert_allclose(ends, stats.norm.interval(0.8, mean, sd), atol=0.15 * sd)
    if method is jl.integrate:
        spread = 0.64 * np.eye(12) + design @ np.diag([1, 0.01]) @ design.T
        evidence = stats.multivariate_normal(0.5 * x, spread).logpdf(y) - y.sum()
        assert posterior.log_marginal_likelihood == pytest.approx(evidence, abs=0.01)


def test_a_joint_posterior_matches_a_grid_and_is_saved_whole(tmp_path):
    priors = {
        "shape": dist.Gamma(8, 4),
        "x.scale": dist.Uniform(5, 12),
        "y.scale": dist.Gamma(9, 2),
    }
    posterior = jl.sample(BOTH, SAMPLES, priors=priors)
    middles = (np.arange(50) + 0.5) / 50
    grid = np.meshgrid(0.8 + 3 * middles, 5 + 7 * middles, 3 + 8 * middles)
    log_prior = stats.gamma.logpdf(grid[0], 8, scale=1 / 4) + stats.gamma.logpdf(
        grid[2], 9, scale=0.5
    )
    weights = np.exp(cases.joint_loglik(*grid) + log_prior)
    for name, values in zip(priors, grid, strict=True):
        mean = np.average(values, weights=weights)
        sd = np.average((values - mean) ** 2, weights=weights) ** 0.5
        assert posterior.estimate(name) == pytest.approx(mean, abs=sd / 10)
        assert posterior.draws[name].std() == pytest.approx(sd, rel=0.08)

    posterior.save(tmp_path / "joint.nc")
    again = jl.load_posterior(tmp_path / "joint.nc")
    assert_array_equal(again.at("y").sf(4.0), posterior.at("y").sf(4.0))
    assert again.pointwise_loglik().shape == (4, 1000, 55)


def test_a_saved_regression_keeps_its_formula_and_levels(tmp_path):
    posterior, target = lung_posterior(), jl.At(jl.Quantile(0.5), PATIENT)
    posterior.save(tmp_path / "lung.nc")
    for again in (jl.load_posterior(tmp_path / "lung.nc"), pickle.loads(pickle.dumps(posterior))):
        assert_array_equal(again.evaluate(target), posterior.evaluate(target))
        assert_array_equal(again.pointwise_loglik(), posterior.pointwise_loglik())
        assert again.priors == posterior.priors


def test_a_slash_in_a_name_survives_saving(tmp_path):
    model = jl.Joint({"n/a": "weibull", "y": "weibull"}, shared=["shape"])
    posterior = quietly(jl.sample, model, {"n/a": cases.X, "y": cases.Y}, draws=20)
    posterior.save(tmp_path / "slash.nc")
    assert_array_equal(
        jl.load_posterior(tmp_path / "slash.nc").draws["n/a.scale"], posterior.draws["n/a.scale"]
    )
    assert "n\N{DIVISION SLASH}a.scale" in posterior.to_arviz().posterior


def test_a_scale_at_a_distant_zero_is_explained():
    frame = cases.LUNG.assign(ecog=cases.LUNG.ecog + 5000)
    summary = jl.sample(cases.WEIBULL, cases.lung(frame)).summary()
    assert np.isnan(summary.loc["scale", "r_hat"])
    assert any("centre any that lie far from 0" in note for note in summary.notes)


def test_leave_one_out_is_near_the_fits_aic():
    import arviz

    found = quietly(arviz.loo, lung_posterior().to_arviz())
    elpd = found.elpd if hasattr(found, "elpd") else found.elpd_loo
    # Stone, "An asymptotic equivalence of choice of model by cross-validation".
    assert elpd == pytest.approx(-lung_fit().aic / 2, abs=1.5)


@pytest.mark.parametrize("model", calibrate_regression.MODELS[1::2], ids=lambda x: x.link)
def test_posteriors_of_regressions_are_calibrated(model):
    pvalues, _ = calibrate_regression.ranks(model, 80)
    assert min(pvalues.values()) > 0.002
