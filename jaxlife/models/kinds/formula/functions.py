"""The functions that a formula may call."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

# The reciprocal of Boltzmann's constant, in kelvin per electronvolt.
KELVIN_PER_EV = 11604.518
TO_KELVIN: dict[str, Callable[[Any], Any]] = {
    "C": lambda t: t + 273.15,
    "F": lambda t: (t + 459.67) / 1.8,
    "K": lambda t: t,
}
_UNIT_WORDS = {"C": "c|degc|celsius|centigrade", "F": "f|degf|fahrenheit", "K": "k|degk|kelvins?"}

ELEMENTARY = {"log": np.log, "log10": np.log10, "log2": np.log2, "log1p": np.log1p}
ELEMENTARY |= {"exp": np.exp, "sqrt": np.sqrt, "abs": np.abs}
OF_TEMPERATURE = ("arrhenius", "eyring")
# Each learns from the data that it is fitted to. These are its options, in order.
LEARNING = {
    "center": (),
    "scale": (),
    "poly": ("degree", "raw"),
    "bs": ("df", "knots", "degree"),
    "ns": ("df", "knots"),
    "cr": ("df", "knots", "constraints"),
}


def unit_in(column: str) -> str | None:
    """The unit of temperature with which a name ends, as "temp_c" and "Oven (kelvin)" do."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", column)[-1:]
    units = (k for k, x in _UNIT_WORDS.items() for word in words if re.fullmatch(x, word.lower()))
    return next(units, None)


@functools.cache
def context() -> dict[str, Any]:
    from formulaic.transforms import stateful_transform

    return {
        **ELEMENTARY,
        "I": lambda x: 1.0 * x,
        # The column is already a categorical, with its reference first.
        "C": lambda x, reference=None: x,  # noqa: ARG005
        "offset": lambda x: 1.0 * x,
        "inverse_power": lambda x: -np.log(x),
        **dict.fromkeys(OF_TEMPERATURE, lambda *x, **unit: KELVIN_PER_EV / _kelvin(*x, **unit)),
        "eyring_offset": lambda *x, **unit: -np.log(_kelvin(*x, **unit)),
        "bs": stateful_transform(_b_spline),
        "ns": stateful_transform(_natural_spline),
        "cr": stateful_transform(_regression_spline),
    }


def _kelvin(temperature: Any, unit: str | None = None) -> np.ndarray:
    kelvin = TO_KELVIN[unit or str(unit_in(temperature.name))](np.asarray(temperature))
    return np.where(kelvin > 0, kelvin, np.nan)


def _b_spline(
    x: Any,
    df: int | None = None,
    knots: Sequence[float] | None = None,
    degree: int = 3,
    _state: Any = None,
) -> Any:
    """Beyond the data it goes on as a polynomial, as R's does."""
    from formulaic.transforms import basis_spline

    inner = None if knots is None else sorted(knots)
    return basis_spline(x, df, inner, degree, extrapolation="extend", _state=_state)


def _natural_spline(
    x: Any, df: int | None = None, knots: Sequence[float] | None = None, _state: Any = None
) -> Any:
    """With R's knots, which are quantiles of all the values and not of the distinct ones."""
    if knots is None and "knots" not in _state:
        knots = np.quantile(x, np.linspace(0, 1, (df or 1) + 1)[1:-1]).tolist()
    return _regression_spline(x, knots=knots or [], _state=_state)


def _regression_spline(
    x: Any,
    df: int | None = None,
    knots: Sequence[float] | None = None,
    constraints: str | None = None,
    _state: Any = None,
) -> Any:
    """The columns add up to 1, so the first is left to the intercept.

    Each coefficient is then the curve's rise from the first knot to its own.
    """
    from formulaic.transforms import natural_cubic_spline

    df = df and df + bool(constraints)
    _, *columns = natural_cubic_spline(np.asarray(x), df=df, knots=knots, _state=_state).values()
    return dict(enumerate(columns, 1))
