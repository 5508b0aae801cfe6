"""Loss functions, each with the Bayes estimate that minimises it."""

from __future__ import annotations

import abc
import dataclasses
import math
import numbers
from typing import ClassVar

import numpy as np

from jaxlife.bayes.estimates.marginal import Answer, Marginal
from jaxlife.engine.inputs import as_floats
from jaxlife.engine.precision import Values, array_module, is_traced
from jaxlife.errors import DataError, unknown_name
from jaxlife.numerics.ranges import Range
from jaxlife.tags import stored_as


class Loss(abc.ABC):
    """The base class of the losses. Call one with an estimate and the truth."""

    _word: ClassVar[str]
    _bounded_with_target: ClassVar[bool] = True

    def __call__(self, estimate: object, truth: object) -> Values:
        with np.errstate(all="ignore"):
            return self._loss(as_floats("estimate", estimate), as_floats("truth", truth))[()]

    @property
    def name(self) -> str:
        """Its label in tables, such as "linex(1.5)"."""
        settings = ", ".join(f"{value:g}" for value in vars(self).values() if value)
        return f"{self._word}({settings})" if settings else self._word

    def _decide(self, marginal: Marginal, support: Range) -> Answer:
        """The Bayes estimate of a target with this range."""
        answer = self._minimise(marginal)
        if self._bounded_with_target and support.has_lower and support.has_upper:
            xp = array_module(answer.estimate)
            finite = xp.isfinite(answer.estimate)
            # Weights that sum to 1 only to rounding can carry a mean just past an end.
            estimate = xp.clip(answer.estimate, support.lower, support.upper)
            return answer._replace(estimate=estimate, reliable=lambda: finite)
        return answer

    @abc.abstractmethod
    def _loss(self, estimate: Values, truth: Values) -> Values: ...

    @abc.abstractmethod
    def _minimise(self, marginal: Marginal) -> Answer: ...


@stored_as("squared_error")
@dataclasses.dataclass(frozen=True)
class SquaredError(Loss):
    """(estimate - truth)^2. Its Bayes estimate is the posterior mean."""

    _word = "squared_error"

    def _loss(self, estimate: Values, truth: Values) -> Values:
        return (estimate - truth) ** 2

    def _minimise(self, marginal: Marginal) -> Answer:
        return marginal.average()


class _Located(Loss):
    """A loss whose Bayes estimate is not an expectation, so that no tail can spoil it."""

    @abc.abstractmethod
    def _locate(self, marginal: Marginal) -> Values: ...

    def _minimise(self, marginal: Marginal) -> Answer:
        estimate = self._locate(marginal)
        return Answer(
            estimate,
            lambda: marginal.mean(self._loss(estimate[..., None], marginal.values)),
            lambda: marginal.error_of(self._locate, estimate),
            lambda: array_module(estimate).isfinite(estimate),
        )


@stored_as("absolute_error")
@dataclasses.dataclass(frozen=True)
class AbsoluteError(_Located):
    """|estimate - truth|. Its Bayes estimate is the posterior median."""

    _word = "absolute_error"

    def _loss(self, estimate: Values, truth: Values) -> Values:
        return array_module(estimate, truth).abs(estimate - truth)

    def _locate(self, marginal: Marginal) -> Values:
        return marginal.median()


@stored_as("zero_one")
@dataclasses.dataclass(frozen=True)
class ZeroOne(_Located):
    """0 if the estimate is `within` this distance of the truth, and 1 otherwise.

    At the default of 0, the Bayes estimate is the mode of the target's marginal density.
    """

    within: float = 0.0
    _word = "zero_one"

    def __post_init__(self) -> None:
        if _keep_number(self, "within") < 0:
            raise DataError(f"within must be a distance from 0 up, not {self.within:g}.")

    def _loss(self, estimate: Values, truth: Values) -> Values:
        gap = array_module(estimate, truth).abs(estimate - truth)
        return array_module(gap).where(gap != gap, np.nan, 1.0 * (gap > self.within * (1 + 1e-12)))

    def _locate(self, marginal: Marginal) -> Values:
        return marginal.modal_window(self.within) if self.within else marginal.mode()


