"""Printing a result as a table, in a terminal and in a notebook."""

from __future__ import annotations

import abc
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jaxlife.results.table import Table


class PrintsSummary(abc.ABC):
    @abc.abstractmethod
    def summary(self) -> Table:
        """The table that it prints as."""

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
