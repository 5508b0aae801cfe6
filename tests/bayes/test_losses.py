"""Bayes estimates against a posterior that is exactly gamma, and against direct minimisation."""

import mpmath
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import optimize, special, stats

import jaxlife as jl

X = jl.GeneralizedCompoundRayleigh(2.0, 0.5, 1.5).sample(12, seed=3)
MODEL = {"fixed": {"beta": 0.5, "lam": 1.5}, "priors": {"alpha": dist.Gamma(2, 1)}}
SHAPE, RATE = 2 + len(X), 1 + np.log1p(0.5 * X**1.5).sum()
EXACT = stats.gamma(SHAPE, scale=1 / RATE)
WINDOW = optimize.brentq(lambda x: EXACT.pdf(x - 0.3) - EXACT.pdf(x + 0.3), 0.5, 6)
ESTIMATES = {
    jl.SquaredError(): SHAPE / RATE,
    jl.AbsoluteError(): EXACT.median(),
    jl.ZeroOne(): (SHAPE - 1) / RATE,
    jl.ZeroOne(0.3): WINDOW,
    jl.Linex(1.5): SHAPE / 1.5 * np.log1p(1.5 / RATE),
    jl.Linex(-0.7): SHAPE / -0.7 * np.log1p(-0.7 / RATE),
    jl.Linex(1e-12): SHAPE / RATE,
    jl.GeneralEntropy(2): special.poch(SHAPE, -2) ** -0.5 / RATE,
    jl.GeneralEntropy(-1): SHAPE / RATE,
    jl.GeneralEntropy(1e-11): np.exp(special.digamma(SHAPE)) / RATE,
}


def exact_risk(loss, estimate):
    if isinstance(loss, jl.ZeroOne):
        return 1 - EXACT.cdf(estimate + loss.within) + EXACT.cdf(estimate - loss.within)
    sides = ({"ub": estimate}, {"lb": estimate, "ub": 60})
    return sum(EXACT.expect(lambda x: loss(estimate, x), epsabs=0, **side) for side in sides)


@pytest.fixture(scope="module")
def integrated():
    return jl.integrate("gcr", X, **MODEL)


@pytest.fixture(scope="module")
def on_a_grid():
    return jl.soland(X, family="gcr", beta=0.5, lam=1.5, alpha=dist.Gamma(2, 1))


@pytest.fixture(scope="module")
def sampled():
    return jl.sample("gcr", np.tile(X, (60, 1)), **MODEL)


@pytest.mark.parametrize("loss", ESTIMATES, ids=repr)
@pytest.mark.parametrize("kind", ["integrated", "on_a_grid"])
def test_estimates_and_risks_match_theory(kind, loss, request):
    found = request.getfixturevalue(kind).decision("alpha", loss=loss)
    rough = isinstance(loss, jl.ZeroOne)
    assert found.estimate == pytest.approx(
        ESTIMATES[loss], abs=(0.02 if rough else 1e-3) * EXACT.std()
    )
    if "e-1" not in loss.name:
        assert found.risk == pytest.approx(
            exact_risk(loss, found.estimate), rel=0.02 if rough else 1e-3
        )
    assert found.reliable


@pytest.mark.parametrize("loss", ESTIMATES, ids=repr)
def test_monte_carlo_errors_match_the_spread_between_runs(sampled, loss):
    found = sampled.decision("alpha", loss=loss)
    spread = found.estimate.std(ddof=1)
    assert abs(found.estimate.mean() - ESTIMATES[loss]) < max(spread, 0.03 * EXACT.std())
    assert 0.6 < np.sqrt(np.mean(found.error**2)) / spread < 1.7


def test_a_function_of_the_power_matches_its_closed_form(integrated):
    exposure = np.log1p(0.5 * 2.0**1.5)
    assert integrated.estimate(jl.Reliability(2.0)) == pytest.approx(
        (1 + exposure / RATE) ** -SHAPE
    )
    lower, upper = integrated.interval(jl.Reliability(2.0), method="equal_tailed")
    assert [lower, upper] == pytest.approx(np.exp(-exposure * EXACT.ppf([0.975, 0.025])), rel=1e-3)


def test_a_steep_linex_loss_does_not_overflow(on_a_grid):
    expected = SHAPE / 1e4 * np.log1p(1e4 / RATE)
    assert on_a_grid.estimate("alpha", loss=jl.Linex(1e4)) == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["integrated", "on_a_grid", "sampled"])
@pytest.mark.parametrize("loss", [jl.Linex(-1.5 * RATE), jl.GeneralEntropy(2 * SHAPE)], ids=repr)
def test_an_expectation_that_does_not_exist_is_reported(kind, loss, request):
    with pytest.warns(jl.InferenceWarning, match="alpha is unreliable"):
        found = request.getfixturevalue(kind).decision("alpha", loss=loss)
    assert np.mean(found.reliable) < 0.1


def test_an_infinite_mean_life_is_reported_and_its_median_is_not(integrated):
    with pytest.warns(jl.InferenceWarning, match="is not finite"):
        assert integrated.estimate(jl.Mean()) == np.inf
    expected = jl.GeneralizedCompoundRayleigh(EXACT.median(), 0.5, 1.5).mean()
    assert integrated.estimate(jl.Mean(), loss="absolute_error") == pytest.approx(
        expected, rel=2e-3
    )


@pytest.mark.parametrize("gap", [-30.0, -1e-3, 1e-9, 4.9e-3, 5.1e-3, 2.0])
def test_losses_keep_their_digits(gap):
    with mpmath.workdps(50):
        expected = float(mpmath.expm1(gap) - mpmath.mpf(gap))
    assert jl.Linex(1)(gap, 0.0) == pytest.approx(expected, rel=1e-12, abs=0)
    assert jl.GeneralEntropy(gap)(np.e, 1.0) == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_summary_takes_a_loss(integrated):
    row = integrated.summary(loss=jl.Linex(1.5)).loc["alpha"]
    assert row["estimate"] == pytest.approx(ESTIMATES[jl.Linex(1.5)])
    assert [row["sd"], row["skewness"]] == pytest.approx([EXACT.std(), 2 / SHAPE**0.5], rel=1e-3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _: jl.Linex(0), "SquaredError"),
        (lambda _: jl.Linex([1, 2]), "one finite number"),
        (lambda _: jl.GeneralEntropy(np.nan), "one finite number"),
        (lambda _: jl.ZeroOne(-1), "distance"),
        (lambda p: p.estimate("alpha", loss="linex"), r"jl.Linex\(1\)"),
        (lambda p: p.estimate("alpha", loss=jl.Linex), "an object such as"),
        (lambda p: p.estimate(lambda d: d.alpha - 2, loss=jl.GeneralEntropy(1)), "positive target"),
    ],
)
def test_bad_losses_are_refused(integrated, call, words):
    with pytest.raises(jl.DataError, match=words):
        call(integrated)
