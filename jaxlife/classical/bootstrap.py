"""Refits of data like a fit's own."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Iterator

import jax
import jax.numpy as jnp
import numpy as np

from jaxlife.classical import grouping
from jaxlife.classical.estimates.base import PointEstimates
from jaxlife.classical.estimators import corrections, papers, rank_regression
from jaxlife.classical.estimators.estimator import Estimate, Estimator
from jaxlife.classical.estimators.ranks import rows_for
from jaxlife.data.batch import Schemes
from jaxlife.data.rows.base import Observations
from jaxlife.engine import seeds
from jaxlife.engine.arrays import rowwise
from jaxlife.engine.hardware import host_memory
from jaxlife.engine.precision import Values, is_traced
from jaxlife.engine.streams import Streams
from jaxlife.errors import DataError, warn, whole_number
from jaxlife.models import simulation
from jaxlife.models.options import Task
from jaxlife.models.quantities import Coefficient, Quantity, QuantityLike, as_quantity
from jaxlife.needs import require_unweighted
from jaxlife.results.confidence import TWO_SIDED, Confidence

_MOST_RESAMPLES, _MOST_REFITS = 10**7, 10**9
MOST_KEPT = 10**8
_MOST_SIMULATED_AT_ONCE = 2**20


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Bootstrap:
    """A fit's bootstrap estimates. Refits that failed are NaN, and are left out of summaries.

    Attributes:
        parametric: whether the data were drawn from the fit, rather than resampled by unit.

    Example:
        >>> import jaxlife as jl
        >>> fit = jl.fit("exponential", [2.0, 5.0, 9.0, 4.0])
        >>> refits = fit.bootstrap(resamples=999)
        >>> print(refits.failed)
        0
    """

    _fit: PointEstimates
    _unconstrained: np.ndarray
    parametric: bool

    @property
    def resamples(self) -> int:
        """The number of refits of each data set."""
        return self._unconstrained.shape[-2]

    @property
    def failed(self) -> Values:
        """How many of each data set's refits had no estimate; 0 if it had none to refit."""
        return np.isnan(self._unconstrained[..., 0]).sum(axis=-1) * np.isfinite(self._fit.loglik)

    def evaluate(self, target: QuantityLike) -> Values:
        """A target at every refit.

        Args:
            target: a parameter's name, text such as "B10", a target such as `Reliability(t)`, or a
                function.

        Returns:
            An array of shape (*batch, *its own shape, resample).

        Example:
            >>> import jaxlife as jl
            >>> fit = jl.fit("exponential", [2.0, 5.0, 9.0, 4.0])
            >>> refits = fit.bootstrap(resamples=999)
            >>> refits.evaluate("B10").shape
            (999,)
        """
        model, axis = self._fit._model, len(self._fit.shape)
        quantity, refits = as_quantity(model, target), self._unconstrained
        if isinstance(quantity, Coefficient):
            values = quantity.over(model, model.named(refits))
        else:
            values = rowwise(
                lambda x: jnp.where(
                    jnp.isnan(x[0]), jnp.nan, quantity.value(model, model.named(x))
                ),
                refits,
                refits.shape[:-1],
            )
        values = np.moveaxis(np.asarray(values), axis, 0)
        return np.moveaxis(np.asarray(self._fit._if_identified(quantity, (values,))[0]), 0, -1)

    def se(self, target: QuantityLike) -> Values:
        """The standard deviation of a target's estimates.

        Args:
            target: a parameter's name, text such as "B10", a target such as `Reliability(t)`, or a
                function.

        Returns:
            An array with the batch's axes, and then the target's own.

        Example:
            >>> import jaxlife as jl
            >>> fit = jl.fit("exponential", [2.0, 5.0, 9.0, 4.0])
            >>> refits = fit.bootstrap(resamples=999)
            >>> print(2 < refits.se("scale") < 3)
            True
        """
        with np.errstate(all="ignore"):
            values = self.evaluate(target)
            spread = _of_refits(np.nanstd, values, least=2, ddof=1)
        return np.where(np.isinf(values).any(axis=-1), np.inf, spread)[()]

    def bias(self, target: QuantityLike) -> Values:
        """The mean of a target's estimates, less the fit's own.

        Args:
            target: a parameter's name, text such as "B10", a target such as `Reliability(t)`, or a
                function.

        Returns:
            An array with the batch's axes, and then the target's own.

        Example:
            >>> import jaxlife as jl
            >>> fit = jl.fit("exponential", [2.0, 5.0, 9.0, 4.0])
            >>> refits = fit.bootstrap(resamples=999)
            >>> print(abs(refits.bias("scale")) < 0.3)
            True
        """
        value, _ = self._fit._value_and_error(as_quantity(self._fit._model, target))
        with np.errstate(all="ignore"):
            return _of_refits(np.nanmean, self.evaluate(target), least=1) - value

    def interval(
        self, target: QuantityLike, *, level: float = 0.95, side: str = TWO_SIDED
    ) -> tuple[Values, Values]:
        """The percentile interval.

        Args:
            target: a parameter's name, text such as "B10", a target such as `Reliability(t)`, or a
                function.
            level, side: as in `Fit.interval`.

        Returns:
            `(lower, upper)`.

        Example:
            >>> import jaxlife as jl
            >>> fit = jl.fit("exponential", [2.0, 5.0, 9.0, 4.0])
            >>> refits = fit.bootstrap(resamples=999)
            >>> lower, upper = refits.interval("scale")
            >>> print(lower < 5 < upper)
            True
        """
        asked, quantity = Confidence.read(level, side), as_quantity(self._fit._model, target)
        for doubt in self._doubts(asked.tail):
            warn(doubt, stacklevel=2)
        return asked.opened(*self._percentiles(quantity, asked.tail), quantity.support)

    def _percentiles(self, target: Quantity, tail: float) -> tuple[Values, Values]:
        with np.errstate(all="ignore"):
            values = self.evaluate(target)
            # An infinite estimate keeps its rank, which interpolation would turn into NaN.
            lower = _of_refits(np.nanquantile, values, least=1, q=tail, method="lower")
            upper = _of_refits(np.nanquantile, values, least=1, q=1 - tail, method="higher")
        return lower, upper

    def _doubts(self, tail: float) -> Iterator[str]:
        # Runaways are the most extreme refits, so leaving them out narrows the interval.
        if np.any(self.failed > self.resamples * tail / 2):
            yield (
                f"Up to {np.max(self.failed):,} of {self.resamples:,} refits had no "
                "estimate, so the interval may be too narrow. Prefer the profile interval."
            )

    def _described(self) -> tuple[str, str]:
        kind = "parametric" if self.parametric else "nonparametric"
        total = self.resamples * np.isfinite(self._fit.loglik).sum()
        failed = f"{np.sum(self.failed):,} of {total:,} refits failed"
        return f"{kind} bootstrap of {self._fit._model.name}", failed

    def __repr__(self) -> str:
        return f"<{': '.join(self._described())}>"

    def _repr_html_(self) -> str:
        # pandas is slow to load.
        from jaxlife.results import table

        fit, (title, failed) = self._fit, self._described()
        names = [name for name in fit._model.names if name not in fit._specification.fixed]
        measures = {"estimate": fit.params.__getitem__, "bias": self.bias, "se": self.se}
        columns = {k: np.stack([*map(of, names)], axis=-1) for k, of in measures.items()}
        axes = {**grouping.axes_of(fit), "target": names}
        title = title[0].upper() + title[1:]
        return table.build(title, axes, columns, [f"{failed}."])._repr_html_()


