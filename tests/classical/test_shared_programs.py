"""One program serves many sizes and estimators, and a sketch changes no estimate."""

import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxlife as jl
from jaxlife.engine import compiled, sharing


def minimum(method, time):
    """Of a Weibull, from the textbook's objectives."""
    time, n = np.sort(time), len(time)
    i = np.arange(1, n + 1)

    def objective(logs):
        law = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        cdf = law.cdf(time)
        if method == "mle":
            return -law.logpdf(time).sum()
        if method == "mps":
            spacings = np.append(np.diff(cdf, prepend=0), law.sf(time[-1]))
            return -np.log(np.maximum(spacings, 1e-300)).sum()
        if method == "ad":
            return -(2 * i - 1) @ (law.logcdf(time) + law.logsf(time)[::-1]) / n
        gaps = cdf - ((i - 0.5) / n if method == "cvm" else i / (n + 1))
        return (gaps**2 * (n**2 / (i * (n - i + 1)) if method == "wlse" else 1)).sum()

    start = [np.log(1 / np.log(time).std()), np.log(np.median(time))]
    options = {"xatol": 1e-9, "fatol": 1e-13}
    return np.exp(optimize.minimize(objective, start, method="Nelder-Mead", options=options).x)


def sample(n, kind="plain"):
    time = 3e4 * np.random.default_rng(n).weibull(60.0 if kind == "steep" else 1.7, n)
    time[0] *= 1e-9 if kind == "outlier" else 1
    return time


@pytest.mark.parametrize("methods", [["mle"], ["lse", "wlse", "cvm", "ad"], ["mps"]], ids="-".join)
def test_sizes_and_distances_share_a_program_and_get_their_own_minima(methods, compilations):
    jl.fit("weibull", sample(9), method=methods[0])
    compilations.clear()
    for method in methods:
        for n, kind in [(5, "plain"), (21, "steep"), (100, "outlier"), (512, "plain")]:
            fit = jl.fit("weibull", sample(n, kind), method=method)
            assert_allclose([*fit.params.values()], minimum(method, sample(n, kind)), rtol=2e-6)
    assert not compilations


@pytest.mark.slow
@pytest.mark.parametrize("method", ["mle", "lse", "ad", "mps"])
def test_a_large_job_gets_its_own_program_and_the_same_answers(method, compilations):
    truth = jl.family("gcr")(2.0, 0.03, 1.4)
    times = truth.sample((sharing._LARGE_BATCH, 60), seed=0)
    with pytest.warns(jl.InferenceWarning):
        shared = jl.fit("gcr", times[:500], method=method)
    compilations.clear()
    with pytest.warns(jl.InferenceWarning):
        own = jl.fit("gcr", times, method=method)
    assert compilations
    assert_allclose(own.loglik[:500], shared.loglik, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxlife.InferenceWarning")
@pytest.mark.parametrize("method", ["mle", "cvm", "mps"])
def test_a_sketch_finds_what_the_data_alone_do(method):
    """A limit on the iterations turns the sketch off."""
    times = jl.family("gcr")(2.0, 0.03, 1.4).sample((60, 300), seed=1)
    times[:20] = np.ceil(times[:20] / 4)
    times[20:40, 0] *= 1e6
    removals = [10, *[0] * 198, 90]
    for data in (times, jl.Lifetimes.progressive(np.sort(times)[:, :200], removals)):
        sketched = jl.fit("gcr", data, method=method)
        plain = jl.fit("gcr", data, method=method, max_iterations=100)
        assert plain.converged.sum() > 20
        assert_allclose(sketched.loglik, plain.loglik, rtol=1e-8)


def test_a_thread_need_not_wait_for_a_program_that_another_is_compiling():
    tracing, released = threading.Event(), threading.Event()

    def slow_to_trace(x):
        tracing.set()
        released.wait(60)
        return 2 * x

    other = threading.Thread(target=compiled.run, args=(slow_to_trace, 1.0))
    other.start()
    try:
        tracing.wait(60)
        with pytest.raises(compiled.Busy), compiled.impatient():
            compiled.run(slow_to_trace, 2.0)
    finally:
        released.set()
        other.join()
    with compiled.impatient():
        assert compiled.run(slow_to_trace, 2.0) == 4
