"""Runs every Gibbs chain of every data set, and diagnoses what does not depend on the labels."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import jax
import numpy as np

from jaxlife.bayes.atomic_mixture import mixture_of
from jaxlife.bayes.diagnostics import LEAST_DRAWS_TO_RETRY, Diagnostics, diagnose
from jaxlife.bayes.stick_breaking.chain import GibbsChain, RunGibbs, Shared
from jaxlife.data.rows.base import Observations
from jaxlife.engine.batching import map_items, patch
from jaxlife.families import interface
from jaxlife.models.options import Task
from jaxlife.status import Status
from jaxlife.tags import stored_as

CAREFUL_FACTOR = 6


@stored_as("gibbs_run")
class GibbsRun(NamedTuple):
    """For each data set: its chains, their diagnostics, and whether they are a second run's."""

    chains: GibbsChain
    diagnostics: Diagnostics
    retried: np.ndarray

    @property
    def status(self) -> np.ndarray:
        ran = self.chains.status.max(axis=-1)
        failed = (ran == Status.CONVERGED) & ~np.all(self.diagnostics.passed(), axis=(0, -1))
        return np.where(failed, np.int32(Status.NOT_CONVERGED), ran)[()]


def watched_names(power: str, mixed: tuple[str, ...], atoms: int) -> list[str]:
    clusters = [f"{name} clusters" for name in mixed if atoms > 1]
    return [power, *mixed, "R(m)", "log-likelihood", *clusters]


@dataclass(frozen=True)
class GibbsSampler:
    method: RunGibbs
    chains: int
    shared: Shared
    retries: bool

    def __call__(
        self, rows: Observations, fixed: dict[str, np.ndarray], index: np.ndarray
    ) -> GibbsRun:
        items = (Task.of(rows, fixed), index)
        run = self._run(self.shared, items, retried=False)
        if not self.retries or self.chains * self.method.draws < LEAST_DRAWS_TO_RETRY:
            return run
        longer = self.shared._replace(
            warmup=self.shared.warmup * CAREFUL_FACTOR, thin=self.shared.thin * CAREFUL_FACTOR
        )
        again = functools.partial(self._run, longer, retried=True)
        return patch(again, items, run, run.status == Status.NOT_CONVERGED)

    def _run(self, shared: Shared, items: tuple[Task, np.ndarray], *, retried: bool) -> GibbsRun:
        count = len(items[1])
        task, index = jax.tree.map(lambda x: x.repeat(self.chains, axis=0), items)
        each_chain = (task, index, np.tile(np.arange(self.chains, dtype=np.uint32), count))
        work = (task.observations.width + self.method.draws) * self.method.atoms
        sampled = map_items(self.method, shared, each_chain, work=work, slow=True)
        sampled = jax.tree.map(lambda x: x.reshape(count, self.chains, *x.shape[1:]), sampled)
        each = [self._diagnose(GibbsChain(*chains)) for chains in zip(*sampled, strict=True)]
        return GibbsRun(sampled, Diagnostics(*np.stack(each, axis=1)), np.full(count, retried))

    def _diagnose(self, chains: GibbsChain) -> np.ndarray:
        """In the order of `watched_names`."""
        method = self.method
        d = interface.from_stacked(
            mixture_of(method.family, method.mixed, method.atoms), chains.unconstrained
        )
        with np.errstate(all="ignore"):
            means = [np.log(interface.natural_value(d, name)) for name in method.mixed]
            clusters = (
                [*np.moveaxis(np.asarray(chains.clusters), -1, 0)] if method.atoms > 1 else []
            )
            survival = d.sf(np.exp(chains.centre[0]))
        watched = np.stack(
            [
                interface.unconstrained_value(d, method.power),
                *means,
                survival,
                chains.loglik,
                *clusters,
            ]
        )
        r_hat, bulk, tail, mcse = diagnose(watched, watched)
        # A count may never vary, or never pass one of its own tail quantiles.
        counted = np.arange(len(watched)) >= len(watched) - len(clusters)
        constant = counted & (np.ptp(watched, axis=(1, 2)) == 0)
        tail = np.where(counted & np.isnan(tail), bulk, tail)
        r_hat = np.where(counted & np.isnan(r_hat) & (bulk > 0), 1.0, r_hat)
        perfect = np.array([1.0, watched[0].size, watched[0].size, 0.0])[:, None]
        return np.where(constant, perfect, [r_hat, bulk, tail, mcse])
