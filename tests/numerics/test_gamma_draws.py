import jax
import numpy as np
import pytest
from scipy import stats

from jaxlife.numerics.special.gamma_draws import log_gamma_draws
from jaxlife.numerics.splitmix import cheap_key

draw = jax.jit(log_gamma_draws)
COUNT = 200_000


@pytest.mark.parametrize("shape", [0.001, 0.3, 1.0, 2.5, 128.1, 1e6])
@pytest.mark.usefixtures("x64")
def test_draws_have_the_gamma_distribution(shape):
    logs = np.asarray(draw(jax.random.key(1), np.full(COUNT, shape)))
    assert stats.kstest(logs, stats.loggamma(shape).cdf).pvalue > 0.001
    assert abs(stats.spearmanr(logs[1:], logs[:-1]).statistic) < 4 / COUNT**0.5


@pytest.mark.usefixtures("x64")
def test_a_huge_shape_keeps_its_spread_and_nan_ends_the_loop():
    shapes = np.append(np.full(COUNT - 1, 1e15), np.nan)
    logs = np.asarray(draw(jax.random.key(2), shapes))
    assert stats.kstest((logs[:-1] - np.log(1e15)) * 1e15**0.5, "norm").pvalue > 0.001
    assert np.isnan(logs[-1])


@pytest.mark.usefixtures("x64")
def test_a_short_vector_has_its_rejections_redone():
    shapes = np.append(np.repeat([0.05, 1.0, 6.0], 20), np.nan)
    keys = jax.random.split(cheap_key(jax.random.key(3)), 5000)
    logs = np.asarray(jax.lax.map(lambda key: log_gamma_draws(key, shapes), keys))
    levels = stats.loggamma(shapes[:-1]).cdf(logs[:, :-1])
    for part in np.split(levels, 3, axis=1):
        assert stats.kstest(part.ravel(), "uniform").pvalue > 0.001
    assert np.isfinite(logs[:, :-1]).all()
    assert np.isnan(logs[:, -1]).all()
