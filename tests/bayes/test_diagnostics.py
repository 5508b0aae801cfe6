import arviz
import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from jaxlife.bayes.diagnostics import diagnose


def chains(correlation, length=1001):
    noise = np.random.default_rng(0).standard_normal((4, length))
    return signal.lfilter([1], [1, -correlation], noise)


CASES = {
    "independent": chains(0),
    "antithetic": chains(-0.5),
    "sticky": chains(0.97),
    "tied": np.round(chains(0.5), 1),
    "one apart": chains(0) + np.array([[0], [0], [0], [0.6]]),
    "one wider": chains(0) * np.array([[1], [1], [1], [2]]),
    "short": chains(0.3, 40),
}


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_arviz(name):
    draws = CASES[name]
    found, dataset = diagnose(draws, draws), arviz.convert_to_dataset({"x": draws})
    assert_allclose(found.r_hat, arviz.rhat(dataset)["x"], rtol=1e-4)
    assert_allclose(found.ess_bulk, arviz.ess(dataset, method="bulk")["x"], rtol=1e-3)
    tail = arviz.ess(dataset, method="tail", prob=(0.05, 0.95))["x"]
    assert_allclose(found.ess_tail, tail, rtol=1e-3)
    assert_allclose(found.relative_mcse * draws.std(), arviz.mcse(dataset)["x"], rtol=1e-2)
    assert all(found.passed()) == (name in ("independent", "antithetic", "tied"))


@pytest.mark.parametrize("value", [1.0, np.nan])
def test_chains_that_never_move_pass_nothing(value):
    draws = np.full((4, 1000), value)
    assert not any(diagnose(draws, draws).passed())


@pytest.mark.usefixtures("x64")
def test_the_traced_version_agrees():
    draws = CASES["tied"]
    assert_allclose(jax.jit(diagnose)(draws, draws), diagnose(draws, draws), rtol=1e-9)
