"""jaxlife against itself: on two cores, and on ten times the work."""

import dataclasses
import functools
import math
from typing import NamedTuple

from ..processes import usable_cores
from ..rows import Target, compare, insist
from ..session import Session
from ..worker import Answer

_MOST_GROWTH, _MOST_GIGABYTES = 12, 2.0


class Curve(NamedTuple):
    """`sizes` ascend, and include a tenth of the last."""

    workload: str
    sizes: tuple[int, ...]
    repeats: int


_ROWS = (10_000, 100_000, 1_000_000)
_QUICK_SIZES = (400, 4000)
_CURVES = {
    "observations": (
        Curve("gcr fit", _ROWS, 5),
        Curve("weibull fit, 30% censored", _ROWS, 5),
        Curve("weibull fit, intervals", _ROWS[1:], 3),
    ),
    "data sets": (Curve("gcr fits, n = 128", (1024, 4096, 12_288, 40_960), 5),),
    "replications": (Curve("gcr study, n = 50", (10_000, 100_000, 1_000_000), 1),),
    "draws": (Curve("gcr NUTS", (4000, 40_000), 5),),
}


def _near_the_truth(*points: Answer) -> str:
    for point in points:
        estimate, error, truth = point["outcome"]
        insist(abs(estimate - truth) < 4 * error, f"{estimate:.4g} is far from {truth:g}")
    return ""


def _point(answer: Answer, size: int) -> Answer:
    return next((each for each in answer.get("points", ()) if each["size"] == size), answer)


def growth(axis: str, session: Session) -> None:
    for workload, sizes, repeats in _CURVES[axis]:
        sizes = session.size(sizes, _QUICK_SIZES)
        inputs = {"workload": workload, "sizes": sizes, "repeats": session.size(repeats, 1)}
        most, usual = sizes[-1], sizes[-1] // 10
        work = f"{most:,} {axis}, {workload}"
        required = None if axis == "draws" else _MOST_GROWTH
        for each, answer in session.ours("workloads:curve", inputs).items():
            large, small = _point(answer, most), _point(answer, usual)
            target = Target(work, f"{usual:,} {axis}", "a call", required)
            row = compare(target, each.jax, large, small, _near_the_truth)
            row.at_most, row.our_compiling, row.their_compiling = True, None, None
            session.rows.append(row)
            if row.fault:
                continue
            session.curves.append(
                {"axis": axis, "workload": workload, "jax": each.jax, "points": answer["points"]}
            )
            if axis == "replications":
                memory = dataclasses.replace(row, peer="the memory limit", unit="GB", required=1)
                memory.ours, memory.theirs = [large["peak_gb"]], [_MOST_GIGABYTES]
                session.rows.append(memory)


def two_cores(session: Session) -> None:
    count = session.size(16_384, 1024)
    inputs = {"workload": "gcr fits, n = 128", "sizes": [count], "repeats": session.size(11, 2)}

    def run(cores: int) -> list[Answer]:
        if len(usable_cores()) < cores:
            return [{"fault": "missing: there is no second core"}] * len(session.interpreters)
        on_cpu = {"JAX_PLATFORMS": "cpu"}
        answers = session.ours("workloads:curve", inputs, cores=cores, settings=on_cpu)
        return [_point(answer, count) for answer in answers.values()]

    def same_estimates(two: Answer, one: Answer) -> str:
        insist(math.isclose(two["outcome"][0], one["outcome"][0]), "the median estimates differ")
        return f"{count:,} data sets, on the CPU"

    target = Target("Batched MLE, gcr, two cores", "one core", "a call", 1.7)
    for each, two, one in zip(session.interpreters, run(2), run(1), strict=True):
        session.rows.append(compare(target, each.jax, two, one, same_estimates))


CASES = {"two-cores": two_cores} | {
    f"scaling-{axis.replace(' ', '-')}": functools.partial(growth, axis) for axis in _CURVES
}
