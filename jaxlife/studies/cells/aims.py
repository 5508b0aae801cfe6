"""A study's targets, with their labels and true values."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxlife.engine.inputs import subscript
from jaxlife.errors import DataError, about, unknown_name
from jaxlife.families.distribution import Distribution
from jaxlife.models.targets import ParameterTarget, Target, as_target
from jaxlife.studies.cells.labels import entries, unused
from jaxlife.studies.estimates import Column

_MOST_VALUES = 10_000


class Aim(NamedTuple):
    """`truths` has each of the target's values by label. An `implied` one was not asked for."""

    target: Target
    truths: dict[str, float]
    implied: bool = False

    def columns(self, estimator: str) -> list[Column]:
        return [Column(estimator, label, truth) for label, truth in self.truths.items()]


def read_aims(targets: Any, truth: Distribution, parameters: Collection[str]) -> list[Aim]:
    """Those that this distribution has. `parameters` names those of all the true ones."""
    family = type(truth)
    if targets is None:
        return [
            Aim(ParameterTarget(family, name), {name: float(value)}, implied=True)
            for name, value in truth.params.items()
        ]
    aims, taken = [], list[str]()
    for key, label, given in entries("targets", targets):
        with about(key):
            if isinstance(given, str) and given not in family.parameter_names:
                if given not in parameters:
                    raise unknown_name("parameter of the true distribution", given, parameters)
                continue
            target = as_target(family, given)
            values = np.asarray(target._over(truth), float)
            if not 0 < values.size <= _MOST_VALUES:
                raise DataError(
                    f"It has {values.size:,} values, and may have 1 to {_MOST_VALUES:,}."
                )
            if np.isnan(values).any():
                raise DataError(f"It is NaN at {truth!r}, so there is no true value.")
            labels = target._labels(values.shape)
            if label:
                labels = [subscript(label, index) for index in np.ndindex(values.shape)]
            for each in labels:
                taken.append(unused(each, taken))
            truths = zip(taken[-values.size :], values.ravel().tolist(), strict=True)
            aims.append(Aim(target, dict(truths)))
    return aims


def within_reach(
    aims: Sequence[Aim], truth: Distribution, family: type[Distribution], fixed: Collection[str]
) -> list[Aim]:
    """The aims that a fit of this family estimates.

    Two families may give one name to different things, so a parameter crosses from one to the
    other only when the caller names it.
    """
    found, free = [], set(family.parameter_names) - set(fixed)
    for aim in aims:
        name = aim.target.name
        if not isinstance(aim.target, ParameterTarget):
            found.append(aim)
        elif name in free and (family is type(truth) or not aim.implied):
            found.append(aim._replace(target=ParameterTarget(family, name)))
    if not found:
        raise DataError(
            f"Fitting {family.name} to data from {truth.name} estimates none of the targets. Pass "
            "targets= that it does, such as jl.Reliability(1.0)."
        )
    return found
