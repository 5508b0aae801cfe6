"""Checks that a scheme which a caller declares could have given their data."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxlife.data import schemes
from jaxlife.data.rows.rules import any_broken
from jaxlife.engine.precision import is_traced
from jaxlife.errors import DataError


def check_scheme(scheme: Any, rows: Any) -> None:
    if not isinstance(scheme, schemes.Scheme):
        raise DataError(
            f"scheme must be an object from jl.schemes, such as TypeI(time=5), not {scheme!r}."
        )
    truncates = isinstance(scheme, schemes.LeftTruncated)
    follow_up = scheme.follow_up if isinstance(scheme, schemes.LeftTruncated) else scheme
    if not issubclass(type(rows), follow_up._kind) or truncates != (rows.entry is not None):
        raise DataError(f"{scheme!r} gives another kind of data than these.")
    if not is_traced(rows) and (reason := _contradiction(follow_up, rows)):
        raise DataError(f"These data cannot have come from {scheme!r}: {reason}.")


def _contradiction(scheme: schemes.Scheme, rows: Any) -> str | None:
    """Data sets with an unusable value are passed over, and get a status of their own."""
    usable = ~any_broken(rows.rules()).any(axis=-1)
    real, start = (rows.count > 0) & usable[..., None], 0.0 if rows.entry is None else rows.entry
    if isinstance(scheme, schemes.Inspection):
        ends, known = np.stack([rows.lower, rows.upper]), np.array([0, *scheme.times, np.inf])
        nearest = known[np.searchsorted((known[:-1] + known[1:]) / 2, ends - start)]
        inspected = np.isclose(ends, start + nearest, rtol=1e-9, atol=0) | (ends == np.inf)
        return "an interval ends at no inspection" if np.any(real & ~inspected) else None
    survivors = real & (rows.event == 0)
    if isinstance(scheme, schemes.Complete) and survivors.any():
        return "they have survivors"
    if isinstance(scheme, schemes.TypeI) and scheme.time:
        at_stop = np.isclose(rows.time, start + scheme.time, rtol=1e-9, atol=0)
        if np.any(~at_stop & (survivors | (real & (rows.time > start + scheme.time)))):
            return "a unit leaves before the test stops, or is seen after it"
    due = len(scheme.removals) if isinstance(scheme, schemes.Progressive) else None
    due = scheme.failures if isinstance(scheme, schemes.TypeII) else due
    if due and np.any(usable & (np.where(real & ~survivors, rows.count, 0).sum(axis=-1) != due)):
        return f"they do not have {due} failures"
    return None
