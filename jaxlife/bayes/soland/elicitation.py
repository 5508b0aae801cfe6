"""Each cell's gamma prior, from two beliefs about the reliability.

With the power at 1, let u(t) be minus the log of the tail that it raises. Under Gamma(a, b), that
tail's mean at t is (1 + u/b)^-a. Two beliefs give two such equations.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxlife.engine.inputs import as_floats, refuse_where, require_positive
from jaxlife.engine.precision import Values
from jaxlife.errors import DataError
from jaxlife.families import interface
from jaxlife.families.core.parameter import Side
from jaxlife.families.distribution import Distribution

_BISECTIONS = 70
_MOST_CELLS_NAMED = 12
_MOST_RANKS_TRIED = 24


class Beliefs(NamedTuple):
    """Two times, the earlier first, and the expected reliability at each."""

    times: np.ndarray
    reliabilities: np.ndarray


def read_beliefs(beliefs: object) -> Beliefs:
    if not isinstance(beliefs, Mapping) or len(beliefs) != 2:
        raise DataError(
            'beliefs must be "midpoint", or map two times to the reliabilities expected there, as '
            f"in {{0.3: 0.9, 0.6: 0.4}}, not {beliefs!r}."
        )
    times = as_floats("The beliefs' times", list(beliefs))
    levels = as_floats("The beliefs' reliabilities", list(beliefs.values()))
    if times.ndim != 1 or levels.ndim != 1:
        raise DataError("Each belief must be one time and one reliability.")
    require_positive("The beliefs' times", times)
    refuse_where(
        "The beliefs' reliabilities", levels, ~((levels > 0) & (levels < 1)), "between 0 and 1"
    )
    return Beliefs(np.sort(times), np.asarray(levels)[np.argsort(times)])


def midpoint_beliefs(
    values: Values, ranks: tuple[int, int] | None, cells: Distribution, side: Side
) -> Beliefs:
    """R = 1 - (i - 1/2)/n at two ranks: by default, those that leave every cell the most room."""
    n = len(values)
    spaced = np.unique(np.linspace(1, n, _MOST_RANKS_TRIED).round().astype(int))
    tried = np.array(ranks) if ranks else spaced
    times, levels = np.sort(values)[tried - 1], 1 - (tried - 0.5) / n
    pairs = np.array(list(itertools.combinations(range(len(tried)), 2))).T
    exposures, needs = _log_exposures(cells, times, side), _log_needs(levels, side)
    with np.errstate(invalid="ignore"):
        allowed = np.abs(np.diff(exposures[:, pairs], axis=1)[:, 0]).min(axis=0)
        room = allowed - np.abs(np.diff(needs[pairs], axis=0)[0])
    best = pairs[:, np.argmax(np.nan_to_num(room, nan=-np.inf))]
    return Beliefs(times[best], levels[best])


def solve(beliefs: Beliefs, cells: Distribution, side: Side) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's shape and log rate; NaN where there is no solution."""
    (low, high), (need, more) = _ordered(beliefs, cells, side)
    gap, wanted = high - low, more - need

    def log_size(x: np.ndarray) -> np.ndarray:
        return np.where(x < -36, x, np.log(np.logaddexp(0.0, np.maximum(x, -36))))

    # x is log(u/b) at the smaller u. The ratio of the two logs falls from u2/u1 to 1 as it grows.
    with np.errstate(invalid="ignore"):
        lower, upper = np.arcsinh(-40 - gap), np.full(len(gap), 45.0)
        for _ in range(_BISECTIONS):
            x = np.sinh(middle := (lower + upper) / 2)
            beyond = log_size(x + gap) - log_size(x) < wanted
            lower, upper = np.where(beyond, lower, middle), np.where(beyond, middle, upper)
        x = np.where((wanted > 0) & (wanted < gap) & (gap < np.inf), x, np.nan)
        return np.exp(need - log_size(x)), low - x


def explain_failure(beliefs: Beliefs, cells: Distribution, side: Side, labels: list[str]) -> str:
    (t1, t2), (r1, r2) = beliefs
    stated = f"No gamma prior gives R({t1:g}) = {r1:.4g} and R({t2:g}) = {r2:.4g}"
    (low, high), (need, more) = _ordered(beliefs, cells, side)
    if not more > need:
        return f"{stated} in any cell: the reliability must fall as time passes."
    with np.errstate(all="ignore"):
        limits = np.exp(high - low)
    failing = np.flatnonzero(np.isnan(solve(beliefs, cells, side)[0]))
    named = "; ".join(
        f"{labels[i]} allows under {limits[i]:.4g}" for i in failing[:_MOST_CELLS_NAMED]
    )
    unnamed = len(failing) - _MOST_CELLS_NAMED
    others = f"; and {unnamed:,} more" if unnamed > 0 else ""
    ratio = "ln(1 - R1) / ln(1 - R2)" if side == "cdf" else "ln R2 / ln R1"
    return (
        f"{stated} in {len(failing):,} of {len(labels):,} cells, because the reliability cannot "
        f"fall so fast there. {ratio} is {np.exp(more - need):.4g}, but {named}{others}. Drop "
        "those cells, or give beliefs that fall more slowly."
    )


def _ordered(beliefs: Beliefs, cells: Distribution, side: Side) -> tuple[np.ndarray, np.ndarray]:
    """The logs of u in each cell, and of what is believed, at the time with the smaller u first."""
    order = slice(None, None, -1 if side == "cdf" else 1)
    exposures = _log_exposures(cells, beliefs.times, side).T
    return exposures[order], _log_needs(beliefs.reliabilities, side)[order]


def _log_exposures(cells: Distribution, times: np.ndarray, side: Side) -> np.ndarray:
    d = interface.with_new_axes(cells, 1)
    with np.errstate(divide="ignore"):
        return np.log(-(d.logcdf(times) if side == "cdf" else d.logsf(times)))


def _log_needs(reliabilities: np.ndarray, side: Side) -> np.ndarray:
    return np.log(-(np.log1p(-reliabilities) if side == "cdf" else np.log(reliabilities)))
