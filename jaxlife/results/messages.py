"""The statuses of a batch, in words."""

from __future__ import annotations

import numpy as np

from jaxlife.data.batch import Batch
from jaxlife.engine.inputs import first_marked, subscript
from jaxlife.status import Status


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
