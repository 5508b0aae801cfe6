"""Estimates and statuses. Tests of one family share its compiled programs."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxlife as jl
from tests.classical.exact import maximum_near
from tests.families.formulas import CASES
from tests.support import PAPER_FITS, quietly, reference

FAMILIES = ["kwhc", "gcr", "cep", "nlhc"]
# As the NLHC paper prints them.
ANDERSON_DARLING_PVALUES = {
    "nlhc": 0.9467,
    "power_cauchy": 0.9674,
    "weighted_lindley": 0.5105,
    "chen": 0.6045,
    "lindley": 0.0638,
}


@pytest.mark.parametrize("family", PAPER_FITS)
def test_the_papers_fits(family):
    expected = PAPER_FITS[family]
    fit = jl.fit(family, jl.datasets.load(expected["data"]))
    assert fit.converged
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-6)
    assert fit.params == pytest.approx(expected["params"], rel=1e-6)
    assert fit.se == pytest.approx(expected["se"], rel=1e-5)
    for criterion in ("aic", "bic", "aicc", "hqic"):
        assert getattr(fit, criterion) == pytest.approx(expected[criterion], rel=1e-6)
    test = fit.gof(method="known_parameters")
    assert test.statistic["ks"] == pytest.approx(expected["ks"], rel=1e-4)
    kind = "ks_p_exact" if expected["data"] == "reactor_pumps" else "ks_p_asymptotic"
    assert test.pvalue["ks"] == pytest.approx(expected[kind], abs=1e-4)
    assert test.statistic["cvm"] == pytest.approx(expected["cvm"], rel=1e-4)
    assert test.pvalue["cvm"] == pytest.approx(expected["cvm_p"], abs=1e-4)
    assert test.statistic["ad"] == pytest.approx(expected["ad"], rel=1e-4)
    if family in ANDERSON_DARLING_PVALUES:
        assert test.pvalue["ad"] == pytest.approx(ANDERSON_DARLING_PVALUES[family], abs=2e-4)
    if "t" in expected:
        assert fit.sf(expected["t"]) == pytest.approx(expected["sf"], rel=1e-6)
        assert fit.hazard(expected["t"]) == pytest.approx(expected["hazard"], rel=1e-6)


@pytest.mark.parametrize(
    "case", reference("many_start_search"), ids=lambda case: f"{case['family']}-{case['n']}"
)
@pytest.mark.slow
def test_it_finds_what_a_many_start_search_finds(case):
    uniform = np.random.RandomState(case["seed"]).uniform(size=(200, case["n"]))
    samples = jl.family(case["family"])(**case["params"]).ppf(uniform)
    fit, best = quietly(jl.fit, case["family"], samples), np.array(case["loglik"], float)
    exists = np.isfinite(best)
    assert np.mean(fit.loglik[exists] > best[exists] - 1e-5) >= 0.99
    assert_array_equal(fit.status[~exists & ~fit.converged], jl.Status.NO_FINITE_MAXIMUM)
    # SciPy's search cannot settle on a very flat or remote maximum, so mpmath checks those.
    for i in np.flatnonzero(~exists & fit.converged):
        top = maximum_near(
            CASES[case["family"]][0], jl.Lifetimes(samples[i]), fit[i].params.values()
        )
        assert fit.loglik[i] == pytest.approx(top.loglik, abs=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("unit", [1e-6, 1e9, 1e-100])
def test_the_unit_of_time_does_not_matter(family, unit):
    x, t = jl.datasets.load(PAPER_FITS[family]["data"]), np.array([0.5, 2.0, 5.0])
    plain, scaled = jl.fit(family, x), jl.fit(family, x * unit)
    assert_allclose(scaled.sf(t * unit), plain.sf(t), rtol=1e-9)
    assert_allclose(
        scaled.interval(jl.Reliability(t * unit)), plain.interval(jl.Reliability(t)), rtol=1e-5
    )
    assert scaled.loglik == pytest.approx(plain.loglik - len(x) * np.log(unit), rel=1e-12)


def test_a_bad_data_set_leaves_the_others_unchanged():
    good = jl.family("gcr")(2.0, 0.03, 1.4).sample((8, 100), seed=1)
    mixed = good.copy()
    mixed[1, 5], mixed[2, 0], mixed[3, 9], mixed[4, 1], mixed[5] = np.nan, 0, -1, np.inf, 7.0
    with pytest.warns(
        jl.InferenceWarning, match=r"4 invalid data.*data\[1\]\[5\] is NaN"
    ) as caught:
        fit = jl.fit("gcr", mixed)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert_array_equal(
        fit.status[1:6], [*[jl.Status.INVALID_DATA] * 4, jl.Status.NO_FINITE_MAXIMUM]
    )
    assert np.isnan([fit.params["lam"][1:6], fit.se["lam"][1:6], fit.sf(3.0)[1:6]]).all()
    assert fit.converged[[0, 6, 7]].all()
    assert_array_equal(fit.cov[[0, 6, 7]], quietly(jl.fit, "gcr", good).cov[[0, 6, 7]])


def test_unequal_samples_get_the_fits_they_would_alone(bladder):
    samples = [bladder[::2], [], bladder, bladder[:2], bladder[::3]]
    fit = quietly(jl.fit, "gcr", samples)
    assert_array_equal(fit.n, [64, 0, 128, 2, 43])
    assert_array_equal(fit.status[[1, 3]], jl.Status.TOO_LITTLE_DATA)
    for i in (0, 2, 4):
        alone = jl.fit("gcr", samples[i])
        assert (fit.loglik[i], fit.bic[i]) == (alone.loglik, alone.bic)


def test_results_have_the_batch_axes_first():
    fit = quietly(jl.fit, "gcr", jl.family("gcr")(1.0, 0.03, 1.4).sample((2, 3, 128), seed=0))
    assert (fit.shape, fit.params["lam"].shape, fit.cov.shape) == ((2, 3), (2, 3), (2, 3, 3, 3))
    assert fit.sf(np.ones((4, 5))).shape == (2, 3, 4, 5)
    assert fit.interval(jl.Hazard([1, 2, 3, 4]))[0].shape == (2, 3, 4)
    assert fit.summary().loc[(1, 2, "lam"), "estimate"] == fit.params["lam"][1, 2]
    assert "2 x 3 data sets" in repr(fit)
    assert_array_equal(pickle.loads(pickle.dumps(fit)).cov, fit.cov)


def test_new_values_batch_sizes_and_sample_sizes_reuse_the_program(bladder, compilations):
    d = jl.family("gcr")(1.0, 0.03, 1.4)
    batches = [d.sample(shape, seed=0) for shape in [(3, 70), (700, 128), (2, 2, 99)]]
    jl.fit("gcr", bladder).summary(jl.Reliability(1.0))
    compilations.clear()
    for batch in batches:
        quietly(jl.fit, "gcr", batch, max_iterations=batch.size)
    jl.fit("gcr", 2 * bladder).summary(jl.Reliability(7.5), level=0.9)
    assert compilations == []
    quietly(jl.fit, "gcr", bladder, fixed={"beta": 0.03, "lam": 1.4})
    assert compilations, "the count should see a new program"


def test_a_lone_free_power_has_its_closed_form(bladder):
    lam = np.array([1.0, 2.0])
    fit = jl.fit("gcr", [bladder, bladder], fixed={"beta": 0.03, "lam": lam})
    alpha = 128 / np.log1p(0.03 * bladder ** lam[:, None]).sum(-1)
    assert_allclose(fit.params["alpha"], alpha, rtol=1e-10)
    assert_allclose(fit.se["alpha"], alpha / np.sqrt(128), rtol=1e-5)
    assert_allclose(fit.params["lam"], lam)
    assert_array_equal(fit.se["lam"], 0)
    assert_allclose(fit.aic, 2 - 2 * fit.loglik)


def test_eiw_says_that_it_is_not_identifiable_and_keeps_what_is(bladder):
    with pytest.warns(jl.InferenceWarning, match='Not identifiable.*fixed={"beta": 1}'):
        free = jl.fit("eiw", bladder)
    held = jl.fit("eiw", bladder, fixed={"beta": 1})
    # SciPy's Gumbel fit solves its score equations, so it is exact.
    location, width = stats.gumbel_r.fit(np.log(bladder))
    assert held.converged
    assert held.params == pytest.approx(
        {"alpha": np.exp(location / width), "beta": 1, "gamma": 1 / width}, rel=1e-8
    )
    assert (free.status, free.converged) == (jl.Status.NOT_IDENTIFIABLE, False)
    assert np.isnan([free.params["alpha"], free.se["beta"], *free.interval("alpha")]).all()
    assert np.isnan(free.interval(lambda d: 2 * d.alpha)).all()
    assert (free.params["gamma"], free.aic) == (held.params["gamma"], held.aic)
    for target in (jl.Reliability(3.0), lambda d: d.alpha * d.beta**-d.gamma):
        assert_allclose(free.interval(target), held.interval(target), equal_nan=False)


def test_a_huge_power_keeps_its_standard_errors():
    fit = jl.fit("exponentiated_exponential", [5.0] * 24 + [6.0])
    # From mpmath.
    assert (fit.se["shape"] / fit.params["shape"]) ** 2 == pytest.approx(625.04, rel=1e-4)
    assert fit.se["scale"] ** 2 == pytest.approx(6.4e-5, rel=1e-3)


def test_an_estimate_too_small_for_a_float_is_reported():
    x = jl.Burr12(100, 1, 1).sample(100, seed=0)
    with pytest.warns(jl.InferenceWarning, match="beta is beyond the range of a float"):
        assert jl.fit("gcr", 1e4 * x).sf(1e4) == pytest.approx(jl.fit("gcr", x).sf(1))
