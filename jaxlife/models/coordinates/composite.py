"""The coordinates of a model with several strata, or with covariates.

Each stratum's baseline has its family's own chart. A shared parameter belongs to the first stratum
that has it, and the later ones take its value as given. The slopes' coordinates come last. Where it
can be, a baseline is that of a typical failure's covariates, and not of covariates at 0.
"""

from __future__ import annotations

import collections
import dataclasses
import functools
import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.data.rows.base import Observations, Rows
from jaxlife.data.rows.prepared import Prepared
from jaxlife.engine.precision import Values, as_formula_input
from jaxlife.families import interface
from jaxlife.families.core.parameter import Pilot, by_spread
from jaxlife.families.distribution import Distribution
from jaxlife.models.coordinates.family import FamilyChart
from jaxlife.models.coordinates.pilot import rough_fit
from jaxlife.models.coordinates.regressors import Regressors
from jaxlife.models.effects.effect import Effect, split
from jaxlife.models.model import Coefficients, Model, Stratum
from jaxlife.numerics import taylor
from jaxlife.numerics.taylor import Point

# From a stratum, its data, and its free and fixed parameters under the family's names.
MakeChart = Callable[[Stratum, Prepared, tuple[str, ...], dict[str, Array]], FamilyChart]


class StratumLayout(NamedTuple):
    """What a stratum has of a model's free coefficients, whatever the data.

    Attributes:
        free: its own parameters, under the family's names.
        shared: those that an earlier stratum owns, likewise.
        centred: for each effect, whether the baseline can move to other values of its covariates.
    """

    stratum: Stratum
    free: tuple[str, ...]
    shared: tuple[str, ...]
    slopes: tuple[str, ...]
    centred: tuple[bool, ...]

    @property
    def moved(self) -> frozenset[str]:
        """The family's parameters that differ between the centre and covariates of 0."""
        effects = itertools.compress(self.stratum.effects, self.centred)
        prints = filter(None, (effect.footprint(self.stratum.family) for effect in effects))
        return frozenset(name for each in prints for name in each.moved)


def lay_out(
    model: Model, fixed: Collection[str], with_prior: Collection[str] = ()
) -> list[StratumLayout]:
    """A coefficient `with_prior` keeps a coordinate to itself, so that its prior stays on it."""
    found, taken = [], set[str]()
    users = collections.Counter(name for stratum in model.strata for name in stratum.names)
    for stratum in model.strata:
        moving = {own: name for own, name in stratum.renamed.items() if name not in fixed}
        loose = {own for own, name in moving.items() if name not in with_prior and users[name] < 2}
        found.append(
            StratumLayout(
                stratum,
                tuple(own for own, name in moving.items() if name not in taken),
                tuple(own for own, name in moving.items() if name in taken),
                tuple(name for name in stratum.slopes if name not in fixed),
                tuple(_can_centre(effect, stratum, loose) for effect in stratum.effects),
            )
        )
        taken.update(stratum.names)
    return found


def _can_centre(effect: Effect, stratum: Stratum, loose: set[str]) -> bool:
    """The `loose` parameters must be able to take up a constant, in the same way for every row."""
    footprint, varying = effect.footprint(stratum.family), {x.parameter for x in stratum.effects}
    return footprint is not None and footprint.moved <= loose and not footprint.read & varying


def coordinate_names(model: Model, fixed: Collection[str]) -> tuple[str, ...]:
    """The free coefficients, in the order of any model's coordinates."""
    return _names(lay_out(model, fixed))


def _names(layouts: Sequence[StratumLayout]) -> tuple[str, ...]:
    own = (layout.stratum.renamed[name] for layout in layouts for name in layout.free)
    return (*own, *(name for layout in layouts for name in layout.slopes))


