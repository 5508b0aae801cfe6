"""The moves of one measure's sticks and labels, none of which evaluates the family.

A stick keeps a share of the weight that reaches it and passes on the rest. It is held as the
log-odds of the two, which are infinite for the last.
"""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import optimization_barrier
from jax.scipy.special import gammaln

from jaxlife.engine.seeds import open_uniform
from jaxlife.numerics.logspace import log1mexp, log_sigmoids

# The first sticks hold most of the weight, so only these move with the labels summed out.
_LOOSENED = 4


class Sticks(NamedTuple):
    """The prior under which the k-th keeps a Beta(1 - discount, concentration + k discount) share.

    Attributes:
        last_pair: for each count that the last atom but one may have, the log of the factor that
            a swap with the last atom changes. `gammaln` is too slow to call in each sweep.
    """

    discount: Array
    concentration: Array
    last_pair: Array

    @classmethod
    def of(cls, discount: Array, concentration: Array, atoms: int, width: int) -> Sticks:
        counts, passed = jnp.arange(width + 1), concentration + (atoms - 1) * discount
        last_pair = gammaln(1 - discount + counts) - gammaln(passed + counts)
        return cls(discount, concentration, last_pair)

    def shapes(self, counts: Array) -> tuple[Array, Array]:
        """The parameters of each stick's beta distribution. The last stick is not drawn."""
        later = counts.sum() - counts - sums_before(counts)
        return 1 - self.discount + counts, self._passed(len(counts)) + later

    def reorder(self, key: Array, counts: Array) -> Array:
        """Metropolis swaps of neighbouring atoms, since sticks favour large clusters first.

        The sticks are integrated out. The permutation is its own inverse.
        """
        size = len(counts)
        place = jnp.arange(size, dtype=jnp.int32)
        if size == 1:
            return place
        noise, (_, passed) = optimization_barrier(open_uniform(key, (size,))), self.shapes(counts)
        # All but one factor of the two sticks' beta functions cancel.
        odds = passed / (passed + (counts - jnp.roll(counts, -1)))
        before, after = self.last_pair[counts[-2:].astype(jnp.int32)]
        odds = jnp.where(place == size - 2, jnp.exp(after - before), odds)
        offered = (((place & 1) == 0) == (noise[-1] < 0.5)) & (place < size - 1)
        swaps = optimization_barrier((offered & (noise < odds)).astype(jnp.int32))
        return optimization_barrier(place + swaps - jnp.roll(swaps, 1))

    def allocate(self, key: Array, log_odds: Array, chances: Array) -> tuple[Array, Array]:
        """New sticks and labels, given each row's likelihood under each atom: (atom, row)."""
        (size, width), (move_key, label_key) = chances.shape, jax.random.split(key)
        log_odds = jnp.where(jnp.arange(size) == size - 1, jnp.inf, log_odds)
        shares, count = _shares(log_odds), min(_LOOSENED, size - 1)

        def mix(rest: Array, atom: tuple[Array, Array]) -> Array:
            chance, (kept, passed) = atom
            return kept * chance + passed * rest

        whole = jax.lax.fori_loop(
            0,
            size - count,
            lambda i, rest: mix(rest, (_row(chances, size - 1 - i), _row(shares, size - 1 - i))),
            jnp.zeros(width),
        )
        if count:
            first = chances[:count], shares[:count]
            whole, rests = jax.lax.scan(
                lambda x, each: (mix(x, each), x), whole, first, reverse=True
            )
            offers, accepted, whole = self._loosen(move_key, *first, rests, whole)
            moved = jnp.where(accepted, offers, log_odds[:count])
            log_odds = jnp.concatenate([moved, log_odds[count:]])
            moved = jnp.where(accepted[:, None], _shares(offers), shares[:count])
            shares = jnp.concatenate([moved, shares[count:]])

        def spend(k: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            (spare, left, labels), (kept, passed) = state, _row(shares, k)
            spare -= left * kept * _row(chances, k)
            return spare, left * passed, labels + (spare > 0)

        start = open_uniform(label_key, (width,)) * whole, jnp.ones(()), jnp.zeros(width)
        return log_odds, jax.lax.fori_loop(0, size - 1, spend, start)[2].astype(jnp.int32)

    def _loosen(
        self, key: Array, chances: Array, shares: Array, rests: Array, whole: Array
    ) -> tuple[Array, Array, Array]:
        """A Metropolis step for each of the first sticks in turn, with the labels summed out.

        Given the labels a stick can hardly move, nor they given it. The proposal is the prior
        without its discount. `rests` are the rows' likelihoods under the atoms after each stick,
        and `whole` those under all. It gives the offers, which are taken, and the new `whole`.
        """
        levels, tests = jnp.log(open_uniform(key, (2, len(rests))))
        log_passed = levels / self._passed(len(rests))
        log_kept = log1mexp(log_passed)
        offers = log_kept - log_passed
        hurdles = tests + self.discount * (log_kept - jnp.log(shares[:, 0]))

        def decide(
            state: tuple[Array, Array, Array], stick: tuple[Array, ...]
        ) -> tuple[tuple[Array, Array, Array], Array]:
            (head, left, whole), (chance, rest, hurdle, old, new) = state, stick
            offered = head + left * (new[0] * chance + new[1] * rest)
            accepted = hurdle < jnp.log(offered / whole).sum()
            (kept, passed), whole = (
                jnp.where(accepted, new, old),
                jnp.where(accepted, offered, whole),
            )
            return (head + left * kept * chance, left * passed, whole), accepted

        start = jnp.zeros_like(whole), jnp.ones(()), whole
        each = chances, rests, hurdles, shares, _shares(offers)
        (_, _, whole), accepted = jax.lax.scan(decide, start, each)
        return offers, accepted, whole

    def _passed(self, count: int) -> Array:
        return self.concentration + self.discount * jnp.arange(1, count + 1)


def log_weights(log_odds: Array) -> Array:
    log_kept, log_passed = log_sigmoids(log_odds)
    return log_kept + sums_before(log_passed)


def sums_before(values: Array) -> Array:
    """For each element, the sum of those before it. XLA's `cumsum` takes quadratic time."""
    return jax.lax.scan(lambda total, x: (total + x, total), jnp.zeros((), values.dtype), values)[1]


def _shares(log_odds: Array) -> Array:
    """Those kept and passed on: (stick, 2)."""
    ratio = optimization_barrier(jnp.exp(optimization_barrier(-jnp.abs(log_odds))))
    is_larger = (log_odds > 0)[:, None] == jnp.array([True, False])
    return jnp.where(is_larger, 1.0, ratio[:, None]) * (1 / (1 + ratio))[:, None]


def _row(matrix: Array, place: Array) -> Array:
    return jax.lax.dynamic_index_in_dim(matrix, place, keepdims=False, allow_negative_indices=False)
