"""Posteriors from Markov chains, and the result of `sample`."""

from __future__ import annotations

import abc
import dataclasses
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import jax
import numpy as np

from jaxlife.bayes import diagnostics
from jaxlife.bayes.density.default_priors import Basis
from jaxlife.bayes.density.specification import Model
from jaxlife.bayes.estimates.losses import LossLike
from jaxlife.bayes.estimates.sampled import Draws
from jaxlife.bayes.nuts.runs import Run
from jaxlife.bayes.posterior import series
from jaxlife.bayes.posterior.conflicts import Conflicts
from jaxlife.bayes.posterior.result import Posterior
from jaxlife.data.batch import Batch
from jaxlife.engine.precision import Values
from jaxlife.families.distribution import Distribution
from jaxlife.models.targets import TargetLike
from jaxlife.results.confidence import TWO_SIDED, Confidence
from jaxlife.status import Status

if TYPE_CHECKING:
    from jaxlife.results.table import Table

NO_START = (
    "Not converged: no starting point has a positive posterior density. Check that the priors and "
    "fixed values suit the data's unit."
)


class ChainPosterior(Posterior):
    """A posterior whose draws come from chains, so that their mixing can be looked at."""

    @property
    @abc.abstractmethod
    def _diagnosed(self) -> tuple[Sequence[str], diagnostics.Diagnostics]:
        """The quantities that `converged` rests on, and their diagnostics along a last axis."""

    @property
    def diagnostics(self) -> dict[str, dict[str, Values]]:
        """`r_hat`, `ess_bulk`, `ess_tail` and `relative_mcse`, each by the quantity's name."""
        names, found = self._diagnosed
        return {
            field: {name: values[..., i][()] for i, name in enumerate(names)}
            for field, values in found._asdict().items()
        }

    def summary(
        self,
        targets: TargetLike | Sequence[TargetLike] | None = None,
        *,
        level: float = 0.95,
        loss: LossLike = None,
        by_chain: bool = False,
        side: str = TWO_SIDED,
    ) -> Table:
        """A DataFrame of moments, percentiles, the mode, an HPD interval and diagnostics.

        Args:
            targets: one or several; by default, the free parameters.
            level: that of the HPD interval.
            loss: adds the Bayes estimate under this loss, with its risk and error.
            by_chain: give each chain its own rows.
            side: "lower" or "upper" gives a one-sided bound in place of the HPD interval.
        """
        return self._summary(targets, Confidence.read(level, side), loss, by_chain=by_chain)

    def ergodic_mean(self, target: TargetLike) -> Values:
        """Each chain's mean of a target so far: (*batch, chain, draw, *its own shape)."""
        return series.ergodic_mean(self.evaluate(target), len(self.shape) + 1)

    def brooks_gelman_rubin(
        self, target: TargetLike, *, level: float = 0.8, points: int = 50
    ) -> series.IntervalRatio:
        """Central intervals of the pooled chains against those of each, as the chains lengthen.

        Args:
            target: any target.
            level: that of the intervals.
            points: the most chain lengths to try. Each uses the later half of its draws.
        """
        return series.interval_ratio(self.evaluate(target), len(self.shape), level, points)

    @property
    def _parts(self) -> list[Draws]:
        (family, values), count = self._drawn, math.prod(self.shape)
        return [Draws(family, np.arange(count), values.reshape(count, *values.shape[-3:]))]

    @property
    def _method(self) -> str:
        chains, draws, _ = self._drawn[1].shape[-3:]
        return f"{chains} chain{'s' if chains > 1 else ''} of {draws:,} draws"


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class NutsPosterior(ChainPosterior):
    """The result of `sample`."""

    _model: Model = dataclasses.field(metadata={"static": True})
    _run: Run
    _conflicts: Conflicts
    _data: Batch
    _BATCHED = ("_run", "_conflicts")

    @property
    def status(self) -> Values:
        return self._run.status

    @property
    def divergences(self) -> Values:
        """How many draws followed a divergent transition, over all chains."""
        return self._run.divergences

    @property
    def retried(self) -> Values:
        """Whether a first run failed its diagnostics, so that these draws are a second run's."""
        return self._run.retried

    @property
    def _drawn(self) -> tuple[type[Distribution], Values]:
        return self.family, self._run.chains.unconstrained

    @property
    def _diagnosed(self) -> tuple[Sequence[str], diagnostics.Diagnostics]:
        return self._model.free, self._run.diagnostics

    @property
    def _centre(self) -> Values:
        return self._run.chains.centre[..., 0]

    @property
    def _basis(self) -> Basis | None:
        return jax.tree.map(lambda x: x[..., 0], self._run.chains.basis)

    @property
    def _parts(self) -> list[Draws]:
        (part,), log_prior = super()._parts, self._run.chains.log_prior
        if log_prior is not None:
            log_prior = log_prior.reshape(part.unconstrained.shape[:-1])
        return [dataclasses.replace(part, log_prior=log_prior)]

    def _sample_stats(self) -> dict[str, Values]:
        chains = self._run.chains
        step_size = np.broadcast_to(chains.step_size[..., None], chains.transitions.lp.shape)
        return {**chains.transitions._asdict(), "step_size": step_size}

    def _verdict(self) -> str:
        if self.converged:
            return "Converged: R-hat, ESS and MCSE pass, with no divergences."
        if np.any(self._run.chains.status != Status.CONVERGED):
            return f"{NO_START} Or pass start=."
        complaints = self._run.diagnostics.complaints(self._model.free)
        remedies = ["draws="] if complaints else []
        if count := self.divergences:
            complaints.append(f"{count} transition{'s' if count > 1 else ''} diverged")
            remedies.append("target_accept= above 0.99" if self.retried else "target_accept=")
        return f"Not converged: {'; '.join(complaints)}. Raise {' and '.join(remedies)}."

    def _remarks(self) -> list[str]:
        if not (retried := np.count_nonzero(self.retried)):
            return []
        which = f"{retried:,} of them" if self.shape else "This"
        return [f"{which} took a second run, with smaller steps and more iterations."]
