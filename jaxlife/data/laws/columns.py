"""The laws of single columns. They are data and not code, so a study's folder can hold them."""

from __future__ import annotations

import abc
import dataclasses
import math
import numbers
from collections.abc import Sequence

import numpy as np

from jaxlife.data.covariates import Level
from jaxlife.engine.inputs import as_floats, refuse_where
from jaxlife.errors import DataError
from jaxlife.tags import stored_as


class ColumnLaw(abc.ABC):
    @abc.abstractmethod
    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray: ...

    def _check_numbers(self, positive: str | None = None) -> None:
        for name, value in vars(self).items():
            is_number = isinstance(value, numbers.Real) and math.isfinite(value)
            if not is_number or (name == positive and value <= 0):
                kind = "positive" if name == positive else "finite"
                raise DataError(f"{name} must be a {kind} number, not {value!r}.")
            vars(self)[name] = float(value)


@stored_as("normal_column")
@dataclasses.dataclass(frozen=True)
class Normal(ColumnLaw):
    """A covariate with a normal distribution.

    Args:
        loc, scale: its mean and standard deviation.

    Returns:
        A column for the `covariates` of a truth, drawn independently of the other columns.

    Example:
        >>> import jaxlife as jl
        >>> model = jl.Regression("exponential", ph="age")
        >>> ages = {"age": jl.covariates.Normal(60, 10)}
        >>> truth = model({"scale": 900, "ph.age": 0.02}, covariates=ages)
        >>> round(jl.schemes.Complete().simulate(truth, 5000, seed=0).covariates.age.mean())
        60
    """

    loc: float = 0.0
    scale: float = 1.0

    def __post_init__(self) -> None:
        self._check_numbers(positive="scale")

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return rng.normal(self.loc, self.scale, n)


@stored_as("lognormal_column")
@dataclasses.dataclass(frozen=True)
class LogNormal(ColumnLaw):
    """A positive covariate whose log has a normal distribution.

    Args:
        loc, scale: the mean and standard deviation of its log.

    Returns:
        A column, as `Normal` does.

    Example:
        >>> import jaxlife as jl
        >>> jl.covariates.LogNormal(2, 0.5)
        LogNormal(loc=2.0, scale=0.5)
    """

    loc: float = 0.0
    scale: float = 1.0

    def __post_init__(self) -> None:
        self._check_numbers(positive="scale")

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return rng.lognormal(self.loc, self.scale, n)


@stored_as("uniform_column")
@dataclasses.dataclass(frozen=True)
class Uniform(ColumnLaw):
    """A covariate that is spread evenly over a range.

    Args:
        low, high: its ends.

    Returns:
        A column, as `Normal` does.

    Example:
        >>> import jaxlife as jl
        >>> jl.covariates.Uniform(40, 80)
        Uniform(low=40.0, high=80.0)
    """

    low: float = 0.0
    high: float = 1.0

    def __post_init__(self) -> None:
        self._check_numbers()
        if not 0 < self.high - self.low < math.inf:
            raise DataError(f"low must be below high, but they are {self.low:g} and {self.high:g}.")

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return rng.uniform(self.low, self.high, n)


@stored_as("choice_column")
@dataclasses.dataclass(frozen=True)
class Choice(ColumnLaw):
    """A covariate that takes one of a few values.

    Args:
        values: all numbers, or all text for a factor, whose levels are then in sorted order.
        weights: their shares; equal by default.

    Returns:
        A column, as `Normal` does.

    Example:
        >>> import jaxlife as jl
        >>> jl.covariates.Choice(["old", "new"], weights=[3, 1])
        Choice(values=('old', 'new'), weights=(0.75, 0.25))
    """

    values: Sequence[Level]
    weights: Sequence[float] | None = dataclasses.field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        given = np.array(self.values, object)
        values = [x.item() if isinstance(x, np.generic) else x for x in given.ravel()]
        are_numbers = all(isinstance(x, numbers.Real) and math.isfinite(x) for x in values)
        are_text = all(isinstance(x, str) for x in values)
        if given.ndim != 1 or not values or not (are_numbers or are_text):
            raise DataError(f"values must be a list of numbers, or of text, not {self.values!r}.")
        vars(self).update(values=tuple(values))
        if self.weights is None:
            return
        weights = np.asarray(as_floats("weights", self.weights))
        if weights.shape != given.shape:
            raise DataError(f"weights must have a number for each of the {len(values)} values.")
        refuse_where("weights", weights, ~((weights > 0) & (weights < np.inf)), "positive")
        # Shares that are read back from a file stay as they are, to the last bit.
        total = 1.0 if math.isclose(weights.sum(), 1, rel_tol=1e-12) else weights.sum()
        vars(self).update(weights=tuple((weights / total).tolist()))

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        values = np.array(self.values, object if isinstance(self.values[0], str) else None)
        return values[rng.choice(len(values), n, p=self.weights)]
