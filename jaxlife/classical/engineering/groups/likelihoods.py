"""Likelihood ratios between groups that are fitted apart, with a common shape, and pooled.

Groups are fitted as a batch, so their number adds nothing to compile. A common shape is found by a
search over the sum of their profile likelihoods. Every function takes several versions of the
groups at once, along a first axis, as a bootstrap needs.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import numpy as np

from jaxlife.classical.estimators.estimator import Estimator
from jaxlife.data.rows.base import Rows
from jaxlife.data.rows.censored import CensoredRows
from jaxlife.data.rows.intervals import IntervalRows
from jaxlife.engine.chunks import take_rows
from jaxlife.engine.precision import Values
from jaxlife.families.core.parameter import NO_UNIT
from jaxlife.models.model import Model
from jaxlife.models.options import Task
from jaxlife.needs import Need


class Fits(NamedTuple):
    """(version, group), with the unconstrained coefficients along a further axis.

    `height` is the greatest log-likelihood, even where no coefficients reach it.
    """

    values: np.ndarray
    height: np.ndarray


class Ratios(NamedTuple):
    """The statistics and degrees of freedom of each version, by test, and the fits behind them.

    Attributes:
        tested: the groups that have enough failures for a shape of their own.
        common, among_tested: the fits with one shape for all the groups, or for those alone.
    """

    tests: dict[str, tuple[np.ndarray, np.ndarray]]
    separate: Fits
    pooled: Fits
    tested: np.ndarray
    common: Fits | None = None
    among_tested: Fits | None = None


@dataclasses.dataclass(frozen=True)
class Groups:
    """Each group's rows have an axis of versions. They are stacked by kind and width."""

    model: Model
    members: Sequence[Rows]
    fixed: Mapping[str, float]

    def __post_init__(self) -> None:
        alike: dict[object, list[int]] = {}
        for place, rows in enumerate(self.members):
            alike.setdefault((jax.tree.structure(rows), rows.width), []).append(place)
        stacks = [
            (places, jax.tree.map(lambda *x: np.stack(x, 1), *(self.members[i] for i in places)))
            for places in alike.values()
        ]
        vars(self).update(_stacks=stacks)

    @property
    def free(self) -> list[str]:
        """The free parameters, with the one that carries the unit of time last."""
        names = [name for name in self.model.names if name not in self.fixed]
        return sorted(names, key=self._has_unit)

    @property
    def has_free_scale(self) -> bool:
        """Whether the last free parameter scales time or the hazard."""
        last = self.free[-1]
        return self._has_unit(last) or self.model.roles[last].power_of == "sf"

    def _has_unit(self, name: str) -> bool:
        return self.model.roles[name].unit != NO_UNIT

    def ratios(self, tolerance: float) -> Ratios:
        pooled = dataclasses.replace(self, members=[_pooled(self.members)])._fits()
        separate, count, free = self._fits(), len(self.members), self.free
        failures, own = self._failures, self._have_estimates(separate)
        if len(free) != 2 or not self._has_unit(free[1]):
            tested = own | (len(free) == 1) | (failures >= len(free)) & np.isfinite(separate.height)
            if not tested.all():
                pooled = dataclasses.replace(self, members=[_pooled(self.members, tested)])._fits()
            gain = np.where(tested, separate.height, 0).sum(axis=1) - pooled.height[:, 0]
            overall = _test(gain, len(free) * (tested.sum(axis=1) - 1) * failures.any(axis=1))
            return Ratios({"overall": overall}, separate, pooled, tested)

        start = pooled.values[:, 0, self.model.names.index(free[0])]
        common = among = self._with_common_shape(start, failures > 0, tolerance)
        if (own != (failures > 0)).any():
            among = self._with_common_shape(start, own, tolerance)
        shape = _shape_test(separate, among, own)
        scale = _test(
            common.height.sum(axis=1) - pooled.height[:, 0], (count - 1) * failures.any(axis=1)
        )
        overall = np.where(shape[1] > 0, shape[0], 0) + scale[0], shape[1] + scale[1]
        tests = {"overall": overall, "shape": shape, "scale": scale}
        return Ratios(tests, separate, pooled, own, common, among)

    def shape_test(self, start: float, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """That of `ratios` alone, from a guess at the unconstrained shape."""
        separate = self._fits()
        own = self._have_estimates(separate)
        among = self._with_common_shape(np.full(len(own), start), own, tolerance)
        return _shape_test(separate, among, own)

    @property
    def _failures(self) -> np.ndarray:
        return np.array([rows.failures.sum(axis=-1) for rows in self.members]).T

    def _have_estimates(self, separate: Fits) -> np.ndarray:
        return ~np.isnan(separate.values[..., 0]) & (self._failures >= len(self.free))

    def _with_common_shape(self, start: np.ndarray, counted: np.ndarray, tolerance: float) -> Fits:
        from scipy.optimize import elementwise

        def loss(shape: np.ndarray, version: np.ndarray) -> np.ndarray:
            which = version.astype(int).ravel()
            height = self._fits(which, shape.ravel(), counted[which]).height
            return -height.sum(axis=1).reshape(shape.shape)

        best, every = np.full(len(start), np.nan), np.arange(len(start))
        if len(usable := every[np.isfinite(start) & counted.any(axis=1)]):
            middle, given = start[usable], {"args": (1.0 * usable,)}
            with np.errstate(all="ignore"):
                around = elementwise.bracket_minimum(
                    loss, middle, xl0=middle - 0.25, xr0=middle + 0.25, maxiter=5, **given
                )
                wanted = {"xatol": tolerance**0.5 / 100, "fatol": tolerance}
                found = elementwise.find_minimum(loss, around.bracket, tolerances=wanted, **given)
            best[usable] = np.where(around.success & found.success, found.x, np.nan)
        return self._fits(every, best, counted)

    def _fits(
        self,
        versions: np.ndarray | None = None,
        shape: np.ndarray | None = None,
        counted: np.ndarray | None = None,
    ) -> Fits:
        """A group that is not `counted`, or has no failures, gets a height of 0."""
        versions = np.arange(len(self.members[0].size)) if versions is None else versions
        size = len(versions), len(self.members)
        found = Fits(np.full((*size, len(self.model.names)), np.nan), np.zeros(size))
        counted = self._failures[versions] > 0 if counted is None else counted
        for places, stack in vars(self)["_stacks"]:
            version, member = np.nonzero(counted[:, places])
            if not len(version):
                continue
            rows = take_rows(stack, (versions[version], member))
            held = {name: np.full(len(rows.size), x) for name, x in self.fixed.items()}
            if shape is not None:
                held[self.free[0]] = shape[version]
            estimate = Estimator(self.model)(Task.of(rows, held))
            # Data that are all left-censored can be made certain, as can survivors alone.
            certain = ((rows.bounds[0] == 0) | (rows.units == 0)).all(axis=1)
            where = version, np.array(places)[member]
            found.values[where] = estimate.unconstrained
            found.height[where] = np.where(certain, 0.0, estimate.reached)
        return found


def _shape_test(separate: Fits, among: Fits, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return _test(np.where(own, separate.height - among.height, 0).sum(axis=1), own.sum(axis=1) - 1)


def _test(gain: np.ndarray, df: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.where(df > 0, 2 * np.maximum(gain, 0), np.nan), np.maximum(df, 0)


def _pooled(members: Sequence[Rows], kept: np.ndarray | None = None) -> Rows:
    """Each version's rows together, without their padding."""

    def joined(columns: Sequence[Values | None], absent: float = 0.0) -> np.ndarray:
        pairs = zip(columns, members, strict=True)
        return np.hstack([np.full(y.units.shape, absent) if x is None else x for x, y in pairs])

    count = joined([x.units * (1 if kept is None else kept[:, [i]]) for i, x in enumerate(members)])
    order = np.argsort(count == 0, axis=1, kind="stable")[
        :, : max((count > 0).sum(axis=1).max(), 1)
    ]
    lower, upper = (joined([rows.bounds[end] for rows in members]) for end in (0, 1))
    entry, cutoff = (
        joined(columns, absent) if any(x is not None for x in columns) else None
        for columns, absent in (
            ([x.entry for x in members], 0),
            ([x.cutoff for x in members], np.inf),
        )
    )
    rows = IntervalRows(lower, upper, count, entry, count.sum(axis=1).astype(int), cutoff=cutoff)
    rows = rows.map_columns(lambda column: np.take_along_axis(column, order, 1))
    exact = all(each.offers(Need.NO_INTERVALS) for each in members)
    return (CensoredRows.of(rows) if exact else rows).padded()
