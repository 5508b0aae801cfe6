"""One sweep of the blocked Gibbs sampler.

The atoms move with the power integrated out, and the labels swap with the sticks integrated out.
Both are then drawn afresh before anything is conditioned on them, so the posterior is kept.

XLA vectorises an exponential only in a long flat loop, and repeats cheap work for each of its uses.
So the family sees all of a move's points at once, and barriers mark what is to be stored.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import optimization_barrier

from jaxlife.bayes.stick_breaking.sticks import Sticks, sums_before
from jaxlife.engine.precision import Values
from jaxlife.engine.seeds import open_uniform
from jaxlife.families import interface
from jaxlife.families.core.parameter import Parameter
from jaxlife.families.distribution import Distribution
from jaxlife.numerics.special.gamma_draws import log_gamma_draws

# The share of steps that the warm-up aims to have accepted.
_ACCEPTANCE = 0.35
# A chain's labels are all but never this unlikely in logs, and sums of chances must not overflow.
_LARGEST_GAIN = 600.0


class GammaPrior(NamedTuple):
    shape: Values
    log_rate: Values

    def log_density(self, log_value: Array) -> Array:
        """That of the log, up to a constant."""
        return self.shape * log_value - jnp.exp(self.log_rate + log_value)


class Measure(NamedTuple):
    """A mixed parameter: the logs of its atoms, its sticks' log-odds, and each row's atom.

    Attributes:
        reach: the usual step in logs of all the atoms together, and of one that holds one row.
    """

    atoms: Array
    log_odds: Array
    labels: Array
    reach: Array


class State(NamedTuple):
    log_power: Array
    measures: dict[str, Measure]


@dataclass(frozen=True)
class Gibbs:
    """The model for one data set.

    Attributes:
        priors: the power's, and each mixed parameter's base.
        real: which rows are observations.
        records: whether each observation is conditional on beating the one before.
    """

    family: type[Distribution]
    power: Parameter
    fixed: Mapping[str, Array]
    priors: Mapping[str, GammaPrior]
    sticks: Sticks
    log_time: Array
    real: Array
    records: bool

    def terms(self, values: Mapping[str, Array]) -> tuple[Array, Array]:
        """Each observation's likelihood is c exp(rate - c exposure), at the power c.

        The values' last axis is for the rows, and may have length 1.
        """
        shape, width = np.broadcast_shapes(*(x.shape for x in values.values())), len(self.real)
        times = jnp.append(self.log_time[0], self.log_time)
        if not self.records:
            rate, tail = self._logs(values, self.log_time)
        elif shape[-1] == 1:
            # Under one set of values, a record starts from where the one before it ended.
            rates, tails = self._logs(values, times)
            rate, tail, before = rates[..., 1:], tails[..., 1:], tails[..., :-1]
        else:
            both = jnp.stack([times[1:], times[:-1]]).reshape(2, *[1] * (len(shape) - 1), width)
            (rate, _), (tail, before) = self._logs(values, both)
        if self.records:
            tail -= jnp.where(jnp.arange(width) > 0, before, 0.0)
        usable = jnp.isfinite(rate + tail)
        rate, exposure = jnp.where(usable, rate, -jnp.inf), jnp.where(usable, -tail, 0.0)
        rate = jnp.where(self.real, rate, 0.0)
        return rate, jnp.where(self.real, jnp.maximum(exposure, 0.0), 0.0)

    def _logs(self, values: Mapping[str, Array], log_time: Array) -> tuple[Array, Array]:
        """Of the hazard and the tail that the power multiplies, where it is 1."""
        assert self.power.power_of
        shape = np.broadcast_shapes(log_time.shape, *(x.shape for x in values.values()))

        def flatten(x: Array) -> Array:
            return optimization_barrier(jnp.broadcast_to(x, shape).ravel())

        # A grid of atoms by rows is large enough as it is, and shares the work on each atom.
        if all(x.shape[-1] > 1 for x in values.values()):
            values, log_time = jax.tree.map(flatten, (values, log_time))
        d = interface.from_unconstrained(
            self.family, {**self.fixed, **values, self.power.name: jnp.zeros(())}
        )
        logs = interface.tails(d, log_time).rate_and_tail(self.power.power_of)
        rate, tail = optimization_barrier(
            jnp.broadcast_arrays(*logs, log_time, *values.values())[:2]
        )
        return rate.reshape(shape), tail.reshape(shape)

    def log_likelihood(self, state: State) -> Array:
        """Given the labels, and of log time."""
        rate, exposure = self.terms(_own_values(state.measures))
        return (
            rate.sum()
            + self.real.sum() * state.log_power
            - jnp.exp(state.log_power) * exposure.sum()
        )

    def sweep(self, key: Array, state: State, tuning: Array | float = 0.0) -> State:
        """With `tuning` above 0 it adapts its steps at that rate, and is for warm-up only."""
        measures, counts = dict(state.measures), {}
        gamma_key, *keys = jax.random.split(key, 1 + len(measures))
        for name, own_key in zip(state.measures, keys, strict=True):
            _, log_odds, labels, reach = measures[name]
            held = self.counts(measures[name])
            move_key = jax.random.fold_in(own_key, 0)
            atoms, exposure, accepted = self._move_atoms(move_key, measures, name, held)
            reach *= 1 + tuning * (accepted - _ACCEPTANCE)
            order = self.sticks.reorder(jax.random.fold_in(own_key, 1), held)
            measures[name] = Measure(_take(atoms, order), log_odds, _take(order, labels), reach)
            counts[name] = _take(held, order)

        shapes = [
            part
            for name, held in counts.items()
            for part in (jnp.full(len(held), self.priors[name].shape), *self.sticks.shapes(held))
        ]
        # The last stick is not drawn, so the power takes its place.
        shapes[-1:] = shapes[-1][:-1], self._power_shape()[None]
        drawn = log_gamma_draws(gamma_key, optimization_barrier(jnp.concatenate(shapes)))
        log_power = drawn[-1] - jnp.log(self._power_rate(exposure))
        each = zip(counts, keys, drawn.reshape(len(counts), 3, -1), strict=True)
        for name, own_key, (fresh, kept, passed) in each:
            unused = fresh - self.priors[name].log_rate
            atoms = jnp.where(counts[name] > 0, measures[name].atoms, unused)
            measures[name] = measures[name]._replace(atoms=atoms)
            chances = self._chances(measures, name, log_power)
            allocated = self.sticks.allocate(jax.random.fold_in(own_key, 2), kept - passed, chances)
            measures[name] = Measure(atoms, *allocated, measures[name].reach)
        return State(log_power, measures)

    def counts(self, measure: Measure) -> Array:
        labels = jnp.where(self.real, measure.labels, -1)
        members = labels == jnp.arange(len(measure.atoms), dtype=labels.dtype)[:, None]
        return members.sum(axis=1, dtype=labels.dtype).astype(float)

    def _power_shape(self) -> Array:
        return self.real.sum() + self.priors[self.power.name].shape

    def _power_rate(self, exposure: Array) -> Array:
        return jnp.exp(self.priors[self.power.name].log_rate) + exposure

    def _move_atoms(
        self, key: Array, measures: dict[str, Measure], name: str, counts: Array
    ) -> tuple[Array, Array, Array]:
        """The atoms after some Metropolis steps, their total exposure, and the shares accepted.

        The first rescales all in use, which the power can make up for. Then each has its own.
        """
        (atoms, _, labels, reach), used, size = measures[name], counts > 0, len(counts)
        step_key, test_key = jax.random.split(key)
        steps = _steps(step_key, size + 1)
        each_share = 1 / jnp.maximum(counts, 1.0)
        shift, steps = reach[0] * steps[-1], reach[1] * steps[:-1] * jnp.sqrt(each_share)
        ranks = sums_before(used.astype(float))
        own, own_steps, shares, own_ranks = optimization_barrier(
            [_take(x, labels) for x in (atoms, steps, each_share, ranks)]
        )
        # Wherever a row's atom may end up, it is one of four places.
        stepping, shifting = np.array([[0.0, 1, 0, 1], [0, 0, 1, 1]])[..., None]
        values = own + stepping * own_steps + shifting * shift
        rates, exposures = self.terms(_own_values(measures) | {name: values})
        log_priors = self.priors[name].log_density(optimization_barrier(values.ravel()))
        log_priors = optimization_barrier(log_priors).reshape(values.shape)
        heights, exposures = optimization_barrier(
            (rates + jnp.where(self.real, shares * log_priors, 0.0), exposures)
        )

        def accepts(turn: Array | int, gain: Array, before: Array, after: Array) -> Array:
            cost = jnp.log(self._power_rate(after.sum()) / self._power_rate(before.sum()))
            hurdle = jnp.log(open_uniform(jax.random.fold_in(test_key, turn)))
            return optimization_barrier(hurdle < gain.sum() - self._power_shape() * cost)

        shifted = accepts(size, heights[2] - heights[0], exposures[0], exposures[2])
        old, new = jnp.where(shifted, heights[2:], heights[:2])
        before, after = jnp.where(shifted, exposures[2:], exposures[:2])

        def step_one(rank: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            (moved, exposure, taken), members = state, own_ranks == rank
            offered = jnp.where(members, after, exposure)
            accepted = accepts(rank, jnp.where(members, new - old, 0.0), exposure, offered)
            moved += jnp.where(accepted & (ranks == rank), steps, 0.0)
            return moved, jnp.where(accepted, offered, exposure), taken + accepted

        start = atoms + jnp.where(shifted, shift, 0.0), before, jnp.zeros(())
        moved, exposure, taken = jax.lax.fori_loop(0, used.sum(), step_one, start)
        return (
            jnp.where(used, moved, atoms),
            exposure.sum(),
            jnp.stack([shifted, taken / used.sum()]),
        )

    def _chances(self, measures: dict[str, Measure], name: str, log_power: Array) -> Array:
        """Each row's likelihood under each atom, over that under its own: (atom, row)."""
        atoms, _, labels, _ = measures[name]
        rate, exposure = self.terms(_own_values(measures) | {name: atoms[:, None]})
        logs, width = optimization_barrier(rate - jnp.exp(log_power) * exposure), len(labels)
        own = _take(logs.ravel(), width * labels.astype(int) + jnp.arange(width))
        gains = optimization_barrier((logs - optimization_barrier(own)).ravel())
        chances = optimization_barrier(jnp.exp(jnp.minimum(gains, _LARGEST_GAIN)))
        return chances.reshape(logs.shape)


def _take(values: Array, places: Array) -> Array:
    return values.at[places].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _own_values(measures: Mapping[str, Measure]) -> dict[str, Array]:
    return {name: _take(measure.atoms, measure.labels) for name, measure in measures.items()}


def _steps(key: Array, count: int) -> Array:
    """Symmetric, and of about unit size. Short ones gain little, so few are under a third."""
    signed = optimization_barrier(2 * open_uniform(key, (count,)) - 1)
    return optimization_barrier(jnp.clip(16 * signed, -1, 1) * (0.6 + 0.8 * jnp.abs(signed)) ** 2)
