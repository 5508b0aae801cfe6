"""jaxlife against itself: on two cores, and on ten times the work."""

import functools
import math
from typing import NamedTuple

from ..processes import usable_cores
from ..rows import Label, compare, insist
from ..session import Session
from ..turns import part, pooled
from ..worker import Answer


class Curve(NamedTuple):
    """`sizes` ascend, and include a tenth of the last. `repeats` are within a round."""

    workload: str
    sizes: tuple[int, ...]
    repeats: int


_ROWS = (10_000, 100_000, 1_000_000)
_QUICK_SIZES = (400, 4000)
_CURVES = {
    "observations": (
        Curve("gcr fit", _ROWS, 3),
        Curve("weibull fit, 30% censored", _ROWS, 3),
        Curve("weibull fit, intervals", _ROWS[1:], 1),
    ),
    "data sets": (Curve("gcr fits, n = 128", (1024, 4096, 12_288, 40_960), 3),),
    "replications": (Curve("gcr study, n = 50", (10_000, 100_000, 1_000_000), 1),),
    "draws": (Curve("gcr NUTS", (4000, 40_000), 3),),
}


def _near_the_truth(*points: Answer) -> str:
    for point in points:
        estimate, error, truth = point["outcome"]
        insist(abs(estimate - truth) < 4 * error, f"{estimate:.4g} is far from {truth:g}")
    return ""


def growth(axis: str, session: Session) -> None:
    for workload, sizes, repeats in _CURVES[axis]:
        sizes = session.size(sizes, _QUICK_SIZES)
        inputs = {"workload": workload, "sizes": sizes, "repeats": session.size(repeats, 1)}
        most, usual = sizes[-1], sizes[-1] // 10
        label = Label(f"{workload}, {most:,} {axis}", f"{usual:,} {axis}", "a call", cost=True)
        ours, _ = session.take_turns(session.ours("workloads:curve", inputs), {})
        for each, turns in ours.items():
            points = {size: pooled(part(turns, str(size))) for size in sizes}
            row = compare(label, each.jax, points[most], points[usual], _near_the_truth)
            session.rows.append(row)
            if row.fault:
                continue
            curve = {"axis": axis, "workload": workload, "jax": each.jax}
            session.curves.append(curve | {"points": list(points.values())})
            if axis == "replications":
                peak = {"seconds": [points[most]["peak_gb"]]}
                session.alone(Label(label.work, "", "GB"), each, peak)


def two_cores(session: Session) -> None:
    count = session.size(16_384, 1024)
    inputs = {"workload": "gcr fits, n = 128", "sizes": [count], "repeats": session.size(3, 1)}

    def same_estimates(two: Answer, one: Answer) -> str:
        insist(math.isclose(two["outcome"][0], one["outcome"][0]), "the median estimates differ")
        return f"{count:,} data sets, on the CPU"

    label = Label("Batched MLE, gcr, two cores", "one core", "a call")
    if len(usable_cores()) < 2:
        session.skip(label, "missing: there is no second core")
        return
    sides = (
        session.ours("workloads:curve", inputs, cores=cores, settings={"JAX_PLATFORMS": "cpu"})
        for cores in (2, 1)
    )
    on_two, on_one = session.take_turns(*sides)
    for each in session.interpreters:
        two, one = (pooled(part(turns[each], str(count))) for turns in (on_two, on_one))
        session.rows.append(compare(label, each.jax, two, one, same_estimates))


CASES = {"two-cores": two_cores} | {
    f"scaling-{axis.replace(' ', '-')}": functools.partial(growth, axis) for axis in _CURVES
}
