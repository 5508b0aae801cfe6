"""The survival curve that assumes no family: Kaplan and Meier's, Lynden-Bell's or Turnbull's."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from jaxlife.classical.steps import heights_at
from jaxlife.data.batch import Batch
from jaxlife.data.empirical import risk_sets
from jaxlife.data.empirical.product_limit import product_limit
from jaxlife.data.empirical.turnbull import remembered_turnbull, turnbull
from jaxlife.data.reading import DataLike, as_batch
from jaxlife.data.rows.base import Rows
from jaxlife.data.rows.censored import CensoredRows
from jaxlife.engine.hardware import host_memory
from jaxlife.engine.precision import Values, is_traced
from jaxlife.errors import DataError, warn
from jaxlife.needs import Need, require
from jaxlife.numerics.ranges import UNIT_INTERVAL
from jaxlife.results.confidence import TWO_SIDED, Confidence
from jaxlife.results.printing import PrintsSummary

if TYPE_CHECKING:
    from jaxlife.results.table import Table

# The most memory that sorting and counting take at any moment.
_ROW_BYTES = 150


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class SurvivalCurve(PrintsSummary):
    """Step functions, with the batch's leading axes. Shorter ones end in NaN.

    Attributes:
        time: the times by which the curve has stepped down.
        survival: its height from each of those on.
        se: Greenwood's standard errors, or robust ones under sampling weights. They are NaN for
            Turnbull's estimate, which has none.

    Example:
        >>> import jaxlife as jl
        >>> curve = jl.kaplan_meier(jl.Lifetimes([2, 3, 5, 8], event=[1, 0, 1, 0]))
        >>> print(curve.time, curve.survival)
        [2. 5.] [0.75  0.375]
    """

    time: np.ndarray
    survival: np.ndarray
    se: np.ndarray
    _valid: np.ndarray
    _notes: tuple[str, ...] = ()

    def sf(self, t: ArrayLike) -> Values:
        """The reliability at every time for every data set. It stays level after the last step.

        Args:
            t: a time, or an array of them.

        Returns:
            An array with the batch's axes, and then those of `t`.

        Example:
            >>> import jaxlife as jl
            >>> curve = jl.kaplan_meier(jl.Lifetimes([2, 3, 5, 8], event=[1, 0, 1, 0]))
            >>> print(curve.sf([1, 4]))
            [1.   0.75]
        """
        return self._at(self.survival, t, 1.0)

    def interval(
        self, t: ArrayLike, *, level: float = 0.95, side: str = TWO_SIDED
    ) -> tuple[Values, Values]:
        """Pointwise limits for the reliability, on the log-log scale; one-sided with `side`.

        Args:
            t: a time, or an array of them.
            level, side: as in `Fit.interval`.

        Returns:
            `(lower, upper)`.

        Example:
            >>> import jaxlife as jl
            >>> curve = jl.kaplan_meier(jl.Lifetimes([2, 3, 5, 8], event=[1, 0, 1, 0]))
            >>> print(curve.interval(4)[0].round(3))
            0.128
        """
        asked = Confidence.read(level, side)
        height, error = self.sf(t), self._at(self.se, t, 0.0)
        with np.errstate(all="ignore"):
            power = np.exp(asked.z * error / (height * -np.log(height)))
            return asked.opened(height**power, height ** (1 / power), UNIT_INTERVAL)

    def summary(self) -> Table:
        """The steps as a table.

        Returns:
            A DataFrame with each step's `time`, `survival` and `se`.

        Example:
            >>> import jaxlife as jl
            >>> curve = jl.kaplan_meier(jl.Lifetimes([2, 3, 5, 8], event=[1, 0, 1, 0]))
            >>> curve.summary().time.tolist()
            [2.0, 5.0]
        """
        from jaxlife.results import table

        axes = {**table.batch_axes(self._valid.shape), "step": range(self.time.shape[-1])}
        columns = {"time": self.time, "survival": self.survival, "se": self.se}
        return table.build("Nonparametric reliability", axes, columns, list(self._notes))

    def _at(self, heights: np.ndarray, t: ArrayLike, first: float) -> Values:
        return heights_at(t, self.time, heights, self._valid, first)


def kaplan_meier(data: DataLike) -> SurvivalCurve:
    """The nonparametric maximum-likelihood estimate of the reliability.

    For interval data it is Turnbull's, with each step at the end of the interval that holds it.
    With late entries it is conditional on survival to the first of them. A failure may be at 0.

    With cutoffs it is conditional on failure by the last of them. It is then Lynden-Bell's for
    exact failures with no late entries, and otherwise Turnbull's. With sampling weights, the
    errors are the robust ones of R's `survfit`.

    Args:
        data: as for `fit`, except records.

    Returns:
        A `SurvivalCurve`, with its steps, `sf(t)` and `interval(t)`.

    Example:
        >>> import jaxlife as jl
        >>> reported = jl.Lifetimes([1.0, 2.0, 3.0, 5.0], cutoff=[2.5, 4, 6, 6])
        >>> jl.kaplan_meier(reported).survival.round(3).tolist()
        [0.875, 0.75, 0.5, 0.0]
    """
    batch = as_batch(data, zeros=True)
    if is_traced(batch):
        raise TypeError("kaplan_meier cannot run inside jit, vmap or grad.")
    require("kaplan_meier", Need.INDEPENDENT_UNITS, batch)
    widest = max(rows.width for rows in batch.groups)
    host_memory.require(
        _ROW_BYTES * widest, f"The curve of {widest:,} rows", "Group equal times by count."
    )
    curves, valid = {}, np.zeros(batch.shape, bool)
    for index in np.ndindex(batch.shape):
        rows, _ = batch.sample(index)
        valid[index] = not batch.fault(index, zeros=True) and rows.weighted_units.any()
        curves[index] = _curve(rows, alone=not batch.shape) if valid[index] else np.empty((3, 0))
    if not valid.all():
        message = f"{np.sum(~valid):,} data sets are empty or invalid, so their curves are NaN."
        warn(message, stacklevel=2)
    columns = np.full((*batch.shape, 3, max(curve.shape[1] for curve in curves.values())), np.nan)
    for index, curve in curves.items():
        columns[index][:, : curve.shape[1]] = curve
    time, survival, error = np.moveaxis(columns, -2, 0)
    if (survival[..., :-1] == 0)[np.isfinite(time[..., 1:])].any():
        warn(
            "Every unit at risk failed before later ones entered, so the curve is 0 from there. "
            "Leave out the earliest units, or fit a family.",
            stacklevel=2,
        )
    if not batch.offers(Need.NO_CUTOFF) and (survival == 1).any():
        warn(
            "The curve stays at 1 through some units' failures, since all the others may have "
            "failed after those units' cutoffs. Leave out the units with the most extreme "
            "cutoffs, or fit a family.",
            stacklevel=2,
        )
    return SurvivalCurve(time, survival, error, valid, tuple(_notes(batch, valid)))


def _notes(batch: Batch, valid: np.ndarray) -> Iterator[str]:
    if not batch.offers(Need.NO_CUTOFF) and batch.shape:
        yield "Each curve is conditional on failure by its last cutoff."
    elif not batch.offers(Need.NO_CUTOFF) and valid:
        rows, _ = batch.sample()
        last = np.asarray(rows.cutoff)[rows.weighted_units > 0].max()
        if last < np.inf:
            yield f"The curve is conditional on failure by the last cutoff, {last:g}."
    if not batch.offers(Need.UNWEIGHTED):
        yield "With sampling weights, any errors are robust ones."


def _curve(rows: Rows, *, alone: bool) -> np.ndarray:
    if rows.cutoff is not None and np.all(rows.cutoff[rows.weighted_units > 0] == np.inf):
        rows = rows.replace(cutoff=None)
    if rows.cutoff is not None and risk_sets.can_reverse(rows):
        return risk_sets.lynden_bell(rows)
    if not (rows.offers(Need.NO_INTERVALS) and rows.offers(Need.NO_CUTOFF)):
        time, survival, converged = remembered_turnbull(rows) if alone else turnbull(rows)
        if np.isnan(survival).any():
            message = (
                "kaplan_meier has no answer for these data: with entry= and cutoff=, the windows "
                "fall into groups that do not overlap, so nothing weighs one against another. "
                "Take each group alone, or fit a family."
            )
            if alone:
                raise DataError(message)
            warn(message, stacklevel=3)
        elif not converged and rows.entry is not None and rows.cutoff is not None:
            warn(
                "Turnbull's estimate did not reach a maximum, so its steps are approximate. With "
                "both entry= and cutoff= there may be none; leave out the most extreme windows, "
                "or fit a family.",
                stacklevel=3,
            )
        elif not converged:
            warn(
                "Turnbull's estimate stopped short of the conditions for a maximum, so its steps "
                "are approximate.",
                stacklevel=3,
            )
        return np.stack([time, survival, np.full_like(time, np.nan)])
    if rows.weight is not None:
        return risk_sets.weighted_kaplan_meier(rows)
    steps = product_limit(CensoredRows.of(rows))
    time, failures, at_risk, survival = (column[steps.failures > 0] for column in steps)
    with np.errstate(all="ignore"):
        error = survival * np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures))))
    return np.stack([time, survival, error])[:, np.diff(time, append=np.inf) > 0]
