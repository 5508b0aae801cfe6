"""Judges a point of a search from the objective's own slopes and curvatures.

So a verdict means the same for every optimiser, and a minimum counts wherever it lies. Near a true
minimum, Newton's step shrinks to nothing. On a ridge that runs off to a limit, the gain that the
step promises shrinks but the step does not.
"""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxlife.numerics import linalg
from jaxlife.numerics.taylor import Taylor

# A last Newton step of this size leaves an error of about its square.
_SETTLED_STEP = 1e-6
# Against a steep wall the step is as short, but the gain is not small.
_SETTLED_GAIN = 1e-4
_RIDGE_STEP = 0.1
_RIDGE_GAIN = 1e-7
# A ridge that levels off as a power of the distance takes too long to reach that gain. It is known
# by a step this long, over which the curvature is this slight.
_ENDLESS_STEP, _ENDLESS_CURVATURE = 30.0, 2e-5
_LEAST_CURVATURE = 1e-8
# A curvature this far below the entries that it was cancelled from is rounding error.
_CANCELLATION = 1e-12
# Beside a level ridge that bends, the slope down to it shows as a curvature along it.
_CURVATURE_OVER_SLOPE = 100.0


class Outlook(NamedTuple):
    """What the objective's quadratic model promises.

    Attributes:
        step: the longest part of Newton's step, along the axes of the curvature.
        gain: twice what that step would gain.
        convex: whether every curvature is clearly positive.
        flat: whether some curvature is lost in rounding.
    """

    step: Array
    gain: Array
    convex: Array
    flat: Array
    is_minimum: Array

    @classmethod
    def of(cls, model: Taylor) -> Outlook:
        value, gradient, hessian = model
        curvatures, directions = linalg.eigh(hessian)
        diagonal = jnp.stack([jnp.abs(hessian[i, i]) for i in range(len(hessian))])
        noise = _CANCELLATION * linalg.matvec(directions.T**2, diagonal)
        floor = jnp.maximum(_LEAST_CURVATURE, noise)
        slopes = jnp.abs(linalg.matvec(directions.T, gradient))
        steps = slopes / jnp.maximum(jnp.abs(curvatures), floor)
        step, gain = linalg.largest(steps), linalg.dot(slopes, steps)

        convex, flat = linalg.every(curvatures > floor), ~linalg.every(jnp.abs(curvatures) > floor)
        sure = linalg.every(curvatures > _CURVATURE_OVER_SLOPE * linalg.largest(slopes))
        settled = (step < _SETTLED_STEP) & (gain < _SETTLED_GAIN) & jnp.isfinite(value)
        return cls(step, gain, convex, flat, convex & sure & settled)

    def levels_off(self, earlier_gain: Array) -> Array:
        """Whether this is the far end of a ridge. A gain that grows is leaving a plateau."""
        spent = (self.gain < _RIDGE_GAIN) & (self.flat | (self.step > _RIDGE_STEP))
        endless = (self.step > _ENDLESS_STEP) & (self.gain < _ENDLESS_CURVATURE * self.step**2)
        return (spent & (self.gain <= earlier_gain)) | (
            endless & (self.gain < 0.999 * earlier_gain)
        )

    @property
    def sees_minimum(self) -> Array:
        """Whether a minimum seems to be close by."""
        return self.convex & (self.step < _RIDGE_STEP / 10) & (self.gain < _SETTLED_GAIN)
