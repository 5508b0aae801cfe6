"""One large sample: the memory that NUTS takes, and the time that Turnbull's estimate takes."""

import numpy as np
from scipy import stats

from ..processes import usable_cores
from ..rows import Label, insist
from ..session import Session
from ..turns import pooled
from ..worker import Answer

_SHAPE, _SCALE = 1.5, 10.0
# survfit stops its EM once a round moves the curve by less than 5e-5, well short of the maximum.
_SURVFIT_GAP = 2e-3


def _lifetimes(session: Session) -> tuple[np.ndarray, np.random.Generator]:
    random = np.random.default_rng(0)
    return _SCALE * random.weibull(_SHAPE, session.size(100_000, 2000)), random


def nuts_memory(session: Session) -> None:
    time, _ = _lifetimes(session)
    shape = stats.weibull_min.fit(time, floc=0)[0]

    def near_scipy(ours: Answer) -> str:
        insist(ours["converged"], "the chains did not converge")
        insist(abs(ours["mean"] - shape) < 0.2 * ours["sd"], "the shape is far from SciPy's fit")
        return f"default settings on {cores} cores, compiling included"

    # The heap is at risk only when chains run side by side.
    cores = min(4, len(usable_cores()))
    sides = session.ours("ours:nuts_memory", {"time": time}, cores=cores)
    # Memory does not move with the machine's load, so one round serves.
    for each, (answer,) in session.take_turns(sides, {}, rounds=1)[0].items():
        label = Label(f"NUTS, {len(time):,} lifetimes", "", "GB")
        session.alone(label, each, answer | {"seconds": [answer.get("peak_gb")]}, near_scipy)


def turnbull(session: Session) -> None:
    time, random = _lifetimes(session)
    before, after = 5 * random.random((2, len(time)))
    lower, upper = np.maximum(time - before, 0), time + after
    _within_the_limit(session, lower, upper)
    # survfit keeps a matrix of rows by steps, so it can take only a few distinct ends.
    _beside_survfit(session, np.floor(lower), np.ceil(upper))


def _within_the_limit(session: Session, lower: np.ndarray, upper: np.ndarray) -> None:
    def is_maximum(ours: Answer) -> str:
        # By concavity, the log-likelihood is within n times this excess of its maximum.
        pull, ends = 1 / _chances(ours, lower, upper), np.r_[lower, upper]
        order = np.argsort(ends, kind="stable")
        excess = np.cumsum(np.r_[pull, -pull][order]).max() / len(lower) - 1
        insist(excess < 1e-7, f"mass could be moved to gain {excess:.1g} a unit")
        return "all ends are distinct, and moving mass gains under 1e-7 a unit"

    label = Label(f"Turnbull, {len(lower):,} overlapping intervals", "", "a call")
    sides = session.ours("ours:turnbull", {"lower": lower, "upper": upper})
    for each, turns in session.take_turns(sides, {})[0].items():
        session.alone(label, each, pooled(turns), is_maximum)


def _beside_survfit(session: Session, lower: np.ndarray, upper: np.ndarray) -> None:
    def same_curve(ours: Answer, theirs: Answer) -> str:
        ends = np.unique([lower, upper])
        gap = np.abs(_height(ours, ends) - _height(theirs, ends)).max()
        gain = np.log(_chances(ours, lower, upper) / _chances(theirs, lower, upper)).sum()
        insist(gap < _SURVFIT_GAP, f"the curves differ by {gap:.1g}")
        insist(gain > -1e-6, "survfit's likelihood is higher")
        return f"the curves are within {gap:.1g}, and our log-likelihood is higher by {gain:.2g}"

    inputs = {"lower": lower, "upper": upper}
    label = Label(f"Turnbull, {len(lower):,} intervals, whole ends", "R survfit", "a call")
    ours = session.ours("ours:turnbull", inputs)
    session.duel(label, ours, session.peer("survfit.R", inputs), same_curve)


def _height(curve: Answer, t: np.ndarray) -> np.ndarray:
    return np.append(1.0, curve["survival"])[np.searchsorted(curve["time"], t, side="right")]


def _chances(curve: Answer, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    return _height(curve, lower) - _height(curve, upper)


CASES = {"nuts-memory": nuts_memory, "turnbull": turnbull}
