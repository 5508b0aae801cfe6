"""Where each failure stands among a sample's order statistics, with or without removals.

With m units at risk, a failure multiplies the true survival probability by a Beta(m, 1) variate.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.data import schemes
from jaxlife.data.batch import Batch, as_complete, padded
from jaxlife.data.empirical.product_limit import product_limit
from jaxlife.data.rows.base import Observations
from jaxlife.data.rows.censored import Censored
from jaxlife.data.rows.complete import Complete
from jaxlife.data.rows.rules import any_broken
from jaxlife.engine.precision import Values, is_traced
from jaxlife.errors import DataError


class Places(NamedTuple):
    """What is known in advance of the true CDF, U, at each failure.

    Attributes:
        mean: that of U.
        spread, spread_added: the squared coefficient of variation of 1 - U, and its last rise.
        middle, step: the middle of the empirical CDF's step, and n times its height.
    """

    mean: Values
    spread: Values
    spread_added: Values
    middle: Values
    step: Values

    @classmethod
    def without_removals(cls, rank: Array, n: Array) -> Places:
        left = n + 1 - rank
        added = (n + 1) / (n + 2) / (left * (left + 1))
        return cls(rank / (n + 1), rank / (left * (n + 2)), added, (rank - 0.5) / n, 1.0)


class Placed(NamedTuple):
    """`Observations` with a row for each failure, in order, and then the survivors."""

    rows: Censored
    places: Places

    @property
    def size(self) -> Values:
        return self.rows.size

    @property
    def width(self) -> int:
        return self.rows.width


class Ranked(NamedTuple):
    """A sorted sample. A row that is not a failure has rank 1."""

    sample: Any
    units: Array
    failed: Any
    rank: Array
    n: Array
    places: Places

    @classmethod
    def of(cls, observations: Any) -> Ranked:
        order = jnp.arange(observations.width) + 1.0
        if isinstance(observations, Placed):
            sample = observations.rows.prepare()
            failed, n = sample.rates > 0, jnp.maximum(sample.tails.sum(), 1)
            rank = jnp.where(failed, order, 1.0)
            return cls(sample, sample.tails, failed, rank, n, observations.places)
        sample = observations.prepare()
        rank, n = jnp.where(sample.weight > 0, order, 1.0), jnp.maximum(sample.failures, 1)
        return cls(sample, sample.weight, True, rank, n, Places.without_removals(rank, n))

    @property
    def failures(self) -> Array:
        """1 in each failure's row."""
        return self.units * self.failed

    @property
    def precision(self) -> Array:
        return 1 / ((self.n + 2) * self.places.spread * (1 - self.places.mean) ** 2)


def check_defined(method: str, batch: Batch, *, by_kind: bool = False) -> None:
    """Only maximum likelihood is defined where the failures are not order statistics.

    `by_kind` refuses data that could have been censored, even if these happen not to be.
    """
    if method == "mle":
        return
    for rows, scheme in zip(batch.groups, batch.schemes, strict=True):
        ordered = isinstance(scheme, schemes.TypeII | schemes.Progressive) and not is_traced(rows)
        if not ordered and not (isinstance(rows, Complete) if by_kind else _is_complete(rows)):
            where = ", outside a trace," if is_traced(rows) else ""
            raise DataError(
                f"method={method!r} is defined only for complete samples, and these are censored, "
                f'truncated or records. Use method="mle". Data whose scheme= is TypeII or '
                f"Progressive can{where} take any method."
            )


def rows_for(method: str, rows: Any) -> Observations:
    """A group of data sets as a method takes them."""
    if method == "mle":
        return rows
    complete = as_complete(rows)
    return complete.in_order() if complete else _place(rows)  # type: ignore[return-value]


def _is_complete(rows: Any) -> bool:
    def flat(column: Values) -> Values:
        return column.reshape(-1, *column.shape[np.ndim(rows.size) :])

    return bool(as_complete(type(rows)(*(None if x is None else flat(x) for x in rows))))


def _place(rows: Censored) -> Placed:
    rows = _a_row_a_failure(rows)
    _, failures, at_risk, sf = product_limit(rows)
    failed, at_risk = failures > 0, np.maximum(at_risk, 1)
    spread = np.expm1(np.cumsum(np.log1p(failed / (at_risk * (at_risk + 2))), axis=1))
    drop = -np.diff(sf, prepend=1.0)
    places = Places(
        -np.expm1(np.cumsum(np.log1p(-1.0 * failed / (at_risk + 1)), axis=1)),
        spread,
        np.diff(spread, prepend=0.0),
        1 - sf - drop / 2,
        drop * rows.size[:, None],
    )
    # Other rows copy the first failure, so that their terms are finite.
    order = np.argsort(~failed, axis=1, kind="stable")
    order = np.where(np.take_along_axis(failed, order, 1), order, order[:, :1])
    by_time = np.lexsort((rows.time, rows.event * rows.count == 0), axis=1)
    time, event, count = (np.take_along_axis(x, by_time, 1) for x in rows[:3])
    return Placed(
        Censored(time, event, count, None, rows.size),
        Places(*(np.take_along_axis(x, order, 1) for x in places)),
    )


def _a_row_a_failure(rows: Censored) -> Censored:
    # A row that breaks a rule keeps its data set invalid.
    broken = any_broken(rows.rules())
    failed = broken | (rows.event == 1)
    copies = np.where(broken, 1, np.where(failed, rows.count, rows.count > 0)).astype(int)
    if copies.sum() > schemes.MOST_SIMULATED:
        raise DataError(
            f"This needs a row for each failure, and takes at most {schemes.MOST_SIMULATED:,}."
        )
    lengths = copies.sum(axis=1)
    real = np.arange(max(lengths.max(), 1)) < lengths[:, None]
    time, event, count = np.ones(real.shape), np.ones(real.shape), np.zeros(real.shape)
    time[real] = np.repeat(np.where(broken, np.nan, rows.time), copies.ravel())
    event[real] = np.repeat(failed, copies.ravel())
    count[real] = np.repeat(np.where(failed, 1, rows.count), copies.ravel())
    return padded(Censored(time, event, count, None, rows.size))
