"""Data sets that each consist of several named samples."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping

import jax

from jaxlife.data.rows.base import Observations, Rows
from jaxlife.engine.precision import Values
from jaxlife.tags import stored_as


@stored_as("several_samples")
@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False)
class SeveralSamples(Observations):
    """Each sample has its own kind of rows and its own width, but the same batch axes."""

    DESCRIPTION = "several samples"

    by_name: dict[str, Rows]

    @property
    def size(self) -> Values:  # type: ignore[override]
        first, *others = (rows.size for rows in self.by_name.values())
        return sum(others, first)

    @property
    def width(self) -> int:
        return sum(rows.width for rows in self.by_name.values())

    @property
    def samples(self) -> Mapping[str | None, Rows]:
        # JAX sorts a dictionary's keys, so no other order would last.
        return {name: self.by_name[name] for name in sorted(self.by_name)}

    def map_samples(self, function: Callable[[str | None, Rows], Rows]) -> SeveralSamples:
        return SeveralSamples({name: function(name, rows) for name, rows in self.by_name.items()})

    def padded(self) -> SeveralSamples:
        return self.map_samples(lambda _, rows: rows.padded())

    def fault(self, argument: str, *, zeros: bool = False) -> str | None:
        faults = (x.fault(f"{argument}[{k!r}]", zeros=zeros) for k, x in self.samples.items())
        return next(filter(None, faults), None)
