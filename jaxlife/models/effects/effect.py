"""One linear predictor: its coefficients, its columns of the design matrix, and what it acts on."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from jaxlife.engine.precision import Values, array_module
from jaxlife.families import interface
from jaxlife.families.distribution import Distribution
from jaxlife.families.stepped import stepped, stepped_family
from jaxlife.models.effects import proportional
from jaxlife.models.effects.acceleration import probe_points, stretched

Kind = Literal["aft", "ph", "po", "parameter"]


class Columns(NamedTuple):
    """An effect's part of a design matrix. Under step stress, the rows have an axis of steps."""

    matrix: Values
    offset: Values | None
    log_starts: Values | None


class Footprint(NamedTuple):
    """The parameters through which a family holds an effect, and those that it reads to do so."""

    moved: frozenset[str]
    read: frozenset[str]


@dataclasses.dataclass(frozen=True)
class Effect:
    """The predictor is added to log time, the log hazard, the log odds of failure, or a parameter.

    Attributes:
        slopes: the coefficient of each of its columns.
        parameter: the one to whose unconstrained value it is added, under the family's name.
        has_offset: whether one more column follows, whose coefficient is 1.
        steps: under step stress, how many there are. Each has the columns, and then its log start.
    """

    kind: Kind
    slopes: tuple[str, ...]
    parameter: str | None = None
    has_offset: bool = False
    steps: int = 0

    @property
    def width(self) -> int:
        each = len(self.slopes) + self.has_offset
        return self.steps * (each + 1) if self.steps else each

    def columns(self, own: Values) -> Columns:
        if self.steps:
            own = own.reshape(*own.shape[:-1], self.steps, -1)
        count = len(self.slopes)
        offset = own[..., count] if self.has_offset else None
        return Columns(own[..., :count], offset, own[..., -1] if self.steps else None)

    def apply(
        self, d: Distribution, predictor: Values, log_starts: Values | None = None
    ) -> Distribution:
        if log_starts is not None:
            return stepped(d, log_starts, predictor)
        if self.kind == "aft":
            return stretched(d, predictor)
        if self.kind != "parameter":
            return proportional.with_ratio(self.kind, d, predictor)
        values = interface.unconstrained(d)
        values[str(self.parameter)] = values[str(self.parameter)] + predictor
        return interface.from_unconstrained(type(d), values)

    def family_from(self, baseline: type[Distribution]) -> type[Distribution]:
        """That of what `apply` gives."""
        if self.steps:
            return stepped_family(baseline, self.steps)
        if self.kind == "ph" or self.kind == "po":
            return proportional.family_under(self.kind, baseline)
        return baseline

    def footprint(self, family: type[Distribution]) -> Footprint | None:
        """That of a constant predictor; None if that takes a distribution out of the family."""
        return _footprint(Effect(self.kind, (), self.parameter), family)


def split(effects: Sequence[Effect], design: Values) -> list[Columns]:
    """The effects' columns lie end to end along the last axis."""
    ends = np.cumsum([0, *(effect.width for effect in effects)])
    return [x.columns(design[..., ends[i] : ends[i + 1]]) for i, x in enumerate(effects)]


def side_by_side(first: Columns, second: Columns) -> Columns:
    """The columns of two effects that act through one parameter."""
    matrices = first.matrix, second.matrix
    return Columns(array_module(matrices).concatenate(matrices, axis=-1), None, None)


@functools.lru_cache(maxsize=256)
def _footprint(effect: Effect, family: type[Distribution]) -> Footprint | None:
    if effect.family_from(family) is not family:
        return None

    def change(point: np.ndarray) -> np.ndarray:
        moved = effect.apply(interface.from_stacked(family, point), np.ones(()))
        return np.array(list(interface.unconstrained(moved).values()), float) - point

    point, names = probe_points(family)[0], np.array(family.parameter_names)
    usual = change(point)
    read = [not np.allclose(change(point + step), usual) for step in np.eye(len(point))]
    return Footprint(frozenset(names[usual != 0].tolist()), frozenset(names[read].tolist()))
