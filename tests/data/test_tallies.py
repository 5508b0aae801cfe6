"""Resamples drawn as counts have the distributions that theory gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxlife as jl
from jaxlife.data.simulation import tallies
from jaxlife.engine import seeds
from jaxlife.engine.streams import Streams

TRUTH, EXACT = jl.Weibull(2, 1e4), stats.weibull_min(2, scale=1e4)


def resamples(data, count=4000):
    streams = Streams(seeds.seed_words(0), seeds.Purpose.BOOTSTRAP)
    return tallies.from_model(TRUTH, data._rows, data.scheme, streams)(count)


@pytest.mark.parametrize("entry", [0.0, 10.0])
@pytest.mark.parametrize("declared", [False, True])
def test_a_billion_survivors_cost_one_row(entry, declared):
    scheme = jl.schemes.LeftTruncated(entry, jl.schemes.TypeI(time=0.05)) if declared else None
    time, n = entry + np.array([0.01, 0.03, 0.05]), 10**9
    rows = resamples(jl.Lifetimes(time, [1, 1, 0], [1, 1, n - 2], entry, scheme=scheme))
    failures, risk = (rows.count * rows.event).sum(1), EXACT.cdf(time[-1]) - EXACT.cdf(entry)
    assert rows.width == failures.max() + 1
    assert (rows.count.sum(1) == n).all()
    assert abs(failures.mean() - n * risk) < 4 * np.sqrt(n * risk / len(failures))
    shares = (EXACT.cdf(rows.time[rows.count * rows.event > 0]) - EXACT.cdf(entry)) / risk
    assert stats.kstest(shares, "uniform").pvalue > 0.001


def test_inspections_are_multinomial():
    scheme = jl.schemes.Inspection([100, 300])
    data = jl.Lifetimes.intervals([0, 100, 300], [100, 300, np.inf], [1, 2, 10**6], scheme=scheme)
    expected = data.n * np.diff(EXACT.cdf([0, 100, 300, np.inf]))
    assert_allclose(resamples(data).count.mean(0), expected, rtol=0.01)
    assert tallies.apparent_scheme(data._rows) == scheme


def test_a_scheme_is_read_only_from_its_own_pattern():
    def scheme(*columns):
        return tallies.apparent_scheme(jl.Lifetimes(*columns)._rows)

    assert scheme([5, 2, 5, 2], [1, 1, 0, 0], [2, 1, 7, 3]) == jl.schemes.Progressive([3, 0, 7])
    assert scheme([2, 5, 6], [1, 1, 0]) is None
    assert scheme([2, 5, 5], [1, 1, 0], None, [1, 0, 0]) is None
    assert tallies.apparent_scheme(jl.Lifetimes.intervals([0, 1], [2, 3])._rows) is None
