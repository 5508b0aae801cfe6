"""What inference needs from an observation scheme."""

from __future__ import annotations

from typing import Protocol

from jax import Array

from jaxlife.data.rows.rules import Rule
from jaxlife.engine.precision import Values
from jaxlife.families.core.parameter import Glance, Side
from jaxlife.families.distribution import Distribution


class Sample(Protocol):
    """One data set, ready for its likelihood: `constant + weight @ terms(d)`."""

    @property
    def weight(self) -> Array:
        """What each row's term is multiplied by."""

    @property
    def failures(self) -> Array:
        """The number of exact observations."""

    @property
    def constant(self) -> Array:
        """The part of the log-likelihood that no parameter affects."""

    @property
    def valid(self) -> Array:
        """False if the data break the scheme's rules; the rest is then a harmless stand-in."""

    @property
    def glance(self) -> Glance:
        """The location and spread of log time."""

    def can_determine(self, parameters: int) -> Array:
        """False if no likelihood with this many parameters has a single maximum."""

    def terms(self, d: Distribution) -> Array:
        """Each row's log-likelihood."""

    def power_terms(self, d: Distribution, side: Side) -> tuple[Array, Array]:
        """Each row's `rate` and `tail`.

        With `side` of `d` raised to the power c, the log-likelihood is
        `constant + failures * log(c) + weight @ (rate + c * tail)`.
        """


class Observations(Protocol):
    """A named tuple of arrays, with `size` last: one data set or, with leading axes, several."""

    @property
    def size(self) -> Values:
        """The number of units in each data set."""

    @property
    def width(self) -> int:
        """The number of rows after padding."""

    def separates(self, side: Side) -> bool:
        """Whether `power_terms` holds for this side."""

    def prepare(self) -> Sample:
        """Do, for one data set, the work that no parameter affects."""

    def rules(self) -> list[Rule]:
        """What one data set's rows must satisfy. Padding always does."""
