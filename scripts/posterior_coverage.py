"""How often default 95% posterior intervals miss the truth, with few failures among many units.

Each line is one family and scheme. It gives the share of misses for the shape and for R at the end
of the test, over all cells and in the worst one. A cell is a true shape and a number of units.
"""

import argparse
import itertools
import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import jaxlife as jl

MOST_MISSES = 0.10
SHAPES, UNITS = (0.5, 1.5, 5.0), (10, 1000, 10**6)
LEAST_FAILURES, EXPECTED_FAILURES = 5, 7
_ROWS, _INSPECTIONS = 24, 5
# Cumulative hazards at entry, as shares of that at the end. Half of the units have each.
_ENTRIES = np.array([0.1, 0.5])


class PowerAndWear(jl.CustomDistribution):
    """A user's formula, with two parameters that have a unit and no power."""

    k, scale, wear = jl.parameter(), jl.parameter(), jl.parameter()

    def logsf(self, t: Any) -> Any:
        return -((t / self.scale) ** self.k) - (t / self.wear) ** 3


class Subject(NamedTuple):
    """A family, the name of its shape, and its other true values."""

    family: Any
    shape: str
    others: dict[str, float]

    def truth(self, shape: float) -> Any:
        return jl.family(self.family)(**self.others, **{self.shape: shape})


TWO_PARAMETERS = {
    "weibull": Subject("weibull", "shape", {"scale": 1.0}),
    "lognormal": Subject("lognormal", "sigma", {"mu": 0.0}),
    "loglogistic": Subject("loglogistic", "shape", {"scale": 1.0}),
    "gamma": Subject("gamma", "shape", {"scale": 1.0}),
    "nlhc": Subject("nlhc", "theta", {"lam": 1.0}),
}
SUBJECTS = TWO_PARAMETERS | {
    "gcr": Subject("gcr", "lam", {"alpha": 2.0, "beta": 1.0}),
    "kwhc": Subject("kwhc", "alpha", {"beta": 2.0, "theta": 1.0}),
    "cep": Subject("cep", "alpha", {"lam": 1.0, "theta": 1.0}),
    "generated": Subject(jl.generators.exponentiated("half_cauchy"), "theta", {"scale": 1.0}),
    "own": Subject(PowerAndWear, "k", {"scale": 1.0, "wear": 1.0}),
}


class Trial(NamedTuple):
    """Data sets in a unit of time in which each test ends at 1, and the true R there."""

    data: Any
    reliability: np.ndarray


def _time_at(d: Any, hazard: np.ndarray) -> np.ndarray:
    return np.where(hazard < 1, d.ppf(-np.expm1(-hazard)), d.isf(np.exp(-hazard)))


def _watch(d: Any, units: int, count: int, random: Any, entries: np.ndarray) -> tuple[Any, ...]:
    """Type-I tests with enough failures: times, events, counts, entries, and the true R."""
    each = units // len(entries)
    hazards = np.geomspace(0.1 / units, 20, 2000)
    risks = -np.expm1(hazards[:, None] * (entries - 1))
    last = hazards[np.argmax(each * risks.sum(axis=1) >= EXPECTED_FAILURES)]
    before, end = last * entries, _time_at(d, last)
    entries = _time_at(d, before) / end
    risk = -np.expm1(before - last)
    failed = random.binomial(each, risk, (4 * count + 50, len(entries)))
    failed = failed[np.isin(failed.sum(axis=1), range(LEAST_FAILURES, _ROWS + 1))][:count]
    cohort = (np.arange(_ROWS)[:, None] >= failed.cumsum(axis=1)[:, None]).sum(axis=2)
    real, cohort = cohort < len(entries), cohort % len(entries)
    time = _time_at(d, before[cohort] - np.log1p(-risk[cohort] * random.random(cohort.shape))) / end
    columns = [
        (time, np.ones(failed.shape)),
        (np.ones(time.shape), np.zeros(failed.shape)),
        (real, each - failed),
        (entries[cohort], np.broadcast_to(entries, failed.shape)),
    ]
    return *map(np.hstack, columns), np.exp(-last)


def type_i(d: Any, units: int, count: int, random: Any) -> Trial:
    time, event, counts, _, reliability = _watch(d, units, count, random, np.zeros(1))
    return Trial(jl.Lifetimes(time, event, counts), reliability)


def type_ii(d: Any, units: int, count: int, random: Any) -> Trial:
    gaps = random.exponential(size=(count, LEAST_FAILURES)) / (units - np.arange(LEAST_FAILURES))
    hazard = gaps.cumsum(axis=1)
    time = _time_at(d, np.hstack([hazard, hazard[:, -1:]]))
    event, counts = [1] * LEAST_FAILURES + [0], [1] * LEAST_FAILURES + [units - LEAST_FAILURES]
    columns = np.broadcast_arrays(time / time[:, -1:], event, counts)
    return Trial(jl.Lifetimes(*columns), np.exp(-hazard[:, -1]))


