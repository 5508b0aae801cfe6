"""Schemes simulate a model unit by unit, against plain NumPy and exact theory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import jaxlife as jl
from tests.models.cases import BOTH

RATES = np.array([0.5, 1.0, 1.0, 2.0, 4.0, 8.0])
MODEL = jl.Regression("exponential", ph="log(rate)")
VALUES = {"scale": 1.0, "ph.log(rate)": 1.0}
TRUTH = MODEL(VALUES, covariates={"rate": RATES})
STEPS = jl.StepStress("exponential", aft="log(volts)", steps={"start": [0, 1], "volts": [1, 4]})
STEPPED = STEPS({"scale": 2.0, "aft.log(volts)": -1.0})
MANY = 6000


def progressive_by_hand(rng, removals):
    life, on_test = rng.exponential(1 / RATES), list(range(len(RATES)))
    time, event = np.zeros(len(RATES)), np.zeros(len(RATES))
    for count in removals:
        failed = min(on_test, key=life.__getitem__)
        on_test.remove(failed)
        leaving = rng.choice(on_test, count, replace=False).astype(int).tolist()
        on_test = [unit for unit in on_test if unit not in leaving]
        time[[failed, *leaving]], event[failed] = life[failed], 1
    return time, event


@pytest.mark.parametrize("removals", [(2, 0, 1), (0, 0, 3)])
def test_each_unit_fails_and_leaves_as_in_a_test_run_by_hand(removals):
    data = jl.schemes.Progressive(removals).simulate(TRUTH, shape=MANY, seed=1)
    rng = np.random.default_rng(2)
    by_hand = np.array([progressive_by_hand(rng, removals) for _ in range(MANY)])
    for found, expected in zip((data.time, data.event), by_hand.swapaxes(0, 1), strict=True):
        assert stats.ttest_ind(found, expected).pvalue.min() > 1e-3
    assert_array_equal(data.event.sum(axis=1), 3)
    first = data.time.min(axis=1, keepdims=True)
    assert_array_equal((data.time == first).sum(axis=1), 1 + removals[0])
    assert stats.kstest(first[:, 0] * RATES.sum(), "expon").pvalue > 1e-3


def test_a_type_ii_step_stress_test_has_a_gamma_total_exposure():
    data = jl.schemes.TypeII(failures=5).simulate(STEPPED, 8, shape=MANY, seed=3)
    exposure = np.minimum(data.time, 1) / 2 + np.maximum(data.time - 1, 0) * 2
    assert stats.kstest(exposure.sum(axis=1), stats.gamma(5).cdf).pvalue > 1e-3
    assert isinstance(jl.schemes.Complete().simulate(STEPPED, 8, seed=3), jl.Lifetimes)


def test_a_fraction_is_that_of_the_whole_design():
    stop = jl.schemes.TypeI(fraction=0.7).simulate(TRUTH, seed=0).scheme.time
    assert np.mean(1 - np.exp(-RATES * stop)) == pytest.approx(0.7, abs=1e-10)
    censoring = jl.schemes.Random(fraction=0.7).simulate(TRUTH, seed=0).scheme.censoring
    stays = stats.weibull_min(censoring.params["shape"], scale=censoring.params["scale"]).sf
    failing = [integrate.quad(lambda t, r=r: r * np.exp(-r * t) * stays(t), 0, 99) for r in RATES]
    assert np.mean(failing, axis=0)[0] == pytest.approx(0.7, abs=1e-5)
    stop = jl.schemes.TypeI(fraction=0.9).simulate(STEPPED, 8, seed=0).scheme.time
    assert stop == pytest.approx(1 + (np.log(10) - 0.5) / 2)


def test_drawn_covariates_follow_their_laws_and_a_longer_batch_extends_a_shorter():
    laws = {
        "rate": jl.covariates.LogNormal(0.2, 0.5),
        "age": jl.covariates.Normal(60, 10),
        "dose": jl.covariates.Uniform(1, 3),
        "site": jl.covariates.Choice(["u", "v"], weights=[3, 1]),
        "arm": ["a", "b"],
    }
    truth, scheme = MODEL(VALUES, covariates=laws), jl.schemes.Complete()
    data = scheme.simulate(truth, 6, shape=MANY, seed=4)
    table = data.covariates
    for column, law in [
        (table.rate, stats.lognorm(0.5, scale=np.exp(0.2))),
        (table.age, stats.norm(60, 10)),
        (table.dose, stats.uniform(1, 2)),
        (table.rate * data.time.ravel(), stats.expon()),
    ]:
        assert stats.kstest(column, law.cdf).pvalue > 1e-3
    assert (table.site == "u").mean() == pytest.approx(0.75, abs=0.01)
    assert data[7].covariates.arm.tolist() == list("ababab")
    shorter = scheme.simulate(truth, 6, shape=8, seed=4)[7]
    assert shorter.covariates.equals(data[7].covariates)
    assert_allclose(shorter.time, data[7].time, rtol=1e-14)


def test_a_table_may_have_the_batchs_axes_and_a_joint_truth_gives_its_samples():
    rates = np.array([[1e-6] * 6, [1e6] * 6])
    data = jl.schemes.Complete().simulate(MODEL(VALUES, covariates={"rate": rates}), seed=0)
    assert data[0].time.min() > 1 > data[1].time.max()
    both = BOTH({"shape": 2.0, "x.scale": 10.0, "y.scale": 5.0})
    assert jl.schemes.TypeII(failures=3).simulate(both, 6, seed=0).keys() == {"x", "y"}


@pytest.mark.slow
def test_the_parametric_bootstrap_of_a_type_ii_test_stops_at_the_same_failure():
    """With the slope known, the estimate of the scale is a multiple of a gamma variable."""
    data = jl.schemes.TypeII(failures=4).simulate(TRUTH, seed=5)
    fit = jl.fit(MODEL, data, fixed={"ph.log(rate)": 1.0})
    assert fit.params["scale"] == pytest.approx(RATES @ data.time / 4)
    refits = fit.bootstrap(parametric=True, resamples=2000, seed=0).evaluate("scale")
    assert stats.kstest(4 * refits / fit.params["scale"], stats.gamma(4).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("message", "covariates"),
    [
        ("must return 10080 rows", lambda rng, _: {"rate": rng.random(3)}),
        ("raised TypeError.*NumPy generator", lambda n: {"rate": np.ones(n)}),
        ("two tables", lambda _, n: {"rate": np.random.default_rng().random(n)}),
        ("must name the column", jl.covariates.Normal()),
        (r"log\(rate\) is nan", {"rate": jl.covariates.Normal()}),
    ],
)
def test_a_law_that_cannot_be_used_is_refused(message, covariates):
    with pytest.raises(jl.DataError, match=message):
        jl.schemes.Complete().simulate(MODEL(VALUES, covariates=covariates), 6)
