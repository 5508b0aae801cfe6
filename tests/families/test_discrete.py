"""Discrete lifetimes against the geometric distribution and plain sums."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from numpyro import distributions as dist
from scipy import optimize, stats

import jaxlife as jl

GEOMETRIC, WEIBULL = map(jl.generators.discretized, ("exponential", "weibull"))
COUNTS = stats.geom(0.3, loc=-1).rvs(120, np.random.default_rng(0)).astype(float)


def mass(k, shape, scale):
    return np.exp(-((k / scale) ** shape)) - np.exp(-(((k + 1) / scale) ** shape))


def test_a_discretized_exponential_is_geometric():
    d, twin, k = GEOMETRIC(-1 / np.log(0.7)), stats.geom(0.3, loc=-1), [-1, 0, 0.5, 1, 7, 300]
    for name in ("pmf", "logpmf", "cdf", "logsf"):
        assert_allclose(getattr(d, name)(k), getattr(twin, name)(k), rtol=1e-11)
    assert_array_equal(d.ppf([0.1, 0.31, 0.999]), twin.ppf([0.1, 0.31, 0.999]))
    assert_allclose(d.hazard([0, 5, 1e9]), 0.3)


def test_the_mass_and_the_hazard_at_one_time():
    d = GEOMETRIC(-1 / np.log(0.7))
    assert_allclose([d.pdf(1), d.logpdf(1), d.hazard(1)], [0.21, np.log(0.21), 0.3])


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "scale"), [(1.6, 4.0), (0.5, 30.0), (3.0, 0.8)])
def test_moments_and_entropy_are_sums(shape, scale):
    d, k = WEIBULL(shape, scale), np.arange(200_000.0)
    p = mass(k, shape, scale)
    expected = [p @ k, p @ (k - p @ k) ** 2, stats.entropy(p), k[p.argmax()], p @ np.sqrt(k)]
    assert_allclose(
        [d.mean(), d.var(), d.entropy(), d.mode(), d.expect(np.sqrt)], expected, rtol=1e-6
    )


@pytest.mark.slow
def test_zeros_survivors_and_targets():
    time, event = np.minimum(COUNTS, 5), COUNTS <= 5
    fit = jl.fit(GEOMETRIC, jl.Lifetimes(time, event))
    trials = (time + 1).sum()
    p = event.sum() / trials
    assert fit.loglik == pytest.approx(
        event.sum() * np.log(p) + (trials - event.sum()) * np.log1p(-p)
    )
    table = fit.summary([jl.Hazard(0), jl.Reliability(0), jl.Quantile(0.9)])
    assert_allclose(table.estimate, [p, 1 - p, stats.geom.ppf(0.9, p, -1)])
    assert_allclose(table.se[:2], np.sqrt(p * (1 - p) / trials), rtol=1e-5)
    assert ((table.lower <= table.estimate) & (table.estimate <= table.upper)).all()
    assert_allclose(
        fit.interval(jl.Quantile(0.9)), GEOMETRIC(np.array(fit.interval("scale"))).ppf(0.9)
    )
    assert fit.bootstrap().se(jl.Hazard(0)) == pytest.approx(table.se.iloc[0], rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("link", ["aft", "ph"])
def test_a_regression_on_whole_numbers(link):
    x = np.tile([0, 1], 60)
    fit = jl.fit(jl.Regression(GEOMETRIC, **{link: "x"}), jl.Lifetimes(COUNTS, covariates={"x": x}))
    for level in (0, 1):
        assert fit.at({"x": level}).pmf(0) == pytest.approx(1 / (1 + COUNTS[x == level].mean()))


@pytest.mark.slow
def test_a_discrete_weibull_and_its_chi_squared_test():
    best = optimize.minimize(
        lambda v: -np.log(mass(COUNTS, *v)).sum(), [1, 3], method="Nelder-Mead", tol=1e-10
    )
    fit = jl.fit(WEIBULL, COUNTS)
    assert_allclose([*fit.params.values()], best.x, rtol=1e-6)
    test = fit.gof(method="known_parameters")
    cells = test.frequencies
    assert (cells.index[0], cells.observed.iloc[0]) == ("0", np.sum(COUNTS == 0))
    assert cells.expected.iloc[0] == pytest.approx(120 * mass(0, *best.x))
    assert cells.expected.min() >= 5
    theirs = stats.chisquare(cells.observed, cells.expected, ddof=2)
    assert (test.statistic["chi_squared"], test.pvalue["chi_squared"]) == pytest.approx(
        tuple(theirs)
    )
    k = np.arange(40)
    gaps = abs((k[:, None] >= COUNTS).mean(axis=1) - mass(k, *best.x).cumsum())
    assert test.statistic["ks"] == pytest.approx(gaps.max(), rel=1e-5)
    assert fit.gof().pvalue["chi_squared"] == pytest.approx(theirs.pvalue, abs=0.1)
    assert r"$\chi^2$" in jl.compare([WEIBULL, GEOMETRIC], COUNTS, resamples=19).to_latex()


@pytest.mark.slow
def test_a_posterior_a_study_and_a_figure(tmp_path):
    posterior = jl.integrate(GEOMETRIC, COUNTS, priors={"scale": dist.Uniform(1.0, 9.0)})
    scale = np.linspace(1, 9, 2001)
    weights = np.exp(np.log(mass(COUNTS[:, None], 1, scale)).sum(axis=0))
    assert posterior.estimate("scale") == pytest.approx(
        np.average(scale, weights=weights), rel=1e-5
    )
    posterior.save(tmp_path / "kept.nc")
    assert jl.load_posterior(tmp_path / "kept.nc").family is GEOMETRIC
    study = jl.study(GEOMETRIC(3), n=120, tests=jl.FitTest(), replications=600, progress=False)
    assert study.table()["coverage"].item() == pytest.approx(0.95, abs=0.03)
    assert_allclose(study.power()["power"], 0.05, atol=0.04)
    fit = jl.fit(GEOMETRIC, COUNTS)
    k, drawn = jl.plot.density(fit).axes[0].lines[0].get_data()
    assert_allclose(drawn, mass(k, 1, fit.params["scale"]))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: jl.fit(GEOMETRIC, [1, 2.5]), r"\[1\] is 2.5.*whole numbers"),
        (lambda: jl.fit(GEOMETRIC, jl.Lifetimes([1, -2])), "negative"),
        (lambda: jl.fit(GEOMETRIC, COUNTS, method="mps"), "a continuous family"),
        (lambda: jl.fit(GEOMETRIC, jl.Records.upper([1, 2])), "independent lifetimes"),
        (lambda: jl.schemes.TypeII(failures=3).simulate(GEOMETRIC(2), 9), "ties leave open"),
        (lambda: jl.compare([GEOMETRIC, "weibull"], [1, 2, 3]), "cannot be ranked"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(jl.DataError, match=words):
        call()
