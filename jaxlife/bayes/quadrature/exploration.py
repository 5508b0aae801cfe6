"""Fits a frame to one posterior, by walking along its ridge until the mass has died away."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from optax.tree import where

from jaxlife import tolerances
from jaxlife.bayes.density.base import PosteriorDensity
from jaxlife.bayes.quadrature.frame import (
    KNOT_GAP,
    Axis,
    Frame,
    knots_a_side,
    stretch,
    unstretch,
)
from jaxlife.numerics import linalg
from jaxlife.numerics.solver.newton import NewtonState, newton

# An axis ends where the log density has fallen this far.
DEPTH = 18.0
_RUNG_GAP = 1.35
_MOST_STEPS = 60
_SETTLED_GAIN = 0.01
# A flat ridge says little about its width, and the stretch reaches far from any scale.
_LEAST_CURVATURE = 1.0


class _SliceMode(NamedTuple):
    """The highest point of a slice, with the curvature there along its principal directions."""

    position: Array
    height: Array
    curvature: linalg.Eigen

    @property
    def scale(self) -> Array:
        """The marginal standard deviation of the slice's first axis."""
        variances = 1 / jnp.maximum(self.curvature.values, _LEAST_CURVATURE)
        return jnp.sqrt(linalg.dot(self.curvature.vectors[0] ** 2, variances))


class Exploration(NamedTuple):
    """`complete` is false if the frame leaves out a peak that matters."""

    frame: Frame
    found: Array
    complete: Array


def explore(density: PosteriorDensity, wanted: Array, axes: Array) -> Exploration:
    """Where `axes` is NaN, they are those of the curvature at the mode, longest first."""
    size = len(density.sampled)
    everywhere = _Explorer(density, jnp.zeros(size), jnp.eye(size), jnp.zeros((0, size)))
    starts = jnp.where(wanted, density.suggested_starts(), jnp.nan)
    peaks = jax.lax.map(lambda start: everywhere.climb(0, start, start), starts)
    top = jax.tree.map(lambda leaf: leaf[jnp.argmax(peaks.height)], peaks)
    rivals = jnp.where(
        (peaks.height > top.height - tolerances.RIVAL_MODE_DEPTH)[:, None],
        peaks.position,
        top.position,
    )
    values, vectors = top.curvature
    rank = (values[:, None] > values) | (
        (values[:, None] == values) & np.tri(size, k=-1, dtype=bool)
    )
    principal = linalg.matmul(vectors, jax.nn.one_hot(rank.sum(axis=1), size))
    axes = jnp.where(jnp.isnan(axes), principal, axes)
    explorer = _Explorer(density, top.position, axes, linalg.matmul(rivals - top.position, axes))
    turned = linalg.Eigen(values, linalg.matmul(axes.T, vectors))
    found = jnp.isfinite(top.height)
    spans, _ = explorer.measure(0, _SliceMode(jnp.zeros(size), top.height, turned))
    frame = Frame(top.position, axes, spans)
    return Exploration(frame, found, jax.vmap(frame.covers)(rivals).all())


class _Walk(NamedTuple):
    knot: Array
    direction: Array
    positions: Array
    log_masses: Array
    spans: Any


