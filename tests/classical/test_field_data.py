"""Few failures among many units, late entry, and maxima that are flat or remote."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxlife as jl
from tests.classical import field_sweep
from tests.classical.exact import maximum_near
from tests.families.formulas import CASES
from tests.support import quietly, reference

LOST = [case for case in reference("field_cases") if case["kind"] == "false_no_maximum"]
QUICK = {
    "weibull": field_sweep.SCHEMES,
    "lognormal": ("type_1", "staggered", "ties"),
}
SLOW = {
    "loglogistic": ("type_2", "inspected"),
    "gamma": ("type_1", "ties"),
    "nlhc": ("type_1", "left"),
    "eiw": ("staggered", "late_entry"),
    "kwhc": ("type_1",),
    "gcr": ("type_1",),
    "cep": ("type_1",),
}


@pytest.mark.parametrize("case", LOST, ids=lambda case: "-".join([case["family"], *case["data"]]))
def test_a_maximum_far_beyond_the_data_is_found(case):
    columns = {name: np.array(values, float) for name, values in case["data"].items()}
    data = (jl.Lifetimes.intervals if "lower" in columns else jl.Lifetimes)(**columns)
    fit, expected = jl.fit(case["family"], data), case["expected"]
    assert fit.params == pytest.approx(expected["params"], rel=1e-5)
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-9)
    estimates = np.array(list(fit.params.values()))
    top = maximum_near(CASES[case["family"]][0], data, estimates)
    assert_allclose(list(fit.se.values()), top.relative_se * estimates, rtol=1e-5)


@pytest.mark.parametrize(
    "family", [*QUICK, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW)]
)
def test_the_sweep_loses_no_maximum_and_invents_none(family):
    verdicts = set()
    for scheme in (QUICK | SLOW)[family]:
        samples = [field_sweep.simulate(family, scheme, number) for number in range(5)]
        fits = field_sweep.fit_all(family, samples)
        verdicts |= {field_sweep.verdict(family, x, fits[i]) for i, x in enumerate(samples)}
    assert verdicts <= {"maximum", "none", "too few units"}


def test_the_judge_of_the_sweep_can_tell_a_wrong_fit():
    data, other, tied = (
        jl.Lifetimes([*times, 365], [1, 1, 0], [1, 1, 98])
        for times in ([230, 260], [230, 270], [365, 365])
    )
    assert field_sweep.verdict("weibull", data, jl.fit("weibull", other)) == "FALSE"
    assert field_sweep.verdict("weibull", data, quietly(jl.fit, "weibull", tied)) == "LOST"


@pytest.mark.parametrize("survivors", [1e2, 1e6, 1e12])
def test_survivors_do_not_move_the_search(survivors):
    """As they grow many, the shape tends to r / sum(log(T / t))."""
    fit = jl.fit("weibull", jl.Lifetimes([230, 260, 365], [1, 1, 0], [1, 1, survivors]))
    limit = 2 / np.log(365 / np.array([230, 260])).sum()
    assert fit.params["shape"] == pytest.approx(limit, rel=1 / survivors + 1e-10)
    assert fit.iterations <= 6


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.parametrize("time", [0.1, 365.0, 1e-7 / 3])
def test_failures_only_at_the_last_time_have_no_maximum(family, time):
    data = jl.Lifetimes([time / 2, time, time], [0, 1, 0], [7, 3, 5000])
    fit = quietly(jl.fit, family, data)
    assert fit.status == jl.Status.NO_FINITE_MAXIMUM
    assert_array_equal(list(fit.runaway.values()), [1, 0] if family == "weibull" else [0, -1])


def test_a_remote_maximum_of_a_complete_sample_is_kept():
    samples = jl.ComplementaryExponentialPower(0.5, 1.0, 2.0).sample((1000, 20), seed=20)
    fits = quietly(jl.fit, "cep", samples)
    remote = np.flatnonzero(fits.params["theta"] > np.exp(20))
    assert len(remote)
    for i in remote:
        top = maximum_near(CASES["cep"][0], jl.Lifetimes(samples[i]), fits[i].params.values())
        assert fits.loglik[i] == pytest.approx(top.loglik, abs=1e-9)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
def test_an_estimate_has_a_derivative_outside_jit():
    """The scale is proportional to the unit of time."""

    def scale(unit):
        data = jl.Lifetimes(unit * np.array([230, 260, 365]), [1, 1, 0], [1, 1, 98])
        return jl.fit("weibull", data).params["scale"]

    assert jax.grad(scale)(1.0) == pytest.approx(LOST[0]["expected"]["params"]["scale"], rel=1e-6)


def test_a_ridge_that_bends_is_known_whatever_the_rounding():
    """Steps land on this ridge and beside it by turns. Each unit of time rounds differently."""
    data = field_sweep.simulate("nlhc", "late_and_censored", 1)
    failed = data.lower == data.upper
    copies = [
        jl.Lifetimes(unit * data.lower, failed, data.count, unit * data.entry)
        for unit in np.linspace(1, 3, 20)
    ]
    assert_array_equal(field_sweep.fit_all("nlhc", copies).status, jl.Status.NO_FINITE_MAXIMUM)


@pytest.mark.slow
def test_a_leap_onto_a_plateau_is_not_taken_for_the_end_of_a_ridge():
    times = jl.family("cep")(0.924, 0.394, 3.58).sample((1000, 25), seed=1)[885]
    assert jl.fit("cep", times, method="lse").loglik == pytest.approx(-35.240612)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "scheme", "numbers"),
    [
        ("nlhc", "type_1", [32]),
        ("nlhc", "ties", [80, 176]),
        ("nlhc", "late_entry", [66]),
        ("kwhc", "late_entry", [13, 264]),
        ("kwhc", "late_and_censored", [20]),
        ("eiw", "late_and_censored", [27]),
    ],
)
def test_the_higher_of_two_peaks_is_found_however_remote(family, scheme, numbers):
    for data in (field_sweep.simulate(family, scheme, number) for number in numbers):
        assert field_sweep.verdict(family, data, field_sweep.fit_all(family, data)) == "maximum"


@pytest.mark.slow
@pytest.mark.parametrize("family", ["cep", "exponentiated_weibull"])
def test_a_climb_toward_an_edge_does_not_end_in_a_false_maximum(family):
    """Both tend to a power function that ends at the last failure, where rounding makes peaks."""
    samples = [field_sweep.simulate("cep", "late_entry", number) for number in range(250)]
    fits = quietly(jl.fit, family, samples)
    steepness = fits.params["alpha" if family == "cep" else "c"]
    assert fits.converged.sum() > 20
    for i in np.argsort(-np.nan_to_num(steepness))[:3]:
        top = maximum_near(CASES[family][0], samples[i], fits[i].params.values())
        assert top
        assert fits.loglik[i] == pytest.approx(top.loglik, abs=1e-8)


@pytest.mark.slow
def test_a_sharp_peak_in_widely_spread_data_is_not_taken_for_the_highest():
    """The half-Cauchy's bend can lie among the failures in several places."""
    samples = np.random.RandomState(0).weibull(0.2, (12, 100))
    fits = quietly(jl.fit, "kwhc", samples)
    for i, times in enumerate(samples):
        assert field_sweep.verdict("kwhc", jl.Lifetimes(times), fits[i]) in ("maximum", "none")
