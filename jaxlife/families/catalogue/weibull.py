"""F(t) = 1 - exp(-(t/scale)^shape)."""

from __future__ import annotations

from jaxlife.families.core import standard
from jaxlife.families.log_linear import ShapeScaleFamily


class Weibull(ShapeScaleFamily, name="weibull"):
    """The Weibull distribution."""

    _standard = standard.SMALLEST_EXTREME
