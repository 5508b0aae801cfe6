"""The result of `fit`."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np

from jaxlife.classical import closed_ends
from jaxlife.classical.estimators.estimator import Estimate
from jaxlife.classical.intervals import wald
from jaxlife.data.batch import Batch
from jaxlife.engine.precision import Values, array_module, is_traced
from jaxlife.engine.seeds import Seed
from jaxlife.errors import DataError
from jaxlife.families.distribution import Confounding, Distribution
from jaxlife.families.structure import identifiability
from jaxlife.models.targets import ParameterTarget, Target, TargetLike, as_target, as_targets
from jaxlife.results.confidence import TWO_SIDED, Confidence
from jaxlife.results.result import Result
from jaxlife.status import Status

if TYPE_CHECKING:
    from jaxlife.classical.bootstrap import Bootstrap
    from jaxlife.classical.fit_tests.gof import GoodnessOfFit
    from jaxlife.classical.intervals.choice import IntervalMethod
    from jaxlife.classical.profile.profiler import Profile
    from jaxlife.results.table import Table


class Specification(NamedTuple):
    """What was fitted, and how."""

    family: type[Distribution]
    method: str
    fixed: tuple[str, ...]

    @property
    def confounded(self) -> Confounding | None:
        """The free parameters that data cannot tell apart."""
        return self.family._confounded(self.fixed)

    @property
    def held(self) -> tuple[str, ...]:
        """The parameters that the search did not move."""
        return (*self.fixed, *(self.confounded.held if self.confounded else ()))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """Estimates for one data set or a batch. Every number has the batch's leading axes.

    Where `status` is not `CONVERGED` the numbers are NaN, with one exception: a fit that is only
    `NOT_IDENTIFIABLE` keeps everything that the data do determine.
    """

    _specification: Specification = dataclasses.field(metadata={"static": True})
    _estimate: Estimate
    _data: Batch
    _BATCHED = ("_estimate",)

    @property
    def family(self) -> type[Distribution]:  # type: ignore[override]
        """The family that was fitted."""
        return self._specification.family

    @property
    def method(self) -> str:
        """The name of the estimator."""
        return self._specification.method

    @property
    def status(self) -> Values:
        status = self._estimate.status
        if not self._specification.confounded:
            return status
        found = status == int(Status.CONVERGED)
        return array_module(status).where(found, np.int32(Status.NOT_IDENTIFIABLE), status)[()]

    @property
    def message(self) -> str:
        from jaxlife.classical.reporting import presentation

        return presentation.message(self)

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution. Confounded parameters take one of their equivalent values."""
        return self.family._from_stacked(self._estimate.unconstrained)

    @property
    def params(self) -> dict[str, Values]:
        """The estimates by name, with the fixed values."""
        return {name: value for name, (value, _) in self._parameters_and_errors().items()}

    @property
    def se(self) -> dict[str, Values]:
        """Standard errors, from the observed information or a sandwich; 0 for a fixed parameter."""
        return {name: error for name, (_, error) in self._parameters_and_errors().items()}

    @property
    def cov(self) -> Values:
        """The estimates' covariance, (*batch, k, k), in the order of `params`."""
        xp = array_module(self._estimate)
        parameters = self.family._parameters
        slopes = [parameters[name].support.slope(value) for name, value in self.params.items()]
        scale = xp.where(self._on_ends, np.nan, xp.stack(slopes, axis=-1))
        with np.errstate(over="ignore", invalid="ignore"):
            return self._estimate.covariance * scale[..., :, None] * scale[..., None, :]

    @property
    def loglik(self) -> Values:
        """The log-likelihood at the estimates."""
        return self._estimate.loglik

    @property
    def iterations(self) -> Values:
        """How many iterations the last optimiser took, over all its starts."""
        return self._estimate.iterations

    @property
    def aic(self) -> Values:
        """Akaike's criterion. Like the others, it counts the free, identifiable parameters."""
        return self._penalised(2.0)

    @property
    def bic(self) -> Values:
        """Schwarz's Bayesian criterion."""
        return self._penalised(self._log(self.n))

    @property
    def aicc(self) -> Values:
        """AIC corrected for small samples; infinite unless n exceeds the parameters by 2."""
        xp, spare = array_module(self.n), self.n - self._dimension - 1
        return self._penalised(xp.where(spare > 0, 2 * self.n / xp.maximum(spare, 1), np.inf))

    @property
    def hqic(self) -> Values:
        """The Hannan-Quinn criterion."""
        return self._penalised(2 * self._log(self._log(self.n)))

    @property
    def runaway(self) -> dict[str, Values]:
        """With no finite maximum, 1 for each parameter that runs up and -1 for each that runs down.

        A parameter with a unit is judged by the unit-free quantity that its default prior is on.
        """
        names = enumerate(self.family.parameter_names)
        return {name: self._estimate.runaway[..., i][()] for i, name in names}

    def limits(self) -> dict[str, Values]:
        """The best log-likelihood of each known limit of the family, by name; NaN if unknown.

        A limit can fit better than the maximum inside the family, which is the estimate.
        """
        from jaxlife.classical.reporting import limits

        self._require_likelihood("A limit's log-likelihood")
        return limits.logliks(self)

    def interval(
        self,
        target: TargetLike,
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
        target = as_target(self.family, target)
        chosen = self._intervals(Confidence.read(level, side), method, resamples, seed)
        ends = chosen.of(target)
        chosen.warn()
        return ends

    def profile(self, target: TargetLike, values: Any = None) -> Profile:
        """A target's profile log-likelihood, `(values, loglik)`.

        By default there are 41 values, across its 99.5% interval.
        """
        from jaxlife.classical.profile import profiler

        return profiler.curve(self, as_target(self.family, target), values)

    def surface(self, **values: Any) -> Values:
        """The log-likelihood on a grid of the named parameters, maximised over the other free ones.

        It has the batch's axes, and then one for each name.
        """
        from jaxlife.classical.profile.surface import surface

        return surface(self, values)

    def bootstrap(
        self, *, parametric: bool = True, resamples: int = 999, seed: Seed = 0
    ) -> Bootstrap:
        """Refit data drawn from the fit under the data's scheme, or else resampled by unit."""
        from jaxlife.classical import bootstrap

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
        from jaxlife.classical.reporting import presentation

        listed = as_targets(self.family, targets)
        chosen = self._intervals(Confidence.read(level, side), method, resamples, seed)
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
        from jaxlife.classical.fit_tests import gof

        return gof.test(self, method, resamples, seed)

    def _overview(self) -> Table:
        from jaxlife.classical.reporting import presentation

        return presentation.overview(self)

    def _intervals(
        self, asked: Confidence, method: str, resamples: int, seed: Seed
    ) -> IntervalMethod:
        from jaxlife.classical.intervals.choice import IntervalMethod

        return IntervalMethod(self, asked, method, resamples, seed)

    def _require_likelihood(self, what: str) -> None:
        if self.method != "mle":
            raise DataError(f"{what} needs a fit by maximum likelihood, not by {self.method!r}.")
        if is_traced(self):
            raise TypeError(f"{what} cannot be found inside jit, vmap or grad.")

    def _held_values(self, parameters: Values, names: Collection[str]) -> dict[str, Values]:
        listed = enumerate(self.family.parameter_names)
        return {name: parameters[..., i] for i, name in listed if name in names}

    @property
    def _on_ends(self) -> Values:
        """Which free parameters are on an end of a closed range, along a last axis."""
        free = [name not in self._specification.held for name in self.family.parameter_names]
        return (abs(self._estimate.unconstrained) == np.inf) & np.array(free)

    @property
    def _lacks_errors(self) -> Values:
        exists = ~np.isnan(self._estimate.unconstrained[..., 0])
        return exists & np.isnan(self._estimate.covariance).all((-2, -1))

    @property
    def _out_of_range(self) -> dict[str, Values]:
        values, parameters = self.distribution.params.items(), self.family._parameters
        return {k: ~(parameters[k].support.contains(v) | np.isnan(v)) for k, v in values}

    @property
    def _needs_warning(self) -> bool:
        doubts = [self._lacks_errors, *self._out_of_range.values()]
        return super()._needs_warning or bool(np.any(doubts))

    @property
    def _dimension(self) -> int:
        return len(self.family.parameter_names) - len(self._specification.held)

    def _penalised(self, penalty: Values) -> Values:
        return penalty * self._dimension - 2 * self.loglik

    @staticmethod
    def _log(value: Values) -> Values:
        with np.errstate(divide="ignore", invalid="ignore"):
            return array_module(value).log(value * 1.0)

    def _parameters_and_errors(self) -> dict[str, tuple[Values, Values]]:
        names = self.family.parameter_names
        return {name: self._value_and_error(ParameterTarget(self.family, name)) for name in names}

    def _value_and_error(
        self, target: Target, *, transformed: bool = False
    ) -> tuple[Values, Values]:
        numbers = wald.value_and_error(self.family, self._estimate, target, transformed=transformed)
        value, error = self._if_identified(target, numbers)
        return value, closed_ends.blank(self, target, error, error == 0)

    def _if_identified(self, target: Target, numbers: tuple[Values, ...]) -> Any:
        """Blank the numbers of a target that depends on an arbitrary choice of parameters."""
        confounded = self._specification.confounded
        if not confounded:
            return numbers
        if isinstance(target, ParameterTarget):
            identified: Values = target.name not in confounded.names
        elif type(target) is not Target:
            identified = True
        else:
            identified = self._evaluate(
                lambda d: identifiability.is_identified(d, confounded, target)
            )
        xp = array_module(numbers)
        return tuple(xp.where(identified, number, np.nan)[()] for number in numbers)
