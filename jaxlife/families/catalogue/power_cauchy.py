"""F(t) = (2/pi) arctan((t/scale)^shape)."""

from __future__ import annotations

from jaxlife.families.catalogue.log_linear import ShapeScaleFamily
from jaxlife.families.core import standard


class PowerCauchy(ShapeScaleFamily, name="power_cauchy"):
    """The power Cauchy distribution."""

    _standard = standard.HALF_CAUCHY
