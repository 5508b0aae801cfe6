"""The rows that share a baseline distribution, and how their covariates change it."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np

from jaxlife.engine.precision import Values, array_module
from jaxlife.families import interface
from jaxlife.families.distribution import Distribution
from jaxlife.models.effects.effect import Columns, Effect, split

# Unconstrained values by name: the log of a positive coefficient, and infinite on a closed end.
Coefficients = Mapping[str, Values]
_Entry = TypeVar("_Entry")


@dataclasses.dataclass(frozen=True)
class Stratum:
    """A family, with the model's names for its parameters.

    Attributes:
        names: the coefficient that stands for each of the family's parameters.
        sample: the name of its sample, if the data have several.
        effects: in the order of their columns. Those on parameters come last, and act first.
    """

    family: type[Distribution]
    names: tuple[str, ...]
    sample: str | None = None
    effects: tuple[Effect, ...] = ()

    @property
    def renamed(self) -> dict[str, str]:
        """From the family's name for each parameter to the model's."""
        return dict(zip(self.family.parameter_names, self.names, strict=True))

    @property
    def slopes(self) -> tuple[str, ...]:
        return tuple(name for effect in self.effects for name in effect.slopes)

    @property
    def width(self) -> int:
        """That of its rows' design matrix."""
        return sum(effect.width for effect in self.effects)

    @property
    def unit_family(self) -> type[Distribution]:
        """That of a row's distribution."""
        return functools.reduce(lambda f, x: x.family_from(f), self.effects[::-1], self.family)

    @property
    def steady(self) -> Stratum:
        """For units whose covariates do not change with time."""
        effects = tuple(dataclasses.replace(effect, steps=0) for effect in self.effects)
        return dataclasses.replace(self, effects=effects)

    @property
    def twin(self) -> int | None:
        """The place of an effect on the very parameter through which the first effect acts."""
        first = self.effects[0].footprint(self.family) if self.effects else None
        varied = [effect.parameter for effect in self.effects]
        if not first or varied[0] or len(first.moved) != 1 or first.read & set(varied):
            return None
        return next((place for place, name in enumerate(varied) if name in first.moved), None)

    def own(self, named: Mapping[str, _Entry]) -> dict[str, _Entry]:
        """The entries that are for its family's parameters, under the family's names."""
        return {own: named[name] for own, name in self.renamed.items() if name in named}

    def distribution(
        self, coefficients: Coefficients, covariates: Values | None = None
    ) -> Distribution:
        """The coefficients broadcast against all axes of `covariates` but the last."""
        baseline = interface.from_unconstrained(self.family, self.own(coefficients))
        if covariates is None or not self.effects:
            return baseline
        pairs = zip(self.effects, split(self.effects, covariates), strict=True)
        return self.under(
            baseline, [(_predictor(x, own, coefficients), own.log_starts) for x, own in pairs]
        )

    def under(
        self, baseline: Distribution, predictors: Iterable[tuple[Values, Values | None]]
    ) -> Distribution:
        """From each effect's predictor, with the log starts of any steps."""
        for effect, arguments in [*zip(self.effects, predictors, strict=True)][::-1]:
            baseline = effect.apply(baseline, *arguments)
        return baseline


def _predictor(effect: Effect, columns: Columns, coefficients: Coefficients) -> Values:
    xp = array_module(coefficients, columns)
    if not effect.slopes:
        assert columns.offset is not None
        return columns.offset
    slopes = xp.stack(xp.broadcast_arrays(*(coefficients[k] for k in effect.slopes)), axis=-1)
    slopes = slopes[..., np.newaxis, :] if effect.steps else slopes
    total = xp.einsum("...j,...j->...", slopes, columns.matrix)
    return total if columns.offset is None else total + columns.offset
