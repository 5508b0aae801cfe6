"""Rewriting may gain digits, but must never change what a formula means."""

import jax
import jax.numpy as jnp
import mpmath as mp
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from jaxlife.numerics import rewriting

UNARY = ["-{}", "exp({})", "expm1({})", "log({})", "log1p({})", "sqrt({})", "atan({})"]
UNARY += ["(1 - {})", "({} - 1)", "(1 + {})", "({})**2", "({})**3.0", "({})**-1", "({})**0.5"]
BINARY = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "({})**{}"]
FORMULAS = st.recursive(
    st.sampled_from(["t", "a", "z", "(-2 * t)", "(z / 3)"]),
    lambda inner: (
        st.builds(str.format, st.sampled_from(UNARY), inner)
        | st.builds(str.format, st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=6,
)


def function(formula, library):
    return eval(f"lambda t, a, z: {formula}", vars(library).copy())


def rewritten(formula, t, a, z):
    with jax.enable_x64(True):
        traced = jax.make_jaxpr(function(formula, jnp))(t, a, z)
        positives = [rewriting.exp(rewriting.plain(jnp.log(x))) for x in (t, a)]
        return float(rewriting.evaluate(traced, [*positives, rewriting.plain(z)]).value)


@settings(max_examples=600)
@given(FORMULAS)
def test_random_formulas_keep_their_values(formula):
    point = 0.73, 1.91, -0.37
    with jax.enable_x64(True):
        exact = function(formula, jnp)
        plain, nearby = (float(exact(*jnp.array(point) * k)) for k in (1, 1 + 1e-12))
        # A quotient of a term by itself is a whole exponent only by accident.
        assume(1e-6 < abs(plain) < 1e6 and 0 < abs(nearby / plain - 1) < 1e-9)
    assert rewritten(formula, *point) == pytest.approx(plain, rel=1e-9)


@pytest.mark.parametrize(
    ("formula", "t"),
    [
        ("1 - (1 + t)**-a", 1e-30),
        ("log(1 - (1 - exp(-t))**a)", 300.0),
        ("log(1 - (1 - exp(-a * t))**2)", 100.0),
        ("log(a * exp(-t))", 1e5),
        ("log(1 + a * t**40)", 1e30),
        ("exp(t) - 1", 1e-20),
    ],
)
def test_cancellation_and_overflow_are_avoided(formula, t):
    with mp.workdps(200):
        exact = float(function(formula, mp)(mp.mpf(t), mp.mpf(2.5), 0))
    assert rewritten(formula, t, 2.5, 0.0) == pytest.approx(exact, rel=1e-13, abs=0)
