"""Other optimisers, strategies and callers reach the same maximum."""

import functools

import jax
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxlife as jl
from jaxlife.classical.estimators import estimator
from jaxlife.engine import compiled, one_kernel
from jaxlife.numerics.solver.newton import newton
from tests.support import PAPER_FITS, quietly

PUMPS, EXPECTED = jl.datasets.load("reactor_pumps"), PAPER_FITS["nlhc"]
SAMPLES = jl.LindleyHalfCauchy(**EXPECTED["params"]).sample((300, 12), seed=0)


def assert_is_the_papers_fit(fit):
    assert fit.converged
    assert fit.params == pytest.approx(EXPECTED["params"], rel=1e-6)
    assert fit.se == pytest.approx(EXPECTED["se"], rel=1e-5)


@pytest.mark.usefixtures("x64")
def test_newton_is_an_ordinary_optax_transformation():
    def rosenbrock(p):
        return 100 * (p[1] - p[0] ** 2) ** 2 + (1 - p[0]) ** 2

    @jax.jit
    def step(point, state):
        value, gradient = jax.value_and_grad(rosenbrock)(point)
        hessian = jax.hessian(rosenbrock)(point)
        updates, state = newton().update(gradient, state, point, value=value, hessian=hessian)
        return optax.apply_updates(point, updates), state

    point = jax.numpy.array([-1.2, 1.0])
    state = newton().init(point)
    for _ in range(40):
        point, state = step(point, state)
    assert_allclose(point, [1, 1], rtol=1e-10)


@pytest.mark.slow
def test_a_callers_optimiser():
    assert_is_the_papers_fit(jl.fit("nlhc", PUMPS, optimizer=optax.adam(0.05)))


@pytest.mark.parametrize("lam", [1e-3, 50.0, 1e200])
def test_a_poor_start_does_no_harm(lam):
    assert_is_the_papers_fit(jl.fit("nlhc", PUMPS, start={"lam": lam, "theta": 30.0}))


def test_a_good_start_is_used():
    x = jl.LindleyHalfCauchy(1.0, 1.0).sample(128, seed=0)
    first = jl.fit("nlhc", x)
    assert jl.fit("nlhc", x, start=first.distribution).iterations == 1 < first.iterations


@pytest.mark.slow
def test_lbfgs_takes_over_when_newton_stops_short(monkeypatch):
    monkeypatch.setattr(estimator, "_NEWTON_ITERATIONS", 1)
    assert_is_the_papers_fit(jl.fit("nlhc", PUMPS))


def test_stopping_short_is_never_an_estimate():
    with pytest.warns(jl.InferenceWarning, match="Not converged"):
        fit = jl.fit("nlhc", PUMPS, max_iterations=1)
    assert fit.status == jl.Status.NOT_CONVERGED
    assert np.isnan([fit.loglik, *fit.params.values()]).all()


def assert_same_fits(found, expected):
    assert 0 < expected.converged.sum() < expected.converged.size
    assert_array_equal(found.status, expected.status)
    assert_allclose(found.loglik, expected.loglik, rtol=1e-11)
    assert_allclose(found.params["lam"], expected.params["lam"], rtol=1e-7)


@pytest.mark.slow
def test_the_accelerator_strategy_agrees(monkeypatch):
    serial = quietly(jl.fit, "nlhc", SAMPLES)
    monkeypatch.setenv("JAXLIFE_STRATEGY", "wide")
    assert_same_fits(quietly(jl.fit, "nlhc", SAMPLES), serial)


@pytest.mark.skipif(not one_kernel.ENABLED, reason="newer JAX needs no request")
def test_one_kernel_agrees_with_the_plain_program(monkeypatch):
    fused = quietly(jl.fit, "nlhc", SAMPLES)
    monkeypatch.setattr(one_kernel, "ENABLED", False)
    monkeypatch.setattr(compiled, "_slot", functools.cache(compiled._slot.__wrapped__))
    assert_same_fits(fused, quietly(jl.fit, "nlhc", SAMPLES))


@pytest.mark.usefixtures("x64")
@pytest.mark.slow
def test_a_fit_passes_through_jit_and_has_a_derivative():
    def scale(unit):
        fit = jl.fit("nlhc", unit * PUMPS)
        return fit.params["lam"], fit

    slope, fit = jax.jit(jax.grad(scale, has_aux=True))(1.0)
    assert_is_the_papers_fit(fit)
    assert float(slope) == pytest.approx(EXPECTED["params"]["lam"], rel=1e-6)


@pytest.mark.usefixtures("x64")
@pytest.mark.slow
def test_the_accelerator_strategy_lowers_for_cuda(monkeypatch):
    monkeypatch.setenv("JAXLIFE_STRATEGY", "wide")
    program = jax.jit(lambda x: jl.fit("eiw", x, fixed={"beta": 1}).loglik)
    module = jax.export.export(program, platforms=["cuda"])(SAMPLES).mlir_module()
    assert "stablehlo.while" in module
    assert "custom_call" not in module


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "MLE"}, "Did you mean 'mle'"),
        ({"optimizer": "adam"}, "must be an Optax optimiser"),
        ({"max_iterations": 0}, "max_iterations must be from 1"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(jl.DataError, match=message):
        jl.fit("nlhc", PUMPS, **options)
