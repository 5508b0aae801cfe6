"""One sweep of the blocked Gibbs sampler.

The atoms move with the power integrated out, and the labels swap with the sticks integrated out.
Both are then drawn afresh before anything is conditioned on them, so the posterior is kept.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln, ndtri

from jaxlife.engine.precision import Values
from jaxlife.engine.seeds import open_uniform
from jaxlife.families import interface
from jaxlife.families.core.parameter import Parameter
from jaxlife.families.distribution import Distribution
from jaxlife.numerics.special.gamma_draws import log_gamma_draws

# A step's size is drawn from this range of logs, so that none has to be tuned.
_LOG_STEPS = (-2.5, 1.0)


class GammaPrior(NamedTuple):
    shape: Values
    log_rate: Values

    def log_density(self, log_value: Array) -> Array:
        """That of the log, up to a constant."""
        return self.shape * log_value - jnp.exp(self.log_rate + log_value)


class Measure(NamedTuple):
    """A mixed parameter: the logs of its atoms and their weights, and each observation's atom."""

    atoms: Array
    weights: Array
    labels: Array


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
    discount: Array
    concentration: Array
    log_time: Array
    real: Array
    records: bool

    def terms(self, values: Mapping[str, Array]) -> tuple[Array, Array]:
        """Each observation's likelihood is c exp(rate - c exposure), at the power c."""
        d = interface.from_unconstrained(
            self.family, {**self.fixed, **values, self.power.name: jnp.zeros(())}
        )

        def logs_at(log_time: Array) -> tuple[Array, Array]:
            assert self.power.power_of
            return interface.tails(d, log_time).rate_and_tail(self.power.power_of)

        rate, tail = logs_at(self.log_time)
        if self.records:
            later = jnp.arange(len(self.log_time)) > 0
            tail -= jnp.where(later, logs_at(jnp.roll(self.log_time, 1))[1], 0.0)
        usable = jnp.isfinite(rate + tail)
        rate, exposure = jnp.where(usable, rate, -jnp.inf), jnp.where(usable, -tail, 0.0)
        rate = jnp.where(self.real, rate, 0.0)
        return rate, jnp.where(self.real, jnp.maximum(exposure, 0.0), 0.0)

    def log_likelihood(self, state: State) -> Array:
        """Given the labels, and of log time."""
        rate, exposure = self.terms(_own_values(state.measures))
        return (
            rate.sum()
            + self.real.sum() * state.log_power
            - jnp.exp(state.log_power) * exposure.sum()
        )

    def sweep(self, key: Array, state: State) -> State:
        measures, names = dict(state.measures), list(state.measures)
        size, width = len(measures[names[0]].atoms), len(self.log_time)
        uniform_key, gamma_key = jax.random.split(key)
        uniforms = open_uniform(uniform_key, (len(names), 4 * (size + 1) + width))
        noise = {
            name: row[width:].reshape(4, -1) for name, row in zip(names, uniforms, strict=True)
        }
        for name in names:
            measures[name] = self._move_atoms(measures, name, noise[name][:3, :-1])
            measures[name] = self._shift_atoms(measures, name, noise[name][:3, -1])
            measures[name] = self._swap_atoms(measures[name], noise[name][3])

        counts = jnp.stack([self.counts(measures[name]) for name in names])
        bases = jnp.stack([jnp.full(size, self.priors[name].shape) for name in names])
        shapes = jnp.stack([bases, *jax.vmap(self._stick_shapes)(counts)])
        drawn = log_gamma_draws(gamma_key, jnp.append(shapes.ravel(), self._power_shape()))
        fresh, kept, passed = drawn[:-1].reshape(shapes.shape)
        exposure = self.terms(_own_values(measures))[1].sum()
        log_power = drawn[-1] - self._log_power_rate(exposure)
        for i, name in enumerate(names):
            atoms = jnp.where(
                counts[i] > 0, measures[name].atoms, fresh[i] - self.priors[name].log_rate
            )
            measures[name] = Measure(
                atoms, _break_sticks(kept[i], passed[i]), measures[name].labels
            )
        for name, row in zip(names, uniforms, strict=True):
            labels = self._draw_labels(measures, name, log_power, row[:width])
            measures[name] = measures[name]._replace(labels=labels)
        return State(log_power, measures)

    def _members(self, measure: Measure) -> Array:
        return (measure.labels == jnp.arange(len(measure.atoms))[:, None]) & self.real

    def counts(self, measure: Measure) -> Array:
        return self._members(measure).sum(axis=1).astype(float)

    def _power_shape(self) -> Array:
        return self.real.sum() + self.priors[self.power.name].shape

    def _log_power_rate(self, exposure: Array) -> Array:
        log_exposure = jnp.log(jnp.maximum(exposure, 0.0))
        return jnp.logaddexp(self.priors[self.power.name].log_rate, log_exposure)

    def _stick_shapes(self, counts: Array) -> tuple[Array, Array]:
        """The parameters of each stick's beta distribution. The last stick is not drawn."""
        later = counts.sum() - jnp.cumsum(counts)
        rank = jnp.arange(1, len(counts) + 1)
        return 1 - self.discount + counts, self.concentration + rank * self.discount + later

    def _move_atoms(self, measures: dict[str, Measure], name: str, noise: Array) -> Measure:
        """A Metropolis step for each atom in use. They interact only through the total exposure."""
        measure, prior = measures[name], self.priors[name]
        members = self._members(measure)
        counts = members.sum(axis=1)
        proposed = measure.atoms + _step(noise[0], noise[1]) / jnp.sqrt(jnp.maximum(counts, 1.0))

        def by_atom(atoms: Array) -> tuple[Array, Array]:
            terms = self.terms(_own_values(measures | {name: measure._replace(atoms=atoms)}))
            rate, exposure = (jnp.where(members, term, 0.0).sum(axis=1) for term in terms)
            return rate + prior.log_density(atoms), exposure

        (old, old_exposure), (new, new_exposure) = by_atom(measure.atoms), by_atom(proposed)
        # Sums of the atoms still to come, since subtracting one from the total could cancel.
        waiting = jnp.append(jax.lax.cumsum(old_exposure, reverse=True)[1:], 0.0)

        def decide(settled: Array, atom: tuple[Array, ...]) -> tuple[Array, Array]:
            margin, rest, before, after = atom
            cost = self._log_power_rate(settled + rest + after) - self._log_power_rate(
                settled + rest + before
            )
            accepted = margin > self._power_shape() * cost
            return settled + jnp.where(accepted, after, before), accepted

        margins = jnp.where(counts > 0, new - old - jnp.log(noise[2]), -jnp.inf)
        in_turn: tuple[Array, ...] = (margins, waiting, old_exposure, new_exposure)
        _, accepted = jax.lax.scan(decide, jnp.zeros(()), in_turn)
        return measure._replace(atoms=jnp.where(accepted, proposed, measure.atoms))

    def _shift_atoms(self, measures: dict[str, Measure], name: str, noise: Array) -> Measure:
        """A Metropolis step that rescales all atoms in use, which the power can make up for."""
        measure = measures[name]
        used = self.counts(measure) > 0

        def log_density(atoms: Array) -> Array:
            rate, exposure = self.terms(
                _own_values(measures | {name: measure._replace(atoms=atoms)})
            )
            log_prior = jnp.where(used, self.priors[name].log_density(atoms), 0.0).sum()
            return (
                log_prior + rate.sum() - self._power_shape() * self._log_power_rate(exposure.sum())
            )

        proposed = measure.atoms + used * _step(noise[0], noise[1]) / 2
        accepted = jnp.log(noise[2]) < log_density(proposed) - log_density(measure.atoms)
        return measure._replace(atoms=jnp.where(accepted, proposed, measure.atoms))

    def _swap_atoms(self, measure: Measure, noise: Array) -> Measure:
        """Metropolis swaps of neighbouring atoms, since sticks favour large clusters first."""
        place, counts = jnp.arange(len(measure.atoms)), self.counts(measure)
        partner = jnp.where((place + (noise[-1] < 0.5)) % 2 == 0, place + 1, place - 1)
        partner = jnp.where((partner < 0) | (partner > place[-1]), place, partner)

        def log_chances(counts: Array) -> Array:
            kept, passed = self._stick_shapes(counts)
            log_beta = gammaln(kept) + gammaln(passed) - gammaln(kept + passed)
            return jnp.where(place < place[-1], log_beta, 0.0)

        gain = log_chances(counts[partner]) - log_chances(counts)
        accepted = jnp.log(noise[jnp.minimum(place, partner)]) < gain + gain[partner]
        order = jnp.where(accepted, partner, place)
        return Measure(
            measure.atoms[order], measure.weights, order[measure.labels].astype(jnp.int32)
        )

    def _draw_labels(
        self, measures: dict[str, Measure], name: str, log_power: Array, noise: Array
    ) -> Array:
        measure = measures[name]
        rate, exposure = self.terms(_own_values(measures) | {name: measure.atoms[:, None]})
        logs = measure.weights[:, None] + rate - jnp.exp(log_power) * exposure
        chances = jnp.exp(logs - logs.max(axis=0))
        reached = jnp.tri(len(logs)) @ chances
        labels = (reached[:-1] < noise * reached[-1]).sum(axis=0).astype(jnp.int32)
        return jnp.where(jnp.isnan(reached[-1]), measure.labels, labels)


def _own_values(measures: Mapping[str, Measure]) -> dict[str, Array]:
    return {name: measure.atoms[measure.labels] for name, measure in measures.items()}


def _step(size: Array, direction: Array) -> Array:
    return jnp.exp(_LOG_STEPS[0] + size * (_LOG_STEPS[1] - _LOG_STEPS[0])) * ndtri(direction)


def _break_sticks(log_kept: Array, log_passed: Array) -> Array:
    """The log weights, from the two gamma variates behind each stick. The last takes the rest."""
    total = jnp.logaddexp(log_kept, log_passed)[:-1]
    left = jnp.append(0.0, jnp.cumsum(log_passed[:-1] - total))
    return left + jnp.append(log_kept[:-1] - total, 0.0)
