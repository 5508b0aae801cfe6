"""Every method lowers for CUDA, and the wide strategy gives the CPU strategy's answers."""

import jax
import numpy as np
import pytest

from jaxlife.classical.estimators.distances import DISTANCES
from jaxlife.engine import batching
from tests import accelerator
from tests.accelerator import as_accelerator, case_name, cross_check, lower_only


def test_a_host_callback_would_be_caught():
    def on_the_host(_shared, item):
        return jax.pure_callback(np.sqrt, item, item, vmap_method="expand_dims")

    items = np.full(3, 4, np.float32)
    assert (batching.map_items(on_the_host, (), items, work=1) == 2).all()
    with pytest.raises((NotImplementedError, ValueError), match=r"callback|lowering platform cuda"):
        lower_only(lambda: batching.map_items(on_the_host, (), items, work=1))


def test_an_accelerator_gets_the_wide_strategy():
    with as_accelerator() as modules:
        batching.map_items(lambda _, item: item + 1, (), np.ones(3), work=1)
    assert "tensor<64xf64>" in modules[0]
    assert "while" not in modules[0]


# Compiling these twice is left to scripts/check_accelerator.py.
LOWERED = [
    *((accelerator.estimates, "exponential", data) for data in accelerator.DATA),
    *((accelerator.estimates, "exponential", "complete", method) for method in DISTANCES),
    (accelerator.stick_breaking, "lomax"),
]
COMPARED = [
    (accelerator.estimates, "exponential", "censored"),
    (accelerator.estimates, "exponential", "complete", "cvm"),
    (accelerator.intervals_and_tests, "exponential"),
    (accelerator.nuts, "exponential"),
    (accelerator.quadrature, "exponential"),
    (accelerator.soland, "lomax"),
]


@pytest.mark.slow
@pytest.mark.parametrize("case", [case for case in LOWERED if case not in COMPARED], ids=case_name)
def test_a_method_lowers(case):
    assert any("stablehlo.while" in module for module in lower_only(*case))


@pytest.mark.slow
@pytest.mark.parametrize("case", COMPARED, ids=case_name)
def test_a_method_lowers_and_agrees(case):
    cross_check(*case)
