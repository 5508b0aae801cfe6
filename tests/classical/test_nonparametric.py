import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import isotonic_regression

import jaxlife as jl
from tests.support import table


def test_kaplan_meier_and_its_limits_match_scipy():
    fans, t = table("generator_fans"), np.arange(500, 12_000, 250)
    expected = stats.ecdf(stats.CensoredData.right_censored(fans["time"], fans["event"] == 0)).sf
    curve = jl.kaplan_meier(fans.groupby(["time", "event"]).size().reset_index(name="count"))
    assert_allclose(curve.sf(t), expected.evaluate(t))
    with np.errstate(all="ignore"):
        limits = expected.confidence_interval(0.9, method="log-log")
    assert_allclose(curve.interval(t, level=0.9), [end.evaluate(t) for end in limits])


def test_late_entries_join_the_risk_set():
    time, event, entry = table("channing_house").to_numpy().T
    deaths = np.unique(time[event == 1])[:, None]
    hazard = ((time == deaths) & (event == 1)).sum(1) / ((entry < deaths) & (time >= deaths)).sum(1)
    assert_allclose(jl.kaplan_meier(table("channing_house")).survival, np.cumprod(1 - hazard))


def test_a_batch_has_a_curve_for_each_data_set():
    with pytest.warns(jl.InferenceWarning, match="1 data sets are empty or invalid"):
        curve = jl.kaplan_meier([[1, 2, 2, 4], [3], [-1, 2]])
    assert_allclose(curve.sf([0, 2, 9]), [[1, 0.25, 0], [1, 1, 0], [np.nan] * 3])


def test_turnbull_of_current_status_data_is_isotonic_regression():
    rng = np.random.default_rng(0)
    seen = np.sort(rng.uniform(0, 3, 500))
    failed = rng.exponential(size=500) < seen
    data = jl.Lifetimes.intervals(np.where(failed, 0, seen), np.where(failed, seen, np.inf))
    assert_allclose(
        1 - jl.kaplan_meier(data).sf(seen), isotonic_regression(1.0 * failed).x, atol=1e-5
    )


def test_turnbull_of_narrow_intervals_is_kaplan_meier_with_late_entries():
    home, t = table("channing_house"), np.arange(750, 1200, 10) + 0.5
    lower, upper = home["time"] - 0.1 * home["event"], np.where(home["event"], home["time"], np.inf)
    curve = jl.kaplan_meier(jl.Lifetimes.intervals(lower, upper, entry=home["entry"]))
    assert_allclose(curve.sf(t), jl.kaplan_meier(home).sf(t), atol=1e-6)


def test_turnbull_of_overlapping_intervals_is_self_consistent():
    rng, t = np.random.default_rng(1), np.arange(1.0, 40)
    lower = rng.integers(0, 25, 300)
    upper = lower + rng.integers(lower == 0, 9)
    mass = -np.diff(jl.kaplan_meier(jl.Lifetimes.intervals(lower, upper)).sf(t - 0.75), append=0)
    inside = (t <= upper[:, None]) & ((t > lower[:, None]) | (t == upper[:, None]))
    assert mass.sum() == pytest.approx(1)
    assert (inside / (inside @ mass)[:, None]).mean(axis=0).max() < 1 + 1e-5


def test_a_failure_at_entry_does_not_empty_the_curve():
    assert_allclose(jl.kaplan_meier(jl.Lifetimes([2, 3, 4], entry=2)).sf([2, 3]), [1, 0.5])
    in_intervals = jl.Lifetimes.intervals([2, 3, 4], [2, 3, 5], entry=2)
    assert_allclose(jl.kaplan_meier(in_intervals).sf([2, 3]), [1, 0.5])


def test_an_emptied_risk_set_is_reported():
    with pytest.warns(jl.InferenceWarning, match="before later ones entered"):
        jl.kaplan_meier(jl.Lifetimes([1, 4, 5], entry=[0, 2, 2]))
