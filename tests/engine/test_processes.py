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


IN_A_CHILD = """
import os, signal, sys
{before}
if not os.fork():
    signal.alarm(300)
    try:
        import jaxlife as jl
        print({call}, flush=True)
    except RuntimeError as error:
        print(error, flush=True)
    os._exit(0)
sys.exit(os.wait()[1] != 0)
"""
OURS = "import jaxlife as jl; jl.Weibull(1, 1).sf(1)"
THEIRS = "import jax.numpy as jnp; jnp.ones(3).sum()"


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.parametrize(
    ("before", "call", "expected"),
    [
        (OURS, "jl.fit('weibull', [1, 2, 4])", "with spawn"),
        ("import jaxlife, jax", "jl.Weibull(1, 1).sf(1)", "0.36787944"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                (f"import jaxlife; {THEIRS}", "jl.Weibull(1, 1).sample(3)", "with spawn"),
                (THEIRS, "jl.sample('weibull', [1, 2, 4])", "with spawn"),
                (OURS, "jl.compare(['weibull', 'gamma'], [1, 2, 4])", "with spawn"),
                (OURS, "jl.study(jl.Weibull(1, 1), n=5, replications=2)", "with spawn"),
                (OURS, "jl.kaplan_meier([1, 2, 4, 5]).sf(1)", "0.75"),
            ]
        ),
    ],
)
def test_a_forked_child_answers_or_names_spawn(before, call, expected):
    assert expected in run(IN_A_CHILD.format(before=before, call=call))


def test_a_process_that_started_jax_itself_is_not_taken_for_a_fork():
    assert run(f"{THEIRS}; import jaxlife as jl; print(jl.Weibull(1, 1).sf(0))") == "1.0"
