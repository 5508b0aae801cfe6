"""The outcome of inference on one data set."""

from __future__ import annotations

import enum

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.data.batch import Batch
from jaxlife.engine.inputs import first_marked, subscript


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


def first_that_holds(*cases: tuple[Array | bool, Status], otherwise: Array | Status) -> Array:
    status = jnp.asarray(otherwise, jnp.int32)
    for holds, value in reversed(cases):
        status = jnp.where(holds, jnp.int32(value), status)
    return status


def tally(status: np.ndarray) -> str:
    """As in "97 converged, 3 no finite maximum"."""
    counts = np.bincount(np.ravel(status), minlength=len(Status))
    return ", ".join(f"{counts[kind]:,} {kind.label}" for kind in Status if counts[kind])


def invalid_message(data: Batch) -> str:
    return f"Invalid data: {data.fault() or 'a fixed value is out of range.'}"


def batch_message(status: np.ndarray, data: Batch) -> str:
    """Count a batch's outcomes, and point to the first data set that is invalid or failed."""
    message = f"Of {status.size:,} data sets: {tally(status)}."
    if (invalid := status == Status.INVALID_DATA).any():
        return f"{message} {data.fault(first_marked(invalid)) or 'A parameter is invalid.'}"
    if (failed := status != Status.CONVERGED).any():
        return f"{message} The first to fail is {subscript('data', first_marked(failed))}."
    return message
