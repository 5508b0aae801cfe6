"""Rank-1 lattice rules on the unit cube.

On a smooth integrand that dies away at the faces, they converge as fast as the trapezoid rule. But
no two nodes share a coordinate, so they give quantiles too. `scripts/find_lattices.py` chose these.
"""

from __future__ import annotations

from typing import NamedTuple


class Lattice(NamedTuple):
    """Node i is at the fractional part of (i * steps + 1/2) / size. The even nodes are a lattice.

    `power_step` continues `steps` into the dimension of a power that was integrated out.
    """

    size: int
    steps: tuple[int, ...]
    power_step: int


_LATTICES = (
    Lattice(512, (1,), 99),
    Lattice(8192, (1,), 1581),
    Lattice(1024, (1, 275), 179),
    Lattice(4096, (1, 211), 957),
    Lattice(16384, (1, 4235), 439),
    Lattice(8192, (1, 2301, 883), 1222),
    Lattice(32768, (1, 15203, 1807), 6888),
    Lattice(131072, (1, 22871, 22165), 16578),
    Lattice(65536, (1, 27595, 28525, 15623), 16264),
    Lattice(262144, (1, 58331, 102347, 64375), 43680),
)
MOST_DIMENSIONS = 4


def lattices(dimensions: int) -> list[Lattice]:
    """From coarse to fine."""
    return [lattice for lattice in _LATTICES if len(lattice.steps) == dimensions]
