"""The compiler settings must not change any function that a family might use."""

from concurrent.futures import ThreadPoolExecutor

import jax.numpy as jnp
import numpy as np
from jax.scipy import special as jax_special
from numpy.testing import assert_allclose
from scipy import special

from jaxlife.engine import compiled
from jaxlife.engine.precision import float64

ELEMENTARY = [
    "arcsin",
    "arcsinh",
    "arctan",
    "arctanh",
    "cos",
    "cosh",
    "exp",
    "expm1",
    "log",
    "log1p",
    "sin",
    "sqrt",
    "tan",
    "tanh",
]
SPECIAL = ["erf", "erfc", "gammaln", "log_ndtr", "ndtri"]


def test_compiled_functions_match_numpy_and_scipy():
    def everything(x, arrays=jnp, others=jax_special):
        elementary = [getattr(arrays, name)(x) for name in ELEMENTARY]
        return elementary + [getattr(others, name)(x) for name in SPECIAL]

    x = np.linspace(0.01, 0.99, 256)
    assert_allclose(compiled.run(everything, x), everything(x, np, special), rtol=1e-12)


def test_tracing_may_compile_on_another_thread():
    def outer(x):
        with ThreadPoolExecutor() as pool:
            return x * pool.submit(compiled.run, lambda y: y + 1, np.ones(())).result(timeout=60)

    assert compiled.run(outer, np.float64(3)) == 6


def test_long_sums_stay_out_of_the_library_that_fragments_the_heap():
    def sums(x):
        return jnp.exp(x) @ x, ((x + 1) * x).sum()

    with float64():
        program, _ = compiled._prepare(sums, (np.ones(2**15),))
    assert "ynn_fusion" not in program.executable.as_text()
