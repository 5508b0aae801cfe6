"""Step-stress models, against the exponential's closed form and a direct sum of exposures."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import jaxlife as jl
from tests.models.cases import maximum

STEPS = {"start": [0, 10, 14], "volts": [1.0, 2.0, 4.0]}
MODEL = jl.StepStress("weibull", aft="log(volts)", steps=STEPS)
TRUTH = MODEL({"shape": 1.7, "scale": 40.0, "aft.log(volts)": -2.0})


def age(t, starts=STEPS["start"], volts=STEPS["volts"], power=2.0):
    spent = np.clip(np.asarray(t, float)[..., None] - starts, 0, np.diff([*starts, np.inf]))
    return spent @ np.power(volts, power)


def test_the_distribution_under_the_profile_is_the_baselines_at_the_age_reached():
    d, baseline = TRUTH.at("steps"), stats.weibull_min(1.7, scale=40)
    t = np.array([1e-9, 3, 10, 10.001, 14, 30, 500])
    assert_allclose(d.logsf(t), baseline.logsf(age(t)))
    # A time on which a step starts is in the step before.
    rate = np.array([1, 1, 1, 4, 4, 16, 16])
    assert_allclose(d.logpdf(t), baseline.logpdf(age(t)) + np.log(rate))
    assert_allclose(d.ppf(d.cdf(t[:5])), t[:5], rtol=1e-10)
    assert pickle.loads(pickle.dumps(d)).sf(12) == pytest.approx(d.sf(12))


@pytest.mark.slow
def test_means_under_the_profile_cross_its_kinks():
    def area(end):
        sf = stats.weibull_min(1.7, scale=40).sf
        return integrate.quad(lambda t: sf(age(t)), 0, end, points=[10, 14], epsabs=1e-12)[0]

    assert TRUTH.at("steps").mean() == pytest.approx(area(100), rel=1e-8)
    assert TRUTH.at("steps").restricted_mean(15) == pytest.approx(area(15), rel=1e-8)


def test_at_a_constant_stress_it_is_the_family():
    assert TRUTH.at({"volts": 2}).params == pytest.approx({"shape": 1.7, "scale": 10})


def test_a_simple_exponential_test_has_each_steps_time_over_its_failures():
    time = np.array([2.0, 5, 7, 10, 11, 11.5, 13, 14, 14])
    event = time < 14
    model = jl.StepStress("exponential", aft="level", steps={"start": [0, 10], "level": ["a", "b"]})
    fit = jl.fit(model, jl.Lifetimes(time, event))
    means = [np.minimum(time, 10).sum() / 4, np.maximum(time - 10, 0).sum() / 3]
    assert_allclose(fit.at({"level": ["a", "b"]}).params["scale"], means)
    assert fit.se["aft.level[T.b]"] == pytest.approx((1 / 4 + 1 / 3) ** 0.5)


@pytest.mark.slow
def test_several_profiles_covariates_intervals_and_late_entry_match_scipy():
    random, n = np.random.default_rng(1), 60
    slow = {"start": [0, 20], "volts": [1.5, 3.0]}
    steps = {k: [*STEPS[k], *slow[k]] for k in STEPS} | {"profile": ["fast"] * 3 + ["slow"] * 2}
    units = {"profile": np.resize(["slow", "fast"], n), "size": random.normal(size=n)}
    lower = random.integers(3, 22, n) + 0.5
    upper, entry = np.where(lower > 19, np.inf, lower + 4), random.uniform(0, 3, n)

    def loglik(v):
        def sf(t):
            ages = age(t, power=-v[2]), age(t, slow["start"], slow["volts"], -v[2])
            reached = np.where(units["profile"] == "fast", *ages) * np.exp(-v[3] * units["size"])
            return stats.lognorm(np.exp(v[1]), scale=np.exp(v[0])).sf(reached)

        return np.log((sf(lower) - sf(upper)) / sf(entry)).sum()

    model = jl.StepStress("lognormal", aft="log(volts) + size", steps=steps)
    fit = jl.fit(model, jl.Lifetimes.intervals(lower, upper, entry=entry, covariates=units))
    best, height = maximum(loglik, [3, 0, -0.5, 0])
    assert fit.loglik == pytest.approx(height, abs=1e-7)
    assert fit.params["aft.log(volts)"] == pytest.approx(best[2], rel=1e-4)
    lower_end, upper_end = fit.interval(jl.At(jl.Reliability(21), {"profile": "slow", "size": 0}))
    assert 0 < lower_end < fit.at({"profile": "slow", "size": 0}).sf(21) < upper_end < 1


@pytest.mark.slow
def test_a_test_that_ends_in_its_first_step_tells_nothing_of_the_stress():
    with pytest.warns(jl.InferenceWarning, match=r"account for aft\.log\(volts\)"):
        assert jl.fit(MODEL, [1.0, 2.0, 4.0, 7.0]).status == jl.Status.NOT_IDENTIFIABLE


def stepped(**changes):
    return lambda: jl.fit(jl.StepStress("weibull", aft="volts", steps=STEPS | changes), [1.0, 2.0])


REFUSALS = {
    "10 in row 0, but a profile starts at 0": stepped(start=[10, 4, 4]),
    "in row 2, but must be finite and later": stepped(start=[0, 4, 4]),
    r"steps\['volts'\] is missing in row 1": stepped(volts=[1, None, 2]),
    "needs covariates": stepped(start=[0, 1, 0], profile=["a", "a", "b"]),
    "limit is 100": stepped(start=np.arange(101), volts=np.arange(101)),
    "column of steps 'amps'": lambda: jl.StepStress("weibull", aft="amps", steps=STEPS),
    "a column `start`": lambda: jl.StepStress("weibull", aft="volts", steps={"volts": [1, 2]}),
    "covariate 'volts'": lambda: TRUTH.at({"volt": 2}),
    "'step' in row 0.*'steps'": lambda: TRUTH.at("step"),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_its_cause(message):
    with pytest.raises(jl.DataError, match=message):
        REFUSALS[message]()
