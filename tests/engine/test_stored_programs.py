"""Compiled programs are kept on disk, and a stale, damaged or unsafe one is never run."""

import contextlib
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental.compilation_cache import compilation_cache
from scipy import stats
from typer.testing import CliRunner

from jaxlife.cli.main import app
from jaxlife.engine import compiled, program_folder, stored_programs

X = np.arange(3.0)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """In place of JAX's own cache, which the other tests share."""
    monkeypatch.setenv("JAXLIFE_CACHE", str(tmp_path / "programs"))
    shared = jax.config.jax_compilation_cache_dir
    jax.config.update("jax_compilation_cache_dir", None)
    compilation_cache.reset_cache()
    yield tmp_path / "programs"
    jax.config.update("jax_compilation_cache_dir", shared)
    compilation_cache.reset_cache()


def times(factor):
    """Each call makes a new function, as a new process would."""
    return compiled.run(lambda x: {"product": x * factor}, X)["product"].tolist()


def test_a_program_is_compiled_once_and_kept_privately(folder, compilations):
    assert times(2.0) == times(2.0) == [0, 2, 4]
    assert len(compilations) == 1
    assert [path.stat().st_mode & 0o777 for path in (folder, *folder.iterdir())] == [0o700, 0o600]
    assert compiled.bytes_needed(lambda x: {"product": x * 2.0}, X) >= 2 * X.nbytes
    assert len(compilations) == 1


@pytest.mark.usefixtures("folder")
def test_a_changed_constant_gets_a_new_program():
    nearly = np.nextafter(2.0, 3.0)
    assert [times(2.0)[1], times(nearly)[1]] == [2.0, nearly]
    for last in (1.0, 5.0):
        table = np.append(np.arange(100_000.0), last)
        assert compiled.run(lambda i, table=table: jnp.asarray(table)[i], np.int64(100_000)) == last


@pytest.mark.usefixtures("folder")
def test_programs_that_differ_only_in_the_argument_they_read_are_told_apart():
    assert compiled.run(lambda a, _: a + 1, X, -X).tolist() == [1, 2, 3]
    assert compiled.run(lambda _, b: b + 1, X, -X).tolist() == [1, 0, -1]


def test_a_program_that_calls_python_is_not_kept(folder):
    for function in (np.sin, np.cos):
        found = compiled.run(lambda x, f=function: jax.pure_callback(f, x, x), np.float32(1))
        assert found == pytest.approx(function(1.0))
    assert not list(folder.glob("*"))


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setattr(stored_programs, "_processor", lambda: ["another"]),
        lambda patch: patch.setattr(stored_programs.jaxlib, "__version__", "99"),
        lambda patch: patch.setenv("XLA_FLAGS", "--xla_cpu_enable_fast_min_max=true"),
    ],
    ids=["processor", "version", "flags"],
)
@pytest.mark.usefixtures("folder")
def test_another_setting_compiles_anew(change, monkeypatch, compilations):
    times(2.0)
    change(monkeypatch)
    times(2.0)
    assert len(compilations) == 2


@pytest.mark.parametrize("damage", [lambda _: b"", lambda x: x[:-9], lambda x: x[:99] + x[:98:-1]])
def test_a_damaged_entry_is_replaced(damage, folder, compilations):
    times(2.0)
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert times(2.0) == times(2.0) == [0, 2, 4]
    assert len(compilations) == 2


@pytest.mark.parametrize("fault", ["shared", "another's", "a file", "full", "off"])
def test_an_unusable_folder_means_no_cache_and_no_failure(fault, folder, monkeypatch, compilations):
    def no_space(*_, **__):
        raise OSError("No space left on device")

    if fault == "a file":
        folder.write_text("mine")
    elif fault == "full":
        monkeypatch.setattr(os, "replace", no_space)
    else:
        times(2.0)
        compilations.clear()
    if fault == "shared":
        folder.chmod(0o777)
    elif fault == "another's":
        monkeypatch.setattr(os, "geteuid", lambda: folder.stat().st_uid + 1)
    with stored_programs.switched_off() if fault == "off" else contextlib.nullcontext():
        assert times(2.0) == times(2.0) == [0, 2, 4]
    assert len(compilations) == 2
    assert not list(folder.glob("*.partial"))


