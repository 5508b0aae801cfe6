"""Residuals. Literal values are R's survreg's, whose signs are those of log time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxlife as jl
from tests.models.cases import LUNG, PATIENT, WEIBULL, X, joint_fit, lung, lung_fit, lung_scales
from tests.support import quietly


def hazards(fit, time):
    return (np.asarray(time) / lung_scales(fit.params)) ** fit.params["shape"]


def test_cox_snell_residuals_are_a_censored_unit_exponential_sample():
    found = lung_fit().residuals()
    assert_allclose(found.time, hazards(lung_fit(), LUNG.time))
    assert_allclose(found.event, LUNG.event)
    assert found.time.sum() == pytest.approx(LUNG.event.sum())


def test_standardised_residuals_are_the_times_of_one_unit():
    fit = lung_fit()
    unit_free = LUNG.time / lung_scales(fit.params)
    assert_allclose(fit.residuals("standardised").time, unit_free * fit.params["scale"])
    found = fit.residuals(kind="standardised", at=PATIENT)
    assert_allclose(found.time, unit_free * fit.at(PATIENT).params["scale"])


def test_martingale_and_deviance_residuals_are_survregs():
    scores = [-0.07641807887, -0.06084925768, 2.47244179273, -0.53617952410]
    deviances = [-0.07845632127, -0.06212922060, 2.22370942019, -0.68129022144]
    assert_allclose(-lung_fit().residuals("martingale")[:4], scores, atol=1e-7)
    assert_allclose(-lung_fit().residuals("deviance")[:4], deviances, atol=1e-7)


def test_residuals_keep_the_callers_rows():
    count = np.r_[2, np.ones(len(LUNG) - 2), 0]
    fit = jl.fit(WEIBULL, jl.Lifetimes(LUNG.time, LUNG.event, count, covariates=LUNG))
    assert_allclose(fit.residuals().count, count)
    assert np.isnan(fit.residuals("martingale")).tolist() == (count == 0).tolist()
    listed = jl.fit(WEIBULL, [lung(), lung(LUNG[:200])]).residuals("deviance")
    assert [len(each) for each in listed] == [227, 200]
    by_sample = joint_fit().residuals()
    assert_allclose(by_sample["x"].time, joint_fit().at("x").cumulative_hazard(X))


def test_a_failed_fit_has_no_residuals():
    data = jl.Lifetimes(np.stack([-LUNG.time, LUNG.time]), LUNG.event, covariates=LUNG)
    fit = quietly(jl.fit, WEIBULL, data)
    assert np.isnan([fit.residuals("martingale")[0], fit.residuals().time[0]]).all()
    assert_allclose(fit.residuals("standardised").time[1], fit[1].residuals("standardised").time)


@pytest.mark.slow
def test_an_interval_is_carried_over():
    lower = np.where(LUNG.event, LUNG.time // 100 * 100, LUNG.time)
    upper = np.where(LUNG.event, lower + 100, np.inf)
    fit = jl.fit(WEIBULL, jl.Lifetimes.intervals(lower, upper, covariates=LUNG))
    found, ends = fit.residuals(), np.array([hazards(fit, lower), hazards(fit, upper)])
    assert_allclose([found.lower, found.upper], ends)
    scores = [0.08354438263, -0.07156064624, 2.56404907303, -0.42012277485]
    assert_allclose(-fit.residuals("martingale")[:4], scores, atol=1e-6)

    def deviance(first, last):
        def cost(log_ratio):
            return -np.log(-np.diff(stats.expon.sf(np.exp(log_ratio) * np.r_[first, last]))[0])

        return 2 * (cost(0) - optimize.minimize_scalar(cost, bounds=(-25, 5.5)).fun)

    inside = np.flatnonzero((lower > 0) & (LUNG.event == 1))[:8]
    expected = [deviance(*pair) for pair in ends.T[inside]]
    assert_allclose(fit.residuals("deviance")[inside] ** 2, expected, atol=1e-6)


@pytest.mark.slow
def test_truncation_is_carried_over():
    entry, cutoff = LUNG.time / 3, np.where(LUNG.event & (LUNG.index % 2), 900, np.inf)
    data = jl.Lifetimes(LUNG.time, LUNG.event, entry=entry, cutoff=cutoff, covariates=LUNG)
    fit = jl.fit(WEIBULL, data)
    found = fit.residuals()
    assert_allclose([found.entry, found.cutoff], [hazards(fit, entry), hazards(fit, cutoff)])
    # They are the scores of a Weibull's scale and slopes.
    design = np.c_[np.ones(len(LUNG)), LUNG.ecog]
    assert_allclose(fit.residuals("martingale") @ design, 0, atol=1e-6)
    with pytest.raises(jl.DataError, match="deviance residual needs data that are not right"):
        fit.residuals("deviance")
