"""The cells of Soland's prior, and their prior probabilities."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxlife.engine.inputs import as_floats, refuse_where
from jaxlife.errors import DataError, unknown_name
from jaxlife.families import interface
from jaxlife.families.distribution import Distribution
from jaxlife.tags import stored_as

_MOST_CELLS = 250_000


@stored_as("grid")
class Grid(NamedTuple):
    """`values` and the axes of `weights` follow the family's order of parameters."""

    values: dict[str, np.ndarray]
    weights: np.ndarray

    def cells(self, family: type[Distribution], power: str) -> Distribution:
        """The distribution in each cell, with the power at 1."""
        mesh = np.meshgrid(*self.values.values(), indexing="ij")
        free = {
            k: interface.parameter(family, k).unconstrain(x.ravel())
            for k, x in zip(self.values, mesh, strict=True)
        }
        return interface.from_unconstrained(family, free | {power: np.zeros(self.weights.size)})

    def labels(self) -> list[str]:
        axes = ([f"{name}={x:g}" for x in values] for name, values in self.values.items())
        return [f"({', '.join(cell)})" for cell in itertools.product(*axes)]

    def describe(self, name: str) -> str:
        values = self.values[name]
        listed = ", ".join(f"{x:g}" for x in values)
        span = (
            f"{{{listed}}}"
            if len(values) <= 8
            else f"{len(values)} values from {values.min():g} to {values.max():g}"
        )
        equal = np.ptp(self.weights) <= 1e-12 * self.weights.max()
        return f"{name} in {span}, {'equally likely' if equal else 'weighted'}"


def read_grid(
    family: type[Distribution], power: str, given: Mapping[str, object], weights: object
) -> Grid:
    values = {}
    for name in (name for name in family.parameter_names if name != power):
        if name not in given:
            raise DataError(
                f"soland needs the values that {name} can take, as in {name}=[1.0, 2.0]."
            )
        if hasattr(given[name], "log_prob"):
            raise DataError(
                f"{name} must be a list of values. Only {power} has a continuous prior."
            )
        axis = np.atleast_1d(interface.parameter(family, name).check(given[name]))
        if axis.ndim != 1 or not axis.size or len(np.unique(axis)) < len(axis):
            raise DataError(f"{name} must be a list of distinct values, with at least one.")
        values[name] = axis
    shape = tuple(map(len, values.values()))
    if math.prod(shape) > _MOST_CELLS:
        raise DataError(
            f"The grid has {math.prod(shape):,} cells, and the limit is {_MOST_CELLS:,}."
        )
    if weights is not None and not isinstance(weights, Mapping):
        return Grid(values, _probabilities("weights", weights, shape))
    for name in (weights or {}).keys() - values.keys():
        raise unknown_name("grid parameter", name, values)
    joint = np.ones(())
    for name, axis in values.items():
        own = (weights or {}).get(name, np.ones(len(axis)))
        joint = np.multiply.outer(joint, _probabilities(f"weights[{name!r}]", own, axis.shape))
    return Grid(values, joint)


def _probabilities(argument: str, weights: Any, shape: tuple[int, ...]) -> np.ndarray:
    weights = as_floats(argument, weights)
    if weights.shape != shape:
        raise DataError(f"{argument} has shape {weights.shape}, but its grid has shape {shape}.")
    refuse_where(argument, weights, ~((weights >= 0) & (weights < np.inf)), "finite and from 0 up")
    if not weights.any():
        raise DataError(f"{argument} is 0 everywhere.")
    scaled = weights / weights.max()
    return scaled / scaled.sum()
