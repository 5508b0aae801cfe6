"""Profile intervals where the likelihood is far from quadratic, against brute force."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxlife as jl
from tests.classical import brute_profiles as brute
from tests.support import define, quietly, reference

CASES = {case["kind"]: case for case in reference("field_cases")}
X = jl.datasets.load("reactor_pumps")


@pytest.mark.parametrize(("kind", "t"), [("profile_collapses", 2000.0), ("profile_lost", 5.0)])
def test_reliability_beyond_the_test_when_the_shape_is_steep(kind, t):
    fit = jl.fit("weibull", jl.Lifetimes(**CASES[kind]["data"]))
    found = fit.interval(jl.Reliability(t), method="profile")
    assert_allclose(found, CASES[kind]["expected"]["interval"], rtol=1e-5)


@pytest.mark.parametrize(("failures", "units"), [(1, 30), (2, 100), (5, 10**6)])
@pytest.mark.parametrize("shape", [0.4, 20])
def test_few_failures_among_many_units(failures, units, shape):
    time = 365 * np.append(np.random.default_rng(units).random(failures) ** (1 / shape), 1)
    columns = time, time < 365, np.append(np.ones(failures), units - failures)
    fit, exact = jl.fit("weibull", jl.Lifetimes(*columns)), brute.LocationScale("weibull", *columns)
    ends = np.log(fit.interval(jl.Quantile(0.1), method="profile"))
    assert_allclose([*map(exact.of_quantile(0.1), ends)], fit.loglik - brute.DROP, atol=1e-5)
    assert ends[0] < np.log(fit.ppf(0.1)) < ends[1]


@pytest.mark.slow
def test_ends_toward_the_limits_of_a_family():
    data = jl.family("gcr")(1, 1, 2).sample((30, 12), seed=12)
    fit, verdicts = quietly(jl.fit, "gcr", data), set()
    for name, far in {"beta": 700.0, "lam": 12.0}.items():
        with np.errstate(all="ignore"):
            ends = np.log(quietly(fit.interval, name, method="profile"))
            for i in np.flatnonzero(fit.converged):
                profile = getattr(brute.CompoundRayleigh(data[i]), f"of_{name}")
                centre = np.log(fit.params[name][i])
                verdicts |= {
                    brute.verdict(profile, fit.loglik[i], centre, x, far) for x in ends[:, i]
                }
    assert verdicts == {"right", "open"}


@pytest.mark.slow
def test_a_second_maximum_is_reported_and_covered(bladder):
    def cdf(self, t):
        return (self.a ** -jnp.expm1(-self.lam * t**self.k) - 1) / (self.a - 1)

    def profile(a):
        def cost(x):
            lam, k = np.exp(x)
            hazard = lam * bladder**k
            rest = np.log(k * hazard / bladder) - hazard - np.log(a) * np.expm1(-hazard)
            return -(np.log(np.log(a) / (a - 1)) + rest).sum()

        return -optimize.minimize(cost, [-2, 0], method="Nelder-Mead", tol=1e-9).fun

    fit = quietly(jl.fit, define({"a": (), "lam": (), "k": ()}, cdf=cdf), bladder)
    with pytest.warns(jl.InferenceWarning, match=r"second maximum.*a = 0\.014.*0\.41 below"):
        lower, upper = fit.interval("a", method="profile")
    assert lower < 0.014 < 1248 < upper
    assert_allclose([profile(lower), profile(upper)], fit.loglik - brute.DROP, atol=1e-4)
    assert_allclose(fit.profile("a", [0.014, 2]).loglik, [profile(0.014), profile(2)], atol=1e-4)
    # At a lower level the second maximum is outside the set.
    assert fit.interval("a", method="profile", level=0.5)[0] > 100


@pytest.mark.slow
def test_a_target_with_no_range_can_near_zero_over_many_decades():
    fit = jl.fit("weibull", jl.Lifetimes(**CASES["profile_lost"]["data"]))
    expected = fit.interval(jl.Reliability(2.5), method="profile")
    assert expected[0] < 1e-30
    assert_allclose(fit.interval(lambda d: d.sf(2.5), method="profile"), expected, rtol=1e-3)


@pytest.mark.parametrize(
    "method", ["transformed", "wald", pytest.param("profile", marks=pytest.mark.slow)]
)
def test_a_target_with_no_gradient_is_not_passed_off_as_certain(method):
    fit = jl.fit("weibull", X)
    for blind in (lambda d: jax.lax.stop_gradient(d.scale), lambda d: jnp.round(d.scale, 1)):
        with pytest.warns(jl.InferenceWarning, match="no usable gradient"):
            assert np.isnan(fit.interval(blind, method=method)).all()
    held = jl.fit("weibull", X, fixed={"shape": 2})
    assert_allclose(held.interval(lambda d: 3 * d.shape, method=method), [6, 6])


@pytest.mark.slow
def test_a_maximum_and_an_interval_may_be_on_a_closed_end(bladder):
    class Transmuted(jl.CustomDistribution):
        lam = jl.parameter(-1, 1, closed=True)
        k = jl.parameter()
        s = jl.parameter()

        def cdf(self, t):
            g = -jnp.expm1(-((t / self.s) ** self.k))
            return (1 + self.lam) * g - self.lam * g**2

    def profile(lam):
        def cost(x):
            base = stats.weibull_min(np.exp(x[0]), scale=np.exp(x[1]))
            return -(base.logpdf(bladder) + np.log(1 + lam - 2 * lam * base.cdf(bladder))).sum()

        return -optimize.minimize(cost, [0, 2], method="Nelder-Mead", tol=1e-7).fun

    fit = jl.fit(Transmuted, bladder, start={"lam": -0.9, "k": 0.8, "s": 5})
    assert "lam is on the end of its range, -1." in fit.message
    assert np.isnan(fit.se["lam"])
    assert "NaN" in repr(fit)
    for method in ("wald", "transformed"):
        with pytest.warns(jl.InferenceWarning, match='lam has no Wald.*method="profile"'):
            assert np.isnan(fit.interval("lam", method=method)).all()
    lower, upper = fit.interval("lam", method="profile", level=0.5)
    assert lower == -1
    assert profile(upper) == pytest.approx(fit.loglik - stats.chi2.ppf(0.5, 1) / 2, abs=1e-5)
    with pytest.warns(jl.InferenceWarning, match="second maximum"):
        lower, upper = fit.interval("lam", method="profile")
    assert (lower, profile(upper)) == pytest.approx((-1, fit.loglik - brute.DROP), abs=1e-5)
    assert profile(1) > fit.loglik - stats.chi2.ppf(0.9999, 1) / 2
    assert quietly(fit.interval, "lam", method="profile", level=0.9999) == (-1, 1)
