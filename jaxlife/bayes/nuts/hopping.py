"""Lets one chain move between the pieces of mixture priors.

NUTS does not cross a gap or a deep valley. So each piece's posterior is put in coordinates in which
it is roughly a standard normal, NUTS moves within a piece, and a Metropolis step offers the same
coordinates in another. The Laplace approximations set only how often such a hop succeeds.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array
from optax.tree import where

from jaxlife.bayes.nuts.kernel import State
from jaxlife.numerics import linalg

# The share of offers spread evenly, in case a piece's approximate mass is far too low.
_EVEN_SHARE = 0.1


@dataclass(frozen=True)
class Atlas:
    """A point of piece i is `modes[i] + roots[i] @ position`.

    Attributes:
        of_point: the log density of a point and a piece.
        log_volumes: the log determinants of the roots.
        log_offers: the log chances with which the pieces are offered.
    """

    of_point: Callable[[Array, Array], Array]
    modes: Array
    roots: Array
    log_volumes: Array
    log_offers: Array

    @classmethod
    def of(
        cls, of_point: Callable[[Array, Array], Array], modes: Array, variances: Array, axes: Array
    ) -> Atlas:
        """From each piece's mode, and the variances along the axes of its curvature."""
        roots = jax.vmap(linalg.compose)(axes, jnp.sqrt(variances))
        log_volumes = jnp.log(variances).sum(axis=1) / 2
        heights = jax.lax.map(lambda each: of_point(*each), (modes, jnp.arange(len(modes))))
        possible = jnp.isfinite(heights + log_volumes)
        shares = jax.nn.softmax(jnp.where(possible, heights + log_volumes, -jnp.inf))
        offers = (1 - _EVEN_SHARE) * shares + _EVEN_SHARE * possible / possible.sum()
        return cls(of_point, modes, roots, log_volumes, jnp.log(offers))

    def point(self, position: Array, piece: Array) -> Array:
        return self.modes[piece] + linalg.matvec(self.roots[piece], position)

    def log_density(self, position: Array, piece: Array) -> Array:
        return self.of_point(self.point(position, piece), piece) + self.log_volumes[piece]

    def offer(self, key: Array, log_preference: Array | float = 0.0) -> Array:
        noise = jax.random.gumbel(key, self.log_offers.shape)
        return jnp.argmax(self.log_offers + log_preference + noise)

    def hop(self, key: Array, state: State) -> State:
        offer_key, accept_key = jax.random.split(key)
        piece = self.offer(offer_key)
        value, gradient = jax.value_and_grad(self.log_density)(state.position, piece)
        log_ratio = value - state.value + self.log_offers[state.piece] - self.log_offers[piece]
        accepted = jnp.log(jax.random.uniform(accept_key)) < log_ratio
        offered = State(state.position, value, gradient, piece)
        return where(accepted & jnp.isfinite(value + gradient.sum()), offered, state)
