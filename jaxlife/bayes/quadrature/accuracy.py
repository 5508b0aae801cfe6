"""Turns a lattice's log densities into weights, and estimates the error of using them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxlife.bayes.density.base import Completed
from jaxlife.engine.precision import Values

# Lighter nodes are dropped, since their parameters may have overflowed.
_LIGHTEST = -36.0
# Mass this near a face of the cube may be a ridge that leaves it. It counts as if it went on
# undiminished for half the cube's width.
_RIM, _BEYOND_RIM = 0.02, 25


class Weighed(NamedTuple):
    """For each data set. `error` is in posterior SDs, and `typical` is the mean score."""

    unconstrained: np.ndarray
    weights: np.ndarray
    log_mass: np.ndarray
    mass_error: np.ndarray
    error: np.ndarray
    typical: np.ndarray


def weigh(nodes: Completed, places: np.ndarray, usable: Values, free: np.ndarray) -> Weighed:
    """The error is the worst over the mass and the means of each parameter and of its log.

    It adds the gap between the lattice and its even half to what lies at the cube's rim.
    """
    with np.errstate(all="ignore"):
        log_weights = np.where(np.isfinite(nodes.log_density), nodes.log_density, -np.inf)
        sets, heaviest = np.arange(len(log_weights)), np.argmax(log_weights, axis=1)
        top = np.where(usable, log_weights[sets, heaviest], np.nan)
        log_weights -= top[:, None]
        kept = log_weights > _LIGHTEST
        weights = np.exp(np.fmax(log_weights, _LIGHTEST)) * kept
        mass = weights.sum(axis=1)
        weights /= mass[:, None]

        def cleaned(values: Values) -> np.ndarray:
            stand_in = np.where(mass[:, None] > 0, values[sets, :, heaviest], np.nan)
            return np.where(kept[:, None], values, stand_in[..., None])

        unit_free, values = cleaned(nodes.scores), cleaned(nodes.unconstrained)
        signed = weights * (1 - 2 * (np.arange(len(places)) % 2))
        rim = np.flatnonzero(np.abs(places - 0.5).max(axis=1) > 0.5 - _RIM)
        at_rim = weights[:, rim]

        def error_of_mean(watched: np.ndarray) -> np.ndarray:
            watched = watched - np.vecdot(watched, weights)[:, None]
            spread = np.sqrt(np.vecdot(watched * watched, weights))
            beyond = _BEYOND_RIM * np.vecdot(np.abs(watched[:, rim]), at_rim)
            return np.where(spread > 1e-12, (abs(np.vecdot(watched, signed)) + beyond) / spread, 0)

        error = mass_error = np.abs(signed.sum(axis=1)) + _BEYOND_RIM * at_rim.sum(axis=1)
        for index in np.flatnonzero(free):
            logs = unit_free[:, index]
            error = np.maximum(error, error_of_mean(logs))
            # Where a score involves another parameter, as in beta m^lam, its mean is no target.
            if (plain := np.ptp(logs - values[:, index], axis=1) < 1e-6).any():
                natural = np.exp(logs - logs.max(axis=1, keepdims=True))
                error = np.maximum(error, np.where(plain, error_of_mean(natural), 0.0))
        return Weighed(
            values.transpose(0, 2, 1),
            weights,
            top + np.log(mass / len(places)),
            mass_error,
            error,
            np.vecdot(unit_free, weights[:, None]),
        )
