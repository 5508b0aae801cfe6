"""One data set's result, taken out of a batch, is the batch's answer for that data set."""

import arviz
import numpy as np
import numpyro.distributions as dist
import pytest

import jaxlife as jl
from jaxlife.errors import silenced

TIMES = np.random.default_rng(0).exponential(2.0, (2, 3, 20))
RAGGED = [TIMES[0, 0], [1.0, -1.0], jl.Lifetimes(TIMES[0, 1], TIMES[0, 1] < 3), TIMES[0, 2, :7]]
RECORDS = [jl.Records.lower(x) for x in ([3.0, 2.0, 1.5, 0.9], [5.0, 1.1, 1.0, 0.7, 0.6])]


def exact(data):
    return jl.soland(data, family="gcr", beta=[0.5, 1.0], lam=1.5, alpha=dist.Gamma(2, 1))


def test_a_fit_has_its_own_data_and_estimates():
    fits = jl.fit("exponential", TIMES)
    for index in [(0, 0), (1, 2), (-1, -3), (np.int64(0), 1)]:
        one, mean = fits[index], TIMES[index].mean()
        assert one.shape == ()
        assert one.params["scale"] == pytest.approx(mean)
        assert one.se["scale"] == pytest.approx(mean / 20**0.5)
        assert one.bic == pytest.approx(np.log(20) + 40 * (np.log(mean) + 1))


def test_a_loop_visits_each_fit_and_a_failure_says_why():
    with silenced():
        fits = list(jl.fit("exponential", RAGGED))
    assert [int(fit.n) for fit in fits] == [20, 2, 20, 7]
    assert fits[1].status == jl.Status.INVALID_DATA
    assert "-1" in fits[1].message
    assert fits[2].params["scale"] == pytest.approx(TIMES[0, 1].sum() / (TIMES[0, 1] < 3).sum())


def test_an_index_that_is_not_one_data_set_is_refused():
    fits = jl.fit("exponential", TIMES)
    for index in (0, (0, 0, 0), (0, slice(None)), (0, 1.0), "scale", fits.converged):
        with pytest.raises(jl.DataError, match=r"each axis of \(2, 3\)"):
            fits[index]
    for index in ((2, 0), (0, -4)):
        with pytest.raises(IndexError, match="no data set"):
            fits[index]
    with pytest.raises(jl.DataError, match="not a batch"):
        list(fits[0, 0])
    with pytest.raises(jl.DataError, match=r"result\[0, 0\]"):
        jl.plot.qq(fits)


def slow(make):
    return pytest.param(make, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "make",
    [
        lambda: exact(TIMES),
        lambda: exact(RAGGED),
        slow(lambda: jl.soland(RECORDS, beta=[0.5, 1.0], gamma=2.0, beliefs="midpoint")),
        slow(lambda: jl.integrate("exponential", TIMES)),
        slow(lambda: jl.integrate("exponential", RAGGED)),
        slow(lambda: jl.sample("exponential", TIMES, draws=100)),
        slow(lambda: jl.stick_breaking(RECORDS, atoms=3, draws=50, warmup=50, thin=1)),
    ],
)
def test_a_posterior_keeps_its_draws_and_answers(make, tmp_path):
    with silenced():
        batch, target = make(), jl.Reliability(1.2)
        for index in np.ndindex(batch.shape):
            one = batch[index]
            assert (one.shape, one.status, one.n) == ((), batch.status[index], batch.n[index])
            assert one.message in str(one).replace("\n", " ")
            np.testing.assert_allclose(one.estimate(target), batch.estimate(target)[index])
            for name, draws in batch.draws.items():
                np.testing.assert_array_equal(one.draws[name], draws[index])
        one.save(tmp_path / "one.nc")
        stored = jl.load_posterior(tmp_path / "one.nc")
        assert stored.summary().equals(one.summary())
        np.testing.assert_array_equal(stored.sf(1.2), one.sf(1.2))


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_one_member_of_a_ragged_batch_is_cross_validated_alone():
    def score(posterior):
        found = arviz.loo(posterior.to_arviz())
        return float(found.elpd if hasattr(found, "elpd") else found.elpd_loo)

    with silenced():
        member = exact(RAGGED)[3]
    assert member.pointwise_loglik().shape[-1] == 7
    assert score(member) == pytest.approx(score(exact(RAGGED[3])), abs=0.2)
