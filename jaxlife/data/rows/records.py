"""Record values: each is the smallest, or the largest, of its series so far."""

from __future__ import annotations

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np

from jaxlife.data.rows.base import Rows
from jaxlife.data.rows.censored import PreparedOneSided
from jaxlife.data.rows.pilot import Exposure
from jaxlife.data.rows.rules import (
    Rule,
    obeyed,
    time_rule,
)
from jaxlife.engine.precision import Values, array_module
from jaxlife.families.core.functions import safe_log
from jaxlife.families.core.parameter import Side
from jaxlife.needs import Need
from jaxlife.tags import stored_as


@stored_as("upper_records")
@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False)
class UpperRecordRows(Rows):
    """The likelihood is S(last) times each record's hazard."""

    DESCRIPTION = "records"
    OFFERS = frozenset({Need.ONE_SAMPLE, Need.NO_INTERVALS, Need.UNCENSORED, Need.RECORDS})

    time: Values
    size: Values
    entry = covariates = None

    @property
    def record_side(self) -> Side:
        return "sf"

    def separates(self, side: Side) -> bool:
        return side == self.record_side

    def rules(self) -> list[Rule]:
        time, place = self.time, np.arange(self.width)
        before = array_module(time).roll(time, 1)
        beats, word = (
            (time > before, "above") if self.record_side == "sf" else (time < before, "below")
        )

        def explain(i: int) -> str:
            return (
                f"{time[i]:g}, which is not {word} the record before it, {time[i - 1]:g}. Give "
                "records in the order they were set, or pass from_series=True."
            )

        out_of_order = ~beats & (place > 0) & (place < self.size)
        return [time_rule("values", time), Rule("values", out_of_order, explain)]

    def prepare(self) -> PreparedOneSided:
        place, dtype = jnp.arange(self.width), self.time.dtype
        real, last = (place < self.size).astype(dtype), (place == self.size - 1).astype(dtype)
        log_time = safe_log(jnp.where(place < self.size, self.time, self.time[0]))
        pilot = Exposure(log_time, real, last, side=self.record_side).pilot(whole=False)
        log_product = real @ log_time
        failures, valid = jnp.asarray(self.size, dtype), obeyed(self.rules())
        return PreparedOneSided(
            self.record_side,
            log_time,
            real,
            last,
            None,
            None,
            failures,
            -log_product,
            valid,
            pilot,
        )

    def prepare_singly(self) -> PreparedOneSided:
        """Each record is conditional on the one before, as if it had entered there."""
        whole = self.prepare()
        later = whole.rates * (jnp.arange(self.width) > 0)
        return whole._replace(
            tails=whole.rates, log_entry=jnp.roll(whole.log_time, 1), entries=later
        )


@stored_as("lower_records")
@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False)
class LowerRecordRows(UpperRecordRows):
    """The mirror image: F(last) times each reversed hazard."""

    @property
    def record_side(self) -> Side:
        return "cdf"
