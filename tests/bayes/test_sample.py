"""With beta and gamma fixed at 1, `eiw` has the likelihood alpha^n exp(-alpha sum(1/t))."""

import pickle

import arviz
import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxlife as jl
from tests.support import quietly

X = jl.datasets.load("reactor_pumps")
EXACT = stats.gamma(2 + len(X), scale=1 / (3 + (1 / X).sum()))


def sample_rate(x=X, prior=None, **options):
    priors = {"alpha": prior or dist.Gamma(2.0, 3.0)}
    return quietly(jl.sample, "eiw", x, fixed={"beta": 1, "gamma": 1}, priors=priors, **options)


def test_the_summary_of_a_conjugate_posterior():
    row = sample_rate(chains=40).summary().loc["alpha"]
    mean, variance, skewness, kurtosis = EXACT.stats("mvsk")
    assert abs(row["mean"] - mean) < 4 * row["mcse_mean"] < 0.04 * EXACT.std()
    assert row["sd"] == pytest.approx(variance**0.5, rel=0.03)
    percentiles = row[["2.5%", "25%", "50%", "75%", "97.5%"]]
    assert_allclose(percentiles, EXACT.ppf([0.025, 0.25, 0.5, 0.75, 0.975]), rtol=0.02)
    assert row["mode"] == pytest.approx(mean * 24 / 25, rel=0.03)
    assert row["skewness"] == pytest.approx(skewness, abs=0.08)
    assert row["kurtosis"] == pytest.approx(kurtosis, abs=0.25)
    assert EXACT.pdf(row["hpd_lower"]) == pytest.approx(EXACT.pdf(row["hpd_upper"]), rel=0.25)
    assert EXACT.cdf(row["hpd_upper"]) - EXACT.cdf(row["hpd_lower"]) == pytest.approx(
        0.95, abs=0.01
    )


@pytest.mark.parametrize(("lower", "upper"), [(0.0, 0.25), (0.3, 0.32), (0.0, 1e6)])
@pytest.mark.slow
def test_a_bounded_prior_truncates_the_likelihood(lower, upper):
    posterior = sample_rate(prior=dist.Uniform(lower, upper), chains=10, target_accept=0.95)
    flat = stats.gamma(1 + len(X), scale=1 / (1 / X).sum())
    share = (flat.cdf(posterior.draws["alpha"]) - flat.cdf(lower)) / np.diff(
        flat.cdf([lower, upper])
    )
    assert posterior.converged
    assert stats.kstest(share[:, ::10].ravel(), "uniform").pvalue > 0.001
    assert posterior.priors == {"alpha": f"alpha ~ Uniform({lower:g}, {upper:g})"}


def test_a_stream_depends_on_the_seed_and_the_index_alone(monkeypatch):
    alone, batch = sample_rate(seed=5).draws["alpha"], sample_rate([X, X], seed=5).draws["alpha"]
    assert_array_equal(batch[0], alone)
    assert len(np.unique(batch[:, :, -1])) == 8
    monkeypatch.setenv("JAXLIFE_THREADS", "1")
    assert_array_equal(sample_rate(seed=jax.random.key(5)).draws["alpha"], alone)
    assert not np.array_equal(sample_rate(seed=6).draws["alpha"], alone)


def test_a_bad_data_set_leaves_the_others_unchanged():
    mixed = sample_rate([X, [1.0, -1.0], [], X[:9]])
    assert_array_equal(mixed.status[1:3], [jl.Status.INVALID_DATA, jl.Status.TOO_LITTLE_DATA])
    assert np.isnan(mixed.draws["alpha"][1:3]).all()
    assert np.isnan(np.array(mixed.interval("alpha"))[:, 1:3]).all()
    assert np.isnan(mixed.order_statistics([1, 9])[1:3]).all()
    assert_array_equal(mixed.draws["alpha"][::3], sample_rate([X, X, X, X[:9]]).draws["alpha"][::3])
    assert mixed.summary().loc[(1, "alpha"), "status"] == "invalid data"
    assert "data[1][1] is negative" in repr(mixed)


def test_thinning_keeps_every_other_draw():
    every, thinned = sample_rate().draws["alpha"], sample_rate(thin=2).draws["alpha"]
    assert_array_equal(thinned[:, :500], every[:, 1::2])


def test_each_chain_begins_at_its_start_and_a_stuck_run_is_reported():
    starts = [{"alpha": 1e5}, {"alpha": 1e6}]
    posterior = sample_rate(start=starts, chains=2, warmup=0)
    assert_allclose(posterior.draws["alpha"][:, 0], [1e5, 1e6])
    assert posterior.status == jl.Status.NOT_CONVERGED
    assert "transitions diverged" in posterior.message
    assert sample_rate(start=starts, chains=2).converged


