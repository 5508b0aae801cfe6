import contextlib

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax._src import config
from numpy.testing import assert_array_equal

import jaxlife as jl
from jaxlife.engine import compiled, own_settings
from jaxlife.engine.precision import float64

D = jl.GeneralizedCompoundRayleigh(alpha=2.0, beta=0.03, lam=1.4)
SF_AT_3 = (1 + 0.03 * 3**1.4) ** -2


def test_ordinary_calls_stay_float64_in_a_32_bit_program():
    assert not jax.config.jax_enable_x64
    doubled = 2 * D.sf(jnp.array([3.0]))
    assert doubled.dtype == np.float64
    assert doubled[0] == pytest.approx(2 * SF_AT_3, rel=1e-14)
    assert not jax.config.jax_enable_x64


@pytest.mark.parametrize(
    ("wide", "dtype", "error"), [(False, "float32", 1e-5), (True, "float64", 1e-14)]
)
def test_traced_calls_use_the_callers_precision(wide, dtype, error):
    with jax.enable_x64(wide):
        value = jax.jit(lambda d, t: d.sf(t))(D, 3.0)
        assert value.dtype == dtype
        assert float(value) == pytest.approx(SF_AT_3, rel=error)
        assert float(jax.grad(D.cdf)(3.0)) == pytest.approx(D.pdf(3.0), rel=10 * error)


def test_constants_work_inside_a_callers_32_bit_trace():
    assert jax.jit(lambda x: x * D.sf(3.0))(2.0) == pytest.approx(2 * SF_AT_3, rel=1e-6)


@pytest.mark.parametrize("verb", ["fit", "sample"])
def test_inference_in_a_32_bit_trace_says_how_to_turn_on_64_bits(bladder, verb):
    with pytest.raises(RuntimeError, match="jax_enable_x64"):
        jax.jit(lambda x: getattr(jl, verb)("gcr", x))(bladder)


def test_an_array_that_a_32_bit_trace_has_seen_is_still_read_in_float64():
    seen = np.array(3.0)
    program = jax.jit(lambda x: x * seen)
    program(1.0)
    assert jl.Weibull(seen, 2.0).logsf(seen) == pytest.approx(-(1.5**3), rel=1e-14)


def draws():
    """A new function each time, so that it is traced under the settings of the moment."""

    def program(seed):
        key = jax.random.key(seed)
        return jnp.stack([jax.random.uniform(key, (3,)), jax.random.gumbel(key, (3,))])

    return compiled.run(program, np.int64(1))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("threefry_partitionable", False),
        ("default_prng_impl", "rbg"),
        ("random_seed_offset", 5),
        ("legacy_random_uniform", False),
        ("use_high_dynamic_range_gumbel", True),
    ],
)
def test_a_callers_settings_change_no_draw(name, value):
    if not hasattr(config, name):
        pytest.skip("this JAX has no such setting")
    usual = draws()
    with getattr(config, name)(value):
        assert_array_equal(draws(), usual)
        assert getattr(config, name).value == value


@pytest.mark.parametrize(
    "mode",
    [jax.disable_jit, lambda: jax.debug_infs(True), lambda: jax.transfer_guard("disallow")],
    ids=["disable_jit", "debug_infs", "transfer_guard"],
)
def test_a_callers_debugging_modes_do_not_reach_our_programs(mode):
    with mode():
        assert compiled.run(lambda x: jnp.log(x), np.zeros(1)) == -np.inf
        assert D.logpdf(-1.0) == -np.inf


def test_the_callers_settings_return_after_an_error():
    with jax.disable_jit():
        with contextlib.suppress(ZeroDivisionError), float64():
            raise ZeroDivisionError
        assert (jax.config.jax_disable_jit, jax.config.jax_enable_x64) == (True, False)


def test_jax_still_has_every_setting_that_we_hold():
    absent = {name for name in own_settings._WANTED if not hasattr(config, name)}
    newer = {"random_normal_mode", "legacy_random_uniform"}
    assert absent <= (newer if jax.__version_info__ < (0, 12) else set())
