import os
import re
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import jaxlife as jl
from jaxlife.cli.main import app


def row(output, label):
    line = re.search(rf"^{re.escape(label)} +(.*)$", output, re.MULTILINE)[1]
    return [float(cell) for cell in line.split() if cell not in ("yes", "no")]


def test_the_readmes_analysis(tmp_path):
    arguments = ["analyze", "--dataset", "bladder_cancer", "--family", "kwhc", "--at", "3.02"]
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path), "COLUMNS": "30"}
    environment.pop("JAX_COMPILATION_CACHE_DIR", None)
    command = [sys.executable, "-m", "jaxlife", *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert row(done.stdout, "theta")[:2] == [10.28, 3.632]
    assert row(done.stdout, "h(3.02)")[0] == 0.1168
    fitted, _, _, sampled, _, _ = row(done.stdout, "R(3.02)")
    assert (fitted, sampled) == (0.7677, pytest.approx(0.7645, abs=0.005))
    observed, _, lower, upper = row(done.stdout, "128")
    assert lower < observed == 79.05 < upper
    assert max(row(done.stdout, "r_hat")) < 1.01
    assert "Compiling" in done.stderr
    assert all(line.endswith("...") for line in done.stderr.splitlines())
    assert any((tmp_path / "jaxlife").iterdir())


def run(*options):
    defaults = ["--dataset", "reactor_pumps", "--family", "eiw", "--no-cache"]
    return CliRunner().invoke(app, ["analyze", *defaults, *options])


@pytest.mark.slow
def test_an_untrustworthy_answer_is_printed_with_its_reason_and_its_own_exit_code():
    result = run("--fixed", "beta=1", "--fixed", "gamma=1", "--draws", "20")
    assert result.exit_code == 3
    assert "Not converged" in result.output
    assert "beta and gamma fixed" in result.output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--family", "kwch"], "Did you mean 'kwhc'"),
        (["--dataset", "[/red]:smile:"], "Unknown data set '[/red]:smile:'"),
        (["--at", "nan"], "--at must be a finite time"),
        (["--at", "-1"], "--at must be a finite time"),
        (["--level", "95"], "--level must be between 0 and 1"),
        (["--fixed", "beta"], "NAME=VALUE"),
        (["--fixed", "beta=1", "--fixed", "beta=2"], "twice"),
        (["--fixed", "b=1"], "Unknown eiw parameter 'b'"),
        (["--chains", "0"], "chains must be from 1"),
    ],
)
def test_bad_input_is_one_clear_line(options, message):
    result = run(*options)
    assert result.exit_code == 2
    assert message in result.output


def test_version():
    assert CliRunner().invoke(app, ["--version"]).output == f"jaxlife {jl.__version__}\n"