class StratumChart(NamedTuple):
    """A stratum with its data, and where its parts lie in longer vectors.

    Attributes:
        span, slope_span: those of its baseline and of its slopes, among the coordinates.
        stacked_span: that of its parameters, among those of all the baselines.
    """

    layout: StratumLayout
    data: Prepared
    chart: FamilyChart
    regressors: tuple[Regressors, ...]
    span: slice
    slope_span: slice
    stacked_span: slice

    @property
    def sd(self) -> Array:
        """That of each slope's column."""
        return _joined([each.sd for each in self.regressors])

    def slopes(self, point: Array) -> Array:
        """Fixed ones too, from all of the model's coordinates."""
        return _joined([each.slopes(own) for each, own in self.by_effect(point)])

    def coordinates(self, slopes: Array) -> Array:
        return _joined([each.coordinates(own) for each, own in self._by_slopes(slopes)])

    def by_effect(self, point: Array) -> list[tuple[Regressors, Array]]:
        """Each effect with its own part of the model's coordinates."""
        spans = _end_to_end([len(each.start) for each in self.regressors])
        return [(x, point[self.slope_span][s]) for x, s in zip(self.regressors, spans, strict=True)]

    def rows_under(self, baseline: Distribution, point: Array) -> Distribution:
        """The distribution of each row."""
        predictors = [
            (x.predictor.at(own) + x.lift(own), x.predictor.log_starts)
            for x, own in self.by_effect(point)
        ]
        return self.layout.stratum.under(baseline, predictors)

    def holding(self, known: Coefficients) -> FamilyChart:
        """Its chart, with the values that earlier strata have given to shared parameters."""
        renamed = self.layout.stratum.renamed
        shared = {own: as_formula_input(known[renamed[own]]) for own in self.layout.shared}
        return dataclasses.replace(self.chart, fixed={**self.chart.fixed, **shared})

    def recentred(self, d: Distribution, slopes: Array, direction: int) -> Distribution:
        """A baseline moved from covariates at 0 to their centre, or back if `direction` is -1."""
        effects = zip(self.layout.stratum.effects, self._by_slopes(slopes), strict=True)
        for effect, (each, own) in itertools.compress(effects, self.layout.centred):
            d = effect.apply(d, direction * each.at_centre(own))
        return d

    def _by_slopes(self, slopes: Array) -> list[tuple[Regressors, Array]]:
        spans = _end_to_end([len(each.sd) for each in self.regressors])
        return [(each, slopes[span]) for each, span in zip(self.regressors, spans, strict=True)]


def _regressors(
    layout: StratumLayout,
    rows: Rows,
    data: Prepared,
    fixed: Mapping[str, Array],
    with_prior: Collection[str],
) -> Iterator[Regressors]:
    stratum = layout.stratum
    if not stratum.effects:
        return
    assert rows.covariates is not None
    columns = split(stratum.effects, jnp.asarray(rows.covariates))
    for effect, own, centred in zip(stratum.effects, columns, layout.centred, strict=True):
        made = functools.partial(
            Regressors.of,
            own,
            data.summary(),
            {j: fixed[name] for j, name in enumerate(effect.slopes) if name in fixed},
            with_prior=[j for j, name in enumerate(effect.slopes) if name in with_prior],
        )
        found = made(centred=centred)
        if not _can_centre(effect, stratum, set(stratum.renamed)):
            # The family cannot take up a constant, but hardly tells one from its own parameters.
            found = found._replace(independent=made(centred=True).independent)
        yield found


def _has_rough_fit(layout: StratumLayout) -> bool:
    effects = layout.stratum.effects
    return bool(effects) and layout.centred[0] and not (effects[0].parameter or effects[0].steps)


def _stride(effect: Effect, family: type[Distribution], pilot: Pilot) -> Array | float:
    """About the change in a predictor that moves a distribution by its own width."""
    if effect.parameter is None:
        return pilot.spread if effect.kind == "aft" else 1.0
    parameter = interface.inferred_parameters(family)[effect.parameter]
    if parameter.stride is by_spread or parameter is interface.scale(family):
        return pilot.spread
    return unit_of(effect, family, pilot)


def unit_of(effect: Effect, family: type[Distribution], pilot: Pilot) -> Array | float:
    """1, unless the predictor is added to a parameter that has a unit of time and is not a log."""
    power = effect.parameter and interface.inferred_parameters(family)[effect.parameter].unit.power
    return jnp.exp(power * pilot.centre) if power else 1.0


