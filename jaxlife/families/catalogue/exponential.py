"""F(t) = 1 - exp(-t/scale)."""

from __future__ import annotations

from jaxlife.families.catalogue.log_linear import ScaleFamily
from jaxlife.families.core import standard


class Exponential(ScaleFamily, name="exponential"):
    """The exponential distribution, whose mean is its scale."""

    _standard = standard.SMALLEST_EXTREME
