"""A program does not grow with the number of coefficients."""

import jax
import numpy as np
import pytest
from jax.extend import core

import jaxlife as jl


def operations(jaxpr):
    return len(jaxpr.eqns) + sum(map(operations, core.subjaxprs(jaxpr)))


def size(verb, coefficients):
    columns = {
        f"x{i}": x
        for i, x in enumerate(np.random.default_rng(0).normal(size=(coefficients - 2, 64)))
    }
    model = jl.Regression("weibull", aft=" + ".join(columns))
    traced = jax.make_jaxpr(lambda time: verb(model, jl.Lifetimes(time, covariates=columns)))
    return operations(traced(np.ones(64)).jaxpr)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize("verb", [jl.fit, jl.sample])
def test_50_coefficients_trace_at_most_twice_as_much_as_5(verb):
    few, some, many = (size(verb, count) for count in (5, 10, 50))
    assert many < 2 * few
    assert many < 1.1 * some
