"""What the answers to engineers' questions share: printing, and the reading of numbers."""

from __future__ import annotations

import abc
import math
import numbers
from typing import TYPE_CHECKING

import numpy as np

from jaxlife.errors import DataError

if TYPE_CHECKING:
    from jaxlife.results.table import Table


class Answer(abc.ABC):
    @abc.abstractmethod
    def to_frame(self) -> Table:
        """The answer as a DataFrame, with a `title` and `notes`."""

    def _in_words(self) -> Table:
        table = self.to_frame()
        table.columns = [str(name).replace("_", " ") for name in table.columns]
        return table

    def __repr__(self) -> str:
        return repr(self._in_words())

    def _repr_html_(self) -> str:
        return self._in_words()._repr_html_()


def positive(argument: str, value: object) -> float:
    """One positive, finite number."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
        raise DataError(f"{argument} must be one number, not {value!r}.")
    if not 0 < float(value) < math.inf:
        raise DataError(f"{argument} must be positive and finite, not {float(value):g}.")
    return float(value)


def plain(value: float) -> str:
    """A number for a sentence."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
