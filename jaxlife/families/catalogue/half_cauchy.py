"""F(t) = (2/pi) arctan(t/scale)."""

from __future__ import annotations

from jaxlife.families.catalogue.log_linear import ScaleFamily
from jaxlife.families.core import standard


class HalfCauchy(ScaleFamily, name="half_cauchy"):
    """The half-Cauchy distribution, whose median is its scale."""

    _standard = standard.HALF_CAUCHY
