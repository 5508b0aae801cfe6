"""Reads the arguments that take one thing, a list of them, or a mapping from labels to them."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxlife.errors import DataError


class Entry(NamedTuple):
    """`key` says where it stands in the call, and `label` is the caller's, if there is one."""

    key: str
    label: str | None
    value: Any


def entries(argument: str, given: object) -> list[Entry]:
    if isinstance(given, Mapping):
        found = [Entry(f"{argument}[{k!r}]", text(argument, k), v) for k, v in given.items()]
    elif isinstance(given, list | tuple | range) or (isinstance(given, np.ndarray) and given.ndim):
        found = [Entry(f"{argument}[{i}]", None, value) for i, value in enumerate(given)]
    else:
        found = [Entry(argument, None, given)]
    if not found:
        raise DataError(f"{argument} is empty.")
    return found


def text(argument: str, label: object) -> str:
    if not isinstance(label, str) or not label.strip() or not label.isprintable():
        raise DataError(f"A label in {argument} must be one line of text, not {label!r}.")
    return label


def unused(label: str, taken: Collection[str]) -> str:
    numbered = itertools.chain([label], (f"{label} #{i}" for i in itertools.count(2)))
    return next(candidate for candidate in numbered if candidate not in taken)