def run(fit: PointEstimates, parametric: bool, resamples: int, seed: seeds.Seed) -> Bootstrap:
    if parametric:
        instead = 'Use bootstrap(parametric=False), or method="nonparametric_bootstrap".'
        require_unweighted("The parametric bootstrap", fit._data, instead)
    plan = Plan.of(fit, resamples, seed, most=MOST_KEPT)
    shape = (*fit.shape, plan.resamples, len(fit._model.names))
    # One data set's refits at a time are held twice more, to be joined.
    needed = 8 * (math.prod(shape) + 2 * math.prod(shape[-2:]))
    remedy = "Split the batch, or ask for fewer."
    host_memory.require(needed, f"{math.prod(shape[:-1]):,} refits", remedy)
    refits = np.full(shape, np.nan)
    for index in plan.fitted():
        batches = plan.data_sets(index, parametric=parametric)
        refits[index] = np.concatenate([refit(fit, index, x).unconstrained for x in batches])
    return Bootstrap(fit, refits, parametric)


@dataclasses.dataclass(frozen=True)
class Plan:
    """How many data sets to draw for each of a fit's, and from which streams."""

    fit: PointEstimates
    resamples: int
    words: np.ndarray
    first: int

    @classmethod
    def of(
        cls, fit: PointEstimates, resamples: int, seed: seeds.Seed, most: int = _MOST_REFITS
    ) -> Plan:
        resamples = whole_number("resamples", resamples, least=2, most=_MOST_RESAMPLES)
        words = seeds.seed_words(seed)
        if is_traced(fit, words):
            raise TypeError(
                "This cannot run inside jit, vmap or grad. Return the fit, then call it."
            )
        if (total := resamples * math.prod(fit.shape)) > most:
            raise DataError(
                f"That is {total:,} refits, and the limit is {most:,}. Split the batch."
            )
        return cls(fit, resamples, np.asarray(words), seeds.first_index(seed))

    def fitted(self) -> Iterator[tuple[int, ...]]:
        """The indices of the data sets that have an estimate."""
        exists = ~np.isnan(self.fit._estimate.unconstrained[..., 0])
        return (index for index in np.ndindex(self.fit.shape) if exists[index])

    def observed(self, index: tuple[int, ...]) -> tuple[Observations, Schemes]:
        """The data set that new ones are to be like."""
        return self.fit._data.member(index)

    def streams(self, index: tuple[int, ...]) -> Streams:
        place = int(np.ravel_multi_index(index, self.fit.shape)) if index else 0
        return Streams(self.words, seeds.Purpose.BOOTSTRAP, self.first + place)

    def data_sets(
        self,
        index: tuple[int, ...],
        *,
        parametric: bool = True,
        by_design: bool = False,
        truth: Values | None = None,
    ) -> Iterator[Observations]:
        """Data like those at `index`, a bounded number at a time.

        `by_design` takes an undeclared scheme from the pattern of the data, where that shows one.
        `truth` is the unconstrained parameters to draw from, in place of the estimates.
        """
        fit, streams = self.fit, self.streams(index)
        truth = fit._estimate.unconstrained[index] if truth is None else truth
        coefficients = fit._model.named(truth) if parametric else None
        draw, width = simulation.resampler(
            fit._model, coefficients, self.observed(index), streams, by_design=by_design
        )
        yield from self.in_parts(draw, width)

    def in_parts(self, draw: Callable[[int], Observations], width: int) -> Iterator[Observations]:
        """All the resamples, of about `width` rows each, in parts that fit in memory."""
        stride = max(1, _MOST_SIMULATED_AT_ONCE // width)
        for first in range(0, self.resamples, stride):
            yield draw(min(stride, self.resamples - first))

    def pvalues(
        self,
        observed: np.ndarray,
        statistics: Callable[[tuple[int, ...], Observations], Values],
        instead: Callable[[tuple[int, ...]], Iterable[Values] | None] = lambda _: None,
        stacklevel: int = 4,
    ) -> tuple[np.ndarray, np.ndarray]:
        """P-values for (*batch, test) statistics, and each data set's number of failed refits.

        Failures are left out, since the data too are tested only when they have an estimate.
        So is any other sample for which a test is not defined. `instead` may give a data set's
        redrawn statistics in another way.
        """
        pvalues, failed = np.full(observed.shape, np.nan), np.zeros(self.fit.shape, int)
        for index in self.fitted():
            beyond, defined = np.zeros((2, observed.shape[-1]))
            usual = map(functools.partial(statistics, index), self.data_sets(index))
            for redrawn in instead(index) or usual:
                beyond += (redrawn >= observed[index]).sum(axis=0)
                defined += (~np.isnan(redrawn)).sum(axis=0)
                failed[index] += np.isnan(redrawn[:, 0]).sum()
            pvalues[index] = np.where(defined > 0, (beyond + 1) / (defined + 1), np.nan)
        if np.any(failed > self.resamples / 2):
            warn(
                "More than half of a data set's bootstrap samples had no estimate, so its p-value "
                "rests on few. See .failed, and raise resamples=.",
                stacklevel=stacklevel,
            )
        return np.where(np.isnan(observed), np.nan, pvalues), failed[()]


def refit(fit: PointEstimates, index: tuple[int, ...], rows: Observations) -> Estimate:
    """Fit other data as the data set at `index` was fitted."""
    held = fit._held_values(fit._estimate.last[index], fit._specification.held)
    fixed = jax.tree.map(lambda value: np.full(len(rows.size), value), held)
    method = corrections.uncorrected(fit.method)
    if method in papers.TITLES:
        return rank_regression.estimate(fit._model, method, fit._specification.ranks, rows, fixed)
    found = Estimator(fit._model, method)(Task.of(rows_for(method, rows), fixed))
    if method == fit.method:
        return found
    # A correction varies between samples by far less than the estimate, so the fit's own serves.
    with np.errstate(invalid="ignore"):
        shift = fit._estimate.unconstrained[index] - fit._estimate.last[index]
    return found._replace(
        unconstrained=found.unconstrained + np.where(np.isfinite(shift), shift, 0)
    )


def _of_refits(
    statistic: Callable[..., np.ndarray], values: Values, *, least: int, **options: object
) -> Values:
    """NaN for too few refits, without NumPy's warning: filtering that would affect all threads."""
    enough = (~np.isnan(values)).sum(axis=-1) >= least
    found = statistic(np.where(enough[..., None], values, 0.0), axis=-1, **options)
    return np.where(enough, found, np.nan)[()]
