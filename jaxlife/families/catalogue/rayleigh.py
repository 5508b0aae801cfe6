"""F(t) = 1 - exp(-(t/scale)^2 / 2)."""

from __future__ import annotations

import math

from jaxlife.families.catalogue.log_linear import ScaleFamily
from jaxlife.families.core import standard

_LOG_TWO = math.log(2)


class Rayleigh(ScaleFamily, name="rayleigh"):
    """The Rayleigh distribution, whose mode is its scale."""

    _standard = standard.Standard(
        lambda x: standard.smallest_extreme(2 * x - _LOG_TWO).stretched(_LOG_TWO),
        lambda level: (standard.smallest_extreme_quantile(level) + _LOG_TWO) / 2,
        centre=0.058,
        spread=0.641,
    )
