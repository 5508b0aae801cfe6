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
        heaviest = (np.arange(len(log_weights)), np.argmax(log_weights, axis=1))
        top = np.where(usable, log_weights[heaviest], np.nan)
        kept = log_weights - top[:, None] > _LIGHTEST
        weights = np.where(kept, np.exp(log_weights - top[:, None]), 0.0)
        mass = weights.sum(axis=1)
        weights /= mass[:, None]

        def cleaned(values: Values) -> np.ndarray:
            stand_in = np.where(mass[:, None] > 0, values[heaviest], np.nan)
            return np.where(kept[..., None], values, stand_in[:, None])

        unit_free = np.ascontiguousarray(cleaned(nodes.scores).transpose(0, 2, 1))
        logs = unit_free[:, free]
        values = cleaned(nodes.unconstrained)
        # Where a score involves another parameter, as in beta m^lam, the mean is nobody's target.
        plain = np.ptp(logs - values.transpose(0, 2, 1)[:, free], axis=2, keepdims=True) < 1e-6
        natural = np.where(plain, np.exp(logs - logs.max(axis=2, keepdims=True)), 0.0)
        watched = np.concatenate([logs, natural], axis=1)
        watched -= np.vecdot(watched, weights[:, None])[..., None]
        spread = np.sqrt(np.vecdot(watched * watched, weights[:, None]))

        signed = weights * (1 - 2 * (np.arange(len(places)) % 2))
        rim = np.flatnonzero(np.abs(places - 0.5).max(axis=1) > 0.5 - _RIM)
        mass_error = np.abs(signed.sum(axis=1)) + _BEYOND_RIM * weights[:, rim].sum(axis=1)
        errors = np.abs(np.vecdot(watched, signed[:, None]))
        errors += _BEYOND_RIM * np.vecdot(np.abs(watched[..., rim]), weights[:, None, rim])
        error = np.maximum(mass_error, np.where(spread > 1e-12, errors / spread, 0.0).max(axis=1))
        return Weighed(
            values,
            weights,
            top + np.log(mass / len(places)),
            mass_error,
            error,
            np.vecdot(unit_free, weights[:, None]),
        )
