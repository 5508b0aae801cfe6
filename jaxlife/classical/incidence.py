"""The cumulative incidence of competing causes that assumes no family: Aalen and Johansen's."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from jaxlife.classical.steps import heights_at
from jaxlife.data.empirical import incidence
from jaxlife.data.reading import DataLike, as_batch
from jaxlife.engine.hardware import host_memory
from jaxlife.engine.precision import Values, is_traced
from jaxlife.errors import DataError, unknown_name, warn
from jaxlife.families.series.labels import label_or_none
from jaxlife.needs import Need, require
from jaxlife.numerics.ranges import UNIT_INTERVAL
from jaxlife.results.confidence import TWO_SIDED, Confidence
from jaxlife.results.printing import PrintsSummary

if TYPE_CHECKING:
    from jaxlife.results.table import Table

# The most memory that sorting and counting take at any moment, and that for each cause.
_ROW_BYTES, _CAUSE_BYTES = 300, 48
_UNKNOWN = (
    "Failures of unknown cause have a curve of their own, under None, so the others leave them "
    "out. A fit of jl.CompetingRisks shares them among the causes."
)


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class IncidenceCurves(PrintsSummary):
    """A step function for each cause, with the batch's leading axes. Shorter ones end in NaN.

    Attributes:
        time: the times of the failures from any cause.
        incidence: by cause, the share that has failed from it by each of those. An unknown cause
            is None.
        se: their standard errors, by the infinitesimal jackknife.

    Example:
        >>> import jaxlife as jl
        >>> data = jl.Lifetimes([2, 3, 5, 8], cause=["wear", "shock", "wear", "wear"])
        >>> curves = jl.aalen_johansen(data)
        >>> print(curves.time)
        [2. 3. 5. 8.]
    """

    time: np.ndarray
    incidence: dict[str | None, np.ndarray]
    se: dict[str | None, np.ndarray]
    _valid: np.ndarray

    def cumulative_incidence(self, t: ArrayLike, *, cause: object) -> Values:
        """At every time for every data set. It stays level after the last step.

        Args:
            t: a time, or an array of them.
            cause: one of the data's labels.

        Returns:
            An array with the batch's axes, and then those of `t`.

        Example:
            >>> import jaxlife as jl
            >>> data = jl.Lifetimes([2, 3, 5, 8], cause=["wear", "shock", "wear", "wear"])
            >>> curves = jl.aalen_johansen(data)
            >>> print(curves.cumulative_incidence(6, cause="wear").round(2))
            0.5
        """
        return self._at(self.incidence, t, cause)

    def interval(
        self, t: ArrayLike, *, cause: object, level: float = 0.95, side: str = TWO_SIDED
    ) -> tuple[Values, Values]:
        """Pointwise limits, on the scale of log(-log(1 - F)); one-sided with `side`.

        Args:
            t: a time, or an array of them.
            cause: one of the data's labels.
            level, side: as in `Fit.interval`.

        Returns:
            `(lower, upper)`.

        Example:
            >>> import jaxlife as jl
            >>> data = jl.Lifetimes([2, 3, 5, 8], cause=["wear", "shock", "wear", "wear"])
            >>> curves = jl.aalen_johansen(data)
            >>> lower, upper = curves.interval(6, cause="wear")
            >>> print(lower < 0.5 < upper)
            True
        """
        asked = Confidence.read(level, side)
        height, error = self._at(self.incidence, t, cause), self._at(self.se, t, cause)
        with np.errstate(all="ignore"):
            log_rest = np.log1p(-np.minimum(height, 1.0))
            reach = asked.z * error / ((1 - height) * -log_rest)
            power = np.exp(np.where((height == 0) | (height >= 1), 0.0, reach))
            lower, upper = (0.0 - np.expm1(log_rest * each)[()] for each in (1 / power, power))
        return asked.opened(lower, upper, UNIT_INTERVAL)

    def summary(self) -> Table:
        """The steps as a DataFrame.

        Returns:
            A DataFrame with a row for each cause and step.

        Example:
            >>> import jaxlife as jl
            >>> data = jl.Lifetimes([2, 3, 5, 8], cause=["wear", "shock", "wear", "wear"])
            >>> curves = jl.aalen_johansen(data)
            >>> len(curves.summary())
            8
        """
        from jaxlife.results import table

        shape = (*self._valid.shape, len(self.se), self.time.shape[-1])
        columns = {
            "time": np.broadcast_to(self.time[..., None, :], shape),
            "incidence": np.stack([*self.incidence.values()], axis=-2),
            "se": np.stack([*self.se.values()], axis=-2),
        }
        axes = {**table.batch_axes(shape[:-2]), "cause": [*map(str, self.se)]}
        notes = [_UNKNOWN] * (None in self.se)
        title = "Nonparametric cumulative incidence"
        return table.build(title, {**axes, "step": range(shape[-1])}, columns, notes)

    def _at(self, curves: dict[str | None, np.ndarray], t: ArrayLike, cause: object) -> Values:
        if (label := label_or_none("cause", cause)) not in curves:
            raise unknown_name("cause", label, map(str, curves))
        return heights_at(t, self.time, curves[label], self._valid, 0.0)


def aalen_johansen(data: DataLike) -> IncidenceCurves:
    """The nonparametric estimate of each cause's cumulative incidence.

    F_k(t) is the sum, over the failure times up to t, of S(t-) d_k / n. S is Kaplan and Meier's
    estimate for all causes, and d_k of the n units at risk fail from cause k. It does not assume
    that the causes are independent. With late entries it is conditional on survival to the first.

    Args:
        data: `Lifetimes` with `cause=`, or a batch of them. Times are exact or right-censored.

    Returns:
        `IncidenceCurves`, with `cumulative_incidence(t, cause=)`, `interval` and `summary`.

    Example:
        >>> import jaxlife as jl
        >>> modes = ["shock", None, "wear", "wear"]
        >>> data = jl.Lifetimes([2, 5, 7, 9], [1, 0, 1, 1], cause=modes)
        >>> jl.aalen_johansen(data).cumulative_incidence([6, 8, 10], cause="wear").tolist()
        [0.0, 0.375, 0.75]
    """
    batch = as_batch(data, lambda rows, _: rows, zeros=True)
    if is_traced(batch):
        raise TypeError("aalen_johansen cannot run inside jit, vmap or grad.")
    if any(rows.cause is None for rows in batch.samples):
        raise DataError(
            "aalen_johansen needs each failure's cause. Pass jl.Lifetimes(time, event, cause=...)."
        )
    for need in (Need.NO_INTERVALS, Need.NO_CUTOFF):
        require("aalen_johansen", need, batch, "Fit jl.CompetingRisks.")
    found = dict.fromkeys(label for rows in batch.samples for label in rows.causes)
    if not (labels := sorted(found, key=lambda label: label is None)):
        raise DataError("No unit failed, so there is no cause. jl.kaplan_meier takes such data.")
    widest = max(rows.width for rows in batch.groups)
    needed = (_ROW_BYTES + _CAUSE_BYTES * len(labels)) * widest
    host_memory.require(needed, f"The curves of {widest:,} rows", "Group equal times by count.")
    curves, valid = {}, np.zeros(batch.shape, bool)
    for index in np.ndindex(batch.shape):
        rows, _ = batch.sample(index)
        valid[index] = not batch.fault(index, zeros=True) and rows.weighted_units.any()
        if valid[index]:
            curves[index] = incidence.aalen_johansen(rows, labels)
    if not valid.all():
        message = f"{np.sum(~valid):,} data sets are empty or invalid, so their curves are NaN."
        warn(message, stacklevel=2)
    longest = max((each.shape[1] for each in curves.values()), default=0)
    columns = np.full((*batch.shape, 1 + 2 * len(labels), longest), np.nan)
    for index, curve in curves.items():
        columns[index][:, : curve.shape[1]] = curve
    time, *rest = np.moveaxis(columns, -2, 0)
    if (np.diff(sum(rest[: len(labels)]), axis=-1) == 0).any():
        warn(
            "Every unit at risk failed before later ones entered, so the curves are level from "
            "there. Leave out the earliest units, or fit jl.CompetingRisks.",
            stacklevel=2,
        )
    heights, errors = (dict(zip(labels, x, strict=False)) for x in (rest, rest[len(labels) :]))
    return IncidenceCurves(time, heights, errors, valid)
