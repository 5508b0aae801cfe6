"""Starting values for any family: those of its members whose log times look most like the data's.

The search is done once for each family, so a data set only looks its starts up.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
import scipy
from jax import Array

from jaxlife.families.core.base import BaseDistribution
from jaxlife.families.core.parameter import NO_UNIT, Pilot
from jaxlife.families.core.unit_free import to_unit_free
from jaxlife.families.structure import roles
from jaxlife.families.structure.probes import generic_values, log_quantiles

_MEMBERS = 3000
_LEVELS = (np.arange(7) + 0.5) / 7
_LOG_ODDS = np.log(_LEVELS / (1 - _LEVELS))
_LOG_SPREADS = np.linspace(-8, 4, 49)
# A family with no scale needs a start for each typical time as well.
_CENTRES = np.sinh(np.linspace(-4, 4, 65))
# Among members that match equally, those with plainer parameters are preferred.
_PLAINNESS = 0.005
# Further starts have one parameter at least this far from the first start's, either way.
_APART = 1.0
# Where members look alike, still further ones have a shape this far off.
_FAR_APART = 4.0, 8.0
_FOLD_REACH, _NUDGE, _CLEAR_VOLUME = 3.0, 1e-4, 1e-5


def look_up(family: type[BaseDistribution], pilot: Pilot) -> list[Mapping[str, Array | float]]:
    table = _table(family)
    row = _nearest(jnp.log(pilot.spread), _LOG_SPREADS)
    column = _nearest(jnp.arcsinh(pilot.centre), np.arcsinh(_CENTRES)) if len(table) > 1 else 0
    starts = jnp.asarray(table, pilot.centre.dtype)[column, row]
    return [dict(zip(family.parameter_names, start, strict=True)) for start in starts]


@functools.cache
def has_lookalikes(family: type[BaseDistribution]) -> bool:
    """Whether the map from k parameters to k quantiles folds over, as its Jacobian's sign tells.

    Members on the two sides of a fold look alike, and each side can hold a maximum.
    """
    size = len(family.parameter_names)
    if size != 3:
        return size > 3
    members = generic_values(family, _MEMBERS // (2 * size), _FOLD_REACH)
    nudged = members[:, None] + _NUDGE * np.concatenate([np.eye(size), -np.eye(size)])
    with np.errstate(all="ignore"):
        log_times = log_quantiles(family, nudged.reshape(-1, size), _LOG_ODDS)[:, ::3]
        up, down = np.split(log_times.reshape(-1, 2 * size, size), 2, axis=1)
        volume = np.linalg.det(up - down) / np.linalg.norm(up - down, axis=2).prod(axis=1)
    return bool(min(np.mean(volume > _CLEAR_VOLUME), np.mean(volume < -_CLEAR_VOLUME)) > 0.01)


def _nearest(value: Array, evenly_spaced: np.ndarray) -> Array:
    place = (value - evenly_spaced[0]) / (evenly_spaced[1] - evenly_spaced[0])
    return jnp.clip(jnp.round(place), 0, len(evenly_spaced) - 1).astype(jnp.int32)


@functools.cache
def _table(family: type[BaseDistribution]) -> np.ndarray:
    """Unit-free values, of shape (centre, spread, start, parameter)."""
    parameters, scaled = family._inferred(), roles.has_units(family)
    # Most members are ordinary, and a few are extreme.
    values = generic_values(family, _MEMBERS, 1.0)
    values *= np.geomspace(1.0, 10.0 if scaled else 30.0, _MEMBERS)[:, None]
    with np.errstate(all="ignore"):
        log_times = log_quantiles(family, values, _LOG_ODDS)
        centre, spread = (
            log_times.mean(axis=1),
            log_times.std(axis=1) / scipy.special.ndtri(_LEVELS).std(),
        )
        members = family._from_stacked(values)
        unit_free = np.stack([to_unit_free(members, name, centre) for name in parameters], axis=1)
        usable = (np.diff(log_times) > 0).all(axis=1) & (abs(log_times) < 300).all(axis=1)
    if not usable.any():
        return np.zeros((1, 1, 1, len(parameters)))
    centre, spread, unit_free = centre[usable], spread[usable], unit_free[usable]
    shapes = [i for i, p in enumerate(parameters.values()) if p.unit is NO_UNIT]
    departures = [(i, _APART) for i in (range(len(parameters)) if len(parameters) > 2 else shapes)]
    if has_lookalikes(family):
        departures += [(i, gap) for gap in _FAR_APART for i in shapes]

    def starts_for(squared_gap: np.ndarray | float) -> np.ndarray:
        # The Kullback-Leibler divergence of one normal distribution from another, for each spread.
        wanted = np.exp(_LOG_SPREADS)[:, None]
        cost = np.log(spread) + (wanted**2 + squared_gap) / (2 * spread**2)
        cost += _PLAINNESS * np.minimum(unit_free**2, 1e6).sum(axis=1) * (1 if scaled else 0.1)
        best = cost.argmin(axis=1)
        chosen = [best]
        for position, gap in departures:
            moved = unit_free[:, position] - unit_free[best, position, None]
            for far in (moved > gap, moved < -gap):
                chosen.append(
                    np.where(far.any(axis=1), np.where(far, cost, np.inf).argmin(axis=1), best)
                )
        return unit_free[np.transpose(chosen)]

    if scaled:
        return starts_for(0.0)[None]
    rounding = np.gradient(_CENTRES) ** 2 / 12
    return np.stack(
        [starts_for((centre - c) ** 2 + r) for c, r in zip(_CENTRES, rounding, strict=True)]
    )
