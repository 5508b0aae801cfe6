"""The papers' posteriors, against grid integration."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxlife as jl
from tests.support import PAPER_POSTERIORS, paper_priors

LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
pytestmark = pytest.mark.parametrize("family", PAPER_POSTERIORS)


@functools.cache
def ten_runs(family):
    x = jl.datasets.load(PAPER_POSTERIORS[family]["data"])
    return [jl.sample(family, x, priors=paper_priors(family), seed=seed) for seed in range(10)]


def assert_quantiles(runs, expected):
    """Within 4 standard errors, if a quarter of the draws are effective."""
    draws = np.ravel(runs)
    below = (draws[:, None] < np.array(expected["quantiles"])).mean(axis=0)
    error = np.sqrt(LEVELS * (1 - LEVELS) / (draws.size / 4))
    assert_allclose((below - LEVELS) / error, 0, atol=4)


@pytest.mark.slow
def test_ten_seeds_out_of_ten_converge(family):
    assert [run.status for run in ten_runs(family)] == [jl.Status.CONVERGED] * 10


def test_parameters_reliability_and_hazard(family):
    runs, expected = ten_runs(family), PAPER_POSTERIORS[family]
    for name, summary in expected["params"].items():
        assert_quantiles([run.draws[name] for run in runs], summary)
    assert_quantiles([run.sf(expected["t"]) for run in runs], expected["sf"])
    assert_quantiles([run.hazard(expected["t"]) for run in runs], expected["hazard"])
    target = jl.Reliability(expected["t"])
    hpd = np.mean([run.interval(target) for run in runs], axis=0)
    assert_allclose(hpd, expected["sf"]["hpd95"], atol=0.004)
    mean = np.mean([run.estimate(target) for run in runs])
    assert mean == pytest.approx(expected["sf"]["mean"], abs=0.001)


def test_order_statistics(family):
    runs, expected = ten_runs(family), PAPER_POSTERIORS[family]
    ranks = [int(k) for k in expected["predictive_order_statistics"]]
    draws = np.array([run.order_statistics(ranks, seed=i) for i, run in enumerate(runs)])
    assert draws.shape == (10, 4, 1000, len(ranks))
    assert (np.diff(draws) > 0).all()
    for i, k in enumerate(ranks):
        assert_quantiles(draws[..., i], expected["predictive_order_statistics"][str(k)])
        plotted = [run.ppf((k - 0.5) / run.n) for run in runs]
        assert_quantiles(plotted, expected["plotting_position_quantiles"][str(k)])
