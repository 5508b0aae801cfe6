"""Targets and numbers as the findings put them."""

from __future__ import annotations

import decimal
import itertools
from collections.abc import Iterable, Mapping

import numpy as np

_SMALLEST_P = 1e-4
_LONGEST_SYMBOL = 3


def capitalised(text: str) -> str:
    """A word such as "mAh" or "pH" would mean something else, and stays as it is."""
    return text if text[1:2].isupper() else text[:1].upper() + text[1:]


def as_given(time: object) -> str:
    return f"{time:,.9g}"


def periods(ends: Iterable[float], unit: str | None) -> tuple[str, list[str]]:
    """The heading of a forecast's periods, and each one's label."""
    spans = itertools.pairwise(map(as_given, [0, *ends]))
    return from_now(unit), [f"{a} to {b}" for a, b in spans]


def from_now(unit: str | None) -> str:
    """A symbol such as "ms" keeps its case."""
    unit = unit or "time"
    return f"{capitalised(unit) if len(unit) > _LONGEST_SYMBOL else unit} from now"


def outward(bound: float, digits: int, *, is_lower: bool) -> float:
    """Rounded away from what it bounds, so that it never claims more than was shown."""
    if not np.isfinite(bound):
        return bound
    rounding = decimal.ROUND_FLOOR if is_lower else decimal.ROUND_CEILING
    return float(decimal.Context(digits, rounding).create_decimal(f"{bound:.12g}"))


def at_least(bound: float) -> str:
    return f"at least {rounded(outward(bound, 3, is_lower=True))}"


def at_most(bound: float) -> str:
    return f"at most {rounded(outward(bound, 3, is_lower=False))}"


def rounded(value: float) -> str:
    if np.isinf(value):
        return in_table(value)
    return f"{float(f'{value:.3g}'):,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def expected(count: float) -> str:
    """A mean number of failures."""
    if np.isnan(count):
        return "-"
    return f"{count:,.0f}" if count >= 99.95 else f"{count:.1f}" if count >= 1 else f"{count:.2g}"


def in_table(value: float) -> str:
    """Four significant digits, or all the whole ones of a larger number."""
    if not np.isfinite(value):
        return "-" if np.isnan(value) else "infinite" if value > 0 else "-infinite"
    if 999.95 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:#.4g}" if value else "0"


def as_percents(shares: Iterable[float]) -> list[str]:
    return ["-" if np.isnan(x) else percent(x) for x in shares]


def p_cell(p: float) -> str:
    if np.isnan(p):
        return "-"
    return f"< {_SMALLEST_P}" if p < _SMALLEST_P else f"{p:.{3 if p >= 0.001 else 4}f}"


def percent(share: float) -> str:
    """With enough digits that a small risk does not round to none."""
    return f"{100 * share:.{_places(share)}f}%" if share >= 0.01 else f"{100 * share:.2g}%"


def least_percent(share: float) -> str:
    """A lower bound, rounded down, so that it never seems to meet a goal that it misses."""
    if not 0 < share < 1:
        return as_percents([share])[0]
    if share < 0.01:
        return percent(outward(share, 2, is_lower=True))
    places, whole = _places(share), 2 if share >= 0.1 else 1
    return f"{100 * outward(share, whole + places, is_lower=True):.{places}f}%"


def _places(share: float) -> int:
    return int(np.clip(1 - np.floor(np.log10(100 * (1 - share))), 1, 8)) if share < 1 else 0


def as_ratio(values: np.ndarray) -> list[str]:
    """A ratio and its ends, with enough digits to tell them from 1."""
    if not 0 < (reach := np.nanmax(np.abs(values - 1))) < 0.1:
        return [*map(rounded, values)]
    return [f"{value:.{1 - int(np.floor(np.log10(reach)))}f}" for value in values]


def as_setting(setting: Mapping[str, object]) -> str:
    shown = {k: f"{x:.10g}" if isinstance(x, float) else x for k, x in setting.items()}
    return ", ".join(f"{name}={value}" for name, value in shown.items())


def p_value(p: float) -> str:
    return f"p < {_SMALLEST_P}" if p < _SMALLEST_P else f"p = {p:.2g}"
