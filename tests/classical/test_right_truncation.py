"""Right truncation, against SciPy and against exact theory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxlife as jl
from tests.support import quietly


def windowed(n, seed, *, late=False):
    """Weibull(2, 5) lifetimes that fell within their windows."""
    random = np.random.default_rng(seed)
    life = 5 * random.weibull(2, 20 * n)
    entry = random.integers(0, 4, len(life)) * float(late)
    cutoff = np.where(random.random(len(life)) < 0.1, np.inf, entry + random.integers(3, 9, 20 * n))
    seen = np.flatnonzero((life > entry) & (life <= cutoff))[:n]
    return life[seen], entry[seen], cutoff[seen]


def scipy_loglik(d, lower, upper, entry, cutoff):
    within = d.cdf(np.minimum(upper, cutoff)) - d.cdf(np.maximum(lower, entry))
    seen = np.where(lower == upper, d.pdf(lower), within)
    return np.log(seen / (d.cdf(cutoff) - d.cdf(entry))).sum()


def of_every_kind(life, entry):
    """The bounds of exact failures, survivors and intervals, in turn."""
    kind = np.arange(len(life)) % 3
    lower = np.choose(kind, [life, np.maximum(np.floor(life), entry), 2 * np.floor(life / 2)])
    return lower, np.choose(kind, [life, np.inf, lower + 2])


def test_each_term_is_confined_to_its_window():
    life, entry, cutoff = windowed(30, 0, late=True)
    lower, upper = of_every_kind(life, entry)
    found = jl.loglik(
        jl.Weibull(1.5, 6), jl.Lifetimes.intervals(lower, upper, entry=entry, cutoff=cutoff)
    )
    d = stats.weibull_min(1.5, scale=6)
    assert found == pytest.approx(scipy_loglik(d, lower, upper, entry, cutoff), rel=1e-12)
    # So far below its scale that the CDF underflows, a Weibull is a power of time.
    cutoff = np.minimum(cutoff, 20)
    found = jl.loglik(
        jl.Weibull(3, 1e200), jl.Lifetimes.intervals(lower, upper, entry=entry, cutoff=cutoff)
    )
    d = stats.powerlaw(3, scale=20)
    assert found == pytest.approx(scipy_loglik(d, lower, upper, entry, cutoff), rel=1e-11)


def test_the_fit_is_scipys_in_any_unit():
    life, entry, cutoff = windowed(60, 1)
    event = np.arange(60) % 4 > 0
    time, units = np.where(event, life, life / 2), np.array([[1], [1e-30], [1e30]])
    bounds = time, np.where(event, time, np.inf)
    best = optimize.minimize(
        lambda x: -scipy_loglik(stats.weibull_min(x[0], scale=x[1]), *bounds, entry, cutoff),
        [2, 5],
        method="Nelder-Mead",
        options={"xatol": 1e-6},
    )
    fit = jl.fit("weibull", jl.Lifetimes(units * time, event, cutoff=units * cutoff))
    assert_allclose(fit.params["shape"], best.x[0], rtol=1e-5)
    assert_allclose(fit.params["scale"], best.x[1] * units[:, 0], rtol=1e-5)
    assert_allclose(fit.loglik + event.sum() * np.log(units[:, 0]), -best.fun)


def test_a_scale_that_runs_off_is_explained():
    with pytest.warns(jl.InferenceWarning, match="scale runs to infinity.*Right-truncated"):
        fit = jl.fit("weibull", jl.Lifetimes([0.2, 7, 8, 9, 9.5, 9.9], cutoff=10))
    assert fit.status == jl.Status.NO_FINITE_MAXIMUM


@pytest.mark.slow
def test_one_interval_end_cannot_give_two_parameters():
    data = jl.Lifetimes.intervals([0, 2], [2, 5], count=[7, 9], cutoff=5)
    assert quietly(jl.fit, "weibull", data).status == jl.Status.TOO_LITTLE_DATA


def test_lynden_bells_curve_is_kaplan_meiers_in_reversed_time():
    life, _, cutoff = windowed(50, 2)
    life, cutoff, weight = np.ceil(life), np.minimum(cutoff, 20), 1.0 + np.arange(50) % 3
    for options in ({}, {"weight": weight}):
        curve = jl.kaplan_meier(jl.Lifetimes(life, cutoff=cutoff, **options))
        mirror = jl.kaplan_meier(jl.Lifetimes(30 - life, entry=29.5 - cutoff, **options))
        assert_allclose(1 - curve.survival, mirror.sf(29.5 - curve.time))
        assert_allclose(curve.se[:-1], mirror.se[-2::-1])
    assert "failure by the last cutoff, 20" in repr(curve)


@pytest.mark.parametrize("late", [False, True])
def test_turnbulls_curve_meets_the_conditions_for_a_maximum(late):
    life, entry, cutoff = windowed(90, 3, late=late)
    lower, upper = (x[:, None] for x in of_every_kind(np.ceil(2 * life) / 2 - 0.25, entry))
    curve = jl.kaplan_meier(jl.Lifetimes.intervals(*lower.T, *upper.T, None, entry, cutoff=cutoff))
    grid = np.r_[np.arange(0.125, 16, 0.125), np.inf]
    masses = -np.diff(np.r_[1, curve.sf(grid[:-1]), 0])
    window = (grid > entry[:, None]) & (grid <= cutoff[:, None])
    own = window & np.where(lower == upper, grid == lower, (grid > lower) & (grid <= upper))
    score = (1 / (own @ masses)) @ own - (1 / (window @ masses)) @ window
    assert score.max() < 1e-3
    assert abs(masses * score).max() < 1e-6


def test_curves_that_the_windows_do_not_determine():
    with pytest.raises(jl.DataError, match="do not overlap"):
        jl.kaplan_meier(jl.Lifetimes([1, 2, 6, 7], entry=[0, 0, 5, 5], cutoff=[3, 3, 9, 9]))
    with pytest.warns(jl.InferenceWarning, match="stays at 1"):
        jl.kaplan_meier(jl.Lifetimes([1, 2, 6, 7], cutoff=[3, 3, 9, 9]))


@pytest.mark.slow
def test_a_lognormal_has_a_maximum_when_theory_says_so():
    """Log times below a cutoff are an exponential family, whose edge has a variation of 1."""
    below = np.random.default_rng(4).gamma(1.2, size=(300, 60))
    fit = quietly(jl.fit, "lognormal", jl.Lifetimes(np.exp(-below), cutoff=1))
    variation = below.std(axis=1) / below.mean(axis=1)
    assert (fit.status[variation < 0.98] == jl.Status.CONVERGED).all()
    assert (fit.status[variation > 1] == jl.Status.NO_FINITE_MAXIMUM).all()
    mu, sigma = (x[variation < 0.98] for x in fit.params.values())
    mean = stats.truncnorm.mean(-np.inf, -mu / sigma, mu, sigma)
    assert_allclose(-mean, below.mean(axis=1)[variation < 0.98], rtol=1e-6)


@pytest.mark.slow
def test_inspected_units_keep_their_windows_in_the_bootstrap():
    life, _, cutoff = windowed(400, 5)
    scheme, upper = jl.schemes.Inspection(np.arange(1.0, 20)), np.ceil(life)
    fit = jl.fit("weibull", jl.Lifetimes.intervals(upper - 1, upper, cutoff=cutoff, scheme=scheme))
    refits = fit.bootstrap(resamples=200)
    assert np.median(refits.evaluate("scale")) == pytest.approx(fit.params["scale"], rel=0.02)
    assert refits.se("scale") == pytest.approx(fit.se["scale"], rel=0.2)


@pytest.mark.slow
def test_a_cutoff_may_lie_in_a_later_step_of_stress():
    life, _, cutoff = windowed(60, 6)
    model = jl.StepStress("exponential", aft="high", steps={"start": [0, 3], "high": [0, 1]})
    fit = jl.fit(model, jl.Lifetimes(life, cutoff=cutoff))
    d = fit.at("steps")
    assert fit.loglik == pytest.approx(np.sum(d.logpdf(life) - d.logcdf(cutoff)))
