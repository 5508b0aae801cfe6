"""A fit's profile intervals and curves: sets up the walks that `profile` solves."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from jaxlife.classical.estimates.base import PointEstimates
from jaxlife.classical.profile import other_maxima
from jaxlife.classical.profile.penalty import Likelihoods, Penalty
from jaxlife.classical.profile.surface import surface
from jaxlife.classical.profile.walks import Walks, find_drops, find_ends
from jaxlife.data.rows.base import Observations
from jaxlife.errors import DataError
from jaxlife.models.coordinates.layout import coordinate_names
from jaxlife.models.options import Task, read_axis
from jaxlife.models.quantities import Coefficient, Functional, Quantity
from jaxlife.models.targets import Target
from jaxlife.numerics.ranges import REAL, ClosedRange
from jaxlife.results import notebook
from jaxlife.results.confidence import Confidence

_CURVE_POINTS, _CURVE_LEVEL = 41, 0.995
# Where the profile stays high, its curve is drawn to this many standard errors.
_CURVE_REACH = 6.0
# Where the scales of targets round to the ends of their ranges.
_ROUNDS_OFF = np.array([7.0, 38.0, 746.0, np.inf])
# A share of a step, and a move in a coordinate.
_AT_AN_END, _OFF_AN_END = 1e-7, 0.5


class Profile(NamedTuple):
    """A target's values, and the highest log-likelihood at each: both (*batch, value).

    Example:
        >>> import jaxlife as jl
        >>> fit = jl.fit("exponential", [2.0, 5.0, 9.0, 4.0])
        >>> values, loglik = fit.profile("scale")
        >>> len(values)
        41
    """

    values: np.ndarray
    loglik: np.ndarray

    def _repr_html_(self) -> str:
        return notebook.html_of("Profile log-likelihood", values=self.values, loglik=self.loglik)


class Profiler:
    """A target of a fit. Its numbers are on the whole real line: (*batch, *its own shape).

    Attributes:
        step: the standard error, unless a flat maximum makes that no guide further out.
        doubts, remarks: what to warn of, and what only to note, about the ends found so far.
    """

    def __init__(self, fit: PointEstimates, target: Quantity) -> None:
        self.fit, self.target = fit, target
        self.doubts, self.remarks = list[str](), list[str]()
        fit._require_unweighted_likelihood("A profile likelihood")
        value, error = map(np.asarray, fit._value_and_error(target, transformed=True))
        self.element, self.points = target.elements(math.prod(value.shape[len(fit.shape) :]))
        if fit._on_ends.any():
            error = self._error_off_ends(value, error)
        self.value, self.error = value, error
        self.closed = isinstance(target.support, ClosedRange)
        has_unit = target.support == REAL or self.closed
        usual = (abs(value), error / 100) if has_unit else (abs(value) / 8, 1.0)
        self.step = np.minimum(error, np.maximum(*usual))

    def likelihoods(self, rows: Observations, parameters: np.ndarray) -> Likelihoods:
        """For data sets that hold the same values fixed as these parameters do."""
        held = self.fit._held_values(parameters, self.fit._specification.held)
        return Likelihoods(self.fit._model, self.element, Task.of(rows, held))

    def ends(self, lower: ArrayLike, upper: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Where the signed root of twice the drop has these values. A NaN asks for no end."""
        roots = np.stack([np.broadcast_to(x, self.value.shape) for x in (lower, upper)], axis=-1)
        found, _, *doubtful = self.reach(roots)
        lost = np.isnan(found) & ~np.isnan(roots) & np.isfinite(self.value + self.error)[..., None]
        if (
            isinstance(self.target, Functional)
            and self.target.is_opaque
            and self.target.support == REAL
        ):
            found = self._toward_zero(found, np.where(lost, roots, np.nan))
        self._doubt(lost & np.isnan(found), *doubtful)
        return found[..., 0], found[..., 1]

    def _toward_zero(self, found: np.ndarray, roots: np.ndarray) -> np.ndarray:
        """A target with no declared range may near 0 over many decades, which takes its log."""
        sign = np.sign(self.value)[..., None]
        if not (wanted := roots * sign < 0).any():
            return found
        assert isinstance(self.target, Functional)
        function = self.target.target
        size = self.target.with_target(Target(lambda d: jnp.abs(function(d)), support=(0, np.inf)))
        logs = Profiler(self.fit, size).reach(np.where(wanted, roots * sign, np.nan))[0]
        return np.where(wanted, sign * np.exp(logs), found)

    def reach(self, roots: np.ndarray) -> tuple[np.ndarray, ...]:
        """The `Ends` for roots along a last axis, and the drop and place of any second maximum."""

        def solve(walks: Walks, z: np.ndarray, places: other_maxima.HighPoints) -> Any:
            ends = find_ends(walks, z, self._limits(walks.step), places)
            rival = np.full(walks.parameters.shape, np.nan)
            drop, peaks = np.full(len(z), np.inf), places.where(places.is_maximum)
            position, place = (x[::-1] for x in peaks.paired_with(walks.owner))
            rival[position], drop[position] = peaks.parameters[place], peaks.drop[place]
            return *ends, np.where((drop < z * z / 2) & (walks.error > 0), drop, np.nan), rival

        return self._walk(np.where(roots < 0, -1.0, 1.0), abs(roots), solve)

    def heights(self, values: np.ndarray) -> np.ndarray:
        """The profile log-likelihood at values along a last axis."""
        direction = np.where(values < self.value[..., None], -1.0, 1.0)

        def solve(walks: Walks, values: np.ndarray, places: other_maxima.HighPoints) -> Any:
            return walks.loglik - find_drops(walks, values, places)

        return self._walk(direction, values, solve)

    def _walk(self, direction: np.ndarray, given: np.ndarray, solve: Callable[..., Any]) -> Any:
        """Solve a walk for each entry of `direction`: (*batch, *the target's shape, walk)."""

        def of_group(rows: Observations, extras: tuple[np.ndarray, ...]) -> Any:
            parameters, covariance, height, value, error, step, direction, given = extras
            shape = (len(height), len(self.points), direction.shape[-1])
            owner, entry, _ = np.indices(shape).reshape(3, -1)
            value, error, step = (x.reshape(shape[:2])[owner, entry] for x in (value, error, step))
            likelihoods, errors = (
                self.likelihoods(rows, parameters),
                np.diagonal(covariance, 0, 1, 2) ** 0.5,
            )
            wanted = np.bincount(owner, error > 0, len(height)) > 0
            places = other_maxima.scan(
                likelihoods, parameters, errors, np.where(wanted, height, np.nan)
            )
            maxima = (owner, self.points[entry], parameters[owner], height[owner], value, error)
            walks = Walks(likelihoods, *maxima, step * direction.ravel())
            found = solve(walks, given.ravel(), places)
            return jax.tree.map(lambda x: x.reshape((*direction.shape, *x.shape[1:])), found)

        fitted = (*self.fit._estimate[:2], self.fit.loglik, self.value, self.error, self.step)
        return self.fit._data.map(of_group, jax.tree.map(np.asarray, (*fitted, direction, given)))

    def _limits(self, step: np.ndarray) -> np.ndarray:
        if self.closed:
            return np.where(step < 0, *self.target.support) - _AT_AN_END * step
        way = np.where(step < 0, -1.0, 1.0)
        values = self.target.scale.constrain(way[:, None] * _ROUNDS_OFF)
        return way * _ROUNDS_OFF[np.argmax(values == values[:, -1:], axis=1)]

    def _error_off_ends(self, value: np.ndarray, error: np.ndarray) -> np.ndarray:
        """A stand-in for the error, from how the target changes as parameters leave their ends."""
        fit = self.fit
        free = [*map(fit._model.names.index, coordinate_names(fit._model, fit._specification.held))]

        def of_group(rows: Observations, extras: tuple[np.ndarray, ...]) -> np.ndarray:
            parameters, on_ends, height, value = extras
            added = np.zeros((len(height), len(self.points)))
            owner, axis, entry = np.nonzero(on_ends[:, free, None] & (added[:, None] == 0))
            penalty = Penalty(parameters[owner], self.points[entry], axis=axis, shift=_OFF_AN_END)
            reached = self.likelihoods(rows, parameters).search(owner, penalty)
            change = reached.value - value.reshape(added.shape)[owner, entry]
            drop = np.maximum(height[owner] - reached.loglik, _OFF_AN_END**2)
            np.add.at(added, (owner, entry), np.nan_to_num(change**2 / drop))
            return added.reshape(value.shape)

        extras = fit._estimate.unconstrained, fit._on_ends, fit.loglik, value
        with np.errstate(all="ignore"):
            added = fit._data.map(of_group, jax.tree.map(np.asarray, extras))
        return np.asarray(np.where(added > 0, np.sqrt(np.nan_to_num(error) ** 2 + added), error))

    def _doubt(
        self, lost: Any, gapped: Any, cut_short: Any, drop: np.ndarray, rival: np.ndarray
    ) -> None:
        fit, name = self.fit, self.target.name
        if (singular := cut_short.reshape(*fit.shape, -1).any(axis=-1)).any():
            where = "a component becomes a spike"
            where = where if fit._model.has_components else "the threshold meets the first failure"
            self.remarks.append(
                f"The interval of {name} stops{among(singular)} where {where}, before the "
                "likelihood has dropped enough. It may be too short."
            )
        if lost.any():
            self.doubts.append(
                f"The profile likelihood of {name} could not be followed to {lost.sum():,} of its "
                "ends; those are NaN."
            )
        has_rival = ~np.isnan(drop).reshape(*fit.shape, -1).all(axis=-1)
        if has_rival.any():
            where = among(has_rival)
            if not fit.shape:
                best = np.unravel_index(np.nanargmin(drop), drop.shape)
                where = _describe(fit, rival[best], drop[best])
            self.doubts.append(
                f"The likelihood has a second maximum inside the confidence set{where}. The "
                "intervals cover both, and may include values between them that fit badly."
            )
        if (apart := gapped.reshape(*fit.shape, -1).any(axis=-1) & ~has_rival).any():
            self.remarks.append(
                f"The profile likelihood of {name} rises again beyond a dip{among(apart)}, toward "
                "a limit of the family. The interval covers both parts."
            )