@stored_as("linex")
@dataclasses.dataclass(frozen=True)
class Linex(Loss):
    """exp(c d) - c d - 1, with d = estimate - truth. For c > 0, overestimating costs more.

    Its Bayes estimate is -log(E exp(-c X)) / c.
    """

    c: float
    _word = "linex"

    def __post_init__(self) -> None:
        if not _keep_number(self, "c"):
            raise DataError("c cannot be 0. The limit there is jl.SquaredError().")

    def _loss(self, estimate: Values, truth: Values) -> Values:
        return _expm1_less(self.c * (estimate - truth))

    def _minimise(self, marginal: Marginal) -> Answer:
        log_mean, risk, error, reliable = marginal.tilt(-self.c, of_log=False)
        return Answer(-log_mean / self.c, risk, lambda: error() / abs(self.c), reliable)


@stored_as("general_entropy")
@dataclasses.dataclass(frozen=True)
class GeneralEntropy(Loss):
    """r^q - q log(r) - 1, with r = estimate / truth. For q > 0, overestimating costs more.

    It needs a positive target. Its Bayes estimate is (E X^-q)^(-1/q).
    """

    q: float
    _word = "general_entropy"
    _bounded_with_target = False

    def __post_init__(self) -> None:
        if not _keep_number(self, "q"):
            raise DataError("q cannot be 0, where the loss is 0 for every estimate.")

    def _loss(self, estimate: Values, truth: Values) -> Values:
        xp = array_module(estimate, truth)
        return _expm1_less(self.q * (xp.log(estimate) - xp.log(truth)))

    def _minimise(self, marginal: Marginal) -> Answer:
        log_mean, risk, error, reliable = marginal.tilt(-self.q, of_log=True)
        if not is_traced(log_mean) and np.isnan(log_mean).any() and (marginal.values < 0).any():
            raise DataError(f"{self!r} needs a positive target, and this one can be negative.")
        estimate = array_module(log_mean).exp(-log_mean / self.q)
        return Answer(estimate, risk, lambda: estimate * error() / abs(self.q), reliable)


LOSSES: dict[str, type] = {
    kind._word: kind for kind in (SquaredError, AbsoluteError, ZeroOne, Linex, GeneralEntropy)
}
LossLike = Loss | str | None
# These words are also tags in stored studies.
# A name alone serves for those that need no argument.
_BY_NAME = {kind._word: kind for kind in (SquaredError, AbsoluteError, ZeroOne)}


def as_loss(loss: object) -> Loss:
    if loss is None:
        return SquaredError()
    if isinstance(loss, str):
        if loss not in _BY_NAME:
            raise DataError(
                f"{unknown_name('loss', loss, _BY_NAME)} Or pass one such as jl.Linex(1)."
            )
        return _BY_NAME[loss]()
    if not isinstance(loss, Loss):
        raise DataError(f"loss must be an object such as jl.Linex(1.5), not {loss!r}.")
    return loss


def _keep_number(loss: Loss, field: str) -> float:
    value = getattr(loss, field)
    value = value.item() if getattr(value, "shape", None) == () else value
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise DataError(f"{field} must be one finite number, not {value!r}.")
    object.__setattr__(loss, field, float(value))
    return float(value)


def _expm1_less(x: Values) -> Values:
    """exp(x) - 1 - x, without the cancellation near 0."""
    xp = array_module(x)
    series = x * x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720))))
    return xp.where(xp.abs(x) < 5e-3, series, xp.where(x == np.inf, np.inf, xp.expm1(x) - x))


def decide(loss: Loss, marginal: Marginal, support: Range) -> Answer:
    """The Bayes estimate of a target that has this posterior and this range."""
    return loss._decide(marginal, support)
