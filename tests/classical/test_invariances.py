"""What must hold of a fit to any field data."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxlife as jl
from tests.support import quietly

SCIPY = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
}
families = pytest.mark.parametrize("family", SCIPY)


@st.composite
def field_data(draw, most_survivors=10**6):
    """Times, events and counts. Times lie on a grid, so that some are tied."""
    steepness = draw(st.sampled_from([0.3, 1.0, 4.0, 50.0]))
    places = st.integers(-40, 0)
    failed = draw(
        st.lists(st.tuples(places, st.just(1), st.integers(1, 3)), min_size=1, max_size=5)
    )
    survived = st.tuples(places, st.just(0), st.integers(1, most_survivors))
    place, event, count = np.array(failed + draw(st.lists(survived, min_size=1, max_size=3))).T
    return 365 * np.exp(place / 10 / steepness), event, count


def fit(family, data):
    return quietly(jl.fit, family, data)


def assert_same(one, other, times, unit=1.0, rtol=1e-6):
    assert one.status == other.status
    assert_allclose(one.cumulative_hazard(times), other.cumulative_hazard(times * unit), rtol=rtol)


@families
@given(field_data())
def test_a_maximum_exists_just_when_a_failure_precedes_the_last_time(family, rows):
    time, event, _ = rows
    exists = time[event == 1].min() < time.max()
    expected = jl.Status.CONVERGED if exists else jl.Status.NO_FINITE_MAXIMUM
    assert fit(family, jl.Lifetimes(*rows)).status == expected


@families
@given(field_data(most_survivors=5))
def test_a_count_equals_repeated_rows(family, rows):
    time, event, count = rows
    counted = fit(family, jl.Lifetimes(*rows))
    repeated = fit(family, jl.Lifetimes(np.repeat(time, count), np.repeat(event, count)))
    assert_same(counted, repeated, time)
    assert_allclose(counted.cov, repeated.cov, rtol=1e-5)


@families
@given(field_data(), st.randoms(), st.integers(-30, 30))
def test_order_and_unit_do_not_matter(family, rows, random, power):
    time, event, count = rows
    order, unit = random.sample(range(len(time)), len(time)), 10.0**power
    moved = fit(family, jl.Lifetimes(time[order] * unit, event[order], count[order]))
    assert_same(fit(family, jl.Lifetimes(*rows)), moved, time, unit)


@given(field_data(), st.sampled_from([1e-7, 1e-9, 1e-12]))
def test_a_narrow_interval_tends_to_an_exact_time(rows, width):
    time, event, count = rows
    exact = fit("weibull", jl.Lifetimes(*rows))
    assume(exact.converged)
    lower = time * (1 - width * event)
    upper = np.where(event == 1, time * (1 + width), np.inf)
    narrow = fit("weibull", jl.Lifetimes.intervals(lower, upper, count))
    assert_same(exact, narrow, time, rtol=1e-5)
    widths = np.log((upper - lower)[event == 1]) @ count[event == 1]
    assert narrow.loglik - widths == pytest.approx(exact.loglik, abs=1e-6)


@families
@given(field_data(), st.integers(0, 2**31))
def test_no_point_nearby_beats_a_converged_fit(family, rows, seed):
    time, event, count = rows
    found = fit(family, jl.Lifetimes(*rows))
    assume(found.converged)
    best = np.array(list(found.params.values()))

    def loglik(values):
        d = SCIPY[family](*values[..., None])
        return np.where(event == 1, d.logpdf(time), d.logsf(time)) @ count

    # Along the ridge as well as across it, since the covariance shapes the moves.
    relative = found.cov / np.outer(best, best)
    moves = np.random.default_rng(seed).multivariate_normal([0, 0], relative, 50, method="eigh")
    nearby = best * np.exp(moves * np.geomspace(1e-4, 0.1, 50)[:, None])
    with np.errstate(all="ignore"):
        assert loglik(best) == pytest.approx(found.loglik, abs=1e-7)
        assert np.nanmax(loglik(nearby.T)) < found.loglik + 1e-7


@families
@given(st.lists(field_data(), min_size=2, max_size=4))
def test_a_batch_equals_its_members(family, several):
    members = [jl.Lifetimes(*rows) for rows in several]
    together, alone = fit(family, members), [fit(family, data) for data in members]
    assert_array_equal(together.status, [each.status for each in alone])
    assert_allclose(together.loglik, [each.loglik for each in alone], rtol=1e-11)
    for name, values in together.params.items():
        assert_allclose(values, [each.params[name] for each in alone], rtol=1e-8)