@dataclass(frozen=True)
class _Explorer:
    """Positions are offsets from `origin` along `axes`. The first axis must pass the `rivals`."""

    density: PosteriorDensity
    origin: Array
    axes: Array
    rivals: Array

    def climb(self, first: int, guess: Array, fallback: Array) -> _SliceMode:
        """The ridge of the slice in which the axes before `first` are held."""
        held, optimizer = list(guess[:first]), newton()

        def step(state: tuple[Array, Array, NewtonState, Array]) -> Any:
            count, free, memory, _ = state
            value, gradient, hessian = self.density.expand(lambda x: self._point([*held, *x]), free)
            move, memory = optimizer.update(gradient, memory, free, value=value, hessian=hessian)
            curvatures = jnp.maximum(memory.curvature.values, _SETTLED_GAIN)
            lost = ~jnp.isfinite(memory.value)
            settled = linalg.dot(memory.slopes, memory.slopes / curvatures) < _SETTLED_GAIN
            done = jnp.where(lost, count > 0, settled)
            return count + 1, jnp.where(lost, fallback[first:], free + move), memory, done

        start = (jnp.int32(0), guess[first:], optimizer.init(guess[first:]), jnp.isnan(guess[0]))
        _, _, best, _ = jax.lax.while_loop(lambda s: ~s[3] & (s[0] < _MOST_STEPS), step, start)
        # The last step needs no evaluation, and leaves the ridge smooth from knot to knot.
        steps = -best.slopes / jnp.maximum(best.curvature.values, _LEAST_CURVATURE)
        free = best.point + linalg.matvec(best.curvature.vectors, jnp.clip(steps, -0.1, 0.1))
        return _SliceMode(jnp.stack([*held, *free]), -best.value, best.curvature)

    def measure(self, axis: int, ridge: _SliceMode) -> tuple[tuple[Axis, ...], Array]:
        """The spans of this axis and the later ones, and roughly the slice's log mass."""
        last = axis == len(self.origin) - 1
        t, log_masses, inner = (self._ladder if last else self._walk)(axis, ridge)
        peak = log_masses.max()
        lower, upper = _ends(t, peak - log_masses)
        span = Axis(ridge.position[axis], jnp.log(ridge.scale), lower, upper)
        log_mass = peak + jnp.log(ridge.scale * jnp.exp(log_masses - peak).sum())
        return (span, *inner), jnp.where(jnp.isnan(log_mass), -jnp.inf, log_mass)

    def _point(self, position: Sequence[Array]) -> list[Array]:
        span = range(len(position))
        return [
            self.origin[i] + linalg.total(self.axes[i, j] * position[j] for j in span) for i in span
        ]

    def _ladder(self, axis: int, ridge: _SliceMode) -> tuple[Array, Array, tuple[Axis, ...]]:
        def height(t: Array) -> Array:
            moved = ridge.position[axis] + ridge.scale * stretch(t)
            return self.density.height(self._point([*ridge.position[:axis], moved]))

        rungs = round(knots_a_side(axis) * KNOT_GAP / _RUNG_GAP)
        t = _RUNG_GAP * jnp.arange(-rungs, rungs + 1.0)
        sides = jax.vmap(height)(jnp.concatenate([t[:rungs], t[rungs + 1 :]]))
        heights = jnp.concatenate([sides[:rungs], ridge.height[None], sides[rungs:]])
        return t, jnp.where(jnp.isfinite(heights), heights + _log_widths(t), -jnp.inf), ()

    def _walk(self, axis: int, ridge: _SliceMode) -> tuple[Array, Array, tuple[Axis, ...]]:
        side = knots_a_side(axis)
        knots = 2 * side + 1
        t = KNOT_GAP * jnp.arange(-side, side + 1.0)
        along = ridge.position[axis] + ridge.scale * stretch(t)
        marks = unstretch(self.rivals[:, 0] / ridge.scale) if axis == 0 else jnp.zeros(1)
        must_visit = (t > marks.min() - KNOT_GAP) & (t < marks.max() + KNOT_GAP)

        def visit(walk: _Walk) -> _Walk:
            knot, direction, positions, log_masses, spans = walk
            near, far = knot - direction, knot - 2 * direction
            ratio = (along[knot] - along[near]) / (along[near] - along[far])
            beside = positions[near].at[axis].set(along[knot])
            ahead = (beside + ratio * (positions[near] - positions[far])).at[axis].set(along[knot])
            here = self.climb(axis + 1, ahead, beside)
            inner, log_mass = self.measure(axis + 1, here)
            # Knots beyond the last one visited copy it, so that interpolation has four to use.
            usable = jnp.isfinite(log_mass)
            onward = usable & ((direction * (jnp.arange(knots) - knot) >= 0) | (knot == side))
            spans = jax.tree.map(
                lambda old, new: jnp.where(onward.reshape(-1, *[1] * new.ndim), new, old),
                spans,
                inner,
            )
            positions = positions.at[knot].set(jnp.where(usable, here.position, beside))
            log_mass += _log_widths(t)[knot]
            log_masses = log_masses.at[knot].set(log_mass)
            ends = ~(log_mass > log_masses.max() - DEPTH) & ~must_visit[knot]
            ends |= (knot == 0) | (knot == knots - 1)
            onwards = (knot + direction, direction)
            back = (jnp.int32(side - 1), jnp.where(direction > 0, -direction, 0))
            knot, direction = where(ends, back, onwards)
            return _Walk(knot, direction, positions, log_masses, spans)

        sizes = [2 * knots_a_side(each) + 1 for each in range(axis, len(self.origin) - 1)]
        blank = tuple(Axis(*[jnp.zeros(sizes[: i + 1])] * 4) for i in range(len(sizes)))
        first = _Walk(
            jnp.int32(side),
            jnp.isfinite(ridge.height).astype(jnp.int32),
            jnp.tile(ridge.position, (knots, 1)),
            jnp.full(knots, -jnp.inf),
            blank,
        )
        walked = jax.lax.while_loop(lambda walk: walk.direction != 0, visit, first)
        return t, walked.log_masses, walked.spans


def _log_widths(t: Array) -> Array:
    return jnp.log(stretch(t + 0.5) - stretch(t - 0.5))


def _ends(t: Array, falls: Array) -> tuple[Array, Array]:
    """The outermost places on an even grid at which the fall from the peak crosses `DEPTH`."""
    # Capped, or a sudden fall would pull the end in to the last place with mass.
    logs = jnp.log(jnp.clip(falls, 1.0, 3 * DEPTH) / DEPTH)
    crosses = (logs[:-1] < 0) != (logs[1:] < 0)
    places = t[:-1] + (t[1] - t[0]) * logs[:-1] / jnp.where(crosses, logs[:-1] - logs[1:], 1.0)
    lower = jnp.where(logs[0] < 0, t[0], jnp.where(crosses, places, 0.0).min())
    return lower, jnp.where(logs[-1] < 0, t[-1], jnp.where(crosses, places, 0.0).max())
