"""F(t) = exp(-(t/scale)^-shape)."""

from __future__ import annotations

from jaxlife.families.core import standard
from jaxlife.families.log_linear import ShapeScaleFamily


class InverseWeibull(ShapeScaleFamily, name="inverse_weibull"):
    """The inverse Weibull, or Frechet, distribution."""

    _standard = standard.SMALLEST_EXTREME.mirrored()
