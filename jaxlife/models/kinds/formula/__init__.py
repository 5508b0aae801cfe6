"""Model formulas, which formulaic parses and evaluates.

Left to itself it would run any Python in a formula, drop rows with missing values, and code an
unseen level as the reference. All three are refused here.
"""

from jaxlife.models.kinds.formula.design import DesignFormula

__all__ = ["DesignFormula"]
