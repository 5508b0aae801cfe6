"""Every method lowers for CUDA, and the wide strategy gives the CPU strategy's answers."""

import jax
import numpy as np
import pytest

from jaxlife.classical.distances import DISTANCES
from jaxlife.engine import batching
from tests import accelerator
from tests.accelerator import as_accelerator, cross_check

slow = pytest.mark.slow


def test_a_host_callback_would_be_caught():
    def on_the_host(_shared, item):
        return jax.pure_callback(np.sqrt, item, item, vmap_method="expand_dims")

    with as_accelerator(), pytest.raises((NotImplementedError, ValueError), match=r"(?i)callback"):
        batching.map_items(on_the_host, (), np.ones(3), work=1)


def test_an_accelerator_gets_the_wide_strategy():
    with as_accelerator() as modules:
        batching.map_items(lambda _, item: item + 1, (), np.ones(3), work=1)
    assert "tensor<64xf64>" in modules[0]
    assert "while" not in modules[0]


@slow
@pytest.mark.parametrize("data", [data for data in accelerator.DATA if data != "complete"])
def test_each_kind_of_data(data):
    cross_check(accelerator.estimates, "exponential", data)


@slow
@pytest.mark.parametrize("method", ["mle", *DISTANCES])
def test_each_estimator(method):
    cross_check(accelerator.estimates, "exponential", "complete", method)


@slow
@pytest.mark.parametrize(
    ("method", "family"),
    [
        (accelerator.intervals_and_tests, "exponential"),
        (accelerator.nuts, "exponential"),
        (accelerator.quadrature, "exponential"),
        (accelerator.soland, "lomax"),
        (accelerator.stick_breaking, "lomax"),
    ],
)
def test_each_other_method(method, family):
    cross_check(method, family)
