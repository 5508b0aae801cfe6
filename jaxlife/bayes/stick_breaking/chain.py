"""One Gibbs chain for one data set."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.bayes.density import first_defaults
from jaxlife.bayes.stick_breaking.gibbs import GammaPrior, Gibbs, Measure, State
from jaxlife.bayes.stick_breaking.sticks import Sticks, log_weights
from jaxlife.engine import seeds
from jaxlife.engine.precision import Values
from jaxlife.families import interface
from jaxlife.families.core.unit_free import from_unit_free
from jaxlife.families.distribution import Distribution
from jaxlife.models.options import Task
from jaxlife.needs import Need
from jaxlife.numerics.splitmix import cheap_key
from jaxlife.status import Status, first_that_holds
from jaxlife.tags import stored_as

# A default prior is a gamma of this shape, whose mean is the family's first start for the data.
DEFAULT_SHAPE = 2.0
# Chains start with this many clusters, spread this far in logs, so that R-hat can tell them apart.
_FIRST_CLUSTERS, _DISPERSION = 4, 0.3
# The steps' first size in logs, and the sweeps after which they adapt half as fast.
_FIRST_REACH, _SETTLING = 0.5, 25


class Shared(NamedTuple):
    """They are values, not shapes, so changing them reuses the program."""

    priors: dict[str, GammaPrior]
    discount: Values
    concentration: Values
    warmup: Values
    thin: Values
    seed: Values


@stored_as("gibbs_chain")
class GibbsChain(NamedTuple):
    """A chain's output.

    Attributes:
        unconstrained: (draw, parameter), in the order of the `Mixture`.
        clusters: (draw, mixed parameter), the atoms in use.
        loglik: the log-likelihood given the labels.
        centre: the log of the typical time m.
    """

    unconstrained: Values
    clusters: Values
    loglik: Values
    status: Values
    centre: Values


@dataclass(frozen=True)
class RunGibbs:
    """The method whose item is a task, its data set's index, and its chain's."""

    family: type[Distribution]
    power: str
    mixed: tuple[str, ...]
    atoms: int
    draws: int
    edition: int

    def __call__(self, shared: Shared, item: tuple[Task, Array, Array]) -> GibbsChain:
        task, dataset, chain = item
        rows, fixed = task.observations.samples[None], task.fixed
        sample = first_defaults.prepare(rows.prepare(), self.edition)
        start = interface.starts(self.family, sample.pilot)[0]
        guess = interface.unconstrained(
            from_unit_free(self.family, start, fixed, sample.pilot.centre)
        )
        defaults = {
            name: GammaPrior(jnp.array(DEFAULT_SHAPE), jnp.log(DEFAULT_SHAPE) - guess[name])
            for name in (self.power, *self.mixed)
        }
        gibbs = Gibbs(
            self.family,
            interface.inferred_parameters(self.family)[self.power],
            fixed,
            defaults | shared.priors,
            Sticks.of(
                jnp.asarray(shared.discount),
                jnp.asarray(shared.concentration),
                self.atoms,
                rows.width,
            ),
            sample.summary().log_time,
            jnp.arange(rows.width) < rows.size,
            rows.offers(Need.RECORDS),
        )
        start_key, key = jax.random.split(
            cheap_key(seeds.stream(shared.seed, seeds.Purpose.CHAINS, dataset, chain))
        )
        first = self._first_state(start_key, guess, rows.width)
        status = first_that_holds(
            (~(sample.valid & task.fixed_is_valid), Status.INVALID_DATA),
            (rows.size == 0, Status.TOO_LITTLE_DATA),
            (~jnp.isfinite(gibbs.log_likelihood(first)), Status.NOT_CONVERGED),
            otherwise=Status.CONVERGED,
        )
        runs = status == Status.CONVERGED

        def sweep(index: Array, state: State) -> State:
            tuning = jnp.where(index < shared.warmup, 1 / (1 + index / _SETTLING), 0.0)
            return gibbs.sweep(jax.random.fold_in(key, index), state, tuning)

        def keep(progress: tuple[Array, State], draw: Array) -> Any:
            done, state = progress
            due = shared.warmup + (draw + 1) * shared.thin
            state = jax.lax.fori_loop(done, jnp.where(runs, due, 0), sweep, state)
            return (due, state), self._record(gibbs, state)

        _, (values, clusters, loglik) = jax.lax.scan(
            keep, (jnp.int64(0), first), jnp.arange(self.draws)
        )
        values, clusters, loglik = (jnp.where(runs, x, jnp.nan) for x in (values, clusters, loglik))
        return GibbsChain(values, clusters, loglik + sample.constant, status, sample.pilot.centre)

    def _first_state(self, key: Array, guess: dict[str, Array], width: int) -> State:
        measures = {}
        for name, each in zip(self.mixed, jax.random.split(key, len(self.mixed)), strict=True):
            atom_key, label_key = jax.random.split(each)
            measures[name] = Measure(
                guess[name] + _DISPERSION * jax.random.normal(atom_key, (self.atoms,)),
                jnp.zeros(self.atoms),
                jax.random.randint(
                    label_key, (width,), 0, min(self.atoms, _FIRST_CLUSTERS), jnp.int32
                ),
                jnp.full(2, _FIRST_REACH),
            )
        return State(guess[self.power], measures)

    def _record(self, gibbs: Gibbs, state: State) -> tuple[Array, Array, Array]:
        shared = {**gibbs.fixed, self.power: state.log_power}
        scalars = jnp.stack([shared[k] for k in self.family.parameter_names if k in shared])
        measures = [state.measures[name] for name in self.mixed]
        parts = (x for each in measures for x in (each.atoms, log_weights(each.log_odds)))
        values = jnp.concatenate([scalars, *parts])
        clusters = jnp.stack([(gibbs.counts(each) > 0).sum() for each in measures])
        return values, clusters.astype(float), gibbs.log_likelihood(state)
