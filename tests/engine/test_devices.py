import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import jax
import numpy as np
import pytest
from typer.testing import CliRunner

import jaxlife as jl
from jaxlife.cli.main import app
from jaxlife.engine import batching
from jaxlife.engine.hardware import cores, devices
from jaxlife.errors import silenced, warn

X = np.array([1.0, 2.0, 4.0])
CALLS = {
    "fit": lambda **options: jl.fit("exponential", X, **options),
    "compare": lambda **options: jl.compare(["exponential"], X, **options),
    "sample": lambda **options: jl.sample("exponential", X, **options),
    "integrate": lambda **options: jl.integrate("exponential", X, **options),
    "soland": lambda **options: jl.soland(X, **options),
    "stick_breaking": lambda **options: jl.stick_breaking(X, **options),
    "study": lambda **options: jl.study(jl.Exponential(1.0), n=3, **options),
}
without_a_gpu = pytest.mark.skipif(jax.default_backend() != "cpu", reason="there is a GPU")


@without_a_gpu
@pytest.mark.parametrize("verb", CALLS)
def test_an_absent_platform_names_the_extra(verb):
    with pytest.raises(jl.DataError, match=r"device is 'gpu'.*jaxlife\[cuda\]"):
        CALLS[verb](device="gpu")


@without_a_gpu
@pytest.mark.parametrize("command", ["fit", "compare", "sample", "analyze", "study"])
def test_each_command_takes_a_device(command, tmp_path):
    (design := tmp_path / "design.toml").write_text('truth = "exponential(1)"\nn = 3')
    given = [str(design)] if command == "study" else ["-", "--family", "exponential"]
    result = CliRunner().invoke(app, [command, *given, "--device", "gpu"], "1 2 4")
    assert result.exit_code == 2
    assert "jaxlife[cuda]" in result.stderr


@pytest.mark.parametrize("device", [0, "", [], ["cpu"], np.zeros(2)])
def test_what_is_no_device_is_refused(device):
    with pytest.raises(jl.DataError, match="device must be a JAX device"):
        CALLS["fit"](device=device)


def test_a_studys_estimator_has_no_device_of_its_own():
    with pytest.raises(jl.DataError, match="Unknown option of quadrature 'device'"):
        CALLS["study"](estimators=jl.Bayes(device="cpu"))


def test_the_strategy_follows_the_choice_and_not_the_machine(monkeypatch):
    gpu, local = type("Gpu", (), {"platform": "gpu"}), devices._of_platform
    both = (gpu(), gpu())
    monkeypatch.setattr(devices, "_of_platform", lambda name: local(name) if name else both)
    assert (devices.chosen(), batching.strategy()) == (both, batching.Strategy.WIDE)
    assert batching.chunks_at_once() == 2
    for choice in (devices.using("cpu"), jax.default_device("cpu"), devices.using(local("cpu")[0])):
        with choice:
            assert batching.strategy() is batching.Strategy.SERIAL
        assert devices.chosen() == both


def test_helper_threads_keep_the_callers_settings(monkeypatch):
    monkeypatch.setenv("JAXLIFE_THREADS", "3")
    device, seen = jax.devices("cpu")[0], {}

    def look(_task):
        warn("an error in these tests, unless it is silenced", stacklevel=1)
        seen[threading.current_thread()] = jax.default_device.value

    with jax.default_device(device), silenced():
        cores.for_each(look, range(3))
    assert list(seen.values()) == [device] * 3


def on_four_devices(part):
    script, root = Path(__file__).with_name("four_devices.py"), Path(__file__).parents[2]
    settings = {"JAX_PLATFORMS": "cpu", "JAX_NUM_CPU_DEVICES": "4", "PYTHONPATH": str(root)}
    done = subprocess.run(
        [sys.executable, script, part],
        env=os.environ | settings,
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


def test_chunks_spread_over_the_chosen_devices():
    every = [0, 1, 2, 3]
    assert on_four_devices("engine") == {
        "serial 2049": every,
        "serial 1537": every,
        "wide 1": [0],
        "wide 193": every,
        "wide 2047": every,
        "wide 20001": every,
        "default": [0],
        "list": [1, 3],
        "caller's default": [2],
        "device over the caller's default": [1],
        "array from elsewhere": [2],
    }


@pytest.mark.slow
def test_fits_and_studies_spread_over_the_chosen_devices():
    assert on_four_devices("verbs") == {"fit": [0, 1, 2, 3], "study": [1, 3], "soland": [2]}
