"""The data sets analysed in the papers."""

from __future__ import annotations

from importlib import resources
from typing import NamedTuple

import numpy as np

from jaxlife.errors import unknown_name

__all__ = ["describe", "load", "names"]


class Description(NamedTuple):
    """What a data set holds, its unit, and who published it."""

    summary: str
    unit: str
    source: str


_DESCRIPTIONS = {
    "bladder_cancer": Description(
        "Remission times of 128 bladder cancer patients",
        "months",
        "Lee and Wang (2003), Statistical Methods for Survival Data Analysis, 3rd edition",
    ),
    "carbon_fibres": Description(
        "Tensile strengths of 100 carbon fibres",
        "GPa",
        'Nichols and Padgett (2006), "A bootstrap control chart for Weibull percentiles"',
    ),
    "reactor_pumps": Description(
        "23 times between failures of secondary reactor pumps",
        "thousands of hours",
        'Suprawhardana, Prayoto and Sangadji (1999), "Total time on test plot analysis for '
        'mechanical components of the RSG-GAS reactor"',
    ),
}


def names() -> list[str]:
    """The names that `load` accepts."""
    return list(_DESCRIPTIONS)


def describe(name: str) -> Description:
    """A data set's summary, unit and source."""
    if not isinstance(name, str) or name not in _DESCRIPTIONS:
        raise unknown_name("data set", name, _DESCRIPTIONS)
    return _DESCRIPTIONS[name]


def load(name: str) -> np.ndarray:
    """A data set's lifetimes, in their published order."""
    describe(name)
    with (resources.files("jaxlife.data") / "bundled" / f"{name}.csv").open() as lines:
        return np.loadtxt(lines, skiprows=1)
