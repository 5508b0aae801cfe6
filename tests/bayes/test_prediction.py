"""Prediction and checks, where the power's posterior is gamma and its predictive law is Lomax."""

import arviz
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import stats

import jaxlife as jl
from tests.support import quietly

TRUTH = jl.GeneralizedCompoundRayleigh(2.0, 0.5, 1.5)
X = TRUTH.sample(12, seed=3)


def exposure(t):
    return np.log1p(0.5 * t**1.5)


def conjugate(data, lam=1.5):
    return jl.soland(data, family="gcr", beta=0.5, lam=lam, alpha=dist.Gamma(2, 1))


def follows(values, law):
    return stats.kstest(np.ravel(values), law.cdf).pvalue > 1e-3


NEXT_EXPOSURE = stats.lomax(2 + len(X), scale=1 + exposure(X).sum())


def test_the_least_of_a_future_sample_of_any_size():
    least = conjugate(X).order_statistics(1, n=10**9)
    assert follows(1e9 * exposure(least), NEXT_EXPOSURE)


def test_remaining_life():
    ages = np.array([0.0, 3.0, 1e6])
    left = conjugate(X).remaining_life(ages)
    assert left.shape == (4, 1000, 3)
    for age, life in zip(ages, np.moveaxis(left, -1, 0), strict=True):
        assert follows(exposure(age + life) - exposure(age), NEXT_EXPOSURE)


def test_the_next_upper_records():
    later = conjugate(jl.Records.upper([0.5, 2.0, 4.0])).next_record([1, 3])
    for k, times in zip((1, 3), np.moveaxis(later, -1, 0), strict=True):
        assert follows(
            exposure(times) - exposure(4.0), stats.betaprime(k, 5, scale=1 + exposure(4.0))
        )


def test_the_next_lower_record():
    posterior = jl.soland(jl.Records.lower([0.9, 0.5]), beta=1.0, gamma=2.0, alpha=dist.Gamma(2, 1))
    assert follows(posterior.next_record() ** -2 - 4, stats.lomax(4, scale=5))
    with pytest.raises(jl.DataError, match=r"needs jl\.Records"):
        conjugate(X).next_record()


def test_replicates_follow_the_predictive_law_and_the_scheme():
    assert follows(exposure(conjugate(X).replicate(2000)[:, 0]), NEXT_EXPOSURE)
    data = jl.schemes.TypeII(failures=7).simulate(TRUTH, 12, shape=2, seed=0)
    copies = conjugate(data).replicate(5)
    assert copies.scheme == data.scheme
    assert np.array_equal((copies.event * copies.count).sum(axis=-1), np.full((2, 5), 7))


def test_a_predictive_pvalue_matches_theory():
    check = conjugate(X).predictive_check(lambda x: exposure(x).sum(), replicates=4000)
    total = exposure(X).sum()
    assert check.pvalue == pytest.approx(stats.betaprime.sf(total / (1 + total), 12, 14), abs=0.03)
    assert check.observed == pytest.approx(np.full(4000, total))
    assert repr(check) == f"PredictiveCheck(pvalue={check.pvalue}, replicates of shape (4000,))"


def test_a_statistic_may_use_the_draw_and_finds_a_wrong_model():
    def distance(x, d):
        return stats.kstest(d.cdf(x), "uniform").statistic

    x = TRUTH.sample(100, seed=0)
    assert conjugate(x).predictive_check(distance, replicates=100).pvalue > 0.05
    assert conjugate(x, lam=0.4).predictive_check(distance, replicates=100).pvalue == 0


@pytest.mark.parametrize(
    "data",
    [
        X,
        jl.Records.upper([0.5, 2.0, 4.0]),
        jl.Lifetimes([1.0, 2.0, 3.0], [1, 0, 1], count=[2, 3, 1], entry=[0, 0.5, 1]),
    ],
    ids=["complete", "records", "censored"],
)
def test_pointwise_terms_add_up_to_the_likelihood(data):
    posterior = conjugate(data)
    terms = posterior.pointwise_loglik()
    assert terms.shape == (4, 1000, posterior.n)
    d = jl.GeneralizedCompoundRayleigh(posterior.draws["alpha"][1, 7], 0.5, 1.5)
    assert terms[1, 7].sum() == pytest.approx(jl.loglik(d, data))


@pytest.mark.filterwarnings("ignore:::arviz", "ignore:::arviz_stats")
def test_arviz_cross_validates_and_compares():
    x = TRUTH.sample(100, seed=0)
    right, wrong = (conjugate(x, lam).to_arviz() for lam in (1.5, 0.7))
    others = stats.lomax(1 + len(x), scale=1 + exposure(x).sum() - exposure(x))
    exact = np.sum(others.logpdf(exposure(x)) + np.log(0.75 * x**0.5) - exposure(x))
    loo = arviz.loo(right)
    assert (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) == pytest.approx(exact, abs=0.15)
    assert list(arviz.compare({"wrong": wrong, "right": right}).index) == ["right", "wrong"]


def test_series_match_their_definitions():
    posterior = quietly(jl.sample, "gcr", X, fixed={"beta": 0.5, "lam": 1.5})
    draws = posterior.draws["alpha"]
    assert posterior.ergodic_mean("alpha")[2, 99] == pytest.approx(draws[2, :100].mean())
    series = posterior.brooks_gelman_rubin("alpha", points=10)
    assert list(series.draws) == list(range(100, 1001, 100))
    within = stats.iqr(draws[:, 150:300], axis=1, rng=(10, 90)).mean()
    assert series.ratio[2] == pytest.approx(stats.iqr(draws[:, 150:300], rng=(10, 90)) / within)
