"""What every kind of posterior offers."""

from __future__ import annotations

import abc
import functools
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxlife.bayes.density.default_priors import Basis, Case
from jaxlife.bayes.density.specification import Model
from jaxlife.bayes.estimates.losses import LossLike, as_loss
from jaxlife.bayes.estimates.marginal import Marginal
from jaxlife.bayes.estimates.reduction import Part, reduce
from jaxlife.bayes.estimates.sensitivity import Sensitivity
from jaxlife.bayes.posterior.conflicts import Conflicts
from jaxlife.bayes.posterior.predictive import checks, prediction
from jaxlife.engine.precision import Values, is_traced
from jaxlife.engine.seeds import Seed
from jaxlife.errors import DataError, unknown_name, warn
from jaxlife.families.distribution import Distribution
from jaxlife.models.targets import Target, TargetLike, as_target, as_targets
from jaxlife.results.confidence import TWO_SIDED, Confidence
from jaxlife.results.result import Result
from jaxlife.status import Status

if TYPE_CHECKING:
    from jaxlife.results.table import Table

INTERVALS = ("hpd", "equal_tailed")


class Decision(NamedTuple):
    """A Bayes estimate, with what says how good it is.

    Attributes:
        risk: the posterior expected loss of the estimate.
        error: the estimate's Monte Carlo or numerical error.
        reliable: false if the estimate is infinite, or rests on a tail that was not explored.
    """

    estimate: Values
    risk: Values
    error: Values
    reliable: Values


