"""Runs each side in a new process on pinned cores. A failure is an answer with a `fault`."""

import contextlib
import json
import os
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from .worker import MISSING, Answer, timed

BENCHMARKS = Path(__file__).resolve().parents[1]
ROOT, PEERS = BENCHMARKS.parent, BENCHMARKS / "speed" / "peers"
STAN_CACHE = BENCHMARKS / ".stan_cache"
CAN_PIN = hasattr(os, "sched_setaffinity")
_THREAD_LIMITS = ("JAXLIFE_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_LONGEST_SECONDS = 1800
# What R prints after an error's message.
_R_TRAILERS = ("Calls:", "Execution halted")


def usable_cores() -> list[int]:
    """One logical CPU for each physical core."""
    if not CAN_PIN:
        return list(range(os.cpu_count() or 1))
    by_core: dict[str, int] = {}
    for cpu in sorted(os.sched_getaffinity(0)):
        siblings = Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list")
        by_core.setdefault(siblings.read_text() if siblings.exists() else str(cpu), cpu)
    return list(by_core.values())


@contextlib.contextmanager
def _pinned(cores: int) -> Iterator[None]:
    """A process started inside inherits the affinity."""
    if not CAN_PIN:
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, usable_cores()[-cores:])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def run_command(
    command: Sequence[str | Path],
    *,
    cores: int = 1,
    settings: Mapping[str, str] | None = None,
    folder: Path = BENCHMARKS,
) -> Answer:
    """Its `output`, and `process_seconds` from start to exit."""
    environment = {
        **os.environ,
        **dict.fromkeys(_THREAD_LIMITS, str(cores)),
        # Every interpreter times this checkout, and really compiles.
        "PYTHONPATH": str(ROOT),
        "JAX_ENABLE_COMPILATION_CACHE": "false",
        **(settings or {}),
    }
    options = {"capture_output": True, "text": True, "timeout": _LONGEST_SECONDS}
    try:
        with _pinned(cores):
            seconds, done = timed(
                lambda: subprocess.run(command, cwd=folder, env=environment, **options)
            )
    except FileNotFoundError:
        return {"fault": f"missing: there is no {command[0]}"}
    except subprocess.TimeoutExpired:
        return {"fault": f"failed: still running after {_LONGEST_SECONDS} s"}
    if done.returncode:
        lines = [x for x in done.stderr.splitlines() if x and not x.startswith(_R_TRAILERS)]
        reason = lines[-1].strip() if lines else f"exit status {done.returncode}"
        kind = "missing" if done.returncode == MISSING else "failed"
        return {"fault": f"{kind}: {reason}", "log": done.stderr}
    return {"output": done.stdout, "process_seconds": seconds}


def _exchange(command: Sequence[str], inputs: Mapping[str, Any], **options: Any) -> Answer:
    with tempfile.TemporaryDirectory() as folder:
        given, answer = Path(folder, "in.json"), Path(folder, "out.json")
        given.write_text(json.dumps(inputs, default=lambda array: array.tolist()))
        outcome = run_command([*command, given, answer], **options)
        return outcome if "fault" in outcome else outcome | json.loads(answer.read_text())


def run_python(python: str, program: str, inputs: Mapping[str, Any], **options: Any) -> Answer:
    """Call `program`, a "module:function" of this package, with `inputs` as its arguments."""
    return _exchange([python, "-m", "speed.worker", program], inputs, **options)


def run_r(script: str, inputs: Mapping[str, Any]) -> Answer:
    return _exchange(["Rscript", script], inputs, folder=PEERS)
