"""A service calls jaxlife for ever, and from many threads."""

import gc
import sys
import threading
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from numpyro import distributions as dist

import jaxlife as jl
from jaxlife.classical import bootstrap
from jaxlife.engine import compiled
from jaxlife.errors import silenced
from tests.support import define, quietly


def fit_anew(random):
    times = random.exponential(size=(random.integers(1, 4), random.integers(5, 33)))
    fit = jl.fit("exponential", times)
    assert_allclose(fit.params["scale"], times.mean(axis=1))
    return fit


def ask_anew(random):
    fit_anew(random).interval(jl.Reliability(random.uniform(0.5, 2)))


def integrate_anew(random):
    times = random.exponential(size=random.integers(5, 33))
    priors = {"scale": dist.Gamma(random.uniform(1, 3), 1.0)}
    jl.integrate("exponential", times, priors=priors, fallback=False).estimate("scale")


def sample_anew(random):
    times, seed = random.exponential(size=random.integers(5, 33)), random.integers(2**31)
    quietly(jl.sample, "exponential", times, chains=2, warmup=12, draws=8, seed=seed)


def held():
    gc.collect()
    # Python's cache of attribute names fills slowly, up to a few thousand.
    getattr(sys, "_clear_internal_caches", sys._clear_type_cache)()
    return np.array([tracemalloc.get_traced_memory()[0], len(jax.live_arrays())])


@pytest.mark.parametrize(
    ("call", "count"),
    [
        (fit_anew, 1000),
        pytest.param(ask_anew, 60, marks=pytest.mark.slow),
        pytest.param(integrate_anew, 60, marks=pytest.mark.slow),
        pytest.param(sample_anew, 60, marks=pytest.mark.slow),
    ],
)
def test_calls_on_new_data_neither_compile_nor_grow(call, count, compilations):
    random = np.random.default_rng(0)
    for _ in range(10):
        call(random)
    compilations.clear()
    tracemalloc.start()
    try:
        marks = []
        for _ in range(4):
            for _ in range(count // 4):
                call(random)
            marks.append(held())
    finally:
        tracemalloc.stop()
    # A bounded cache grows now and then, and a leak in every stretch.
    more_bytes, more_arrays = np.diff(marks, axis=0).min(axis=0)
    assert not compilations
    assert more_arrays <= 0
    # Keeping even a weak reference from each call would take more.
    assert more_bytes < 50 * count // 4


def together(work, count=4):
    start = threading.Barrier(count, timeout=60)

    def task(index):
        start.wait()
        return work(index)

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(task, range(count)))


def test_threads_that_need_one_program_trace_it_once():
    traces = []

    def double(x):
        traces.append(x.dtype)
        return 2 * x

    assert together(lambda index: compiled.run(double, np.float64(index))) == [0, 2, 4, 6]
    assert traces == [np.float64]


def test_threads_get_their_own_answers_whatever_their_precision():
    times = np.random.default_rng(1).exponential(size=(4, 5, 600, 12))

    def work(index):
        with jax.enable_x64(index % 2 == 1):
            return [jl.fit("exponential", batch).params["scale"] for batch in times[index]]

    found = together(work)
    alone = [[jl.fit("exponential", batch).params["scale"] for batch in each] for each in times]
    assert_array_equal(found, alone)
    assert_allclose(found, times.mean(axis=-1), rtol=1e-9)


@pytest.mark.slow
def test_threads_may_be_the_first_to_use_a_family():
    family = define(logsf=lambda self, t: -self.a * t)
    times = np.random.default_rng(2).exponential(size=(4, 12))

    def work(index):
        fit = jl.fit(family, times[index])
        return fit.params["a"], *fit.interval("a", method="bootstrap", resamples=19, seed=index)

    assert_array_equal(together(work), [work(index) for index in range(4)])


def test_a_bootstrap_leaves_alone_the_warning_filters_that_threads_share(monkeypatch):
    refits = np.array([[np.nan] * 3, [0.0, np.nan, np.nan], [0.0, np.log(3), np.nan]])[..., None]
    result = bootstrap.Bootstrap(jl.fit("exponential", np.ones((3, 5))), refits, True)
    with monkeypatch.context() as patch, silenced():
        patch.delattr(warnings, "catch_warnings")
        se, ends = result.se("scale"), result.interval("scale")
    assert_allclose(se, [np.nan, np.nan, np.sqrt(2)])
    assert_allclose(ends, [[np.nan, 1, 1], [np.nan, 1, 3]])
