"""The survival curve that assumes no family: Kaplan and Meier's, or Turnbull's for intervals."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from jaxlife.data.empirical.product_limit import product_limit
from jaxlife.data.empirical.turnbull import remembered_turnbull, turnbull
from jaxlife.data.reading import DataLike, as_batch
from jaxlife.data.rows.base import Rows
from jaxlife.data.rows.censored import CensoredRows
from jaxlife.engine.hardware import host_memory
from jaxlife.engine.inputs import as_floats
from jaxlife.engine.precision import Values, is_traced
from jaxlife.errors import warn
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
        se: Greenwood's standard errors; NaN for interval data, which have none.
    """

    time: np.ndarray
    survival: np.ndarray
    se: np.ndarray
    _valid: np.ndarray

    def sf(self, t: ArrayLike) -> Values:
        """The reliability at every time for every data set. It stays level after the last step."""
        return self._at(self.survival, t, 1.0)

    def interval(
        self, t: ArrayLike, *, level: float = 0.95, side: str = TWO_SIDED
    ) -> tuple[Values, Values]:
        """Pointwise limits for the reliability, on the log-log scale; one-sided with `side`."""
        asked = Confidence.read(level, side)
        height, error = self.sf(t), self._at(self.se, t, 0.0)
        with np.errstate(all="ignore"):
            power = np.exp(asked.z * error / (height * -np.log(height)))
            return asked.opened(height**power, height ** (1 / power), UNIT_INTERVAL)

    def summary(self) -> Table:
        """The steps as a DataFrame."""
        from jaxlife.results import table

        axes = {**table.batch_axes(self._valid.shape), "step": range(self.time.shape[-1])}
        columns = {"time": self.time, "survival": self.survival, "se": self.se}
        return table.build("Nonparametric reliability", axes, columns, [])

    def _at(self, heights: np.ndarray, t: ArrayLike, first: float) -> Values:
        t = as_floats("t", t)
        found = np.full((*self._valid.shape, *t.shape), np.nan)
        for index in np.ndindex(self._valid.shape):
            if self._valid[index]:
                steps = np.searchsorted(self.time[index], t, side="right")
                found[index] = np.where(
                    np.isnan(t), np.nan, np.append(first, heights[index])[steps]
                )
        return found[()]


def kaplan_meier(data: DataLike) -> SurvivalCurve:
    """The nonparametric maximum-likelihood estimate of the reliability.

    For interval data it is Turnbull's, with each step at the end of the interval that holds it.
    With late entries it is conditional on survival to the first of them. A failure may be at 0.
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
        valid[index] = rows.size > 0 and not batch.fault(index, zeros=True)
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
    return SurvivalCurve(time, survival, error, valid)


def _curve(rows: Rows, *, alone: bool) -> np.ndarray:
    if not rows.offers(Need.NO_INTERVALS):
        time, survival, converged = remembered_turnbull(rows) if alone else turnbull(rows)
        if not converged:
            warn(
                "Turnbull's estimate stopped short of the conditions for a maximum, so its steps "
                "are approximate.",
                stacklevel=3,
            )
        return np.stack([time, survival, np.full_like(time, np.nan)])
    steps = product_limit(CensoredRows.of(rows))
    time, failures, at_risk, survival = (column[steps.failures > 0] for column in steps)
    with np.errstate(all="ignore"):
        error = survival * np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures))))
    return np.stack([time, survival, error])[:, np.diff(time, append=np.inf) > 0]