def among(marked: np.ndarray) -> str:
    return f" for {marked.sum():,} of {marked.size:,} data sets" if marked.ndim else ""


def _describe(fit: PointEstimates, parameters: np.ndarray, drop: float) -> str:
    model = fit._model
    values = {name: model.natural(model.named(parameters), name) for name in model.names}
    free = (f"{k} = {v:.4g}" for k, v in values.items() if k not in fit._specification.fixed)
    height = "below the estimate" if drop >= 0 else "above the estimate, so refit with start="
    return f", at {', '.join(free)}. Its log-likelihood is {abs(drop):.2g} {height}"


def curve(fit: PointEstimates, target: Quantity, values: ArrayLike) -> Profile:
    profiler = Profiler(fit, target)
    centre, error = profiler.value, profiler.error
    if centre.shape != fit.shape:
        raise DataError(
            f"A profile curve needs a target with one value, which {target.name} is not."
        )
    if values is None:
        z = Confidence(_CURVE_LEVEL).z
        ends = np.array(profiler.ends(-z, z))
        reach = centre + np.multiply.outer([-_CURVE_REACH, _CURVE_REACH], error)
        if profiler.closed:
            reach = target.scale.constrain(reach)
        lower, upper = np.where(np.isfinite(ends), ends, reach)
        free = np.linspace(lower, upper, _CURVE_POINTS, axis=-1)
    else:
        values = read_axis("values", values, target.support)
        free = np.broadcast_to(target.scale.unconstrain(values), (*fit.shape, len(values)))
    heights = profiler.heights(free)
    if isinstance(target, Coefficient) and values is not None and np.isnan(heights).any():
        # A penalty cannot reach far where the profile is steep, but a parameter can be fixed.
        held = surface(fit, {target.name: values})
        heights = np.where(np.isnan(heights) & (error > 0)[..., None], held, heights)
    return Profile(np.asarray(target.scale.constrain(free)), heights)
