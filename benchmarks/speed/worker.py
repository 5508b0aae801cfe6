"""The inside of a timed Python process: `python -m speed.worker MODULE:FUNCTION`.

The first line of input holds the function's arguments as JSON. The function is a generator, and
each further line asks for its next answer. exchange.R does the same for R.
"""

import importlib
import json
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

# The exit status of a peer that is not installed.
MISSING = 77
# What starts the line of an answer, among whatever else a peer prints.
MARK = "answer: "
Answer = dict[str, Any]


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = call()
    return time.perf_counter() - began, result


def measure(call: Callable[[], Any], repeats: int, count: int = 1) -> Iterator[tuple[Answer, Any]]:
    """For each round, the seconds for each of a call's `count` items, and the last result.

    One untimed call comes first. Its excess over the others is `compiling`.
    """
    first, kept = timed(lambda: [call()])
    while True:
        seconds = []
        for _ in range(repeats):
            # Otherwise two results would be in memory at once.
            kept.clear()
            seconds.append(timed(lambda: kept.append(call()))[0])
        compiling = max(first - sorted(seconds)[repeats // 2], 0.0)
        yield {"seconds": [each / count for each in seconds], "compiling": compiling}, kept.pop()


def seeded_rounds(run: Callable[[int], Answer], seeds: list[list[int]]) -> Iterator[Answer]:
    """A sampler's `runs` for each round's seeds, after one that compiles."""
    first = run(seeds[0][0])
    for own in seeds:
        runs = [run(seed) for seed in own]
        yield {"compiling": first["seconds"] - runs[0]["seconds"], "runs": runs}


def peak_gigabytes() -> float:
    # On Linux, getrusage would count the parent's memory from before the exec.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def as_line(values: Any) -> str:
    return json.dumps(values, default=lambda array: array.tolist()) + "\n"


def main(program: str) -> None:
    warnings.simplefilter("ignore")
    given = json.loads(sys.stdin.readline())
    module, _, function = program.partition(":")
    try:
        answers = getattr(importlib.import_module(f"speed.{module}"), function)(**given)
        for _ in sys.stdin:
            print(f"\n{MARK}{as_line(next(answers))}", end="", flush=True)
    except ModuleNotFoundError as error:
        print(error, file=sys.stderr)
        sys.exit(MISSING)


if __name__ == "__main__":
    main(*sys.argv[1:])
