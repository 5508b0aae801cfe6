"""What the benchmarks share: one core, a line about the machine, and risk tables."""

import argparse
import os
import platform
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

Run = Callable[..., None]
# A time for compiling must not be one for loading.
os.environ.setdefault("JAXLIFE_CACHE", "off")


def use_one_core() -> None:
    """Call it before JAX starts."""
    os.environ["JAXLIFE_THREADS"] = "1"
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def processor() -> str:
    cpus = Path("/proc/cpuinfo")
    lines = cpus.read_text().splitlines() if cpus.exists() else []
    models = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return models[0] if models else platform.processor()


def machine() -> str:
    return f"One core of {processor()}; Python {platform.python_version()}, JAX {version('jax')}"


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
