import pickle

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import jaxlife as jl
from jaxlife.data.schemes.ordered import Progressive, TypeII
from jaxlife.data.schemes.per_unit import Complete, Inspection, LeftTruncated, Random, TypeI
from jaxlife.data.schemes.records import LowerRecords, UpperRecords

D = jl.Weibull(2.0, 5.0)
SCHEMES = [
    Complete(),
    TypeI(fraction=0.6),
    TypeII(fraction=0.8),
    Random(censoring=jl.Exponential(9)),
    Progressive([3, 0, 0, 2, 0, 9]),
    Inspection([2, 4, 7]),
    LeftTruncated(np.linspace(0, 6, 20), TypeI(time=3)),
    LeftTruncated(jl.Exponential(3), Inspection([1, 3])),
    LowerRecords(),
    UpperRecords(),
]


@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: type(scheme).__name__)
def test_the_simulator_and_the_likelihood_describe_the_same_data(scheme):
    """Under the true model, another model's likelihood ratio has mean 1."""
    data = scheme.simulate(D, 20, shape=20_000, seed=0)
    others = jl.Weibull(np.array([[2.1], [2.0]]), np.array([[5.0], [5.2]]))
    ratio = np.exp(jl.loglik(others, data) - jl.loglik(D, data))
    assert (abs(ratio.mean(axis=1) - 1) < 4 * stats.sem(ratio, axis=1)).all()
    assert (stats.sem(ratio, axis=1) < 0.01).all()
    shorter = pickle.loads(pickle.dumps(scheme.simulate(D, 20, shape=3, seed=0)))
    assert_array_equal(jl.loglik(D, shorter), jl.loglik(D, data[:3]))
    assert jl.loglik(D, scheme.simulate(D, 20, seed=jax.random.key(0))) == jl.loglik(D, data[0])


@pytest.mark.parametrize("kind", [TypeI, TypeII, Random])
def test_fraction_is_the_share_that_fails(kind):
    data = kind(fraction=0.3).simulate(D, 100_000, seed=0)
    assert data.count[data.event].sum() / data.n == pytest.approx(0.3, abs=0.005)
    assert isinstance(data.scheme, kind)


@pytest.mark.parametrize("scheme", SCHEMES[1:-2], ids=lambda scheme: type(scheme).__name__)
def test_a_scheme_can_be_declared_for_its_own_data(scheme):
    data = scheme.simulate(D, 20, shape=50, seed=0)
    if isinstance(getattr(scheme, "follow_up", scheme), Inspection):
        again = jl.Lifetimes.intervals(data.lower, data.upper, entry=data.entry, scheme=data.scheme)
    else:
        again = jl.Lifetimes(data.time, data.event, data.count, data.entry, scheme=data.scheme)
    assert again.scheme == data.scheme


def test_type_two_stops_at_an_order_statistic():
    data = TypeII(failures=3).simulate(D, 10, shape=3000, seed=0)
    assert stats.kstest(D.cdf(data.time.max(axis=1)), stats.beta(3, 8).cdf).pvalue > 0.001


@pytest.mark.slow
def test_the_nth_record_has_its_own_distribution():
    n, order = np.array([[1], [2], [9]]), np.array([1, 2, 4])
    alpha, beta, gamma = 2.0, 1.5, 3.0
    eiw = jl.family("eiw")(alpha, beta, gamma)
    exact = alpha ** (order / gamma) * beta**-order * special.poch(n, -order / gamma)
    assert_allclose(
        eiw.lower_record(n).moment(order), np.where(order / gamma < n, exact, np.inf), 1e-9
    )
    assert_allclose(D.upper_record(n).moment(order), 5.0**order * special.poch(n, order / 2), 1e-9)
    simulated = LowerRecords().simulate(eiw, 4, shape=2000, seed=0).values[:, -1]
    assert stats.kstest(simulated, eiw.lower_record(4).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (TypeI, "either time= or fraction="),
        (lambda: TypeI(time=-1), "time must be positive"),
        (lambda: TypeII(fraction=80), "fraction must be between 0 and 1"),
        (lambda: TypeII(failures=9).simulate(D, 5), "needs at least 9 units"),
        (lambda: Random(censoring=3), "censoring must be one distribution"),
        (lambda: Inspection([2, 1]), r"times\[1\] must be after"),
        (lambda: Progressive([1, 1]).simulate(D, 9), "need 4 units"),
        (lambda: LeftTruncated(1, TypeII(failures=2)), "follow_up must be"),
        (lambda: LeftTruncated([1, 2]).simulate(D, 3), "2 ages, but there are 3 units"),
        (lambda: Complete().simulate(jl.Weibull, 3), "must be one distribution"),
        (lambda: Complete().simulate(D, 10**6, shape=10**6), "more than"),
        (lambda: D.upper_record(0), "n must be a whole number from 1"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(jl.DataError, match=message):
        call()
