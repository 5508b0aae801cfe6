"""F(t) = 1 / (1 + (t/scale)^-shape)."""

from __future__ import annotations

from jaxlife.families.core import standard
from jaxlife.families.log_linear import ShapeScaleFamily


class LogLogistic(ShapeScaleFamily, name="loglogistic"):
    """The log-logistic, or Fisk, distribution."""

    _standard = standard.LOGISTIC
