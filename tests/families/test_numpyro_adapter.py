import jax
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxlife as jl
from tests.support import examples

D, TWIN = jl.Weibull(2.0, 3.0), stats.weibull_min(2.0, scale=3.0)


@pytest.mark.slow
def test_the_manuals_hierarchical_model_recovers_its_parameters():
    names = {}
    exec(examples("docs/numpyro.md"), names)
    draws = names["mcmc"].get_samples()
    assert np.mean(names["lives"] >= 10) > 0.2, "censoring should matter"
    for name, truth, error in [("shape", 1.5, 0.1), ("slope", -0.7, 0.06), ("level", 2, 0.25)]:
        assert abs(draws[name].mean() - truth) < 3.5 * draws[name].std() < 3.5 * error
    assert not names["mcmc"].get_extra_fields()["diverging"].any()


@pytest.mark.parametrize("wide", [False, True])
def test_a_survivor_far_in_the_tail_keeps_its_likelihood_and_gradient(wide):
    def total(scale):
        return jl.Exponential(scale).to_numpyro(event=[0, 1]).log_prob(np.array([800.0, 2.0])).sum()

    with jax.enable_x64(wide):
        assert_allclose(jax.jit(jax.value_and_grad(total))(1.0), [-802, 801], rtol=1e-6)


@pytest.mark.usefixtures("x64")
def test_intervals_keep_their_digits_in_both_tails():
    lower = np.array([0, 0, 1e-90, 1, 1, 60, 60, 0, 2])
    upper = np.array([1e-90, 2, 2e-90, 4, 1 + 1e-12, 61, np.inf, np.inf, 2])

    def exact(a, b, scale):
        if a == b:
            return mp.log(2 * a / scale**2) - (a / scale) ** 2
        return mp.log(mp.exp(-((a / scale) ** 2)) - mp.exp(-((b / scale) ** 2)))

    def logs(scale):
        return jl.Weibull(2.0, scale).to_numpyro(upper=upper).log_prob(lower)

    for order, found in enumerate([logs(3.0), jax.jit(jax.jacrev(logs))(3.0)]):
        with mp.workdps(250):
            ends = zip(map(mp.mpf, lower), map(mp.mpf, upper), strict=True)
            expected = [mp.diff(lambda s, a=a, b=b: exact(a, b, s), 3, order) for a, b in ends]
        assert_allclose(found, np.array(expected, float), rtol=1e-11, atol=1e-15)


@pytest.mark.usefixtures("x64")
def test_entry_conditions_on_survival():
    late = D.to_numpyro(entry=2.0)
    assert late.log_prob(4.0) == pytest.approx(TWIN.logpdf(4) - TWIN.logsf(2))
    assert jax.jit(late.log_prob)(1.0) == -np.inf
    assert not late.support(1.0)
    window = D.to_numpyro(entry=2.0, upper=4.0).log_prob(0.0)
    assert np.exp(window) == pytest.approx(1 - TWIN.sf(4) / TWIN.sf(2)) == late.cdf(4.0)
    assert late.mean == pytest.approx(TWIN.expect(lb=2, conditional=True))
    draws = np.asarray(late.sample(jax.random.key(0), (2000,)))
    assert stats.kstest(draws, lambda t: 1 - TWIN.sf(t) / TWIN.sf(2)).pvalue > 1e-3


def test_it_behaves_as_a_numpyro_distribution():
    batch = jl.Weibull(2.0, np.array([3.0, 6.0])).to_numpyro(event=[True, False])
    assert batch.expand((5, 2)).sample(jax.random.key(0), (7,)).shape == (7, 5, 2)
    assert_allclose(batch.variance, [TWIN.var(), 4 * TWIN.var()], rtol=1e-6)
    through_jit = jax.jit(lambda d: d.log_prob(2.0))(batch)
    assert_allclose(through_jit, [TWIN.logpdf(2), TWIN.logsf(1)], rtol=1e-6)

    def draw(scale):
        return jl.Weibull(2.0, scale).to_numpyro().rsample(jax.random.key(0))

    assert_allclose(jax.grad(draw)(3.0), draw(1.0), rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"event": [1, 2]}, r"event\[1\] must be 1 for a failure"),
        ({"event": 1, "upper": 2}, "not both"),
        ({"upper": [3, 0.5]}, r"upper\[1\] must be at least the observed time"),
        ({"entry": -1}, "entry must be a time"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(jl.DataError, match=message):
        D.to_numpyro(**options).log_prob(1.0)
