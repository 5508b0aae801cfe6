"""The distinct settings of a regression's covariates, and models that leave each one free."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import jax
import numpy as np

from jaxlife.classical.estimates.base import PointEstimates
from jaxlife.classical.estimators.estimator import Estimate, Estimator
from jaxlife.data.rows.base import Rows
from jaxlife.engine.precision import Values
from jaxlife.errors import DataError
from jaxlife.models.effects.effect import Effect
from jaxlife.models.model import Model, Outline, Plain, Stratum
from jaxlife.models.options import Task, parameter_values

MOST_LEVELS = 50
_LEAST_UNITS_EACH = 2


class Settings(NamedTuple):
    """One data set's levels.

    Attributes:
        of_row: each row's level.
        is_bounded: whether a level's own data bound its scale on both sides.
    """

    labels: list[str]
    of_row: np.ndarray
    units: np.ndarray
    failures: np.ndarray
    is_bounded: np.ndarray

    @staticmethod
    def bounded(rows: Rows, of_row: np.ndarray, count: int) -> np.ndarray:
        """Whether some unit failed and some lasted a while, with the levels along a last axis."""
        (lower, upper), used = rows.bounds, rows.weighted_units > 0
        failed = (
            upper < np.inf if rows.cutoff is None else (upper < np.inf) | (rows.cutoff < np.inf)
        )
        lasted = (lower > (0.0 if rows.entry is None else rows.entry)) | (lower == upper)
        members = of_row[:, None] == np.arange(count)
        return ((failed & used) @ members) & ((lasted & used) @ members)


def read_settings(fit: PointEstimates, index: tuple[int, ...]) -> tuple[Rows, Settings]:
    """One data set's rows, without padding, and their levels."""
    import pandas as pd

    rows = fit._data.sample(index)[0].unpadded()
    assert rows.covariates is not None
    design, of_row = np.asarray(rows.covariates), np.zeros(rows.width, int)
    most = min(MOST_LEVELS, max(int(rows.size) // _LEAST_UNITS_EACH, 1))
    for column in design.T:
        codes, distinct = pd.factorize(column + 0.0, use_na_sentinel=False)
        of_row, seen = pd.factorize(of_row * len(distinct) + codes)
        if len(seen) > most:
            raise DataError(
                f"This needs a few levels with several units at each, but {rows.size:,} units have "
                f"more than {most} distinct settings of {', '.join(fit._model.covariates)}. Use "
                "test_terms and the residuals."
            )
    described = [fit._model.setting(design[i]) for i in np.unique(of_row, return_index=True)[1]]
    order = sorted(range(len(described)), key=lambda i: [*described[i].values()])
    of_row = np.argsort(order)[of_row]
    labels = [in_words(described[i]) for i in order]
    counts = np.bincount(of_row, rows.units), np.bincount(of_row, rows.failures)
    return rows, Settings(labels, of_row, *counts, Settings.bounded(rows, of_row, len(labels)))


def in_words(setting: dict[str, str | float | bool]) -> str:
    shown = {name: f"{x:.8g}" if isinstance(x, float) else x for name, x in setting.items()}
    return ", ".join(f"{name}={value}" for name, value in shown.items())


@dataclasses.dataclass(frozen=True)
class LevelModels:
    """Models that contain a fit's own.

    Attributes:
        alone: the family of a unit's distribution, which holds any effect of the fit.
        effects: those in which the fit lets levels differ.
        kept: the parameters that the fit holds, and that no level moves.
    """

    fit: PointEstimates
    alone: Plain
    effects: tuple[Effect, ...]
    kept: tuple[str, ...]

    @classmethod
    def of(cls, fit: PointEstimates) -> LevelModels:
        (stratum,) = fit._model.strata
        family, moved = stratum.unit_family, dict[frozenset[str], Effect]()
        for effect in stratum.effects:
            footprint = effect.footprint(family)
            if footprint is None:
                raise DataError(f"The levels of {fit._model.name} are not in one family.")
            # Two effects through one parameter would be one effect, once each level is free.
            moved.setdefault(footprint.moved, Effect(effect.kind, (), effect.parameter))
        held = fit._specification.held
        kept = [own for own, name in stratum.renamed.items() if name in held]
        still = tuple(name for name in kept if not any(name in each for each in moved))
        return cls(fit, Plain(family), tuple(moved.values()), still)

    @property
    def size(self) -> int:
        """The number of free parameters in one level's fit."""
        confounded = self.alone.confounded(self.kept)
        return len(self.alone.names) - len(self.kept) - len(confounded.held if confounded else ())

    def separately(
        self, index: tuple[int, ...], rows: Rows, of_row: np.ndarray, chosen: np.ndarray
    ) -> Estimate:
        """With the axes (data set, chosen level)."""
        levels = np.flatnonzero(chosen)
        found = [self._fit(self.alone, index, _only(rows, of_row == level)) for level in levels]
        return jax.tree.map(lambda *each: np.stack(each, axis=1), *found)

    def with_common_shape(
        self, index: tuple[int, ...], rows: Rows, of_row: np.ndarray, chosen: np.ndarray
    ) -> Values:
        """The best log-likelihood of the chosen levels, if each has its own effects."""
        levels = np.flatnonzero(chosen)
        some = _only(rows, used := np.isin(of_row, levels))
        if len(levels) < 2:
            return self._fit(self.alone, index, some).reached
        effects = tuple(
            dataclasses.replace(effect, slopes=tuple(f"{i}.{level}" for level in levels[1:]))
            for i, effect in enumerate(self.effects)
        )
        model = Outline((Stratum(self.alone.family, self.alone.names, effects=effects),))
        design = np.tile(1.0 * (of_row[used, None] == levels[1:]), len(effects))
        some = some.replace(covariates=np.broadcast_to(design, (len(some.size), *design.shape)))
        return self._fit(model, index, some).reached

    def _fit(self, model: Model, index: tuple[int, ...], rows: Rows) -> Estimate:
        fit, shape = self.fit, np.shape(rows.size)
        own = fit._model.strata[0].own(fit._model.named(fit._estimate.last[index]))
        fixed: dict[str, Values] = {name: np.full(shape, own[name]) for name in self.kept}
        if confounded := self.alone.confounded(self.kept):
            fixed |= parameter_values("fixed", model, confounded.held, shape)
        return Estimator(model)(Task.of(rows.padded(), fixed))


def _only(rows: Rows, used: np.ndarray) -> Rows:
    some = rows.replace(covariates=None).map_columns(lambda column: column[:, used])
    return some.replace(size=some.units.sum(axis=-1).astype(int))
