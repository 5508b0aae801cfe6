"""Maxima on a closed end, and maxima far from the first start."""

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxlife as jl
from scripts.published_families import load, references
from tests.families import published


class LinearHazard(jl.CustomDistribution):
    a, b = jl.parameter(0, closed=True), jl.parameter(0, closed=True)

    def cumulative_hazard(self, t):
        return self.a * t + self.b * t**2 / 2


def test_the_ends_of_a_closed_range_are_values():
    assert LinearHazard(0, 2).sf(1.5) == pytest.approx(np.exp(-2.25), rel=1e-14)
    with pytest.raises(jl.DataError, match="at least 0"):
        LinearHazard(-1e-300, 2)
    with pytest.raises(jl.DataError, match="from -1 to 1"):
        published.family("transmuted_weibull")(1.001, 1, 1)
    with pytest.raises(jl.DataError, match="closed must be True or False"):
        jl.parameter(0, 1, closed="yes")


@pytest.mark.parametrize("survivors", [5, 1e9])
@pytest.mark.parametrize("unit", [1.0, 1e-9])
def test_a_rate_of_zero_leaves_the_other_its_closed_form(survivors, unit):
    """Early failures make the law an exponential, and late ones a Rayleigh."""
    time = unit * np.array([[4, 9, 30, 365], [300, 330, 350, 365]])
    count = np.array([1, 1, 1, survivors])
    fit = jl.fit(LinearHazard, jl.Lifetimes(time, [1, 1, 1, 0], count))
    assert_array_equal(fit.status, jl.Status.CONVERGED)
    assert_allclose(fit.params["a"], [3 / (time[0] @ count), 0], rtol=1e-9)
    assert_allclose(fit.params["b"], [0, 6 / (time[1] ** 2 @ count)], rtol=1e-9)
    assert fit.se["a"][0] == pytest.approx(fit.params["a"][0] / np.sqrt(3), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "data"),
    [
        ("transmuted_weibull", "bladder_cancer"),
        ("alpha_power_weibull", "carbon_fibres"),
    ],
)
def test_a_sharp_maximum_does_not_hide_a_higher_one(family, data):
    best, second, *_ = references()[family, data]["maxima"]
    fit = jl.fit(published.family(family), load(data), start=second["params"])
    assert fit.loglik == pytest.approx(best["loglik"], abs=1e-6)
    assert fit.params == pytest.approx(best["params"], rel=1e-3)


@pytest.mark.slow
def test_only_a_family_that_folds_pays_for_every_start():
    class Burr(jl.CustomDistribution):
        c, d, scale = jl.parameter(), jl.parameter(), jl.parameter()

        def logsf(self, t):
            return -self.d * jnp.log1p((t / self.scale) ** self.c)

    # At lam = 0 and at lam = 1 it is a Weibull.
    assert published.family("transmuted_weibull")._has_lookalikes()
    assert not Burr._has_lookalikes()


@pytest.mark.slow
def test_a_calibrated_interval_from_a_closed_end_is_as_wide_as_the_profile():
    fit = jl.fit(LinearHazard, 100 * np.random.default_rng(0).weibull(0.7, 30))
    lower, upper = fit.interval("b", method="calibrated", resamples=99)
    assert lower == fit.params["b"] == 0
    assert upper >= 0.999 * fit.interval("b", method="profile")[1] > 0
