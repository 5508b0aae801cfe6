"""The outcome of inference on one data set."""

from __future__ import annotations

import enum

import jax.numpy as jnp
import numpy as np
from jax import Array


class Status(enum.IntEnum):
    """The values in a result's `status` array. Only `CONVERGED` can be trusted in full."""

    CONVERGED = 0
    NO_FINITE_MAXIMUM = 1
    NOT_IDENTIFIABLE = 2
    TOO_LITTLE_DATA = 3
    INVALID_DATA = 4
    NOT_CONVERGED = 5

    @property
    def label(self) -> str:
        """Its words in tables and messages, such as "no finite maximum"."""
        return self.name.lower().replace("_", " ")


def first_that_holds(
    *cases: tuple[Array | np.ndarray | bool, Status], otherwise: Array | Status
) -> Array:
    status = jnp.asarray(otherwise, jnp.int32)
    for holds, value in reversed(cases):
        status = jnp.where(holds, jnp.int32(value), status)
    return status
