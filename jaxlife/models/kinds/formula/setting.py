"""Reads a row of a design matrix back as the covariates that gave it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from jaxlife.data.covariates import Level
from jaxlife.models.kinds.formula.design import DesignFormula
from jaxlife.models.kinds.formula.functions import KELVIN_PER_EV, OF_TEMPERATURE, TO_KELVIN, unit_in
from jaxlife.models.kinds.formula.syntax import Factor

_INVERSES: dict[str | None, Callable[[float], float]] = {
    None: float,
    "log": np.exp,
    "log10": lambda x: 10**x,
    "log2": np.exp2,
    "sqrt": np.square,
    "inverse_power": lambda x: np.exp(-x),
}
_DECIMALS_OF_A_DEGREE = 8


def setting(designs: Sequence[DesignFormula], row: np.ndarray) -> dict[str, Level]:
    """A covariate that no term gives back is left as the columns that were made of it."""
    found: dict[str, Level] = {}
    others: list[tuple[set[str], dict[str, Level]]] = []
    values = iter(row.tolist())
    for design in designs:
        levels = dict(design.levels)
        for term, names in design.terms.items():
            own, factors = {name: next(values) for name in names}, design.syntax.terms[term]
            read = {name for factor in factors for name in factor.columns}
            column, alone = factors[0].columns[0], len(factors) == 1
            if alone and column in levels:
                found[column] = levels[column][np.argmax([0.5, *own.values()])]
            elif alone and (value := _inverse(factors[0], own[names[0]])) is not None:
                found[column] = value
            else:
                others.append((read, own))
        if design.has_offset:
            read = {name for factor in design.syntax.offsets for name in factor.columns}
            others.append((read, {"offset": next(values)}))
    return found | {k: x for read, own in others if read - found.keys() for k, x in own.items()}


def _inverse(factor: Factor, value: float) -> float | None:
    """None unless the factor is a known function of a bare column."""
    column, function = factor.columns[0], factor.function
    call = rf"{function}\(\s*`?{re.escape(column)}`?\s*(?:,[^'\"]*['\"]([CFK])['\"]\s*)?\)"
    if function and not (match := re.fullmatch(call, factor.text)):
        return None
    if function in OF_TEMPERATURE:
        assert match
        to_kelvin = TO_KELVIN[match[1] or str(unit_in(column))]
        degrees = (KELVIN_PER_EV / value - to_kelvin(0)) / (to_kelvin(1) - to_kelvin(0))
        return round(degrees, _DECIMALS_OF_A_DEGREE) + 0.0
    return float(_INVERSES[function](value)) if function in _INVERSES else None
