"""F(t) = exp(-(t/scale)^-shape)."""

from __future__ import annotations

from jaxlife.families.catalogue.log_linear import ShapeScaleFamily
from jaxlife.families.core import standard


class InverseWeibull(ShapeScaleFamily, name="inverse_weibull"):
    """The inverse Weibull, or Frechet, distribution."""

    _standard = standard.SMALLEST_EXTREME.mirrored()
