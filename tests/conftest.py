import os
import tempfile

import jax
import numpyro  # noqa: F401  (before ArviZ 1.x, whose lazy import can leave it half made)
import pytest
from hypothesis import HealthCheck, settings

import jaxlife as jl
from jaxlife.engine import fusion

_LIGHTLY = "--xla_backend_optimization_level=1"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--optimised", action="store_true", help="compile as for users, which takes a third longer"
    )


def pytest_configure(config):
    """Through the environment, so that workers and the tests' own processes follow."""
    if not config.getoption("optimised") and _LIGHTLY not in os.environ.get("XLA_FLAGS", ""):
        os.environ["XLA_FLAGS"] = f"{_LIGHTLY} {os.environ.get('XLA_FLAGS', '')}".strip()
    if not jax.config.jax_compilation_cache_dir:
        # Each run starts cold, and compiles each program once for all of its processes.
        folder = tempfile.TemporaryDirectory(prefix="jaxlife-tests-")
        config.add_cleanup(folder.cleanup)
        shared = {
            "compilation_cache_dir": folder.name,
            "persistent_cache_min_compile_time_secs": 0.2,
        }
        for name, value in shared.items():
            os.environ[f"JAX_{name.upper()}"] = str(value)
            jax.config.update(f"jax_{name}", value)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep tests that share compiled programs on one worker: a file's, or a family's battery."""
    for item in items:
        in_battery = item.path.stem == "test_battery"
        group = item.callspec.params["name"] if in_battery else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session")
def bladder():
    times = jl.datasets.load("bladder_cancer")
    times.flags.writeable = False
    return times


@pytest.fixture
def x64():
    """A caller who has turned on 64-bit mode."""
    with jax.enable_x64(True):
        yield


@pytest.fixture
def compilations():
    """A list that grows by one for each program that XLA compiles."""
    seen = []
    if fusion.ENABLED:
        # The first program of a process is preceded by a check of the compiler.
        fusion._compiler_complies()

    def listen(event, _seconds, **details):
        if event.endswith("backend_compile_duration"):
            seen.append(details.get("fun_name"))

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield seen
    jax.monitoring.unregister_event_duration_listener(listen)
