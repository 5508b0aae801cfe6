"""CmdStan from a conda environment, with the same programs and settings as RStan."""

import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..worker import MISSING, Answer, timed

_PHASE_SECONDS = re.compile(r"([\d.]+) seconds \((?:Warm-up|Sampling)\)")


def _build(environment: Path, source: str, program: Path) -> None:
    program.parent.mkdir(parents=True, exist_ok=True)
    program.with_suffix(".stan").write_text(source)
    tools = environment / "bin"
    # conda's compilers have long names, which activating the environment would set.
    compiler = next(iter(sorted(tools.glob("*-c++"))), "c++")
    settings = os.environ | {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}
    command = ["make", f"CXX={compiler}", str(program)]
    subprocess.run(command, cwd=tools / "cmdstan", env=settings, stdout=sys.stderr, check=True)


def nuts(
    family: str,
    environment: str,
    cache: str,
    time: Any,
    start: Any,
    seeds: list[list[int]],
    chains: int,
    warmup: int,
    draws: int,
) -> Iterator[Answer]:
    """A run's time is Stan's own, for its chains alone. A seed is also its data set's number."""
    makefile = Path(environment, "bin", "cmdstan", "makefile")
    if not makefile.exists():
        print("there is no CmdStan", file=sys.stderr)
        sys.exit(MISSING)
    version = re.findall(r"CMDSTAN_VERSION := (\S+)", makefile.read_text())[0]
    source = Path(__file__).with_name(f"{family}.stan").read_text()
    key = hashlib.sha256(f"{environment} {version} {source}".encode()).hexdigest()[:16]
    program, compiling = Path(cache, f"{family}_{key}"), None
    if not program.exists():
        compiling, _ = timed(lambda: _build(Path(environment), source, program))

    def chain(seed: int, number: int, folder: str) -> tuple[float, np.ndarray]:
        command = [str(program), "sample", f"num_warmup={warmup}", f"num_samples={draws}"]
        command += ["algorithm=hmc", "metric=dense_e", f"id={number}", "random", f"seed={seed}"]
        command += ["init=start.json", "data", "file=data.json", "output", "refresh=0"]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        text = Path(folder, "output.csv").read_text()
        header, *rows = (line for line in text.splitlines() if not line.startswith("#"))
        columns = [header.split(",").index(name) for name in start]
        found = np.loadtxt(rows, delimiter=",", usecols=columns)
        return sum(map(float, _PHASE_SECONDS.findall(text))), found

    def run(seed: int) -> Answer:
        x, first = time[seed - 1], {name: values[seed - 1] for name, values in start.items()}
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "data.json").write_text(json.dumps({"n": len(x), "x": x}))
            Path(folder, "start.json").write_text(json.dumps(first))
            seconds, found = zip(*(chain(seed, i + 1, folder) for i in range(chains)), strict=True)
        return {"seconds": sum(seconds), "draws": np.moveaxis(found, -1, 0)}

    for own in seeds:
        runs = [run(seed) for seed in own]
        yield {"compiling": compiling, "runs": runs, "versions": {"CmdStan": version}}
