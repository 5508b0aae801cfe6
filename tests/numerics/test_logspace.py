import jax
import mpmath as mp
import pytest

from jaxlife.numerics import logspace

pytestmark = pytest.mark.usefixtures("x64")

CASES = {
    "log1mexp": (
        logspace.log1mexp,
        lambda x: mp.log(-mp.expm1(x)),
        [-1e-90, -1e-8, -0.2499, -0.2501, logspace.LOG_HALF, -0.7, -3.0, -20.0, -37.0, -200.0],
    ),
    "log1p": (logspace.log1p, mp.log1p, [-0.999, -0.3, -1e-12, 1e-90, 1e-16, 3e-9, 0.5, 1e30]),
    "log_sigmoid": (
        lambda x: logspace.log_sigmoids(x)[0],
        lambda x: -mp.log1p(mp.exp(-x)),
        [-200.0, -1.0, 0.0, 2.0, 200.0],
    ),
    "x_minus_log1p": (
        logspace.x_minus_log1p,
        lambda x: x - mp.log1p(x),
        [1e-60, 1e-4, 0.0199, 0.0201, 50.0],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_values_and_two_derivatives_match_mpmath(name):
    function, exact, points = CASES[name]
    for order in range(3):
        for x in points:
            with mp.workdps(300):
                expected = float(mp.diff(exact, x, order, h=mp.mpf(10) ** -130))
            assert float(function(x)) == pytest.approx(expected, rel=1e-12, abs=0)
            # The compiler may rearrange what makes up for rounding.
            assert float(jax.jit(function)(x)) == pytest.approx(expected, rel=1e-12, abs=0)
        function = jax.grad(function)
