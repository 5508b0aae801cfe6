import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxlife as jl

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
