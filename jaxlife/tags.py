"""The tags under which classes are stored in files. They are part of every stored format."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeVar

_Class = TypeVar("_Class", bound=type)


class Storage(NamedTuple):
    """`fields` has the stored name of each field that is not stored under its own."""

    tag: str
    fields: dict[str, str]


STORAGE: dict[type, Storage] = {}
CLASSES: dict[str, type] = {}


def stored_as(tag: str, **fields: str) -> Callable[[_Class], _Class]:
    """Let files hold a dataclass or a named tuple. Reading a file can make no other class."""

    def register(kind: _Class) -> _Class:
        STORAGE[kind], CLASSES[tag] = Storage(tag, fields), kind
        return kind

    return register
