"""The coordinates of one family's parameters, for fits and for posteriors.

They have no unit, and they measure a distribution where the data carry information. A complete
sample shows the whole distribution, so each coordinate is a unit-free parameter. Other data may
show only the lowest few percent, far below the scale. One coordinate is then the log of the
cumulative hazard at the failures' typical time, and the scale follows from it and the shapes.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife import tolerances
from jaxlife.families import interface
from jaxlife.families.core.parameter import NO_UNIT, ROUGHLY_PER_TIME, Parameter, Pilot, Unit
from jaxlife.families.core.pivot import Pivot
from jaxlife.families.core.unit_free import from_unit_free, resolve, to_unit_free
from jaxlife.families.distribution import Distribution
from jaxlife.models.degeneracy import Degeneracy
from jaxlife.numerics import linalg, taylor
from jaxlife.numerics.ranges import ClosedRange
from jaxlife.numerics.solver.verdict import Patience
from jaxlife.numerics.taylor import Point

_LOG_LOG_TWO = math.log(math.log(2))


class Located(NamedTuple):
    """A point's distribution, and the steps on the way to it.

    Attributes:
        centre: the log time at which the parameters lose their units.
        unbent: each free parameter's unconstrained value, before any `_bend`.
        log_stride: the log Jacobian of the unit-free values, which leaves out the location.
    """

    distribution: Distribution
    centre: Array
    unbent: dict[str, Array]
    log_stride: Array | float


@dataclass(frozen=True)
class FamilyChart:
    """The `Chart` of one family.

    A parameter that is neither free nor fixed has the unit-free unconstrained value 0.

    Attributes:
        anchors_power: whether a power is `anchored` for a complete sample too.
        polynomial: stands in for `placement` close to one point.
    """

    family: type[Distribution]
    free: tuple[str, ...]
    fixed: Mapping[str, Array]
    pilot: Pilot
    anchors_power: bool = False
    polynomial: taylor.TaylorPolynomial | Callable[[Point], Sequence[Array]] | None = None

    @functools.cached_property
    def location(self) -> Parameter | None:
        """The parameter whose coordinate is the log cumulative hazard at m, less the data's level.

        That coordinate slides the whole distribution along log time, so every parameter with a
        unit must be able to follow. A power with a unit is already a measure of the level at m.
        """
        timed = [
            p for p in interface.inferred_parameters(self.family).values() if p.unit is not NO_UNIT
        ]
        if self.pilot.level is None or any(p.power_of or p.name in self.fixed for p in timed):
            return None
        able = (p for p in timed if self._unit(p).locates and not self._folds(p))
        chosen = next(able, None)
        return None if any(self._stays(p) for p in timed if p is not chosen) else chosen

    @functools.cached_property
    def anchored(self) -> Parameter | None:
        """The power that is measured from the value that gives the data's level at m."""
        powers = [
            p
            for p in map(interface.inferred_parameters(self.family).__getitem__, self.free)
            if p.power_of
        ]
        if self.pilot.level is None:
            return powers[0] if powers and self.anchors_power and len(self.free) > 1 else None
        return next((p for p in powers if not self.location or self.scales_hazard(p)), None)

    @property
    def shares_level(self) -> bool:
        """Whether the location's coordinate is only a part of the level.

        A power of the observed tail is left out of it, so that it can still be solved for.
        """
        assert self.location
        parameters = interface.inferred_parameters(self.family).values()
        return self.location.unit is ROUGHLY_PER_TIME or any(map(self.scales_hazard, parameters))

    @property
    def level(self) -> Array:
        """The data's level, from which a location is measured."""
        assert self.pilot.level is not None
        return self.pilot.level

    @property
    def pivot(self) -> Pivot:
        """Its reading of the baseline is the location's coordinate."""
        return Pivot(self.pilot.centre, self.pilot.side, self.level)

    @property
    def is_placed(self) -> bool:
        """Whether the data's level places the distribution."""
        return self.pilot.level is not None and bool(self.location or self.anchored)

    def distribution(self, point: Point) -> Distribution:
        return self.locate(point).distribution

    def coefficients(self, point: Point) -> dict[str, Array]:
        return interface.unconstrained(self.relabelled(self.distribution(point)))

    # A family that has a structure overrides the next four.

    @property
    def patience(self) -> Patience:
        if interface.holds_powers(self.family):
            return Patience()
        wide = tolerances.DECISIVE_FOR_A_SPREAD * self.pilot.spread**2
        return Patience(1, jnp.maximum(tolerances.DECISIVE_CURVATURE, wide))

    @property
    def has_enough_failures(self) -> Array | bool:
        return True

    def relabelled(self, d: Distribution) -> Distribution:
        """With any components in order."""
        return d

    def degeneracy(self, d: Distribution) -> Degeneracy | None:  # noqa: ARG002
        return None

    def locate(self, point: Point) -> Located:
        placed = list((self.polynomial or self.placement)(point))
        centre = placed.pop(0) if self.location else self.pilot.centre
        return self._at(dict(zip(self.free, point, strict=True)), centre, *placed)

    def placement(self, point: Point) -> list[Array]:
        """The location's log time, if there is a location, and then the power's anchor, if any."""
        coordinates = dict(zip(self.free, point, strict=True))
        centre, found = self.pilot.centre, []
        if self.location:
            centre = self._slide(coordinates)
            found.append(centre)
        if self.anchored:
            found.append(self._anchor(self._at(coordinates, centre).distribution))
        return found

    def near(self, point: Array, order: int) -> Self:
        if not (self.location or self.anchored):
            return self
        polynomial = taylor.polynomial_of(lambda x: jnp.stack(self.placement(x)), point, order)
        return replace(self, polynomial=polynomial)

    def point(self, stacked: Array) -> Array:
        return self.point_of(interface.from_stacked(self.family, stacked))

    def point_of(self, d: Distribution) -> Array:
        unbent = {
            name: self._unbend(
                interface.inferred_parameters(d)[name], interface.unconstrained_value(d, name)
            )
            for name in self.free
        }
        return self._point(d, unbent)

    def starts(self, given: Mapping[str, Array]) -> Array:
        suggested = list(interface.starts(self.family, self.pilot))
        found = [self._start(suggested[0], given)[None]] if given else []
        if not self.is_placed:
            return jnp.concatenate([*found, jnp.stack([self._start(x, {}) for x in suggested])])
        dtype, names = self.pilot.centre.dtype, self.family.parameter_names
        table = {k: jnp.array([x.get(k, 0.0) for x in suggested], dtype) for k in names}
        own = jax.vmap(lambda unit_free: self._start(unit_free, {}))(table)
        if self.location and self.shares_level:
            # The power may account for a low level, or the location may.
            own = jnp.concatenate([own, self._levelled(own[0], self.location)[None]])
        # After a late entry the level is a guess, and too high a one can land on a plateau.
        origin = self._pivot_of(self.anchored).origin if self.anchored else self.level
        fall = self._axis(self.anchored or self.location) * jnp.where(self.level > 0, origin, 0.0)
        return jnp.concatenate([*found, own, (own[0] - fall)[None]])

    def loses_digits(self, d: Distribution) -> Array:
        """Whether a parameter's log is so large that its rounding could pass for a gain."""
        logs = jnp.stack([to_unit_free(d, name, self.pilot.centre) for name in self.free])
        return linalg.largest(jnp.abs(logs)) > tolerances.LARGEST_LOG_PARAMETER

    def onto_ends(self, stacked: Array, point: Array) -> Array:
        d = interface.from_stacked(self.family, stacked)
        values = interface.unconstrained(d)
        for name, coordinate in zip(self.free, point, strict=True):
            if closed := self._folds(interface.inferred_parameters(d)[name]):
                end = closed.onto_end(closed.fold(coordinate))
                values[name] = jnp.where(jnp.isinf(end), end, values[name])
        return jnp.stack(list(values.values()))

    def moves(self, start: Array, stacked: Array) -> Array:
        # Straight about the last point, so that a scale that went far and then settled is near.
        straight = self.polynomial
        if isinstance(straight, taylor.TaylorPolynomial):
            straight = straight._replace(hessians=None)
        first = replace(self, polynomial=straight).distribution(start)
        return self.moves_between(first, interface.from_stacked(self.family, stacked))

    def moves_between(self, first: Distribution, last: Distribution) -> Array:
        def move(name: str) -> Array | float:
            if name in self.fixed:
                return 0.0
            before, after = (to_unit_free(x, name, self.pilot.centre) for x in (first, last))
            support = interface.parameter(last, name).support
            if not isinstance(support, ClosedRange):
                return after - before
            held = jnp.where(after < before, support.has_lower, support.holds_upper)
            return jnp.where(held, 0.0, after - before)

        return jnp.stack([move(name) for name in self.family.parameter_names])

    def log_time_of(self, d: Distribution) -> Array:
        """That at which the location's unit-free value is 0."""
        assert self.location
        return interface.unconstrained_value(d, self.location.name) / self.location.unit.dimension(
            d
        )

    def unslid(self, d: Distribution) -> tuple[Distribution, Array]:
        """The `baseline` of any member, and the log time to which the location has slid it."""
        log_time = self.log_time_of(d)
        kept = (p for p in interface.inferred_parameters(d).values() if not self.scales_hazard(p))
        unit_free = {p.name: to_unit_free(d, p.name, log_time) for p in kept}
        return from_unit_free(self.family, unit_free, {}, jnp.zeros_like(log_time)), log_time

    def baseline(self, point: Point) -> Distribution:
        """The member that the location slides: its own log time is 0."""
        coordinates = dict(zip(self.free, point, strict=True))
        return self._at(coordinates, jnp.zeros_like(self.pilot.centre), bends=False).distribution

    # A posterior's chart overrides the next five, to follow the caller's priors.

    def _unit(self, parameter: Parameter) -> Unit:
        return parameter.unit

    def _stays(self, parameter: Parameter) -> bool:  # noqa: ARG002
        """Whether the parameter must not follow the location."""
        return False

    def _folds(self, parameter: Parameter) -> ClosedRange | None:
        closed = parameter.support
        return closed if isinstance(closed, ClosedRange) and not parameter.power_of else None

    def _bend(self, parameter: Parameter, value: Array) -> Array:  # noqa: ARG002
        return value

    def _unbend(self, parameter: Parameter, value: Array) -> Array:  # noqa: ARG002
        return value

    def scales_hazard(self, parameter: Parameter) -> bool:
        return parameter.power_of == self.pilot.side and parameter.name not in self.fixed

    def _slide(self, coordinates: Mapping[str, Array]) -> Array:
        assert self.location
        baseline = self.baseline([coordinates[name] for name in self.free])
        level = self.pivot.level(coordinates[self.location.name])
        return self.pivot.log_time - interface.log_quantile(baseline, level)

    def _lift(self, d: Distribution, unbent: Mapping[str, Array]) -> Array:  # noqa: ARG002
        """The location's coordinate: the inverse of `_slide`."""
        return self.pivot.read_from(*self.unslid(d))

    def _anchor(self, d: Distribution) -> Array:
        assert self.anchored
        return interface.unconstrained_value(d, self.anchored.name) - self._pivot_of(
            self.anchored
        ).read_from(d)

    def _pivot_of(self, power: Parameter, *, median: bool = False) -> Pivot:
        """It moves with the power's log, and reads 0 at the data's level or at the median."""
        pilot = self.pilot
        pivot = Pivot(pilot.centre, power.power_of or "sf")
        if median or pilot.level is None:
            return pivot._replace(origin=_LOG_LOG_TWO)
        seen = Pivot(pilot.centre, pilot.side).level(pilot.level)
        same = pivot.side == pilot.side
        return pivot._replace(origin=pilot.level if same else pivot.read(seen))

    def _frame(self, parameter: Parameter, d: Distribution) -> tuple[Array | float, Array | float]:
        """The origin and stride of a coordinate."""
        if self.location:
            return 0.0, 1.0
        level, powers = (
            self.pilot.level,
            (p.power_of for p in interface.inferred_parameters(d).values()),
        )
        if level is not None and self._folds(parameter) and not any(powers):
            # Rates that may be 0 add up to the hazard, so their folds are on its scale.
            return 0.0 if parameter.unit is NO_UNIT else level, 1.0
        return parameter.origin(d, self.pilot), parameter.stride(d, self.pilot)

    def _at(
        self,
        coordinates: Mapping[str, Array],
        centre: Array,
        anchor: Array | None = None,
        *,
        bends: bool = True,
    ) -> Located:
        """Without an `anchor`, an anchored power has the unit-free value 0."""
        unbent, strides = {}, []

        def rule(parameter: Parameter, d: Distribution) -> Array:
            name, unit = parameter.name, self._unit(parameter)
            if name in self.fixed:
                return self.fixed[name]
            if name not in coordinates or (parameter is self.anchored and anchor is None):
                return jnp.asarray(parameter.unit.offset(d, centre), centre.dtype)
            if parameter is self.location:
                unbent[name] = jnp.asarray(parameter.unit.offset(d, centre))
                return self._bend(parameter, unbent[name]) if bends else unbent[name]
            if parameter is self.anchored and anchor is not None:
                unbent[name] = anchor + coordinates[name]
                return self._bend(parameter, unbent[name])
            origin, stride = self._frame(parameter, d)
            closed, coordinate = self._folds(parameter), coordinates[name]
            unit_free = origin + stride * (closed.fold(coordinate) if closed else coordinate)
            unbent[name] = unit.applied(unit_free, d, centre)
            strides.append(stride)
            return self._bend(parameter, unbent[name])

        d = resolve(self.family, rule)
        # Each parameter's frame depends only on others, so the Jacobian is triangular.
        logs = [jnp.log(x) for x in strides if not isinstance(x, float) or x != 1]
        return Located(d, centre, unbent, linalg.total(logs) if logs else 0.0)

    def _point(self, d: Distribution, unbent: Mapping[str, Array]) -> Array:
        centre = self.pilot.centre
        if self.location:
            centre = unbent[self.location.name] / self.location.unit.dimension(d)

        def coordinate(parameter: Parameter) -> Array:
            if parameter is self.location:
                return self._lift(d, unbent)
            if parameter is self.anchored:
                return unbent[parameter.name] - self._anchor(d)
            origin, stride = self._frame(parameter, d)
            unit_free = self._unit(parameter).removed(unbent[parameter.name], d, centre)
            closed, plain = self._folds(parameter), (unit_free - origin) / stride
            return closed.unfold(plain) if closed else plain

        return jnp.stack([coordinate(interface.inferred_parameters(d)[name]) for name in self.free])

    def _start(self, unit_free: Mapping[str, Array | float], given: Mapping[str, Array]) -> Array:
        d = from_unit_free(self.family, unit_free, {**given, **self.fixed}, self.pilot.centre)
        if self.location:
            d = self._with_median_at_centre(d, given)
        alone = self.location if self.location and not self.shares_level else None
        point = self._point(d, {name: self._first_value(d, name, given) for name in self.free})
        for parameter in filter(None, [self.anchored, alone]):
            levelled = self._levelled(point, parameter)
            is_given = parameter.name in given and ~jnp.isnan(given[parameter.name])
            point = levelled if is_given is False else jnp.where(is_given, point, levelled)
        return point

    def _with_median_at_centre(self, d: Distribution, given: Mapping[str, Array]) -> Distribution:
        """A family's starts leave its power to be solved for, as if for a complete sample."""
        values = interface.unconstrained(d)
        for name in self.free:
            power = interface.inferred_parameters(d)[name]
            if power.power_of and power is not self.anchored:
                move = -self._pivot_of(power, median=True).read_from(d)
                values[name] += jnp.where(jnp.isnan(given.get(name, jnp.nan)), move, 0.0)
        return interface.from_unconstrained(self.family, values)

    def _first_value(self, d: Distribution, name: str, given: Mapping[str, Array]) -> Array:
        """A start's unbent value. Taken as it is, it bends into any prior's range."""
        parameter, value = (
            interface.inferred_parameters(d)[name],
            interface.unconstrained_value(d, name),
        )
        if self._unit(parameter) is NO_UNIT:
            return to_unit_free(d, name, self.pilot.centre)
        if self._folds(parameter) and not self.location:
            is_open = jnp.isnan(given.get(name, jnp.nan))
            return value + jnp.where(is_open, self._frame(parameter, d)[0], 0.0)
        return value

    def _levelled(self, point: Array, parameter: Parameter) -> Array:
        """With this parameter at the value that gives the data's level."""
        # Not a `where`, which would keep the work of finding the coordinate that it replaces.
        pairs = zip(self._axis(parameter), point, strict=True)
        return jnp.stack([jnp.zeros_like(x) if chosen else x for chosen, x in pairs])

    def _axis(self, parameter: Parameter | None) -> np.ndarray:
        return np.array(
            [interface.inferred_parameters(self.family)[name] is parameter for name in self.free]
        )
