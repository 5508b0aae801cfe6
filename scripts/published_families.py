"""Compares `jl.fit` with a many-start SciPy search, for twenty published families on six data sets.

    python -m scripts.published_families [FAMILY ...]           # one line for each case
    python -m scripts.published_families --search [FAMILY ...]  # rewrites the SciPy references

A reference lists the interior maxima, best first, and `runaway`: the highest log-likelihood of the
searches that ran off. The estimate is the best interior maximum, even if a runaway is higher.
"""

import argparse
import functools
import itertools
import json
import sys
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, special

import jaxlife as jl
from tests.classical.exact import maximum_near
from tests.families import published, published_densities

FOLDER = Path(__file__).parents[1] / "tests" / "reference"
REFERENCES = FOLDER / "published_families.json"
DATA_SETS = (
    "bladder_cancer",
    "carbon_fibres",
    "reactor_pumps",
    "aarset_devices",
    "glass_fibres",
    "fluid_34kv",
)
# Each start is the best of a few random points, and the spread of those grows from start to start.
STARTS, DRAWS, SPREADS = 80, 30, (0.5, 5.0)
# A search is kept to coordinates of this size.
BOX = 30.0
LEAST_CURVATURE, SETTLED_STEP, SAME_HEIGHT = 1e-6, 1e-4, 1e-5
# The powers of time in parameters other than `s`, a scale. "k" stands for t^-k.
UNITS: dict[str, dict[str, Any]] = {
    "alpha_power_weibull": {"lam": "k"},
    "modified_weibull": {"a": "k", "lam": -1},
    "additive_weibull": {"a": -1, "c": -1},
    "generalized_gompertz": {"c": -1, "lam": -1},
    "exponentiated_power_lindley": {"theta": "k"},
}

Vector = np.ndarray


def load(name: str) -> Vector:
    if name in jl.datasets.names():
        return jl.datasets.load(name)
    return np.loadtxt(FOLDER / "data" / f"{name}.csv", skiprows=1)


@dataclass
class Surface:
    """The negative log-likelihood, in coordinates that are free of ranges and of the unit."""

    family: str
    x: Vector

    def params(self, points: Vector) -> dict[str, Vector]:
        log_m, values = np.log(self.x).mean(), {}
        for (name, ends), u in zip(published.RANGES[self.family].items(), points.T, strict=True):
            if ends.get("closed"):
                # A maximum on an end becomes an ordinary one.
                values[name] = np.sin(u)
            elif "upper" in ends:
                values[name] = special.expit(u)
            elif "lower" in ends:
                values[name] = np.sinh(u) + (log_m if name == "mu" else 0)
            else:
                values[name] = np.exp(u)
        for name, power in UNITS.get(self.family, {"s": 1} if "s" in values else {}).items():
            values[name] = values[name] * np.exp(log_m * (-values["k"] if power == "k" else power))
        return values

    def __call__(self, points: Vector) -> Vector:
        log_density = getattr(published_densities, self.family)
        cost = -log_density(self.x[:, None], **self.params(points)).sum(axis=0)
        # Compressing hopeless heights keeps a line search from stalling on them.
        cost = np.where(np.isfinite(cost), cost, 1e300)
        return np.where(cost > 1e4, 1e4 * (1 + np.log(cost / 1e4)), cost)

    def with_gradient(self, point: Vector) -> tuple[float, Vector]:
        steps = 1e-6 * np.eye(len(point))
        costs = self(np.vstack([point, point + steps, point - steps]))
        return costs[0], np.subtract(*costs[1:].reshape(2, -1)) / 2e-6

    def derivatives(self, point: Vector) -> tuple[Vector, Vector]:
        """The gradient and Hessian, by Richardson's extrapolation with a step for each axis."""

        def differences(h: Vector) -> tuple[Vector, Vector]:
            axes, size = np.diag(h), len(h)
            up, down = self(point + axes), self(point - axes)
            corners = [
                i * j * self((point + i * axes[:, None] + j * axes).reshape(-1, size))
                for i, j in itertools.product((1, -1), repeat=2)
            ]
            return (up - down) / (2 * h), sum(corners).reshape(size, size) / (4 * np.outer(h, h))

        rough = differences(np.full(len(point), 1e-5))[1]
        h = np.minimum(2e-3, 0.02 / np.sqrt(abs(rough.diagonal())))
        (slope, bend), (finer_slope, finer_bend) = differences(h), differences(h / 2)
        return (4 * finer_slope - slope) / 3, (4 * finer_bend - bend) / 3


