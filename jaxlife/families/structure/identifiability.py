"""Finds parameters that data cannot tell apart, and the targets that they leave unaffected."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxlife import tolerances
from jaxlife.engine import compiled
from jaxlife.families.core.base import BaseDistribution, Confounding
from jaxlife.families.core.tails import Level
from jaxlife.families.structure.probes import survey, unseen

D = TypeVar("D", bound=BaseDistribution)


@functools.cache
def confounding(family: type[BaseDistribution], fixed: tuple[str, ...]) -> Confounding | None:
    """Free parameters whose effects on the CDF are dependent at every generic point."""
    names, sensitivity = family.parameter_names, survey(family).sensitivity
    free = [name for name in names if name not in fixed and name not in unseen(family)]

    def rank(chosen: Sequence[str]) -> int:
        columns = sensitivity[..., [names.index(name) for name in chosen]]
        return int(np.linalg.matrix_rank(columns, tol=tolerances.REDUNDANT).max()) if chosen else 0

    if not len(sensitivity) or rank(free) == len(free):
        return None
    involved = [name for name in free if rank([n for n in free if n != name]) == rank(free)]
    # The later of two dependent parameters is held, so a baseline keeps its own.
    held = [name for i, name in enumerate(free) if rank(free[: i + 1]) == rank(free[:i])]
    return Confounding(tuple(involved), {name: _plain_value(family, name) for name in held})


def is_identified(d: D, found: Confounding, target: Callable[[D], ArrayLike]) -> Array:
    """Whether a target stays put as the parameters move in the ways that data cannot see."""
    family, values = type(d), jnp.stack(list(d._unconstrained.values()))
    moves = compiled.inlined(_BlindMoves(family, found.names, tuple(found.held)))(values)
    gradient = jax.jacfwd(lambda at: jnp.asarray(target(family._from_stacked(at)), float))(values)
    change, size = jnp.abs(gradient @ moves), jnp.abs(gradient) @ jnp.abs(moves)
    return (change <= tolerances.UNMOVED_TARGET * size).all(axis=-1)


def _plain_value(family: type[BaseDistribution], name: str) -> float:
    """1 for a positive parameter. Never 0, at which a factor would switch others off."""
    support = family._parameter(name).support
    return float(support.constrain(np.float64(0.0)) or support.constrain(np.float64(1.0)))


@dataclass(frozen=True)
class _BlindMoves:
    """A column for each held parameter: it moves by 1, and the others make up for it."""

    family: type[BaseDistribution]
    involved: tuple[str, ...]
    held: tuple[str, ...]

    def __call__(self, values: Array) -> Array:
        position = self.family.parameter_names.index
        held = np.array([position(name) for name in self.held])
        others = np.array([position(n) for n in self.involved if n not in self.held], int)
        level = Level.of_odds(jnp.linspace(-4, 4, 17))
        effect = jax.jacfwd(lambda at: self.family._from_stacked(at)._log_quantile_anywhere(level))(
            values
        )
        moves = jnp.eye(len(values))[:, held]
        if not len(others):
            return moves
        return moves.at[others].set(-jnp.linalg.lstsq(effect[:, others], effect[:, held])[0])
