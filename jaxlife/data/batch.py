"""A batch of data sets, in groups of equal padded width."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxlife.data.complete import Complete
from jaxlife.data.scheme import Observations
from jaxlife.engine.inputs import as_floats, subscript
from jaxlife.engine.padding import padded_size
from jaxlife.engine.precision import Values, array_module, is_traced
from jaxlife.errors import DataError


class Batch(NamedTuple):
    """Data sets of one scheme.

    An array is one group that keeps the batch's axes. A list of unequal samples has a group for
    each width, and `positions` says where in the list each group's members stand.
    """

    groups: tuple[Observations, ...]
    positions: tuple[Values, ...] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        if self.positions is None:
            return np.shape(self.groups[0].size)
        return (sum(len(members) for members in self.positions),)

    @property
    def indices(self) -> np.ndarray:
        """Each data set's place in row-major order, which picks its random stream."""
        return np.arange(math.prod(self.shape), dtype=np.uint32).reshape(self.shape)

    def map(self, function: Callable[[Any, Any], Any], extras: Any = ()) -> Any:
        """Call `function(observations, extras)` on each group, with one leading axis on both.

        The arrays in `extras`, and those returned, start with the batch's shape.
        """
        shape = self.shape
        if self.positions is None:
            rows = (self.groups[0], extras)
            flat = jax.tree.map(lambda x: x.reshape(math.prod(shape), *x.shape[len(shape) :]), rows)
            return jax.tree.map(lambda x: x.reshape((*shape, *x.shape[1:]))[()], function(*flat))
        answers = [
            function(group, _take(extras, members))
            for group, members in zip(self.groups, self.positions, strict=True)
        ]
        xp = array_module(answers, self.positions)
        order = xp.argsort(xp.concatenate(self.positions))
        return jax.tree.map(lambda *parts: xp.concatenate(parts)[order], *answers)

    def member(self, index: tuple[int, ...]) -> Observations:
        if self.positions is None:
            return _take(self.groups[0], index)
        return next(
            _take(group, np.flatnonzero(members == index[0])[0])
            for group, members in zip(self.groups, self.positions, strict=True)
            if index[0] in members
        )

    def fault(self, index: tuple[int, ...] = ()) -> str | None:
        """Say what is wrong with one data set, if anything."""
        return self.member(index).fault(subscript("data", index))


def as_batch(data: Any) -> Batch:
    """Read a caller's data. Bad values raise for one data set, and are left to a batch's status."""
    if _is_list_of_samples(data):
        return _from_samples([_sample(f"data[{i}]", sample) for i, sample in enumerate(data)])
    if hasattr(data, "columns"):
        raise DataError(
            "data is a table. Pass the column of lifetimes, as in table['time'], or "
            "table.to_numpy() if each row is a data set."
        )
    time = as_floats("data", data)
    _check_shape(time.shape)
    batch = Batch((_padded(time),))
    if time.ndim == 1 and not is_traced(time) and (fault := batch.fault()):
        raise DataError(fault)
    return batch


def _take(tree: Any, index: Any) -> Any:
    return jax.tree.map(lambda leaf: leaf[index], tree)


def _is_list_of_samples(data: Any) -> bool:
    """Whether `data` is a sequence of sequences that do not stack into an array."""
    holds_objects = getattr(data, "dtype", None) == np.dtype(object) and np.ndim(data) == 1
    if not (holds_objects or isinstance(data, list | tuple)):
        return False
    lengths, masked = set(), False
    for sample in data:
        if not (isinstance(sample, list | tuple | range) or getattr(sample, "ndim", 0) > 0):
            return False
        lengths.add(len(sample))
        masked |= isinstance(sample, np.ma.MaskedArray)
    return len(lengths) > 1 or masked or (holds_objects and bool(lengths))


def _sample(argument: str, sample: Any) -> Values:
    time = as_floats(argument, sample)
    if time.ndim != 1:
        raise DataError(
            f"{argument} has shape {time.shape}. In a list of unequal samples, each must be a "
            "flat list of lifetimes."
        )
    return time


def _check_shape(shape: tuple[int, ...]) -> None:
    if not shape:
        raise DataError("data is a single number. Pass a list or an array of lifetimes.")
    if 0 in shape:
        raise DataError(f"data is empty (shape {shape}). Give at least one lifetime.")
    if len(shape) > 1 and shape[-1] == 1 and math.prod(shape) > 1:
        raise DataError(
            f"data has shape {shape}, which would be {math.prod(shape)} data sets of one lifetime "
            "each. Lifetimes run along the last axis: for a column, pass data[..., 0]."
        )


def _padded(time: Values) -> Complete:
    *shape, size = time.shape
    sizes = np.full(shape, size, np.int32)
    if is_traced(time):
        return Complete(time, sizes)
    # Always a copy: results keep their data, and the caller may reuse the array.
    padded = np.empty((*shape, padded_size(size)))
    padded[..., :size], padded[..., size:] = time, 1.0
    return Complete(padded, sizes)


def _from_samples(samples: Sequence[Values]) -> Batch:
    xp = array_module(samples)
    sizes = np.array([len(sample) for sample in samples], np.int32)
    widths = np.array([padded_size(int(size)) for size in sizes])
    groups, positions = [], []
    for width in np.unique(widths):
        members = np.flatnonzero(widths == width)
        rows = [xp.concatenate([samples[i], xp.ones(width - sizes[i])]) for i in members.tolist()]
        groups.append(Complete(xp.stack(rows), sizes[members]))
        positions.append(members)
    return Batch(tuple(groups), tuple(positions))