def inspected(d: Any, units: int, count: int, random: Any) -> Trial:
    time, event, counts, _, reliability = _watch(d, units, count, random, np.zeros(1))
    visit = np.ceil(time * _INSPECTIONS)
    lower = np.where(event, (visit - 1) / _INSPECTIONS, 1.0)
    upper = np.where(event, visit / _INSPECTIONS, np.inf)
    return Trial(jl.Lifetimes.intervals(lower, upper, count=counts), reliability)


def left_censored(d: Any, units: int, count: int, random: Any) -> Trial:
    """Watching begins at a third of the test, with a count of those that have failed."""
    time, event, counts, _, reliability = _watch(d, units, count, random, np.zeros(1))
    lower = np.where(time < 1 / 3, 0.0, time)
    upper = np.where(event, np.maximum(time, 1 / 3), np.inf)
    return Trial(jl.Lifetimes.intervals(lower, upper, count=counts), reliability)


def late_entry(d: Any, units: int, count: int, random: Any) -> Trial:
    time, event, counts, entry, reliability = _watch(d, units, count, random, _ENTRIES)
    return Trial(jl.Lifetimes(time, event, counts, entry), reliability)


def tied(d: Any, units: int, count: int, random: Any) -> Trial:
    """Times are written down to one significant digit."""
    time, event, counts, _, reliability = _watch(d, units, count, random, np.zeros(1))
    step = 10 ** np.floor(np.log10(time))
    return Trial(jl.Lifetimes(np.round(time / step) * step, event, counts), reliability)


def _records(scheme: Any) -> Callable[..., Trial]:
    def records(d: Any, units: int, count: int, random: Any) -> Trial:
        """5, 10 or 20 records stand for the three sizes, and the test ends at the middle one."""
        size, seed = LEAST_FAILURES << UNITS.index(units), int(random.integers(2**62))
        time = scheme.simulate(d, size, shape=count, seed=seed).values
        middle = time[:, [size // 2]]
        kind = "lower" if isinstance(scheme, jl.schemes.LowerRecords) else "upper"
        return Trial(getattr(jl.Records, kind)(time / middle), d.sf(middle[:, 0]))

    return records


SCHEMES = {
    "type_i": type_i,
    "type_ii": type_ii,
    "interval": inspected,
    "left": left_censored,
    "late_entry": late_entry,
    "ties": tied,
}
RECORDS = {
    "upper_records": _records(jl.schemes.UpperRecords()),
    "lower_records": _records(jl.schemes.LowerRecords()),
}


def misses(family: str, scheme: str, shape: float, units: int, count: int) -> np.ndarray:
    """The shares that miss the shape, that miss R, and that did not converge."""
    subject, schemes = SUBJECTS[family], SCHEMES | RECORDS
    random = np.random.default_rng([list(schemes).index(scheme), round(100 * shape), units])
    trial = schemes[scheme](subject.truth(shape), units, count, random)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jl.InferenceWarning)
        posterior = jl.integrate(subject.family, trial.data, fallback=False)

    def missed(target: Any, truth: Any) -> float:
        lower, upper = posterior.interval(target)
        return np.mean(~((lower <= truth) & (truth <= upper)))

    found = [missed(subject.shape, shape), missed(jl.Reliability(1.0), trial.reliability)]
    return np.array([*found, np.mean(~posterior.converged)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", choices=SUBJECTS, default=list(TWO_PARAMETERS))
    parser.add_argument("--schemes", nargs="+", choices=SCHEMES | RECORDS, default=list(SCHEMES))
    parser.add_argument("--replications", type=int, default=200)
    options, worst = parser.parse_args(), 0.0
    cells = list(itertools.product(SHAPES, UNITS))
    for family, scheme in itertools.product(options.families, options.schemes):
        found = np.array([misses(family, scheme, *cell, options.replications) for cell in cells])
        parts = [
            f"{label} {each.mean():.1%}, at worst {each.max():.1%} {cells[each.argmax()]}"
            for label, each in zip(("shape", "R", "not converged"), found.T, strict=True)
        ]
        print(f"{family}, {scheme}: {'; '.join(parts)}", flush=True)
        if family in TWO_PARAMETERS and scheme in SCHEMES:
            worst = max(worst, found[:, :2].max())
    sys.exit(0 if worst <= MOST_MISSES else f"A cell misses {worst:.1%} of the time.")


if __name__ == "__main__":
    main()
