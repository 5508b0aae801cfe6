"""Judges a point of a search from the objective's own slopes and curvatures.

So a verdict means the same for every optimiser, and a minimum counts wherever it lies. Near a true
minimum, Newton's step shrinks to nothing. On a ridge that runs off to a limit, the gain that the
step promises shrinks but the step does not.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxlife import tolerances
from jaxlife.numerics import linalg
from jaxlife.numerics.taylor import Taylor


class Patience(NamedTuple):
    """After this many starts, a minimum with this much curvature in every direction is the best."""

    starts: int = 1
    curvature: Array | float = tolerances.DECISIVE_CURVATURE

    @classmethod
    def of_all(cls, each: Iterable[Patience]) -> Patience:
        starts, curvatures = zip(*each, strict=True)
        return cls(max(starts), functools.reduce(jnp.maximum, curvatures))


class Outlook(NamedTuple):
    """What the objective's quadratic model promises.

    Attributes:
        step: the longest part of Newton's step, along the axes of the curvature.
        gain: twice what that step would gain.
        convex: whether every curvature is clearly positive.
        flat: whether some curvature is lost in rounding.
        narrow: whether one would be, at the far end of a ridge that grows ever narrower.
    """

    step: Array
    gain: Array
    convex: Array
    flat: Array
    narrow: Array
    is_minimum: Array

    @classmethod
    def of(cls, model: Taylor) -> Outlook:
        value, gradient, hessian = model
        curvatures, directions = linalg.eigh(hessian)
        diagonal = jnp.abs(linalg.diagonal(hessian))
        entries = linalg.matvec(directions.T**2, diagonal)
        floor = jnp.maximum(tolerances.LEAST_CURVATURE, tolerances.CANCELLATION * entries)
        narrow = ~linalg.every(curvatures > tolerances.NARROW_RIDGE * entries**2)
        slopes = jnp.abs(linalg.matvec(directions.T, gradient))
        steps = slopes / jnp.maximum(jnp.abs(curvatures), floor)
        step, gain = linalg.largest(steps), linalg.dot(slopes, steps)

        convex, flat = linalg.every(curvatures > floor), ~linalg.every(jnp.abs(curvatures) > floor)
        sure = linalg.every(curvatures > tolerances.CURVATURE_OVER_SLOPE * linalg.largest(slopes))
        settled = (
            (step < tolerances.SETTLED_STEP)
            & (gain < tolerances.SETTLED_GAIN)
            & jnp.isfinite(value)
        )
        return cls(step, gain, convex, flat, narrow, convex & sure & settled)

    def levels_off(self, earlier_gain: Array) -> Array:
        """Whether this is the far end of a ridge. A gain that grows is leaving a plateau."""
        spent = (self.gain < tolerances.RIDGE_GAIN) & (
            self.flat | (self.step > tolerances.RIDGE_STEP)
        )
        endless = (self.step > tolerances.ENDLESS_STEP) & (
            self.gain < tolerances.ENDLESS_CURVATURE * self.step**2
        )
        return (spent & (self.gain <= earlier_gain)) | (
            endless & (self.gain < 0.999 * earlier_gain)
        )

    def gain_along_ridge(self, earlier_gain: Array) -> Array:
        """The gain that `levels_off` should compare the next point's with.

        Just beside a ridge that bends, the slope toward it shows as a curvature along it. That
        shortens the step and the gain, so a walk that was near the end keeps its earlier gain.
        """
        beside = (self.step <= tolerances.RIDGE_STEP) & ~self.flat & (self.gain < earlier_gain)
        return jnp.where(beside & (earlier_gain < tolerances.LATE_GAIN), earlier_gain, self.gain)

    @property
    def sees_minimum(self) -> Array:
        """Whether a minimum seems to be close by."""
        return (
            self.convex
            & (self.step < tolerances.RIDGE_STEP / 10)
            & (self.gain < tolerances.SETTLED_GAIN)
        )
