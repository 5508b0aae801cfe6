"""A smooth map from the unit cube onto the region that holds a posterior's mass.

The map is triangular. The first axis runs along the posterior's longest direction, and each later
one has a centre, a scale and two ends that depend on the axes before it. So the cube bends with a
ridge and narrows with a funnel. Along each axis, a sinh stretches the tails.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxlife.numerics import linalg

# An axis is about linear within this many scales of its centre.
_BEND = 2.0
# Knots lie this far apart on the stretched axis.
KNOT_GAP = 0.9


def knots_a_side(axis: int) -> int:
    """The first axis reaches 100,000 scales to each side, and the others 220."""
    return 12 if axis else 26


def stretch(t: Array | float) -> Array:
    """The distance from the centre, in scales."""
    # XLA's own sinh and cosh take six times as long.
    growth = jnp.exp(t / _BEND)
    return _BEND / 2 * (growth - 1 / growth)


def _stretch_slope(t: Array) -> Array:
    growth = jnp.exp(t / _BEND)
    return (growth + 1 / growth) / 2


def unstretch(distance: Array) -> Array:
    return _BEND * jnp.arcsinh(distance / _BEND)


class Axis(NamedTuple):
    """One axis, with a dimension of knots for each axis before it. The ends are stretched."""

    centre: Array
    log_scale: Array
    lower: Array
    upper: Array

    def at(self, earlier: Sequence[Array]) -> Axis:
        """Interpolate. Only the centre must pass through its knots; the rest are smoothed."""
        stencils = [_stencil(t, knots_a_side(axis)) for axis, t in enumerate(earlier)]
        total = Axis(*[jnp.zeros(())] * 4)
        for corner in itertools.product(*stencils):
            index = tuple(knot for knot, _, _ in corner)
            exact, smooth = (jnp.prod(jnp.array([each[i] for each in corner])) for i in (1, 2))
            weights = (exact, smooth, smooth, smooth)
            total = Axis(*(s + w * x[index] for s, w, x in zip(total, weights, self, strict=True)))
        return total


class Frame(NamedTuple):
    """Points are `origin + axes @ y`, where `axes` is a rotation and the spans give y."""

    origin: Array
    axes: Array
    spans: tuple[Axis, ...]

    def place(self, unit: Array) -> tuple[Array, Array]:
        """The point for a place in the cube, and the log of the map's Jacobian there."""
        stretched: list[Array] = []
        offsets, log_jacobian = [], jnp.zeros(())
        for share, table in zip(unit, self.spans, strict=True):
            span = table.at(stretched)
            t = span.lower + (span.upper - span.lower) * share
            stretched.append(t)
            offsets.append(span.centre + jnp.exp(span.log_scale) * stretch(t))
            slope = (span.upper - span.lower) * _stretch_slope(t)
            log_jacobian += span.log_scale + jnp.log(slope)
        return self.origin + linalg.matvec(self.axes, jnp.stack(offsets)), log_jacobian

    def covers(self, point: Array) -> Array:
        stretched: list[Array] = []
        inside = jnp.array(True)
        offsets = linalg.matvec(self.axes.T, point - self.origin)
        for offset, table in zip(offsets, self.spans, strict=True):
            span = table.at(stretched)
            stretched.append(unstretch((offset - span.centre) * jnp.exp(-span.log_scale)))
            inside &= (stretched[-1] > span.lower) & (stretched[-1] < span.upper)
        return inside


def _stencil(t: Array, side: int) -> list[tuple[Array, Array, Array]]:
    """The four nearest knots, each with its Catmull-Rom weight and its B-spline weight."""
    position = jnp.clip(t / KNOT_GAP + side, 0, 2 * side)
    below = jnp.floor(position)
    s, r = position - below, 1 - (position - below)
    exact = (-s * r * r / 2, r * (1 + s - 1.5 * s * s), s * (1 + r - 1.5 * r * r), -r * s * s / 2)
    smooth = (r**3 / 6, 2 / 3 - s * s * (1 - s / 2), 2 / 3 - r * r * (1 - r / 2), s**3 / 6)
    knots = (jnp.clip(below.astype(jnp.int32) + step, 0, 2 * side) for step in (-1, 0, 1, 2))
    return list(zip(knots, exact, smooth, strict=True))
