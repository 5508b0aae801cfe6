"""Sums over a data set's rows, which every kind of observation shares."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax

_BLOCK = 2048


def sum_over_blocks(sample: Any, sums: Callable[[Any], Any]) -> Any:
    """`sums` of a `Sample`. A long one goes a block of rows at a time, so as to stay in cache."""
    columns = {name: x for name, x in sample._asdict().items() if getattr(x, "ndim", 0) == 1}
    width = len(sample.weight)
    if width <= 2 * _BLOCK or width % _BLOCK:
        return sums(sample)
    blocks = {name: column.reshape(-1, _BLOCK) for name, column in columns.items()}
    parts = jax.lax.map(lambda block: sums(sample._replace(**block)), blocks)
    return jax.tree.map(lambda part: part.sum(axis=0), parts)
