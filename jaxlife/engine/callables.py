"""Reads what a caller's function says about itself."""

from __future__ import annotations

import inspect
from collections.abc import Callable


def name_of(function: object, default: str) -> str:
    """The default serves for a lambda, and for a callable with no name."""
    return getattr(function, "__name__", default).replace("<lambda>", default)


def required_arguments(function: Callable[..., object]) -> int:
    """How many it needs by position; 1 if it has no signature."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return 1
    return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters)
