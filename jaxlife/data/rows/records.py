"""Record values: each is the smallest, or the largest, of its series so far."""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxlife.data.rows.censored import OneSidedSample
from jaxlife.data.rows.locating import Exposure
from jaxlife.data.rows.rules import (
    Rule,
    obeyed,
    time_rule,
)
from jaxlife.engine.precision import Values, array_module
from jaxlife.families.core.functions import safe_log
from jaxlife.families.core.parameter import Side


class UpperRecords(NamedTuple):
    """`Observations` whose first `size` times are real, with likelihood S(last) times hazards."""

    time: Values
    size: Values

    @property
    def side(self) -> Side:
        return "sf"

    @property
    def width(self) -> int:
        return self.time.shape[-1]

    def separates(self, side: Side) -> bool:
        return side == self.side

    def rules(self) -> list[Rule]:
        time, place = self.time, np.arange(self.width)
        before = array_module(time).roll(time, 1)
        beats, word = (time > before, "above") if self.side == "sf" else (time < before, "below")

        def explain(i: int) -> str:
            return (
                f"{time[i]:g}, which is not {word} the record before it, {time[i - 1]:g}. Give "
                "records in the order they were set, or pass from_series=True."
            )

        out_of_order = ~beats & (place > 0) & (place < self.size)
        return [time_rule("values", time), Rule("values", out_of_order, explain)]

    def prepare(self) -> OneSidedSample:
        place, dtype = jnp.arange(self.width), self.time.dtype
        real, last = (place < self.size).astype(dtype), (place == self.size - 1).astype(dtype)
        log_time = safe_log(jnp.where(place < self.size, self.time, self.time[0]))
        glance = Exposure(log_time, real, last, side=self.side).glance(whole=False)
        log_product = real @ log_time
        failures, valid = self.size.astype(dtype), obeyed(self.rules())
        return OneSidedSample(
            self.side, log_time, real, last, None, None, failures, -log_product, valid, glance
        )


class LowerRecords(UpperRecords):
    """The mirror image: F(last) times each reversed hazard."""

    __slots__ = ()

    @property
    def side(self) -> Side:
        return "cdf"
