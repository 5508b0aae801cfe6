"""Looks for other places where a likelihood is high: second maxima, and ridges beyond a dip."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxlife.classical.profile.penalty import Likelihoods, PenalisedFit, Penalty

# The steps of the scan along each coordinate, and the fall in log-likelihood at which it gives up.
_STEPS, _HOPELESS = (1.0, 1.0, 1.5, 2.0, 2.5, 4.0, 6.0), 15.0
_MOST_OWN_STARTS = 12
# Maxima are the same if each parameter agrees to this share of its standard error.
_SAME = 0.05


class HighPoints(NamedTuple):
    """Places other than the estimate, each with its data set and its fall below the maximum.

    Attributes:
        is_free: a free search ended here, at a maximum or far along a ridge.
        is_maximum: it is a maximum.
    """

    owner: np.ndarray
    parameters: np.ndarray
    drop: np.ndarray
    is_free: np.ndarray
    is_maximum: np.ndarray

    def where(self, chosen: np.ndarray) -> HighPoints:
        return HighPoints(*(column[chosen] for column in self))

    def paired_with(self, owners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every position in `owners`, with every place that belongs to the same data set."""
        first, last = (np.searchsorted(self.owner, owners, side) for side in ("left", "right"))
        position = np.repeat(np.arange(len(owners)), last - first)
        return position, np.arange(len(position)) + (last - np.cumsum(last - first))[position]


def scan(
    likelihoods: Likelihoods, estimates: np.ndarray, errors: np.ndarray, loglik: np.ndarray
) -> HighPoints:
    """Scan each coordinate's profile, and search freely wherever it rises again.

    The family's own starts are searched from too. Places come in order of data set, best first.
    """
    fitted = np.flatnonzero(np.isfinite(loglik))
    found = [HighPoints(fitted[:0], estimates[:0], loglik[:0], *np.empty((2, 0), bool))]

    def visit(owner: np.ndarray, penalty: Penalty, *, is_free: bool) -> PenalisedFit:
        reached = likelihoods.search(owner, penalty)
        drop, free = loglik[owner] - reached.loglik, np.full(len(owner), is_free)
        moved = _differ(reached.parameters, estimates[owner], errors[owner]) | (abs(drop) > 1e-2)
        places = HighPoints(owner, reached.parameters, drop, free, free & reached.at_maximum)
        found.append(places.where(moved & reached.settled & (drop < _HOPELESS)))
        return reached

    axes = estimates.shape[1] - len(likelihoods.tasks.fixed)
    owner, axis, way = (x.ravel() for x in np.meshgrid(fitted, np.arange(axes), [-1.0, 1.0]))
    start, height, starts = estimates[owner], loglik[owner], 0
    for step in _STEPS:
        reached = visit(owner, Penalty(start, axis=axis, shift=way * step), is_free=False)
        starts = int(reached.own_starts.max(initial=starts))
        rising = (reached.shortfall < 0) | (reached.loglik > height)
        visit(owner[rising], Penalty(reached.parameters[rising]), is_free=True)
        going = reached.settled & (loglik[owner] - reached.loglik < _HOPELESS)
        owner, axis, way, start, height = (
            x[going] for x in (owner, axis, way, reached.parameters, reached.loglik)
        )
    numbers = np.arange(min(starts, _MOST_OWN_STARTS))
    owner, which = (x.ravel() for x in np.meshgrid(fitted, numbers))
    visit(owner, Penalty(estimates[owner], own_start=which), is_free=True)
    return _distinct(HighPoints(*map(np.concatenate, zip(*found, strict=True))))


def _differ(parameters: np.ndarray, estimates: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """On a closed end an estimate is infinite, and a search only comes near that."""
    with np.errstate(invalid="ignore"):
        return ((abs(parameters - estimates) > _SAME * errors + 1e-9) & np.isfinite(estimates)).any(
            axis=1
        )


def _distinct(places: HighPoints) -> HighPoints:
    """Searches that reach the same height have found the same maximum."""
    places = places.where(np.lexsort((places.drop, ~places.is_free, places.owner)))
    same = (np.diff(places.owner, prepend=-1) == 0) & (np.diff(places.drop, prepend=0) < 1e-4)
    return places.where(~(same & places.is_free))
