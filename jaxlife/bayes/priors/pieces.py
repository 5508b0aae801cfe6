"""A prior's pieces as arrays, so that one compiled program serves whichever is chosen."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.bayes.priors.ranges import Reach
from jaxlife.bayes.priors.support import Piece, as_float64, interior
from jaxlife.engine.precision import Values, array_module


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Pieces:
    """Densities of one kind are stacked. Piece i is `stacks[stack[i]]` at `place[i]`."""

    reach: Reach
    log_weight: Values
    stacks: tuple[Any, ...]
    stack: Values
    place: Values

    @classmethod
    def of(cls, pieces: Sequence[Piece]) -> Pieces:
        alike: dict[Any, list[Any]] = {}
        addresses = []
        for piece in pieces:
            leaves, structure = jax.tree.flatten(piece.density)
            kind = structure, *map(np.shape, leaves)
            alike.setdefault(kind, []).append(piece.density)
            addresses.append((list(alike).index(kind), len(alike[kind]) - 1))
        stacks = tuple(jax.tree.map(_stacked, *densities) for densities in alike.values())
        lower, upper, log_weight = jax.tree.map(_stacked, *(piece[1:] for piece in pieces))
        stack, place = np.array(addresses, np.int32).T
        return cls(Reach.between(lower, upper), log_weight, stacks, stack, place)

    @property
    def count(self) -> int:
        return len(self.stack)

    def hull(self) -> Reach:
        """The least range that holds them all."""
        return Reach.between(self.reach.lower.min(), self.reach.upper.max())

    def hold(self, value: Values) -> Values:
        """Whether each piece, along a new last axis, has the value strictly inside its range."""
        return (value[..., None] > self.reach.lower) & (value[..., None] < self.reach.upper)

    def log_prob_of(self, index: Values | int, value: Array) -> Array:
        """One piece's weighted log density, at a value in its range."""
        log_weight, stack, place = (
            jnp.asarray(x)[index] for x in (self.log_weight, self.stack, self.place)
        )
        branches = [functools.partial(_log_prob, densities) for densities in self.stacks]
        found = log_weight + jax.lax.switch(stack, branches, place, value)
        # Rounding can put a value on an end at which the density is infinite.
        return jnp.where(found < jnp.inf, found, -jnp.inf)

    def log_prob(self, value: Array) -> Array:
        """The log of their sum, at any one value."""
        inside = self.hold(value)
        safe = jnp.where(inside, value, interior(self.reach.lower, self.reach.upper))
        each = jax.vmap(self.log_prob_of)(jnp.arange(self.count), safe)
        return jax.nn.logsumexp(jnp.where(inside, each, -jnp.inf))


def _stacked(*leaves: object) -> Values:
    return array_module(leaves).stack([as_float64(leaf) for leaf in leaves])


def _log_prob(densities: object, place: Array, value: Array) -> Array:
    density = jax.tree.map(lambda leaf: jnp.asarray(leaf)[place], densities)
    return jnp.reshape(density.log_prob(value), ()).astype(value.dtype)