def test_only_a_failed_data_set_gets_a_second_run():
    # Without a warm-up, the second data set's chains cannot leave this start.
    options = {"start": {"alpha": [[0.2], [1e5]]}, "warmup": 0, "chains": 2}
    twice, once = sample_rate([X, X], **options), sample_rate([X, X], target_accept=0.9, **options)
    careful = sample_rate([X, X], target_accept=0.99, thin=3, **options)
    assert_array_equal([twice.retried, once.retried], [[False, True], [False, False]])
    assert_array_equal(twice.draws["alpha"], [once.draws["alpha"][0], careful.draws["alpha"][1]])
    assert "1 of them took a second run" in twice.message


def test_new_priors_seeds_and_settings_reuse_the_program(compilations):
    other = dist.Gamma(7, 0.1)
    sample_rate()
    compilations.clear()
    sample_rate([X[:5], 2 * X], other, seed=1, chains=3, warmup=50, thin=2, target_accept=0.7)
    assert compilations == []


def test_summaries_by_chain_and_of_any_target():
    posterior = pickle.loads(pickle.dumps(sample_rate()))
    alpha = posterior.draws["alpha"]
    table = posterior.summary(["alpha", jl.Reliability([1, 2])], by_chain=True)
    assert_allclose(table.loc["R(2)", "mean"], -np.expm1(-alpha / 2).mean(axis=1))
    assert_allclose(table.loc["alpha", "max"], alpha.max(axis=1))
    assert_allclose(
        posterior.interval(lambda d: 1 / d.alpha, level=0.8, method="equal_tailed"),
        np.quantile(1 / alpha, [0.1, 0.9]),
    )
    assert posterior.pdf(np.ones((2, 3))).shape == (4, 1000, 2, 3)
    assert "alpha ~ Gamma(2, 3)" in repr(posterior)


def test_arviz_reads_the_draws():
    posterior = sample_rate([X, X[:9]])
    converted = posterior.to_arviz()
    assert converted["posterior"]["alpha"].dims == ("chain", "draw", "dataset")
    assert_array_equal(converted["posterior"]["alpha"][..., 1], posterior.draws["alpha"][1])
    assert converted["sample_stats"]["diverging"].dtype == bool
    assert_array_equal(converted["observed_data"]["time"][1, :10], [*X[:9], np.nan])
    assert_allclose(arviz.ess(converted)["alpha"], posterior.diagnostics["ess_bulk"]["alpha"])
    assert len(arviz.summary(sample_rate().to_arviz())) == 1


@pytest.mark.usefixtures("x64")
@pytest.mark.slow
def test_sampling_passes_through_jit_and_the_accelerator_strategy(monkeypatch):
    monkeypatch.setenv("JAXLIFE_STRATEGY", "wide")
    posterior = jax.jit(lambda x, rate: sample_rate(x, dist.Gamma(2.0, rate)))(X, 3.0)
    assert posterior.converged
    assert stats.kstest(np.ravel(posterior.draws["alpha"][:, ::5]), EXACT.cdf).pvalue > 0.001
    assert "Converged" in repr(posterior)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"alfa": dist.Gamma(1, 1)}}, "Did you mean 'alpha'"),
        ({"priors": {"alpha": stats.gamma(1)}}, "must be a NumPyro distribution"),
        ({"priors": {"alpha": dist.Normal(1, 1)}}, "alpha must be positive"),
        ({"priors": {"alpha": dist.Poisson(1)}}, "is discrete"),
        ({"priors": {"alpha": dist.Gamma(np.ones(2), 1)}}, "a prior for one number"),
        ({"priors": {"lam": dist.Uniform(0, 1)}, "start": {"lam": 2}}, "inside its prior's range"),
        ({"priors": {"lam": dist.Uniform(0, 1)}, "fixed": {"lam": 2}}, "both fixed and priors"),
        ({"start": [{"lam": 2}]}, "there are 4 chains"),
        ({"draws": 1e3}, "draws must be a whole number"),
        ({"draws": 10**8}, "the limit is"),
        ({"thin": 0}, "thin must be from 1"),
        ({"seed": -1}, "seed must be from 0"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(jl.DataError, match=message):
        jl.sample("gcr", X, **options)


@pytest.mark.parametrize(("k", "message"), [(0, "from 1"), (1.5, "whole"), (24, "sample of 23")])
def test_bad_ranks(k, message):
    with pytest.raises(jl.DataError, match=message):
        sample_rate().order_statistics(k)
