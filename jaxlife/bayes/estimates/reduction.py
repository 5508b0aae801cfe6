"""Applies a statistic to a target's posterior for every data set, a block at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from jaxlife.bayes.estimates.marginal import Marginal
from jaxlife.bayes.estimates.nodes import Nodes
from jaxlife.bayes.estimates.sampled import Draws
from jaxlife.engine.hardware.cores import for_each
from jaxlife.engine.precision import is_traced
from jaxlife.models.quantities import Quantity

Part = Draws | Nodes
_POINTS_AT_ONCE = 2**15


def reduce(
    parts: Sequence[Part],
    shape: tuple[int, ...],
    target: Quantity,
    statistic: Callable[[Marginal], Any],
) -> Any:
    """The statistic's arrays, each of shape (*shape, *the target's own).

    The parts hold each data set of the batch once.
    """

    def of(block: Part) -> Any:
        with np.errstate(all="ignore"):
            return statistic(block.marginal(target))

    if is_traced([part.unconstrained for part in parts]):
        return jax.tree.map(lambda x: x.reshape(*shape, *x.shape[1:]), of(*parts))
    blocks = []
    for part in parts:
        stride = max(1, _POINTS_AT_ONCE // part.unconstrained[0, ..., 0].size)
        blocks += [part.take(slice(i, i + stride)) for i in range(0, len(part.positions), stride)]
    answers: list[Any] = [None] * len(blocks)

    def answer(index: int) -> None:
        answers[index] = of(blocks[index])

    for_each(answer, range(len(blocks)))
    order = np.argsort(np.concatenate([block.positions for block in blocks]))

    def join(*pieces: np.ndarray) -> np.ndarray:
        return np.concatenate(pieces)[order].reshape((*shape, *pieces[0].shape[1:]))[()]

    return jax.tree.map(join, *answers)