def polish(surface: Surface, point: Vector) -> dict[str, Any] | None:
    """The maximum at which Newton's steps die out. Along a ridge that runs off, they do not.

    Beside a level ridge they do, but the least curvature dies out with them.
    """
    earlier = np.inf
    for _ in range(10):
        gradient, hessian = surface.derivatives(point)
        if not np.isfinite(hessian).all() or abs(point).max() > BOX:
            return None
        if (least := np.linalg.eigvalsh(hessian)[0]) < LEAST_CURVATURE:
            return None
        step = -np.linalg.solve(hessian, gradient)
        point = point + step
        if abs(step).max() < SETTLED_STEP and abs(earlier / least - 1) < 0.05:
            return {
                "loglik": round(-float(surface(point[None])[0]), 7),
                "params": {k: float(f"{v:.7g}") for k, v in surface.params(point).items()},
                "least_curvature": float(f"{least:.2g}"),
            }
        earlier = least
    return None


def search(family: str, data: str) -> dict[str, Any]:
    surface, size = Surface(family, load(data)), len(published.RANGES[family])
    rng = np.random.RandomState(0)
    maxima: list[dict[str, Any]] = []
    runaways = []
    for spread in np.linspace(*SPREADS, STARTS):
        draws = spread * rng.standard_normal((DRAWS, size))
        end = optimize.minimize(
            surface.with_gradient,
            draws[surface(draws).argmin()],
            jac=True,
            method="L-BFGS-B",
            bounds=[(-BOX, BOX)] * size,
            options={"ftol": 1e-13, "gtol": 1e-7, "maxfun": 400, "maxcor": 20},
        )
        found = polish(surface, end.x)
        height = found["loglik"] if found else -end.fun
        if any(abs(height - known["loglik"]) < SAME_HEIGHT for known in maxima):
            continue
        if found:
            maxima.append(found)
        else:
            runaways.append(round(height, 4))
    maxima.sort(key=lambda maximum: -maximum["loglik"])
    return {
        "family": family,
        "data": data,
        "maxima": maxima,
        "runaway": max(runaways, default=None),
    }


def references() -> dict[tuple[str, str], dict[str, Any]]:
    cases = json.loads(REFERENCES.read_text()) if REFERENCES.exists() else []
    return {(case["family"], case["data"]): case for case in cases}


def rewrite(families: list[str]) -> None:
    cases = references()
    for key in itertools.product(families, DATA_SETS):
        with np.errstate(all="ignore"):
            cases[key] = search(*key)
        print(*key, [m["loglik"] for m in cases[key]["maxima"]], cases[key]["runaway"], flush=True)
    lines = ",\n".join(map(json.dumps, cases.values()))
    REFERENCES.write_text(f"[\n{lines}\n]\n")


def verdict(fit: Any, case: dict[str, Any]) -> str:
    """In capitals if the fit is wrong. mpmath judges any maximum that SciPy missed."""
    best = case["maxima"][0]["loglik"] if case["maxima"] else -np.inf
    if not fit.converged:
        if case["maxima"]:
            return "LOST"
        return "agrees" if fit.status == jl.Status.NO_FINITE_MAXIMUM else "STALLED"
    if abs(fit.loglik - best) < SAME_HEIGHT:
        return "agrees"
    if fit.loglik < best:
        return "LOWER"
    cdf = functools.partial(published.CDFS[case["family"]], published.MPMATH)
    top = maximum_near(cdf, jl.Lifetimes(load(case["data"])), fit.params.values())
    return "higher" if top and abs(top.loglik - fit.loglik) < SAME_HEIGHT else "FALSE"


def compare(families: list[str]) -> bool:
    cases, tally = references(), Counter[str]()
    for family, data in itertools.product(families, DATA_SETS):
        with warnings.catch_warnings(action="ignore", category=jl.InferenceWarning):
            fit = jl.fit(published.family(family), load(data))
        case = cases[family, data]
        outcome = verdict(fit, case)
        tally[outcome] += 1
        best = case["maxima"][0] if case["maxima"] else {"loglik": np.nan, "params": {}}
        where = " ".join(f"{name}={value:.3g}" for name, value in best["params"].items())
        print(
            f"{outcome:8}{family:36}{data:15}{jl.Status(int(fit.status)).label:18}"
            f"{fit.loglik:11.5f}  SciPy {best['loglik']:10.5f}  "
            f"runaway {case['runaway'] or np.nan:9.4f}  {where}",
            flush=True,
        )
    print(", ".join(f"{count} {outcome}" for outcome, count in tally.most_common()))
    return not any(outcome.isupper() for outcome in tally)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(published.CDFS))
    parser.add_argument("--search", action="store_true", help="rewrite the SciPy references")
    arguments = parser.parse_args()
    if unknown := set(arguments.families) - set(published.CDFS):
        parser.error(f"unknown families: {', '.join(sorted(unknown))}")
    chosen = arguments.families or list(published.CDFS)
    if arguments.search:
        rewrite(chosen)
    else:
        sys.exit(not compare(chosen))
