"""A batch of data sets, in groups of equal padded width."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxlife.data.columns import check_shape
from jaxlife.data.foreign import adopt
from jaxlife.data.lifetimes import Container
from jaxlife.data.rows.censored import Censored
from jaxlife.data.rows.complete import Complete
from jaxlife.data.rows.intervals import Intervals
from jaxlife.data.rows.rules import (
    allowing_zeros,
    any_broken,
    first_fault,
)
from jaxlife.data.schemes import MOST_SIMULATED, Scheme
from jaxlife.engine.chunks import take_rows
from jaxlife.engine.hardware import host_memory
from jaxlife.engine.inputs import as_floats, subscript
from jaxlife.engine.padding import padded_size
from jaxlife.engine.precision import Values, array_module, is_traced
from jaxlife.errors import DataError

# Padding is 1 in every other column.
_ZERO_PADDED = ("count", "entry")
_LEAST_ANSWER_BYTES = 100


class Batch(NamedTuple):
    """Data sets, with the scheme of each group where it is known.

    An array is one group that keeps the batch's axes. A list has a group for each kind and width,
    and `positions` says where in the list each group's members stand.
    """

    groups: tuple[Any, ...]
    schemes: tuple[Scheme | None, ...] = (None,)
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

    @property
    def has_intervals(self) -> bool:
        return any(isinstance(rows, Intervals) for rows in self.groups)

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
            function(group, take_rows(extras, members))
            for group, members in zip(self.groups, self.positions, strict=True)
        ]
        xp = array_module(answers, self.positions)
        order = xp.argsort(xp.concatenate(self.positions))
        return jax.tree.map(lambda *parts: xp.concatenate(parts)[order], *answers)

    def member(self, index: tuple[int, ...]) -> tuple[Any, Scheme | None]:
        """One data set's `Observations`, and its scheme."""
        if self.positions is None:
            return take_rows(self.groups[0], index), self.schemes[0]
        for group, scheme, members in zip(self.groups, self.schemes, self.positions, strict=True):
            place = np.searchsorted(members, index[0])
            if place < len(members) and members[place] == index[0]:
                return take_rows(group, place), scheme
        raise IndexError(index)

    def fault(self, index: tuple[int, ...] = (), *, zeros: bool = False) -> str | None:
        """Say what is wrong with one data set, if anything."""
        rules = self.member(index)[0].rules()
        return first_fault(allowing_zeros(rules) if zeros else rules, subscript("data", index))


def as_batch(data: Any, *, zeros: bool = False) -> Batch:
    """Read a caller's data. Bad values raise for one data set, and are left to a batch's status.

    With `zeros`, a failure at time 0 is not a bad value.
    """
    if isinstance(data, Batch):
        return data
    data = adopt(data)
    if isinstance(data, Container):
        if data._refusal and not zeros:
            raise DataError(data._refusal)
        if not is_traced(data):
            _require_room(data._rows[0].shape, _columns(data._rows))
        return Batch((padded(data._rows),), (data.scheme,))
    if _is_list_of_samples(data):
        return _from_members([_member(f"data[{i}]", sample) for i, sample in enumerate(data)])
    time = as_floats("data", data)
    check_shape("data", time.shape)
    if not is_traced(time):
        _require_room(time.shape, columns=1)
    batch = Batch((padded(_complete(time)),))
    if time.ndim == 1 and not is_traced(time) and (fault := batch.fault(zeros=zeros)):
        raise DataError(fault)
    return batch


def padded(observations: Any, width: int | None = None) -> Any:
    """A copy at one of a few widths. Results keep their data, and callers may reuse an array."""
    if is_traced(observations) and width is None:
        return observations
    xp = array_module(observations)
    extra = (width or padded_size(observations.width)) - observations.width
    *columns, size = observations

    def pad(name: str, column: Values) -> Values:
        filler = xp.full((*column.shape[:-1], extra), float(name not in _ZERO_PADDED))
        return xp.concatenate([column, filler], axis=-1)

    named = zip(observations._fields, columns, strict=False)
    return type(observations)(
        *(None if x is None else pad(name, x) for name, x in named), xp.asarray(size)
    )


