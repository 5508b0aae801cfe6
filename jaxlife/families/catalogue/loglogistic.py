"""F(t) = 1 / (1 + (t/scale)^-shape)."""

from __future__ import annotations

from jaxlife.families.catalogue.log_linear import ShapeScaleFamily
from jaxlife.families.core import standard


class LogLogistic(ShapeScaleFamily, name="loglogistic"):
    """The log-logistic, or Fisk, distribution."""

    _standard = standard.LOGISTIC
