"""A maximum on the end of a closed range. The likelihood has a slope there, and no error."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from jaxlife.engine.precision import Values, array_module
from jaxlife.models.targets import ParameterTarget, Target
from jaxlife.numerics.ranges import ClosedRange

if TYPE_CHECKING:
    from jaxlife.classical.result import Fit


def blank(fit: Fit, target: Target, numbers: Values, seems_exact: Values) -> Values:
    """NaN for a target that seems to be known exactly only because a parameter is on an end."""
    closed = any(isinstance(each.support, ClosedRange) for each in fit.family._parameters.values())
    if not closed or (
        isinstance(target, ParameterTarget) and target.name in fit._specification.held
    ):
        return numbers
    on_end = fit._on_ends.any(axis=-1).reshape((*fit.shape, *[1] * (numbers.ndim - len(fit.shape))))
    return array_module(numbers).where(on_end & seems_exact, np.nan, numbers)[()]


def sentences(fit: Fit) -> Iterator[str]:
    on_ends = fit._on_ends
    for position, name in enumerate(fit.family.parameter_names):
        if count := np.count_nonzero(on_ends[..., position]):
            where = f" for {count:,} data sets" if fit.shape else f", {fit.params[name]:g}"
            yield f"{name} is on the end of its range{where}."
    if on_ends.any():
        yield (
            "A parameter there has no standard error, and the other errors and Wald intervals "
            'treat it as known. Use method="profile" for intervals.'
        )