def unpadded(observations: Any) -> Any:
    """A copy of one data set, with only the rows that hold a unit."""
    counted = "count" in observations._fields
    real = observations.count != 0 if counted else np.arange(observations.width) < observations.size
    *columns, size = observations
    return type(observations)(*(None if x is None else x[real] for x in columns), size)


def as_complete(observations: Any) -> Complete | None:
    """A group in which no unit is censored or late, with a row for each unit."""
    if isinstance(observations, Complete):
        return observations
    if not isinstance(observations, Censored) or is_traced(observations):
        return None
    time, event, count, entry, size = observations
    if np.any((count > 0) & ((event == 0) | (entry is not None and entry > 0))):
        return None
    if size.sum() > MOST_SIMULATED:
        raise DataError(f"This needs a row for each unit, and takes at most {MOST_SIMULATED:,}.")
    host_memory.require(18 * len(size) * int(size.max()), "A row for each unit")
    # A row that breaks a rule keeps its data set invalid.
    broken = any_broken(observations.rules())
    time, count = np.where(broken, np.nan, time), np.where(broken, 1, count).astype(int)
    size = count.sum(axis=1)
    expanded = np.ones((len(time), padded_size(int(size.max()))))
    expanded[np.arange(expanded.shape[1]) < size[:, None]] = np.repeat(time, count.ravel())
    return Complete(expanded, size)


def _require_room(shape: tuple[int, ...], columns: int) -> None:
    """For a padded copy of the data, and the least that any verb finds for each data set."""
    width = padded_size(shape[-1])
    each = 8 * (columns * width + width - shape[-1]) + _LEAST_ANSWER_BYTES
    host_memory.require(math.prod(shape[:-1]) * each, f"Data of shape {shape}")


def _columns(observations: Any) -> int:
    return sum(column is not None for column in observations[:-1])


def _complete(time: Values) -> Complete:
    return Complete(time, np.full(time.shape[:-1], time.shape[-1]))


def _is_list_of_samples(data: Any) -> bool:
    """Whether `data` is a sequence of sequences that do not stack into an array."""
    holds_objects = getattr(data, "dtype", None) == np.dtype(object) and np.ndim(data) == 1
    if not (holds_objects or isinstance(data, list | tuple)):
        return False
    lengths, masked = set(), False
    for sample in data:
        if isinstance(adopt(sample), Container):
            return True
        if not (isinstance(sample, list | tuple | range) or getattr(sample, "ndim", 0) > 0):
            return False
        lengths.add(len(sample))
        masked |= isinstance(sample, np.ma.MaskedArray)
    return len(lengths) > 1 or masked or (holds_objects and bool(lengths))


def _member(argument: str, sample: Any) -> tuple[Any, Scheme | None]:
    sample = adopt(sample)
    if isinstance(sample, Container):
        observations, scheme = sample._rows, sample.scheme
    else:
        time = as_floats(argument, sample)
        observations, scheme = _complete(time) if time.ndim else None, None
    if observations is None or np.ndim(observations.size):
        raise DataError(f"{argument} is not one data set, as each member of a list must be.")
    return observations, scheme


def _from_members(members: Sequence[tuple[Any, Scheme | None]]) -> Batch:
    numbers = sum(_columns(rows) * padded_size(rows.width) for rows, _ in members)
    # Each is padded, and then they are stacked.
    host_memory.require(16 * numbers, f"A list of {len(members):,} data sets")
    alike: dict[Any, list[int]] = {}
    for position, (observations, scheme) in enumerate(members):
        key = jax.tree.structure(observations), scheme, padded_size(observations.width)
        alike.setdefault(key, []).append(position)
    groups = []
    for (_, _, width), positions in alike.items():
        parts = [padded(members[position][0], width) for position in positions]
        stack = array_module(parts).stack
        groups.append(jax.tree.map(lambda *leaves, stack=stack: stack(leaves), *parts))
    schemes = tuple(scheme for _, scheme, _ in alike)
    return Batch(tuple(groups), schemes, tuple(map(np.array, alike.values())))
