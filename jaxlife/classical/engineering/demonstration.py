"""Plans for a test that demonstrates a reliability, or a mean time between failures."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from jaxlife.classical.engineering.answer import Answer, positive
from jaxlife.errors import DataError, counted, probability, whole_number

if TYPE_CHECKING:
    from jaxlife.results.table import Table

_MOST_UNITS = 10**15
# A plan that misses its level only by rounding meets it.
_ROUNDING = 1e-12


@dataclasses.dataclass(frozen=True, repr=False)
class Demonstration(Answer):
    """A test plan. What does not apply to it is None.

    Attributes:
        reliability, time, mean, level, units, duration, failures, shape: as in `demonstration`.
        solved_for: the name of the one that was found.
        achieved_level: the confidence that the plan gives. It can be above `level`, since units and
            failures are whole numbers.

    Example:
        >>> import jaxlife as jl
        >>> plan = jl.demonstration(reliability=0.9, level=0.9)
        >>> print(plan.solved_for, plan.units, round(plan.achieved_level, 4))
        units 22 0.9015
    """

    reliability: float | None
    time: float | None
    mean: float | None
    level: float
    units: int
    duration: float | None
    failures: int
    shape: float | None
    solved_for: str
    achieved_level: float

    @property
    def verdict(self) -> str:
        """The plan, in words."""
        test = f"Test {counted(self.units, 'unit')}"
        if self.duration is not None:
            duration = _as_needed(self.duration) if self.solved_for == "duration" else self.duration
            test += f" for a time of {_in_full(duration)}{' each' * (self.units > 1)}"
        if self.mean is None:
            assert self.reliability is not None
            goal = f"a reliability of at least {self._percent('reliability', self.reliability)}"
            goal += f" at a time of {_in_full(self.time)}" if self.time else ""
        else:
            test += ", and repair or replace any that fails"
            goal = f"a mean life of at least {_in_full(self.mean)}"
        allowed = f"at most {counted(self.failures, 'failure')}" if self.failures else "no failure"
        level = self._percent("level", self.level)
        words = f"{test}. With {allowed}, that shows {goal}, with {level} confidence."
        if self.mean is not None:
            return f"{words} It assumes a constant failure rate."
        if self.duration != self.time:
            return f"{words} It assumes a Weibull shape of {self.shape:g}."
        return words

    def _percent(self, name: str, share: float) -> str:
        """One that was found is rounded down, so that the words claim no more than the test."""
        if name != self.solved_for:
            return f"{100 * share:.13g}%"
        share = min(share * (1 + 1e-14), 1 - 1e-12)
        steps = 10 ** min(3 + round(-math.log10(1 - share)), 13)
        return f"{100 * math.floor(share * steps) / steps:.13g}%"

    def to_frame(self) -> Table:
        """The plan as a table.

        Returns:
            A DataFrame of one row, with a column for each number that applies.

        Example:
            >>> import jaxlife as jl
            >>> plan = jl.demonstration(reliability=0.9, level=0.9)
            >>> plan.to_frame().units.tolist()
            [22]
        """
        from jaxlife.results import table

        names = ("units", "duration", "failures", "reliability", "time", "mean", "shape", "level")
        given = {name: getattr(self, name) for name in (*names, "achieved_level")}
        columns = {name: np.array([x]) for name, x in given.items() if x is not None}
        axes = {"solved for": [self.solved_for]}
        return table.build("A demonstration test", axes, columns, [self.verdict])


def _as_needed(duration: float) -> float:
    """Rounded up, to four figures or a whole number, so that a test of that length is enough."""
    step = min(10.0 ** (math.floor(math.log10(duration)) - 3), 1.0)
    return math.ceil(duration / step * (1 - _ROUNDING)) * step


def _in_full(value: float) -> str:
    return f"{value:,.12g}"


def demonstration(
    *,
    reliability: float | None = None,
    time: float | None = None,
    mean: float | None = None,
    level: float | None = 0.95,
    units: int | None = None,
    duration: float | None = None,
    failures: int | None = 0,
    shape: float | None = None,
) -> Demonstration:
    """Plan a test that demonstrates a reliability, by solving for whatever is left out.

    Leave out one of `units`, `duration` and `reliability`, or pass None for `level` or `failures`.
    If something else is the unknown, `duration` defaults to `time`.

    Args:
        reliability: the probability of surviving to `time`, which is to be shown.
        time: the mission's length. It may be left out if the test lasts as long.
        mean: in place of those two, a mean time between failures to show, at a constant failure
            rate and with failed units replaced. With neither `units` nor `duration`, the plan is
            for one unit, and so gives the total time.
        level: the confidence.
        units: the number on test.
        duration: how long each is tested.
        failures: the most that the test may have, and still pass.
        shape: the Weibull shape, which is needed if `duration` differs from `time`.

    Returns:
        A `Demonstration`, with all of these as attributes, and its `verdict` in words.

    Example:
        >>> import jaxlife as jl
        >>> jl.demonstration(reliability=0.9, level=0.9).units
        22
        >>> plan = jl.demonstration(reliability=0.9, time=100, units=20, shape=1.5)
        >>> print(round(plan.duration, 1))
        126.4
    """
    given: dict[str, Any] = {
        "reliability": _optional(probability, "reliability", reliability),
        "time": _optional(positive, "time", time),
        "mean": _optional(positive, "mean", mean),
        "level": _optional(probability, "level", level),
        "units": _optional(whole_number, "units", units, least=1, most=_MOST_UNITS),
        "duration": _optional(positive, "duration", duration),
        "failures": _optional(whole_number, "failures", failures, least=0),
        "shape": _optional(positive, "shape", shape),
    }
    unknown = _unknown(given)
    given[unknown] = _solved(unknown, given)
    return Demonstration(**given, solved_for=unknown, achieved_level=_level(given))


def _optional(read: Callable[..., Any], name: str, value: object, **limits: int) -> Any:
    return None if value is None else read(name, value, **limits)


def _unknown(given: dict[str, Any]) -> str:
    """It also fills in what has a default."""
    absent = [name for name in ("units", "level", "failures") if given[name] is None]
    if given["mean"] is not None:
        if given["reliability"] or given["time"] or given["shape"] not in (None, 1):
            raise DataError(
                "mean= is for a constant failure rate, and takes no reliability, time or shape."
            )
        if given["units"] is None and given["duration"] is None:
            given["units"], absent = 1, absent[1:]
        absent += ["duration"] * (given["duration"] is None)
    else:
        absent += ["reliability"] * (given["reliability"] is None)
        if given["duration"] is None and given["time"] and not absent:
            absent = ["duration"]
        else:
            given["duration"] = given["duration"] or given["time"]
        if given["duration"] and not given["time"]:
            raise DataError("duration= needs time=, the age at which the reliability is to hold.")
        if given["duration"] != given["time"] and given["shape"] is None:
            raise DataError(
                "A test of another length than the mission needs shape=, the Weibull shape. Take "
                "1 for a constant failure rate."
            )
        if given["units"] and (given["failures"] or 0) >= given["units"]:
            raise DataError(f"failures must be fewer than the {counted(given['units'], 'unit')}.")
    if not absent:
        raise DataError(
            "Nothing is left to solve for. Leave out units, duration or reliability, or pass "
            "level=None or failures=None."
        )
    if len(absent) > 1:
        raise DataError(f"Only one may be left out, not {' and '.join(absent)}.")
    return absent[0]


def _level(plan: dict[str, Any]) -> float:
    """The chance that units which only just meet the goal fail the test."""
    units, failures = plan["units"], plan["failures"]
    if plan["mean"] is not None:
        return float(scipy.special.gammainc(failures + 1, units * plan["duration"] / plan["mean"]))
    if failures >= units:
        return 0.0
    with np.errstate(divide="ignore"):
        chance = -np.expm1(np.log(plan["reliability"]) * _severity(plan))
    return float(scipy.special.betainc(failures + 1, units - failures, chance))


def _severity(plan: dict[str, Any]) -> float:
    """The test's cumulative hazard over the mission's."""
    if plan["duration"] == plan["time"]:
        return 1.0
    return math.exp(min(plan["shape"] * math.log(plan["duration"] / plan["time"]), 700))


def _solved(unknown: str, plan: dict[str, Any]) -> float:
    level, units, failures = plan["level"], plan["units"], plan["failures"]

    def passes(number: int) -> bool:
        return _level(plan | {unknown: number}) >= level * (1 - _ROUNDING)

    if unknown == "level":
        return _level(plan)
    if unknown == "units":
        return _first(passes, unknown)
    if unknown == "failures":
        if not passes(0):
            shown = _level(plan | {"failures": 0})
            raise DataError(
                f"Even with no failure, this test gives only {100 * shown:.3g}% confidence. Test "
                "more units, or for longer."
            )
        return _first(lambda number: not passes(number), unknown) - 1
    if plan["mean"] is not None:
        return float(plan["mean"] * scipy.special.gammaincinv(failures + 1, level) / units)
    hazard = -math.log1p(-scipy.special.betaincinv(failures + 1, units - failures, level))
    if unknown == "reliability":
        return math.exp(-hazard / max(_severity(plan), 1e-300))
    log_ratio = math.log(hazard / -math.log(plan["reliability"])) / plan["shape"]
    if abs(log_ratio) > 600:
        raise DataError(f"With a shape of {plan['shape']:g}, the duration is out of range.")
    return float(plan["time"] * math.exp(log_ratio))


def _first(holds: Callable[[int], bool], things: str) -> int:
    """The least whole number from 1 for which it holds, as it does for all larger ones."""
    below, above = 0, _MOST_UNITS
    if not holds(above):
        raise DataError(f"This plan would have over {above:,} {things}. Check its duration.")
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (below, middle) if holds(middle) else (middle, above)
    return above
