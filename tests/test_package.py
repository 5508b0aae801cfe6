import subprocess
import sys

import numpy as np
import pytest

import jaxlife as jl


def test_importing_changes_no_setting_and_starts_no_backend():
    program = """
import sys, jax
before = dict(jax.config.values)
import jaxlife as jl
for name in jl.__all__:
    getattr(jl, name)
assert {key: jax.config.values[key] for key in before} == before
assert not {"arviz", "blackjax", "matplotlib", "pandas"} & set(sys.modules)
jax.config.update("jax_num_cpu_devices", 3)  # Raises once a backend has started.
assert len(jax.devices("cpu")) == 3
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    ("name", "size", "least", "most"),
    [
        ("bladder_cancer", 128, 0.08, 79.05),
        ("carbon_fibres", 100, 0.39, 5.56),
        ("reactor_pumps", 23, 0.062, 6.56),
    ],
)
def test_bundled_data_match_their_sources(name, size, least, most):
    times = jl.datasets.load(name)
    assert (times.dtype, len(times), times.min(), times.max()) == (np.float64, size, least, most)
    assert name in jl.datasets.names()
    assert str(size) in jl.datasets.describe(name).summary


def test_an_unknown_data_set_gets_a_suggestion():
    with pytest.raises(jl.DataError, match="Did you mean 'bladder_cancer'"):
        jl.datasets.load("bladder")


def test_numpyro_still_works_after_arviz_and_jaxlife():
    program = "import arviz, jaxlife as jl; jl.sample; import numpyro; numpyro.factor('x', 0.0)"
    subprocess.run([sys.executable, "-c", program], check=True)
