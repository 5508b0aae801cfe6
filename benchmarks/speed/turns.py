"""The sides of a comparison take turns, so that a change in the machine's load falls on all."""

import contextlib
from collections.abc import Callable, Hashable, Mapping
from statistics import median
from typing import TypeVar

from .processes import Side
from .worker import Answer

Key = TypeVar("Key", bound=Hashable)
# A side's answers, one for each round that it ran. A fault is its last.
Turns = list[Answer]


def take_turns(
    sides: Mapping[Key, Side],
    rounds: int,
    fewer: Mapping[Key, int] | None = None,
    heard: Callable[[Answer], None] | None = None,
) -> dict[Key, Turns]:
    """A side in `fewer` runs only that many rounds, evenly spread. All are closed at the end."""
    turns: dict[Key, Turns] = {key: [] for key in sides}
    with contextlib.ExitStack() as stack:
        for side in sides.values():
            stack.callback(side.close)
        for number in range(rounds):
            # No side always follows the same one.
            for key in list(sides)[:: -1 if number % 2 else 1]:
                own, done = (fewer or {}).get(key, rounds), turns[key]
                is_due = own > 0 and len(done) <= latest_turn(number, own, rounds)
                if is_due and not (done and "fault" in done[-1]):
                    done.append(next(sides[key]))
                    if heard:
                        heard(done[-1])
    return turns


def latest_turn(number: int, own: int, rounds: int) -> int:
    """Which of a side's `own` turns is its latest in round `number`. Both count from 0."""
    return number * own // rounds


def part(turns: Turns, name: str) -> Turns:
    """For a side that times several things in a turn."""
    return [answer if "fault" in answer else answer[name] for answer in turns]


def pooled(turns: Turns) -> Answer:
    """The last answer, with each round's median `seconds` and all of a sampler's `runs`."""
    if not turns:
        return {"fault": "skipped: it was given no rounds"}
    answer = dict(turns[-1])
    if "fault" in answer:
        return answer
    if "seconds" in answer:
        answer["seconds"] = [median(each["seconds"]) for each in turns]
    if "runs" in answer:
        answer["runs"] = [run for each in turns for run in each["runs"]]
    return answer | {"compiling": turns[0].get("compiling")}
