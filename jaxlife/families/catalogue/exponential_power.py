"""F(t) = 1 - exp(1 - exp((t/scale)^shape))."""

from __future__ import annotations

from jaxlife.families.catalogue.log_linear import ShapeScaleFamily
from jaxlife.families.core import standard


class ExponentialPower(ShapeScaleFamily, name="exponential_power"):
    """The exponential power distribution. Its hazard is a bathtub for shapes under 1."""

    _standard = standard.EXPONENTIAL_POWER
