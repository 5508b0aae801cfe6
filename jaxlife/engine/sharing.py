"""Whether a job shares a program with others, or is large enough to repay one of its own.

A shared program serves many sample sizes and estimators. It takes longer on each data set.
"""

from __future__ import annotations

import contextlib
import contextvars
from collections.abc import Iterator

SHARED_WIDTH = 512
# A batch tends to be one of several. A study knows all that it will do.
_LARGE_BATCH, _LARGE_STUDY = 2048, 20_000

_study_size = contextvars.ContextVar[int | None]("study_size", default=None)


@contextlib.contextmanager
def within_study(replications: int) -> Iterator[None]:
    """Decide by the size of each cell, so that the size of a chunk changes no digit."""
    token = _study_size.set(replications)
    try:
        yield
    finally:
        _study_size.reset(token)


def is_small(count: int) -> bool:
    """For a call on this many data sets."""
    replications = _study_size.get()
    return count < _LARGE_BATCH if replications is None else replications < _LARGE_STUDY
