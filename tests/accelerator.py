"""Runs each method as an accelerator would, on this CPU, and lowers its programs for CUDA."""

import contextlib
import functools
import re
from unittest import mock

import jax
import numpy as np
from numpy.testing import assert_allclose
from numpyro import distributions as dist

import jaxlife as jl
from jaxlife.engine import arrays, compiled
from jaxlife.engine.hardware import devices
from jaxlife.engine.precision import float64
from tests.support import quietly

# Three data sets, so that the lanes of a chunk finish at different times.
TIMES = np.random.default_rng(0).pareto(1.5, (3, 24))
_RISING = np.sort(TIMES)
DATA = {
    "complete": TIMES,
    "censored": jl.Lifetimes(np.minimum(TIMES, 4.0), event=TIMES < 4),
    "truncated": jl.Lifetimes(TIMES, entry=TIMES * (np.arange(24) % 2) / 3),
    "intervals": jl.Lifetimes.intervals(np.floor(2 * TIMES) / 2, np.floor(2 * TIMES + 1) / 2),
    "progressive": jl.Lifetimes.progressive(_RISING, np.arange(24) % 2),
    "upper records": jl.Records.upper(_RISING[:, 2::3]),
    "lower records": jl.Records.lower(_RISING[:, ::-3]),
}
# Rounding sends long chains apart, so these are short enough to compare draw by draw.
_SHORT = {"chains": 2, "warmup": 12, "draws": 8}
_QUICK_TO_COMPILE = {"xla_backend_optimization_level": 0}


def lower_for_cuda(program, arguments):
    """`export` refuses a host callback, and the rest must be no call of a CPU's library."""
    module = jax.export.export(program, platforms=["cuda"])(*arguments).mlir_module()
    targets = re.findall(r"custom_call @([\w.$]+)", module)
    assert not [name for name in targets if re.search("callback|cpu|lapack", name)]
    return module


@contextlib.contextmanager
def as_accelerator(*, computing=True):
    """Gives a list of the CUDA modules of all that the engine runs meanwhile.

    Without `computing`, nothing is compiled, and every program's answers are zero.
    """
    modules, evaluate_here = [], arrays._eagerly

    def compile_both(function, arguments):
        program = jax.jit(lambda *values: function(*values))
        modules.append(lower_for_cuda(program, arguments))
        if computing:
            executable = program.lower(*arguments).compile(_QUICK_TO_COMPILE)
            return compiled.Program(executable)
        shapes = program.eval_shape(*arguments)
        zeros = jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)
        return compiled.Program(lambda *_: zeros)

    def evaluate_both(function, argument):
        with float64():
            modules.append(lower_for_cuda(jax.jit(function), [argument]))
        return evaluate_here(function, argument)

    with (
        mock.patch.object(devices, "on_cpu", return_value=False),
        mock.patch.object(compiled, "_slot", functools.cache(compiled._slot.__wrapped__)),
        mock.patch.object(compiled, "_compile", compile_both),
        mock.patch.object(arrays, "_eagerly", evaluate_both),
    ):
        yield modules


def cross_check(method, *arguments):
    """Compare the two strategies' answers, and count the programs that were lowered."""
    with as_accelerator() as modules:
        found = jax.tree.leaves(quietly(method, *arguments))
    expected = jax.tree.leaves(quietly(method, *arguments))
    assert modules
    for wide, serial in zip(found, expected, strict=True):
        assert np.isfinite(serial).any()
        assert_allclose(wide, serial, rtol=1e-6, atol=1e-9)
    return len(modules)


def lower_only(method, *arguments):
    with as_accelerator(computing=False) as modules, np.errstate(all="ignore"):
        quietly(method, *arguments)
    return modules


def case_name(case):
    method, *arguments = case
    return " ".join([method.__name__, *arguments])


def estimates(family, data="complete", method="mle"):
    fit = jl.fit(family, DATA[data], method=method)
    return fit.status, fit.params, fit.loglik, fit.cov


def intervals_and_tests(family, data="complete"):
    fit = jl.fit(family, DATA[data])
    methods = ["transformed", "profile", "bootstrap", "nonparametric_bootstrap"]
    methods = methods[:3] if "records" in data or data == "progressive" else methods
    ends = [fit.interval(jl.Reliability(1.0), method=each, resamples=19) for each in methods]
    if data != "complete":
        return ends
    test = fit.gof(resamples=19)
    return ends, test.statistic, test.pvalue


def nuts(family, data="complete"):
    posterior = jl.sample(family, DATA[data], **_SHORT)
    return posterior.draws, posterior.divergences, _predictions(posterior, data)


def quadrature(family, data="complete"):
    posterior = jl.integrate(family, DATA[data], fallback=False)
    target = jl.Reliability(1.0)
    return posterior.status, posterior.estimate(target), posterior.interval(target)


def soland(family="lomax", data="upper records"):
    power, others = _power_and_others(family)
    priors = {power: dist.Gamma(2.0, 1.0)} | {name: [0.5, 1.0, 2.0] for name in others}
    posterior = jl.soland(DATA[data], family=family, **priors)
    return posterior.weights, posterior.estimate(power), _predictions(posterior, data)


def stick_breaking(family="lomax", data="upper records"):
    posterior = jl.stick_breaking(DATA[data], family=family, atoms=3, thin=1, **_SHORT)
    return posterior.draws, posterior.clusters, posterior.sf(1.0)


def _power_and_others(family):
    family = jl.family(family)
    (power,) = (name for name in family.parameter_names if family._parameter(name).power_of)
    return power, [name for name in family.parameter_names if name != power]


def _predictions(posterior, data):
    later = [posterior.next_record(2)] if "records" in data else []
    return [posterior.order_statistics([1, 3], n=5), posterior.remaining_life(1.0), *later]
