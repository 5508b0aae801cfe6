import jax
import numpy as np
import pytest
from scipy import stats

from jaxlife.numerics.splitmix import cheap_key

pytestmark = pytest.mark.usefixtures("x64")
# SplitMix64's widely quoted first outputs for the seed 1234567.
OUTPUTS = [6457827717110365317, 3203168211198807973, 9817491932198370423, 4593380528125082431]


def test_bits_and_children_are_the_generators_outputs():
    key = cheap_key(jax.random.key(1234567))
    assert jax.random.bits(key, (4,), np.uint64).tolist() == OUTPUTS
    words = [list(divmod(each, 2**32)) for each in OUTPUTS]
    assert jax.random.key_data(jax.random.split(key, 4)).tolist() == words
    assert jax.random.key_data(jax.random.fold_in(key, 2)).tolist() == words[2]


def test_draws_of_related_keys_are_uniform_and_uncorrelated():
    def family(index):
        key = jax.random.fold_in(cheap_key(jax.random.key(0)), index)
        first, second = jax.random.split(key)
        keys = first, *(jax.random.fold_in(second, i) for i in range(3))
        return jax.numpy.concatenate([jax.random.uniform(each, (2,)) for each in keys])

    count = 100_000
    draws = np.asarray(jax.jit(jax.vmap(family))(np.arange(count)))
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.001
    correlations = np.corrcoef(np.hstack([draws[1:], draws[:-1]]).T)
    assert np.abs(correlations - np.eye(16)).max() < 4.5 / count**0.5
