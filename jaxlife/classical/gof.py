"""Tests of a fitted distribution against its data."""

from __future__ import annotations

import dataclasses
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from jax import Array

from jaxlife.classical.estimator import Estimator, Task
from jaxlife.data.complete import Complete
from jaxlife.engine import seeds
from jaxlife.engine.batching import map_items
from jaxlife.engine.precision import Values, is_traced
from jaxlife.errors import InferenceWarning, unknown_name, whole_number
from jaxlife.families import functions
from jaxlife.families.distribution import Distribution

if TYPE_CHECKING:
    from jaxlife.classical.result import Fit
    from jaxlife.results.table import Table

_METHODS = ("bootstrap", "known_parameters")
# The papers, like R, use Kolmogorov's exact distribution for untied samples smaller than this.
_EXACT_BELOW = 100
_MOST_RESAMPLES = 10**7
_MOST_SIMULATED_AT_ONCE = 2**22


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class GoodnessOfFit:
    """Fit tests by name ("ks"), with the batch's leading axes; NaN where the fit failed.

    Attributes:
        statistic: each test's statistic.
        pvalue: each test's p-value.
        method: how the p-values were found.
        resamples: the bootstrap samples drawn for each data set.
        failed: how many of those had no estimate. The p-value rests on the others, since the
            data too are tested only when they have one.
    """

    statistic: dict[str, Values]
    pvalue: dict[str, Values]
    method: str
    resamples: int
    failed: Values

    def summary(self) -> Table:
        """The tests as a DataFrame."""
        from jaxlife.results import table

        columns = {
            "statistic": np.stack(list(self.statistic.values()), axis=-1),
            "pvalue": np.stack(list(self.pvalue.values()), axis=-1),
        }
        if self.method == "bootstrap":
            note = f"P-values from refitting {self.resamples:,} samples drawn from the fit."
            columns["failed"] = np.stack([self.failed] * len(self.statistic), axis=-1)
        else:
            note = "P-values treat the fitted parameters as known, so they are far too large."
        axes = {**table.batch_axes(np.shape(self.failed)), "test": list(self.statistic)}
        return table.build("Goodness of fit", axes, columns, [note])

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def test(fit: Fit, method: str, resamples: int, seed: seeds.Seed) -> GoodnessOfFit:
    if method not in _METHODS:
        raise unknown_name("fit-test method", method, _METHODS)
    resamples = whole_number("resamples", resamples, least=1, most=_MOST_RESAMPLES)
    words = seeds.seed_words(seed)
    if is_traced(fit, words):
        raise TypeError("gof cannot run inside jit, vmap or grad. Return the fit, then call it.")

    def of_group(rows: Complete, extras: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, ...]:
        values, indices = extras
        distance = _distance(fit.family, rows, values)
        if method == "known_parameters":
            return distance, _known_parameter_pvalue(rows, distance), np.zeros(len(distance), int)
        return distance, *_bootstrap(fit, rows, values, indices, distance, resamples, words)

    extras = (fit._estimate.unconstrained, fit._data.indices)
    distance, pvalue, failed = fit._data.map(of_group, extras)
    drawn = resamples if method == "bootstrap" else 0
    if np.any(failed > resamples / 2):
        warnings.warn(
            "More than half of a data set's bootstrap samples had no estimate, so its p-value "
            "rests on few. See .failed, and raise resamples=.",
            InferenceWarning,
            stacklevel=3,
        )
    return GoodnessOfFit({"ks": distance}, {"ks": pvalue}, method, drawn, failed)


def _distance(family: type[Distribution], rows: Complete, values: np.ndarray) -> np.ndarray:
    """The largest gap between each data set's empirical CDF and its fitted one."""
    fitted = family._from_stacked(values[:, None]).cdf(_sorted(rows))
    rank, size = np.arange(1, rows.width + 1), np.maximum(rows.size, 1)[:, None]
    gap = np.maximum(rank / size - fitted, fitted - (rank - 1) / size)
    return np.where(rank <= size, gap, 0.0).max(axis=1)


def _sorted(rows: Complete) -> np.ndarray:
    """Times in order, with NaN for the padding at the end."""
    return np.sort(np.where(np.arange(rows.width) < rows.size[:, None], rows.time, np.nan))


def _known_parameter_pvalue(rows: Complete, distance: np.ndarray) -> np.ndarray:
    import scipy.stats

    ordered = _sorted(rows)
    tied = (ordered[:, 1:] == ordered[:, :-1]).any(axis=1)
    exact = (rows.size < _EXACT_BELOW) & ~tied & np.isfinite(distance)
    pvalue = scipy.stats.kstwobign.sf(distance * np.sqrt(rows.size))
    pvalue[exact] = scipy.stats.kstwo.sf(distance[exact], rows.size[exact])
    return pvalue


def _bootstrap(
    fit: Fit,
    rows: Complete,
    values: np.ndarray,
    indices: np.ndarray,
    distance: np.ndarray,
    resamples: int,
    words: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each data set's p-value, and the number of its refits that failed."""
    family, held = fit.family, fit._specification.held
    fitted = np.flatnonzero(np.isfinite(distance))
    beyond, failed = np.zeros((2, len(distance)), int)
    total, stride = len(fitted) * resamples, max(1, _MOST_SIMULATED_AT_ONCE // rows.width)
    for start in range(0, total, stride):
        place, turn = np.divmod(np.arange(start, min(start + stride, total)), resamples)
        owner = fitted[place]
        items = (values[owner], indices[owner], turn.astype(np.uint32))
        time = map_items(_Simulate(family, rows.width), words, items, work=rows.width)
        simulated = Complete(time, rows.size[owner])
        fixed = {k: values[owner, i] for i, k in enumerate(family.parameter_names) if k in held}
        refitted = Estimator(family)(Task(simulated, fixed, {}))
        redrawn = _distance(family, simulated, refitted.unconstrained)
        np.add.at(beyond, owner, redrawn >= distance[owner])
        np.add.at(failed, owner, np.isnan(redrawn))
    usable = np.isfinite(distance) & (failed < resamples)
    return np.where(usable, (beyond + 1) / (resamples - failed + 1), np.nan), failed


@dataclasses.dataclass(frozen=True)
class _Simulate:
    family: type[Distribution]
    width: int

    def __call__(self, words: Array, item: tuple[Any, Array, Array]) -> Array:
        values, index, turn = item
        key = seeds.stream(words, seeds.Purpose.BOOTSTRAP, index, turn)
        uniform = seeds.open_uniform(key, (self.width,))
        return functions.ppf(self.family._from_stacked(values), uniform)
