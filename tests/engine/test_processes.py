"""What only a fresh interpreter can show."""

import subprocess
import sys

import pytest


def run(script):
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=600, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_nuts_on_a_long_sample_keeps_its_memory_and_leaves_blackjax_clean():
    peak_kb, kept = run("""
import pathlib, re, jax, numpy as np, jaxlife as jl
jl.sample("weibull", np.random.default_rng(0).weibull(1.5, 20_000), draws=400, warmup=200)
print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
from blackjax.adaptation.step_size import bisection_monotonic_fn
print(any(isinstance(x, jax.core.Tracer) for x in bisection_monotonic_fn.__defaults__))
""").split()
    assert int(peak_kb) < 1_000_000
    assert kept == "False"
