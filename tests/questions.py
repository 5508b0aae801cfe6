"""Asks a stored object a question, and gives the answer as plain JSON."""

from collections.abc import Mapping

import numpy as np

import jaxlife as jl


def answer(question, x):
    return _plain(eval(question, {"x": x, "jl": jl, "np": np}))


def _plain(value):
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value if isinstance(value, str | int | float | None) else repr(value)
