"""Targets and numbers as the findings put them."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxlife.models.targets import Mean, Quantile, points_of


def in_words(target: Any) -> str:
    if not isinstance(target, Quantile):
        return "mean life" if isinstance(target, Mean) else target.name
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
