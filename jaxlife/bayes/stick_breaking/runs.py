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
from jaxlife.engine.chunks import take_rows
from jaxlife.families import interface
from jaxlife.models.options import Task
from jaxlife.status import Status
from jaxlife.tags import stored_as

CAREFUL_FACTOR = 6
USUAL_THIN = 10
# One measure over a few observations mixes fast. So it first gets this many sweeps for each draw,
# which stand if every bulk ESS is at least this share of the draws.
_QUICK_THIN, _NEARLY_INDEPENDENT = 3, 0.7
# A sweep's cost grows with the padding too, so a few observations get less than is usual.
_NARROW_WIDTHS = (8, 12, 16)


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
    """With `by_default`, it chooses the thinning, and gives a failure a second run."""

    method: RunGibbs
    chains: int
    shared: Shared
    by_default: bool

    def __call__(
        self, rows: Observations, fixed: dict[str, np.ndarray], index: np.ndarray
    ) -> GibbsRun:
        # A data set's width depends on its own size alone, and so its draws do too.
        choices = np.append(_NARROW_WIDTHS, rows.width)
        widths = np.minimum(choices[np.searchsorted(_NARROW_WIDTHS, rows.size)], rows.width)
        runs = [
            self._at_width(int(width), *take_rows((rows, fixed, index), widths == width))
            for width in np.unique(widths)
        ]
        if len(runs) == 1:
            return runs[0]
        places = np.argsort(np.argsort(widths, kind="stable"))
        return jax.tree.map(lambda *parts: np.concatenate(parts)[places], *runs)

    def _at_width(
        self, width: int, rows: Observations, fixed: dict[str, np.ndarray], index: np.ndarray
    ) -> GibbsRun:
        items = (Task.of(rows.samples[None].map_columns(lambda x: x[:, :width]), fixed), index)
        shared = self.shared
        usual, draws = functools.partial(self._run, shared), self.chains * self.method.draws
        if self.by_default and width in _NARROW_WIDTHS and len(self.method.mixed) == 1:
            run = self._run(shared._replace(thin=np.array(_QUICK_THIN)), items)
            sticky = (run.diagnostics.ess_bulk < _NEARLY_INDEPENDENT * draws).any(axis=-1)
            run = patch(usual, items, run, sticky)
        else:
            run = usual(items)
        if not self.by_default or draws < LEAST_DRAWS_TO_RETRY:
            return run
        longer = shared._replace(
            warmup=shared.warmup * CAREFUL_FACTOR, thin=shared.thin * CAREFUL_FACTOR
        )
        again = functools.partial(self._run, longer, retried=True)
        return patch(again, items, run, run.status == Status.NOT_CONVERGED)

    def _run(
        self, shared: Shared, items: tuple[Task, np.ndarray], *, retried: bool = False
    ) -> GibbsRun:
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
