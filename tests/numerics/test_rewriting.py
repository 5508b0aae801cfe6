"""Rewriting may gain digits, but must never change what a formula means."""

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from jaxlife.numerics.algebra import reading
from jaxlife.numerics.algebra.calculus import slope
from jaxlife.numerics.algebra.evaluation import Evaluation
from jaxlife.numerics.algebra.expressions import LOG_TIME, Variable, exp
from jaxlife.numerics.algebra.rewriting import careful

UNARY = ["-{}", "exp({})", "expm1({})", "log({})", "log1p({})", "sqrt({})", "atan({})"]
UNARY += ["(1 - {})", "({} - 1)", "(1 + {})", "({})**2", "({})**3.0", "({})**-1", "({})**0.5"]
UNARY += ["tanh({})", "cos({})", "asin({})", "fabs({})", "exp(-{})", "(2 - {})"]
BINARY = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "({})**{}"]
FORMULAS = st.recursive(
    st.sampled_from(["t", "a", "z", "(-2 * t)", "(z / 3)", "(1 - exp(-t))", "(t / (a + t))"]),
    lambda inner: (
        st.builds(str.format, st.sampled_from(UNARY), inner)
        | st.builds(str.format, st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=6,
)


def function(formula, library):
    return eval(f"lambda t, a, z: {formula}", vars(library).copy())


def read(formula):
    traced = jax.make_jaxpr(function(formula, jnp))(1.0, 1.0, 1.0)
    return reading.read(traced, [exp(LOG_TIME), exp(Variable(0)), Variable(1)])


def rewritten(formula, t, a, z, change=lambda x: x):
    with jax.enable_x64(True):
        at = Evaluation([np.log(a), np.float64(z), np.log(t)])
        return float(at.value(careful(change(read(formula)))))


@settings(max_examples=300)
@given(FORMULAS)
def test_random_formulas_keep_their_values_and_slopes(formula):
    point = 0.73, 1.91, -0.37
    with jax.enable_x64(True):
        exact = function(formula, jnp)
        plain, nearby = (float(exact(*jnp.array(point) * k)) for k in (1, 1 + 1e-12))
        # A quotient of a term by itself is a whole exponent only by accident.
        assume(1e-6 < abs(plain) < 1e6 and 0 < abs(nearby / plain - 1) < 1e-9)
        derivative = point[0] * float(jax.grad(exact)(*point))
    assert rewritten(formula, *point) == pytest.approx(plain, rel=1e-9)
    if np.isfinite(derivative):
        found = rewritten(formula, *point, slope)
        assert found == pytest.approx(derivative, rel=1e-8, abs=1e-9 * abs(plain))


@pytest.mark.parametrize(
    ("formula", "t"),
    [
        ("1 - (1 + t)**-a", 1e-30),
        ("log(1 - (1 - exp(-t))**a)", 300.0),
        ("log(1 - (1 - exp(-a * t))**2)", 100.0),
        ("log(a * exp(-t))", 1e5),
        ("log(1 + a * t**40)", 1e30),
        ("exp(t) - 1", 1e-20),
        ("log((1 - exp(-t**40))**0.001)", 1e-4),
        ("1 - 2 / pi * atan(t)", 1e40),
        ("1 - sin(pi / 2 * (1 - exp(-t)))", 100.0),
        ("1 - exp(-2 * t) * (3 - 2 * exp(-t))", 1e-30),
        ("1 - (a**(t / (1 + t)) - 1) / (a - 1)", 1e50),
    ],
)
def test_cancellation_and_overflow_are_avoided(formula, t):
    with mp.workdps(200):
        exact = float(function(formula, mp)(mp.mpf(t), mp.mpf(2.5), 0))
    assert rewritten(formula, t, 2.5, 0.0) == pytest.approx(exact, rel=1e-13, abs=0)
