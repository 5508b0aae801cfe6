"""The result of `fit`."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import jax
from numpy.typing import ArrayLike

from jaxlife import _old_names
from jaxlife.classical import bootstrap
from jaxlife.classical.bootstrap import Bootstrap
from jaxlife.classical.estimates import base
from jaxlife.classical.estimates.base import PointEstimates
from jaxlife.classical.estimators.estimator import Estimate
from jaxlife.classical.fit_tests import gof
from jaxlife.classical.fit_tests.gof import GoodnessOfFit
from jaxlife.classical.intervals import no_failures
from jaxlife.classical.intervals.choice import IntervalMethod
from jaxlife.classical.profile import profiler
from jaxlife.classical.profile.profiler import Profile
from jaxlife.classical.profile.surface import surface
from jaxlife.classical.reporting import limits, presentation
from jaxlife.data.batch import Batch
from jaxlife.engine.precision import Values
from jaxlife.engine.seeds import Seed
from jaxlife.models.quantities import QuantityLike, as_quantities, as_quantity
from jaxlife.models.targets import TargetLike
from jaxlife.results.confidence import TWO_SIDED, Confidence

if TYPE_CHECKING:
    from jaxlife.results.table import Table


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Fit(PointEstimates):
    """Estimates for one data set or a batch. Every number has the batch's leading axes.

    Where `status` is not `CONVERGED` the numbers are NaN, with one exception: a fit that is only
    `NOT_IDENTIFIABLE` keeps everything that the data do determine.
    """

    _specification: base.Specification = dataclasses.field(metadata={"static": True})
    _estimate: Estimate
    _data: Batch
    _BATCHED = ("_estimate",)

    @property
    def message(self) -> str:
        return presentation.message(self)

    def limits(self) -> dict[str, Values]:
        """The best log-likelihood of each known limit of the family, by name; NaN if unknown.

        A limit can fit better than the maximum inside the family, which is the estimate.
        """
        self._require_likelihood("A limit's log-likelihood")
        return limits.logliks(self)

    def interval(
        self,
        target: QuantityLike,
        *,
        level: float = 0.95,
        method: str = "transformed",
        resamples: int = 999,
        seed: Seed = 0,
        side: str = TWO_SIDED,
    ) -> tuple[Values, Values]:
        """A confidence interval, `(lower, upper)`.

        Args:
            target: a parameter's name, a target such as `Reliability(t)`, or a function.
            level: the confidence level.
            method: "transformed" is Wald's interval on a scale that keeps it in the target's
                range. "wald" is the estimate plus and minus z standard errors. "profile" follows
                the likelihood, and ends at the range's own end if that never drops. "calibrated"
                finds by simulation how far it must drop, and is the one to use with few failures.
                "bootstrap" and "nonparametric_bootstrap" are the percentile intervals of
                `Fit.bootstrap`.
            resamples, seed: for the methods that simulate.
            side: "lower" or "upper" gives a one-sided bound, with the end of the target's range
                for the other end.
        """
        quantity = as_quantity(self._model, target)
        no_failures.refuse_if_weighted(self)
        chosen = IntervalMethod(self, Confidence.read(level, side), method, resamples, seed)
        ends = chosen.of(quantity)
        chosen.warn()
        return ends

    def profile(self, target: QuantityLike, values: Any = None) -> Profile:
        """A target's profile log-likelihood, `(values, loglik)`.

        By default there are 41 values, across its 99.5% interval.
        """
        return profiler.curve(self, as_quantity(self._model, target), values)

    def surface(self, **values: ArrayLike) -> Values:
        """The log-likelihood on a grid of the named parameters, maximised over the other free ones.

        It has the batch's axes, and then one for each name.
        """
        return surface(self, values)

    def bootstrap(
        self, *, parametric: bool = True, resamples: int = 999, seed: Seed = 0
    ) -> Bootstrap:
        """Refit data drawn from the fit under the data's scheme, or else resampled by unit."""

        return bootstrap.run(self, parametric, resamples, seed)

    def summary(
        self,
        targets: TargetLike | Sequence[TargetLike] | None = None,
        *,
        level: float = 0.95,
        method: str = "transformed",
        resamples: int = 999,
        seed: Seed = 0,
        side: str = TWO_SIDED,
    ) -> Table:
        """A DataFrame of estimates, standard errors and intervals; of the parameters by default.

        The options are those of `interval`. Its notes say if a limit of the family fits better.
        """
        listed = as_quantities(self._model, targets)
        chosen = IntervalMethod(self, Confidence.read(level, side), method, resamples, seed)
        table = presentation.summary(self, listed, chosen)
        chosen.warn()
        table.notes = (*table.notes, *presentation.higher_limits(self))
        return table

    def gof(
        self, *, method: str = "bootstrap", resamples: int = 999, seed: Seed = 0
    ) -> GoodnessOfFit:
        """The Kolmogorov-Smirnov, Cramer-von Mises and Anderson-Darling tests of the fit.

        Args:
            method: "bootstrap" refits samples drawn from the fit. "known_parameters" ignores
                that the parameters were fitted, as the papers do; its p-values are far too large.
            resamples: the number of bootstrap samples for each data set.
            seed: an integer or a JAX key.
        """
        return gof.test(self, method, resamples, seed)

    def _overview(self) -> Table:
        return presentation.overview(self)


__getattr__ = _old_names.forwarder(__name__)
