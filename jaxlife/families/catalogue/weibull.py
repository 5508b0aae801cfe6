"""F(t) = 1 - exp(-(t/scale)^shape)."""

from __future__ import annotations

from jaxlife.families.catalogue.log_linear import ShapeScaleFamily
from jaxlife.families.core import standard


class Weibull(ShapeScaleFamily, name="weibull"):
    """The Weibull distribution."""

    _standard = standard.SMALLEST_EXTREME