def test_the_entries_unused_the_longest_go_and_no_other_file(folder, monkeypatch):
    monkeypatch.setattr(program_folder, "MOST_BYTES", 2500)
    old, used, new = (digit * 64 for digit in "012")
    for age, key in enumerate([used, old]):
        program_folder.write(folder, key, bytes(1000))
        os.utime(folder / f"{key}.program", (age, age))
    (folder / "notes.txt").write_bytes(bytes(5000))
    assert program_folder.read(folder, used) == bytes(1000)
    program_folder.write(folder, new, bytes(1000))
    assert sorted(path.stem for path in folder.iterdir()) == [used, new, "notes"]


def test_a_command_with_no_cache_keeps_nothing(folder):
    arguments = ["fit", "-", "--family", "rayleigh", "--method", "wlse", "--no-cache"]
    assert CliRunner().invoke(app, arguments, "1 2 4").exit_code == 0
    assert not folder.exists()
    assert os.environ["JAXLIFE_CACHE"] == str(folder)


def test_a_command_with_no_cache_leaves_that_of_jax_alone_too(folder, monkeypatch):
    def command(*_):
        """Enough of one to compile something, on a thread as a batch would."""
        with ThreadPoolExecutor() as pool:
            pool.submit(times, 7.0).result()

    monkeypatch.setattr("jaxlife.cli.commands.fit", command)
    least = jax.config.jax_persistent_cache_min_compile_time_secs
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    jax.config.update("jax_compilation_cache_dir", str(folder))
    try:
        for flag, kept in (("--no-cache", False), ("--cache", True)):
            assert CliRunner().invoke(app, ["fit", "-", "--family", "gamma", flag]).exit_code == 0
            assert any(folder.glob("*")) == kept
    finally:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", least)


PROGRAM = """
import json, sys, jax, jaxlife as jl
seen, before = [], dict(jax.config.values)
jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: seen.append(event))
class Mine(jl.CustomDistribution):
    rate = jl.parameter()
    def logsf(self, t):
        return -self.rate * t ** float(sys.argv[1])
rate = jl.fit(Mine, [1.0, 2.0, 4.0]).params["rate"]
assert {name: jax.config.values[name] for name in before} == before
print(json.dumps([rate, sum(event.endswith("backend_compile_duration") for event in seen)]))
"""


@pytest.mark.slow
def test_a_second_process_fits_a_users_formula_from_disk_until_it_changes(folder, monkeypatch):
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)
    counts = []
    for shape in (1.5, 1.5, 2.5):
        command = [sys.executable, "-c", PROGRAM, str(shape)]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        rate, compilations = json.loads(done.stdout)
        *_, scale = stats.weibull_min.fit([1.0, 2.0, 4.0], f0=shape, floc=0)
        assert (rate, done.stderr) == (pytest.approx(scale**-shape, rel=1e-3), "")
        counts.append(compilations)
    assert counts[1] == 0 < counts[2]
    assert any(folder.iterdir())


EIGENVALUES = """
import numpy as np
from jaxlife.engine import compiled
from jaxlife.numerics import linalg
print(compiled.run(linalg.eigh, np.eye(8) + 1)[0].max())
"""


def test_a_second_process_runs_a_program_that_calls_lapack(folder, monkeypatch):
    """It finds the program by its recipe, and so lowers nothing."""
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)
    for _ in range(2):
        printed = subprocess.check_output([sys.executable, "-c", EIGENVALUES])
        assert float(printed) == pytest.approx(9)
    assert any(folder.iterdir())