@dataclasses.dataclass(frozen=True)
class CompositeChart:
    """A `Chart`. `polynomial` stands in for `stacked_baselines` close to one point."""

    model: Model
    strata: tuple[StratumChart, ...]
    polynomial: taylor.TaylorPolynomial | None = None

    @classmethod
    def of(
        cls,
        model: Model,
        observations: Observations,
        fixed: Mapping[str, Array],
        make: MakeChart = lambda x, data, free, held: FamilyChart(x.family, free, held, data.pilot),
        with_prior: Collection[str] = (),
        *,
        refined: bool = False,
    ) -> CompositeChart:
        """If `refined`, a rough regression takes the place of the data's own pilot."""
        layouts, strata = lay_out(model, fixed, with_prior), []
        spans = _end_to_end([len(x.free) for x in layouts] + [len(x.slopes) for x in layouts])
        stacked = _end_to_end([len(x.stratum.names) for x in layouts])
        for layout, *places in zip(layouts, spans, spans[len(layouts) :], stacked, strict=False):
            stratum, rows = layout.stratum, observations.samples[layout.stratum.sample]
            data, unknown = rows.prepare(), dict.fromkeys(layout.shared, jnp.zeros(()))
            found = list(_regressors(layout, rows, data, fixed, with_prior))
            if refined and _has_rough_fit(layout):
                on_time = stratum.effects[0].kind == "aft"
                pilot, start = rough_fit(data.summary(), data.pilot, found[0], on_time=on_time)
                data, found[0] = data.with_pilot(pilot), found[0]._replace(start=start)
            strides = (_stride(effect, stratum.family, data.pilot) for effect in stratum.effects)
            regressors = tuple(map(Regressors.with_stride, found, strides))
            chart = make(stratum, data, layout.free, stratum.own(fixed) | unknown)
            strata.append(StratumChart(layout, data, chart, regressors, *places))
        return cls(model, tuple(strata))

    @property
    def free(self) -> tuple[str, ...]:
        return _names([each.layout for each in self.strata])

    @property
    def baseline_size(self) -> int:
        """The number of coordinates before those of the slopes."""
        return self.strata[-1].span.stop

    def placed(self, point: Array) -> list[tuple[FamilyChart, Distribution]]:
        """Each baseline, and a chart that is exact at this point and costs nothing more there."""
        found, known = [], dict[str, Values]()
        for each in self.strata:
            chart, own = each.holding(known), list(point[each.span])
            placement = chart.placement(own)
            chart = dataclasses.replace(chart, polynomial=_constant(placement))
            found.append((chart, chart.distribution(own)))
            values = interface.unconstrained(found[-1][1]).values()
            known = dict(zip(each.layout.stratum.names, values, strict=True)) | known
        return found

    def stacked_baselines(self, point: Array) -> Array:
        """Their unconstrained parameters, end to end."""
        if self.polynomial:
            return jnp.stack(self.polynomial(point[: self.baseline_size]))
        return stack_all([d for _, d in self.placed(point)])

    def baselines(self, point: Array) -> list[Distribution]:
        stacked = self.stacked_baselines(point)
        return [
            interface.from_stacked(x.chart.family, stacked[x.stacked_span]) for x in self.strata
        ]

    def near(self, point: Array, order: int) -> CompositeChart:
        exact = dataclasses.replace(self, polynomial=None).stacked_baselines
        polynomial = taylor.polynomial_of(exact, point[: self.baseline_size], order)
        return dataclasses.replace(self, polynomial=polynomial)

    def stacked(self, point: Point) -> Array:
        """The model's unconstrained coefficients."""
        point, parts = taylor.as_vector(point), []
        for each, d in zip(self.strata, self.baselines(point), strict=True):
            slopes = each.slopes(point)
            parts.append((stack_all([each.recentred(d, slopes, -1)]), slopes))
        return self.in_order(parts)

    def coefficients(self, point: Point) -> Coefficients:
        return self.model.named(self.stacked(point))

    def point(self, stacked: Array) -> Array:
        own, slopes = [], []
        for each, d, chart, values in self._taken_apart(stacked):
            own += [chart.point_of(d)] if chart.free else []
            slopes.append(each.coordinates(values))
        return jnp.concatenate([*own, *slopes])

    def starts(self, given: Mapping[str, Array]) -> Array:
        """Each stratum takes its family's starts in turn, all with the same slopes."""
        known, tables = dict[str, Values](), []
        for each in self.strata:
            chart = each.holding(known)
            if chart.free:
                tables.append(chart.starts({}))
                values = chart.coefficients(tables[-1][0]).values()
                known = dict(zip(each.layout.stratum.names, values, strict=True)) | known
        turns = np.arange(max(map(len, tables), default=1))
        slopes = _joined([x.start for each in self.strata for x in each.regressors])
        flat = jnp.tile(slopes, (len(turns), 1))
        own = jnp.concatenate([*(table[turns % len(table)] for table in tables), flat], axis=1)
        return jnp.concatenate([self.moved(own[0], given)[None], own]) if given else own

    def moved(self, point: Array, given: Mapping[str, Array]) -> Array:
        """To where the `given` coefficients that are not NaN have those values."""
        places = np.array([self.model.names.index(name) for name in given])
        wanted = jnp.full(len(self.model.names), jnp.nan).at[places].set(list(given.values()))

        def settle(turn: Array, point: Array) -> Array:
            moved = self.point(jnp.where(jnp.isnan(wanted), self.stacked(point), wanted))
            # The slopes move first, about the centre, and the baselines then follow.
            return jnp.where(
                (jnp.arange(len(point)) < self.baseline_size) & (turn == 0), point, moved
            )

        return jax.lax.fori_loop(0, 2, settle, point)

    def onto_ends(self, stacked: Array, point: Array) -> Array:
        return self.in_order(
            [
                (x.chart.onto_ends(stacked[own], point[x.span]), stacked[slopes])
                for x, (own, slopes) in zip(self.strata, self._places, strict=True)
            ]
        )

    def moves(self, start: Array, stacked: Array) -> Array:
        straight = self.polynomial and self.polynomial._replace(hessians=None)
        firsts, parts = dataclasses.replace(self, polynomial=straight).baselines(start), []
        for first, (each, d, chart, slopes) in zip(firsts, self._taken_apart(stacked), strict=True):
            reach = _joined([x.sd / x.predictor.stride for x in each.regressors])
            parts.append((chart.moves_between(first, d), (slopes - each.slopes(0 * start)) * reach))
        return self.in_order(parts)

    def in_order(self, parts: Sequence[tuple[Array, Array]]) -> Array:
        """The model's flat vector, from each stratum's values for its baseline and its slopes."""
        listed = np.concatenate([places for pair in self._places for places in pair])
        _, first = np.unique(listed, return_index=True)
        return jnp.concatenate([values for pair in parts for values in pair])[first]

    @property
    def _places(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Where each stratum's parameters and slopes stand in the model's flat vector."""
        place = {name: i for i, name in enumerate(self.model.names)}
        return [
            (
                np.array([place[k] for k in x.names], int),
                np.array([place[k] for k in x.slopes], int),
            )
            for x in self.model.strata
        ]

    def _taken_apart(
        self, stacked: Array
    ) -> Iterator[tuple[StratumChart, Distribution, FamilyChart, Array]]:
        """Each stratum, with its baseline at the centre, its chart there, and its slopes."""
        for each, (own, slopes) in zip(self.strata, self._places, strict=True):
            d = interface.from_stacked(each.chart.family, stacked[own])
            known = dict(
                zip(each.layout.stratum.names, interface.unconstrained(d).values(), strict=True)
            )
            yield each, each.recentred(d, stacked[slopes], 1), each.holding(known), stacked[slopes]


def stack_all(distributions: Sequence[Distribution]) -> Array:
    return jnp.stack(
        [value for d in distributions for value in interface.unconstrained(d).values()]
    )


def _joined(vectors: Sequence[Array]) -> Array:
    return jnp.concatenate(vectors) if vectors else jnp.zeros(0)


def _constant(values: Sequence[Array]) -> Callable[[Point], Sequence[Array]]:
    return lambda _: values


def _end_to_end(lengths: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in itertools.pairwise([0, *itertools.accumulate(lengths)])]