class Posterior(Result):
    """A posterior for one data set or a batch, by any method.

    Draws have the shape (*batch, chain, draw). A posterior that fails its checks is kept, for
    inspection; see `converged`. A data set with no posterior gives NaN.
    """

    _model: Model
    _conflicts: Conflicts

    @property
    @abc.abstractmethod
    def _parts(self) -> Sequence[Part]:
        """Between them, they hold each data set once."""

    @property
    @abc.abstractmethod
    def _drawn(self) -> tuple[type[Distribution], Values]:
        """The family of each draw's distribution, and the draws' unconstrained parameters."""

    @property
    @abc.abstractmethod
    def _method(self) -> str:
        """The end of a table's title."""

    @abc.abstractmethod
    def _verdict(self) -> str:
        """Why one valid data set's posterior can be trusted, or cannot."""

    def _remarks(self) -> list[str]:
        return []

    @property
    def _centre(self) -> Values:
        """The log of the typical time m, if default priors use it."""
        return np.nan

    @property
    def _basis(self) -> Basis | None:
        return None

    @property
    def _cases(self) -> list[Case]:
        """Those of the data sets that have a posterior. Within a trace, any might occur."""
        if self._basis is None:
            return [Case.COMPLETE]
        if is_traced(self._basis):
            return list(Case)
        valid = np.asarray(self.status) != Status.INVALID_DATA
        return [*map(Case, np.unique(np.asarray(self._basis.case)[valid]))] or [Case.COMPLETE]

    @functools.cached_property
    def _sensitivities(self) -> dict[str, Sensitivity]:
        """Those of the free parameters, where they are known."""
        targets = as_targets(self.family, self._model.free)
        known = all(part.has_prior for part in self._parts)
        return {each.name: self.prior_sensitivity(each) for each in targets if known}

    @property
    def family(self) -> type[Distribution]:  # type: ignore[override]
        """The family of the model."""
        return self._model.family

    @property
    def message(self) -> str:
        from jaxlife.bayes.posterior import presentation

        return presentation.message(self)

    @property
    def distribution(self) -> Distribution:
        """The distribution at every draw."""
        family, unconstrained = self._drawn
        return family._from_stacked(unconstrained)

    @property
    def draws(self) -> dict[str, Values]:
        """Each parameter's draws; a fixed one is constant."""
        distribution = self.distribution
        return {name: distribution._natural(name) for name in self.family.parameter_names}

    @property
    def priors(self) -> dict[str, str]:
        """Each free parameter's prior, in words."""
        return self._model.words(self._cases)

    def evaluate(self, target: TargetLike) -> Values:
        """A target at every draw: (*batch, chain, draw, *its own shape)."""
        return as_target(self.family, target)._over(self.distribution)

    def estimate(self, target: TargetLike, *, loss: LossLike = None) -> Values:
        """A target's Bayes estimate under a loss: by default, its posterior mean.

        It warns if the estimate is infinite, or if a heavy tail makes it unreliable.
        """
        target, chosen = as_target(self.family, target), as_loss(loss)

        def solve(marginal: Marginal) -> tuple[Values, Values]:
            answer = chosen._decide(marginal, target.support)
            return answer.estimate, answer.reliable()

        estimate, reliable = self._reduce(target, solve)
        self._warn_unless_reliable(target, chosen.name, estimate, reliable)
        return estimate

    def decision(self, target: TargetLike, *, loss: LossLike = None) -> Decision:
        """`estimate`, with its posterior `risk`, its `error`, and whether it is `reliable`."""
        target, chosen = as_target(self.family, target), as_loss(loss)

        def solve(marginal: Marginal) -> Decision:
            estimate, risk, error, reliable = chosen._decide(marginal, target.support)
            return Decision(estimate, risk(), error(), reliable())

        found = self._reduce(target, solve)
        self._warn_unless_reliable(target, chosen.name, found.estimate, found.reliable)
        return found

    def interval(
        self, target: TargetLike, *, level: float = 0.95, method: str = "hpd", side: str = TWO_SIDED
    ) -> tuple[Values, Values]:
        """A credible interval, `(lower, upper)`: the shortest ("hpd"), or "equal_tailed".

        With `side="lower"` or `"upper"` it is a one-sided bound, which is a quantile by either
        method. The other end is that of the target's range.
        """
        if method not in INTERVALS:
            raise unknown_name("interval method", method, INTERVALS)
        asked, chosen = Confidence.read(level, side), as_target(self.family, target)
        return self._reduce(chosen, lambda m: m.interval(method, asked, chosen.support))

    def prior_sensitivity(self, target: TargetLike) -> Sensitivity:
        """How much a target owes to the prior: its `share`, its `pull`, and whether that `matters`.

        Raises:
            DataError: unless the posterior is from `sample` or `integrate`.
        """
        if is_traced([part.unconstrained for part in self._parts]):
            self._require_concrete("prior_sensitivity")
        if not all(part.has_prior for part in self._parts):
            raise DataError(
                "This posterior does not hold its prior's density. Those that jl.sample and "
                "jl.integrate now return do."
            )
        return self._reduce(as_target(self.family, target), lambda m: m.sensitivity())

    def summary(
        self,
        targets: TargetLike | Sequence[TargetLike] | None = None,
        *,
        level: float = 0.95,
        loss: LossLike = None,
        side: str = TWO_SIDED,
    ) -> Table:
        """A DataFrame of moments, percentiles, the mode, an HPD interval and their accuracy.

        Args:
            targets: one or several; by default, the free parameters.
            level: that of the HPD interval.
            loss: adds the Bayes estimate under this loss, with its risk and error.
            side: "lower" or "upper" gives a one-sided bound in place of the HPD interval.
        """
        return self._summary(targets, Confidence.read(level, side), loss, by_chain=False)

    def order_statistics(self, k: Any, *, n: int | None = None, seed: Seed = 0) -> Values:
        """Predict the k-th smallest of n future lifetimes: (*batch, chain, draw, *k.shape).

        Args:
            k: ranks, from 1. They are drawn jointly, from one future sample for each draw.
            n: the future sample's size; by default, each data set's own.
            seed: an integer or a JAX key.
        """
        return prediction.order_statistics(self, k, n, seed)

    def next_record(self, k: Any = 1, *, seed: Seed = 0) -> Values:
        """Predict the k-th record after the last one seen: (*batch, chain, draw, *k.shape)."""
        return prediction.next_record(self, k, seed)

    def remaining_life(self, age: Any, *, seed: Seed = 0) -> Values:
        """Predict the life left to a survivor of each age: (*batch, chain, draw, *age.shape)."""
        return prediction.remaining_life(self, age, seed)

    def replicate(self, replicates: int = 1000, *, seed: Seed = 0) -> Any:
        """New data under the observed scheme, each data set from its own posterior draw.

        They are an array, `Lifetimes` or `Records`, with the batch axes (*batch, replicates). A
        list of data sets gives a list.
        """
        return checks.replicate(self, replicates, seed)

    def predictive_check(
        self, statistic: Callable[..., Any], *, replicates: int = 1000, seed: Seed = 0
    ) -> checks.PredictiveCheck:
        """The chance that a statistic of replicated data is at least that of the observed data.

        Args:
            statistic: an ordinary function of one data set, which gives a number or an array. If
                it requires two arguments, the second is the draw's distribution.
            replicates: the number of replicated data sets.
            seed: an integer or a JAX key.
        """
        return checks.predictive_check(self, statistic, replicates, seed)

    def pointwise_loglik(self) -> Values:
        """Each unit's log-likelihood at every draw: (*batch, chain, draw, unit).

        A record's is conditional on the record before it. A shorter data set ends in NaN.
        """
        from jaxlife.bayes.posterior import pointwise

        return pointwise.log_likelihoods(self)

    def to_arviz(self, *, log_likelihood: bool | None = None) -> Any:
        """An `InferenceData` under ArviZ 0.x, or a `DataTree` under 1.x. Batch axes come last.

        `log_likelihood` says whether to include `pointwise_loglik`. By default it is included, up
        to 20 million numbers.
        """
        from jaxlife.bayes.posterior import arviz_export

        return arviz_export.convert(self, log_likelihood)

    def save(self, path: str | os.PathLike[str], *, log_likelihood: bool | None = None) -> None:
        """Write a NetCDF file that `jl.load_posterior` and ArviZ can both read.

        `log_likelihood` is as in `to_arviz`.
        """
        from jaxlife.bayes import loading

        loading.save(self, path, log_likelihood)

    def _sample_stats(self) -> dict[str, Values]:
        return {}

    def _require_concrete(self, work: str) -> None:
        if is_traced(self._drawn[1]):
            raise TypeError(
                f"{work} cannot run inside jit, vmap or grad. Return the posterior first."
            )

    def _reduce(self, target: Target, statistic: Callable[[Marginal], Any]) -> Any:
        return reduce(self._parts, self.shape, target, statistic)

    def _summary(self, targets: Any, asked: Confidence, loss: LossLike, *, by_chain: bool) -> Table:
        from jaxlife.bayes.posterior import presentation

        listed = as_targets(self.family, self._model.free if targets is None else targets)
        chosen = None if loss is None else as_loss(loss)
        return presentation.summary(self, listed, asked, chosen, by_chain)

    def _overview(self) -> Table:
        from jaxlife.bayes.posterior import presentation

        return presentation.overview(self)

    @property
    def _needs_warning(self) -> bool:
        return super()._needs_warning or bool(np.any(self._conflicts.piled))

    def _warn_unless_reliable(
        self, target: Target, loss: str, estimate: Values, reliable: Values
    ) -> None:
        if is_traced(estimate, self.status):
            return
        # Any other data set has had its warning already.
        converged = np.reshape(self.converged, (-1, 1))
        doubtful = (converged & ~np.reshape(reliable, (len(converged), -1))).any(axis=1)
        if doubtful.any():
            finite = np.isfinite(np.reshape(estimate, (len(converged), -1))[doubtful]).all()
            which = f" for {doubtful.sum():,} of {doubtful.size:,} data sets" if self.shape else ""
            fault = "rests on a heavy tail, and may be infinite" if finite else "is not finite"
            warn(
                f"The {loss} estimate of {target.name} is unreliable{which}: the expectation "
                f"behind it {fault}. Intervals and the median, loss=jl.AbsoluteError(), need none.",
                stacklevel=3,
            )
