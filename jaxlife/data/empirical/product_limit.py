"""The Kaplan-Meier estimate of many data sets at once, with counts and late entries."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxlife.data.rows.censored import CensoredRows
from jaxlife.engine.precision import Values


class Steps(NamedTuple):
    """Rows in order of time. `sf` holds just after each; among ties, only the last is final."""

    time: np.ndarray
    failures: np.ndarray
    at_risk: np.ndarray
    sf: np.ndarray


def at_risk_on_exit(entry: Values, exit_time: Values) -> Values:
    """A unit that leaves as it enters was never at risk, unless it was seen from the very start."""
    return (entry < exit_time) | (entry == 0)


def product_limit(rows: CensoredRows) -> Steps:
    assert rows.weight is None
    assert rows.cutoff is None
    time, leaving, failures = rows.time, rows.count, rows.count * rows.event
    # At one time, failures come first, then survivors leave, and then new units enter.
    turn = 1 - rows.event
    if rows.entry is not None:
        seen = at_risk_on_exit(rows.entry, time)
        leaving, failures = (np.where(seen, x, 0.0) for x in (leaving, failures))
        pairs = (
            (time, rows.entry),
            (leaving, np.where(rows.entry > 0, -leaving, 0.0)),
            (failures, 0 * failures),
            (turn, 0 * turn + 2),
        )
        time, leaving, failures, turn = (np.concatenate(pair, axis=-1) for pair in pairs)
    order = np.lexsort((turn, time), axis=-1)
    time, leaving, failures = (np.take_along_axis(x, order, -1) for x in (time, leaving, failures))
    at_risk = np.cumsum(leaving[..., ::-1], axis=-1)[..., ::-1]
    return Steps(time, failures, at_risk, np.cumprod(1 - failures / np.maximum(at_risk, 1), -1))
