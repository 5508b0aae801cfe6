"""What the benchmarks share: one core, calls to R, a line about the machine, and risk tables."""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
Run = Callable[..., None]


def use_one_core() -> None:
    """Call it before JAX starts. R inherits the limit."""
    os.environ["JAXLIFE_THREADS"] = "1"
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def run_r(script: str, inputs: dict[str, Any]) -> Any:
    """Run a script of this folder, which reads one JSON file and writes another."""
    if not shutil.which("Rscript"):
        sys.exit("This benchmark needs R. docs/performance.md lists the packages.")
    with tempfile.TemporaryDirectory() as folder:
        given, answer = Path(folder, "in.json"), Path(folder, "out.json")
        given.write_text(json.dumps(inputs))
        subprocess.run(["Rscript", script, given, answer], cwd=HERE, check=True, stdout=sys.stderr)
        return json.loads(answer.read_text())


def machine() -> str:
    cpus = Path("/proc/cpuinfo")
    lines = cpus.read_text().splitlines() if cpus.exists() else []
    models = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    cpu = models[0] if models else platform.processor()
    return f"One core of {cpu}; Python {platform.python_version()}, JAX {version('jax')}"


def print_risks(description: str, studies: Callable[[Run], None], replications: int) -> None:
    """Call `studies` with a function that runs one study, and prints its table as Markdown."""
    import jaxlife as jl

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--replications", type=int, default=replications)
    parser.add_argument("--out", type=Path, help="a folder, in which a second run resumes")
    options = parser.parse_args()

    def run(truth: Any, layout: dict[str, Any], **design: Any) -> None:
        out = options.out and options.out / truth.name
        result = jl.study(truth, replications=options.replications, out=out, **design)
        print(result.to_markdown(**layout), flush=True)

    studies(run)


def require(holds: Any, complaint: str) -> None:
    """A speed means nothing unless the answers agree."""
    if not holds:
        sys.exit(f"No result: {complaint}")
