"""A true distribution whose samples hold outliers."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Sequence

import numpy as np

from jaxlife import generators
from jaxlife.engine.precision import is_traced
from jaxlife.errors import DataError
from jaxlife.families.distribution import Distribution


@dataclasses.dataclass(frozen=True, eq=False)
class Contaminated:
    """A truth for `study`: each unit comes from F = (1 - fraction) F_clean + fraction F_by.

    The study fits the clean family, and judges each target against the clean distribution. To
    judge against the whole population instead, pass `.distribution` as the truth.

    Args:
        clean: the distribution that is to be estimated.
        by: that of the outliers, from any family.
        fraction: each unit's chance of being an outlier. A list stands for a truth with each.

    Returns:
        A `truth`.

    Example:
        >>> import jaxlife as jl
        >>> dirty = jl.Contaminated(jl.Exponential(2), by=jl.Exponential(20), fraction=0.1)
        >>> average = {"average": lambda x: x.mean()}
        >>> result = jl.study(dirty, n=100, estimators=average, progress=False)
        >>> print(result.table()[["truth", "bias"]].round(1).values)
        [[2.  1.7]]
    """

    clean: Distribution
    _: dataclasses.KW_ONLY
    by: Distribution
    fraction: float | Sequence[float]

    def __post_init__(self) -> None:
        for name, given in (("clean", self.clean), ("by", self.by)):
            if not isinstance(given, Distribution) or is_traced(given) or given.batch_shape:
                raise DataError(
                    f"{name} must be one distribution, such as jl.Weibull(2, 10), not {given!r}."
                )
        if not (listed := _fractions(self.fraction)):
            raise DataError("fraction is empty.")
        for each in listed:
            if isinstance(each, bool) or not isinstance(each, numbers.Real) or not 0 <= each < 1:
                raise DataError(
                    f"fraction must be at least 0 and below 1, such as 0.1, not {each!r}."
                )

    @property
    def distribution(self) -> Distribution:
        """The mixture from which the units are drawn."""
        fraction, *others = _fractions(self.fraction)
        if others:
            raise DataError("Each fraction has its own distribution. Give only one.")
        if not fraction:
            return self.clean
        both = generators.mixture(type(self.clean), type(self.by))
        return both(*self.clean.params.values(), *self.by.params.values(), 1 - fraction)


def members(truth: Contaminated) -> list[Contaminated]:
    return [dataclasses.replace(truth, fraction=float(x)) for x in _fractions(truth.fraction)]


def _fractions(given: float | Sequence[float]) -> list[float]:
    listed = given.tolist() if isinstance(given, np.ndarray) else given
    return list(listed) if isinstance(listed, list | tuple) else [listed]  # type: ignore[list-item]
