"""Complete samples: every lifetime is observed exactly."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.data.rows.base import Rows
from jaxlife.data.rows.pilot import pilot_of
from jaxlife.data.rows.prepared import Prepared, RowSummary
from jaxlife.data.rows.rules import (
    Rule,
    obeyed,
    time_rule,
)
from jaxlife.engine.precision import Values, array_module
from jaxlife.families import interface
from jaxlife.families.core.functions import safe_log
from jaxlife.families.core.parameter import Pilot, Side
from jaxlife.families.distribution import Distribution
from jaxlife.needs import Need
from jaxlife.numerics.sketch import sketch
from jaxlife.tags import stored_as


class PreparedExact(NamedTuple):
    """Exact lifetimes, `Prepared`."""

    log_time: Array
    multiplicity: Array
    failures: Array
    constant: Array
    valid: Array
    pilot: Pilot

    def with_pilot(self, pilot: Pilot) -> PreparedExact:
        return self._replace(pilot=pilot)

    def summary(self) -> RowSummary:
        return RowSummary(self.log_time, self.multiplicity, self.multiplicity)

    def constants(self) -> Array:
        return -self.log_time

    def can_determine(self, parameters: int) -> Array:  # noqa: ARG002
        return self.failures > 0

    def terms(self, d: Distribution) -> Array:
        return interface.logs(d, self.log_time, "log_density")[0]

    def exposures(self) -> list[tuple[Array, Array]]:
        return [(self.multiplicity, self.log_time)]

    def power_terms(self, d: Distribution, side: Side) -> tuple[Array, Array]:
        return interface.rate_and_tail(d, self.log_time, side)


@stored_as("complete")
@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False)
class ExactRows(Rows):
    """A complete sample."""

    DESCRIPTION = "a complete sample"
    OFFERS = frozenset(Need) - {Need.RECORDS, Need.ONE_DISTRIBUTION}

    time: Values
    size: Values
    entry = covariates = None

    @classmethod
    def of(cls, time: Values) -> ExactRows:
        # A view, since the memory that a batch needs has not been checked yet.
        *batch, n = time.shape
        return cls(time, np.broadcast_to(n, batch) if batch else np.array(n)[()])

    def separates(self, side: Side) -> bool:  # noqa: ARG002
        return True

    def rules(self) -> list[Rule]:
        return [time_rule("", self.time)]

    def prepare(self) -> PreparedExact:
        real = jnp.arange(self.width) < self.size
        weight = real.astype(self.time.dtype)
        # Padding repeats a real time, so its terms are finite wherever the data's are.
        log_time = safe_log(jnp.where(real, self.time, self.time[0]))
        pilot, log_product = pilot_of(log_time, weight)
        failures, valid = jnp.asarray(self.size, weight.dtype), obeyed(self.rules())
        return PreparedExact(log_time, weight, failures, -log_product, valid, pilot)

    def sketch(self, prepared: Prepared) -> PreparedExact:
        assert isinstance(prepared, PreparedExact)
        pilot = prepared.pilot
        few = sketch(prepared.log_time, prepared.multiplicity, pilot.centre, pilot.spread)
        return prepared._replace(log_time=few.nodes, multiplicity=few.weights)

    def in_order(self) -> ExactRows:
        """With the times sorted, and the padding still last."""
        xp, real = array_module(self), np.arange(self.width) < self.size[..., None]
        # NaN sorts last, and padding must not displace a real one.
        ordered = xp.sort(xp.where(real, self.time, np.nan), axis=-1)
        return ExactRows(xp.where(real, ordered, 1.0), self.size)
