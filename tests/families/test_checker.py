import jax.numpy as jnp
import numpy as np
import pytest

import jaxlife as jl
from jaxlife.generators import exponentiated, kumaraswamy, marshall_olkin
from tests.support import define


def decay(d, t):
    return jnp.exp(-d.a * t)


AB = {"a": (), "b": ()}
PROBLEMS = {
    "the CDF falls": define(cdf=decay),
    "outside 0 to 1": define(cdf=lambda d, t: d.a * t),
    "not 1, as t tends to infinity": define(cumulative_hazard=lambda d, t: d.a * t / (1 + t)),
    "not 0, as t tends to zero": define(cumulative_hazard=lambda d, t: jnp.exp(d.a * t)),
    "is NaN": define(cumulative_hazard=lambda d, t: (t - 1) ** d.a + 1),
    "pdf does not agree with sf": define(sf=decay, pdf=decay),
    "ppf does not agree with sf": define(sf=decay, ppf=lambda d, p: -jnp.log(p) / d.a),
    "does not depend on b": define(AB, sf=decay),
    "on a and b only through a combination. Fix b": define(AB, logsf=lambda d, t: -d.a * d.b * t),
    "are the same distribution": define(
        {**AB, "p": (0, 1)}, sf=lambda d, t: d.p * decay(d, t) + (1 - d.p) * jnp.exp(-d.b * t)
    ),
    "only through alpha*beta^-gamma": jl.family("eiw"),
    "on theta and theta_2 only": exponentiated(exponentiated("weibull")),
}


@pytest.mark.parametrize("problem", PROBLEMS)
def test_problems_are_named(problem):
    report = jl.check(PROBLEMS[problem])
    assert not report.ok
    assert problem in report.problems[0]


@pytest.mark.parametrize(
    ("family", "note"),
    [
        (define(logsf=lambda d, t: -d.a * jnp.log1p(jnp.log1p(t))), "can depend on the unit"),
        (define(AB, logsf=lambda d, t: -d.a * t - d.b * t**2 / 2), "a*m, b*m^2."),
        (define(AB, logcdf=lambda d, t: -d.a * t ** (-1 / d.b)), "a/m^(1/b), b."),
        (
            define({"a": (-jnp.inf,), "b": ()}, sf=lambda d, t: 1 / (1 + jnp.exp(d.a) * t**d.b)),
            "a+log(m^b), b.",
        ),
        (marshall_olkin(kumaraswamy("weibull")), "shape, scale/m, a, b, a_2."),
    ],
)
def test_sound_families_pass_and_their_units_are_found(family, note):
    report = jl.check(family)
    assert report.problems == ()
    assert note in report.notes[-1]


def test_fitting_warns_of_a_formula_that_is_no_distribution():
    with pytest.warns(jl.InferenceWarning, match="Not a distribution.*not 1"):
        jl.fit(PROBLEMS["not 1, as t tends to infinity"], [1.0, 2.0, 3.0])


@pytest.mark.slow
def test_a_tail_that_cancels_is_noted_and_leaves_the_hazard_shape_alone():
    # The sum of two exponential lifetimes, whose hazard rises.
    erlang = define(cdf=lambda d, t: 1 - (1 + t / d.a) * jnp.exp(-t / d.a))
    assert set(erlang(np.geomspace(1e-3, 1e3, 100)).hazard_shape()) == {"increasing"}
    powered = exponentiated(erlang)(15.0, [0.59, 0.2])
    assert powered.hazard_shape()[0] == "increasing"
    # Near 0 this one falls as t^-0.6, and later it rises to its limit.
    assert powered.hazard_shape()[1] == "bathtub"
    assert ["lower tail" in note for note in jl.check(erlang).notes] == [True, False]
    assert "loses" not in repr(jl.check(define(cdf=lambda d, t: jnp.tanh(t / d.a))))
