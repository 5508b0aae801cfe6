"""The inside of a timed Python process: `python -m speed.worker MODULE:FUNCTION IN OUT`."""

import importlib
import json
import resource
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

# The exit status of a peer that is not installed.
MISSING = 77
Answer = dict[str, Any]


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = call()
    return time.perf_counter() - began, result


def measure(call: Callable[[], Any], repeats: int, count: int = 1) -> tuple[Answer, Any]:
    """Seconds for each of a call's `count` items, the first call's excess, and the last result."""
    first, result = timed(call)
    seconds = []
    for _ in range(repeats):
        # Otherwise two results would be in memory at once.
        del result
        took, result = timed(call)
        seconds.append(took)
    compiling = max(first - sorted(seconds)[repeats // 2], 0.0)
    return {"seconds": [each / count for each in seconds], "compiling": compiling}, result


def peak_gigabytes() -> float:
    # On Linux, getrusage would count the parent's memory from before the exec.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def main(program: str, given: str, answer: str) -> None:
    warnings.simplefilter("ignore")
    module, _, function = program.partition(":")
    try:
        run = getattr(importlib.import_module(f"speed.{module}"), function)
        result = run(**json.loads(Path(given).read_text()))
    except ModuleNotFoundError as error:
        print(error, file=sys.stderr)
        sys.exit(MISSING)
    Path(answer).write_text(json.dumps(result, default=lambda array: array.tolist()))


if __name__ == "__main__":
    main(*sys.argv[1:])
