"""Targets and numbers as the findings put them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxlife.models.targets import Mean, Quantile, RestrictedMean, points_of


def in_words(target: Any) -> str:
    if isinstance(target, RestrictedMean):
        return f"mean life up to {as_given(points_of(target))}"
    if not isinstance(target, Quantile):
        return "mean life" if isinstance(target, Mean) else getattr(target, "name", target)
    share = f"{100 * points_of(target):g}"
    return "median life" if share == "50" else f"B{share} life"


def as_given(time: object) -> str:
    return f"{time:,.9g}"


def rounded(value: float) -> str:
    if np.isinf(value):
        return "infinite"
    return f"{float(f'{value:.3g}'):,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def percent(share: float) -> str:
    """With enough digits that a small risk does not round to none."""
    places = int(np.clip(1 - np.floor(np.log10(100 * (1 - share))), 1, 8)) if share < 1 else 0
    return f"{100 * share:.{places}f}%" if share > 0.1 else f"{100 * share:.2g}%"


def as_ratio(values: np.ndarray) -> list[str]:
    """A ratio and its ends, with enough digits to tell them from 1."""
    if not 0 < (reach := np.nanmax(np.abs(values - 1))) < 0.1:
        return [*map(rounded, values)]
    return [f"{value:.{1 - int(np.floor(np.log10(reach)))}f}" for value in values]


def as_setting(setting: Mapping[str, object]) -> str:
    shown = {k: f"{x:.10g}" if isinstance(x, float) else x for k, x in setting.items()}
    return ", ".join(f"{name}={value}" for name, value in shown.items())


def p_value(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"
