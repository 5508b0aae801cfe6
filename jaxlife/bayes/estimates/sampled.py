"""A target's posterior, from the draws of Markov chains."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxlife import _old_names, tolerances
from jaxlife.bayes import diagnostics
from jaxlife.bayes.estimates.marginal import Marginal
from jaxlife.bayes.estimates.sensitivity import Sensitivity, power_scaling
from jaxlife.bayes.estimates.tail_index import tail_index
from jaxlife.engine.chunks import take_rows
from jaxlife.engine.precision import Values, array_module, is_traced
from jaxlife.models.model import Model
from jaxlife.models.quantities import Quantity
from jaxlife.tags import stored_as

_MODE_BINS = 512
# The mode is sought within this many interquartile ranges of the median.
_MODE_REACH = 5
_WIDEST_QUARTILES, _DENSEST_SHARE = 20, 0.03
_NORMAL_IQR = 1.349
_BLOCKS = 16


@stored_as("draws", model="family")
@dataclass(frozen=True)
class Draws:
    """The chains of the data sets at `positions`: (data set, chain, draw, parameter)."""

    model: Model
    positions: np.ndarray
    unconstrained: Values
    log_prior: Values | None = None

    @property
    def has_prior(self) -> bool:
        return self.log_prior is not None

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(_old_names.upgraded(state))

    def take(self, rows: Any) -> Draws:
        arrays = ("positions", "unconstrained", "log_prior")
        return replace(self, **{name: take_rows(getattr(self, name), rows) for name in arrays})

    def marginal(self, target: Quantity) -> Sampled:
        count, chains, draws, _ = self.unconstrained.shape
        values = target.over(self.model, self.model.named(self.unconstrained))
        pooled = values.reshape(count, chains * draws, *values.shape[3:])
        return Sampled(array_module(pooled).moveaxis(pooled, 1, -1), chains, None, self.log_prior)

    def drawn(self, _words: np.ndarray) -> Values:
        return self.unconstrained


@dataclass(frozen=True)
class Sampled(Marginal):
    """The chains lie end to end. A half's kernel is as wide as that of the `whole`."""

    values: Values
    chains: int
    whole: int | None = None
    log_prior: Values | None = None

    def by_chain(self, pooled: Values) -> Values:
        return pooled.reshape(*pooled.shape[:-1], self.chains, pooled.shape[-1] // self.chains)

    def mean(self, of: Values) -> Values:
        return of.mean(axis=-1)

    def error(self, of: Values) -> Values:
        xp = array_module(of)
        scale = xp.abs(of).max(axis=-1)
        scaled = of / scale[..., None]
        error = (
            scale * scaled.std(axis=-1, ddof=1) * diagnostics.relative_mcse(self.by_chain(scaled))
        )
        return xp.where(of.max(axis=-1) - of.min(axis=-1) == 0, 0.0, error)

    def reliable(self, of: Values) -> Values:
        xp = array_module(of)
        return xp.isfinite(of).all(axis=-1) & ~(tail_index(of) > tolerances.HEAVY_TAIL)

    def quantiles(self, levels: Iterable[float]) -> Values:
        xp, count = array_module(self.values), self.values.shape[-1]
        ordered, places = xp.sort(self.values, axis=-1), np.fromiter(levels, float) * (count - 1)
        below, above = (ordered[..., end(places).astype(int)] for end in (np.floor, np.ceil))
        # NumPy's own interpolation gives NaN between infinite draws.
        with np.errstate(invalid="ignore"):
            between = xp.where(below == above, below, below + (above - below) * (places % 1))
        return xp.moveaxis(xp.where(xp.isnan(ordered[..., -1:]), np.nan, between), -1, 0)

    def hpd(self, level: float) -> tuple[Values, Values]:
        xp, count = array_module(self.values), self.values.shape[-1]
        ordered, span = xp.sort(self.values, axis=-1), min(math.floor(level * count), count - 1)
        widths = ordered[..., span:] - ordered[..., : count - span]
        first = xp.argmin(xp.where(xp.isnan(widths), np.inf, widths), axis=-1)[..., None]
        ends = (xp.take_along_axis(ordered, first + step, axis=-1)[..., 0] for step in (0, span))
        lower, upper = (xp.where(xp.isnan(ordered[..., -1]), np.nan, end) for end in ends)
        return lower, upper

    def mode(self) -> Values:
        if is_traced(self.values):
            raise TypeError("A posterior mode cannot be found inside jit, vmap or grad.")
        return np.apply_along_axis(_mode, -1, self.values, self.whole or self.values.shape[-1])

    def halves(self) -> list[Marginal]:
        """Balanced half-samples of long blocks, which keep the draws' autocorrelation."""
        count = self.values.shape[-1]
        block = np.arange(count) * min(_BLOCKS, 1 << count.bit_length() - 1) // count
        chosen = (np.bitwise_count(block & row) % 2 == 0 for row in range(1, block[-1] + 1))
        return [Sampled(self.values[..., np.flatnonzero(each)], 1, count) for each in chosen]

    def sensitivity(self) -> Sensitivity | None:
        if self.log_prior is None:
            return None
        *own, count = self.values.shape[1:]
        log_prior = np.reshape(self.log_prior, (-1, *[1] * len(own), count))
        return power_scaling(np.asarray(self.values), np.full(count, 1 / count), log_prior)

    def describe(self, level: float) -> dict[str, Values]:
        columns, count = super().describe(level), self.values.shape[-1]
        draws = self.by_chain(self.values)
        found = diagnostics.diagnose(
            draws, draws / np.abs(self.values).max(axis=-1)[..., None, None]
        )
        # Draws that have mostly overflowed have lost the ranks that these rest on.
        lost = np.isinf(columns["50%"])
        found = diagnostics.Diagnostics(*(np.where(lost, np.nan, x)[()] for x in found))
        return columns | {
            "sd": columns["sd"] * math.sqrt(count / (count - 1)),
            "min": self.values.min(axis=-1),
            "max": self.values.max(axis=-1),
            "mcse_mean": found.relative_mcse * columns["sd"],
            "ess_bulk": found.ess_bulk,
            "ess_tail": found.ess_tail,
            "r_hat": found.r_hat,
        }


def _mode(draws: np.ndarray, count: int) -> float:
    """The peak of a kernel density estimate, which is reflected at the extremes."""
    from scipy.ndimage import gaussian_filter1d

    least, lower, median, upper, most = np.percentile(draws, [0, 25, 50, 75, 100], method="nearest")
    spread = upper - lower
    if not 1e-12 * abs(median) < spread < np.inf:
        return median
    if 0 < lower < upper / _WIDEST_QUARTILES:
        # No one kernel suits a peak and a tail so many times as wide. Take the densest stretch.
        ordered, span = np.sort(draws), math.ceil(_DENSEST_SHARE * len(draws))
        return ordered[np.nanargmin(ordered[span:] - ordered[:-span]) + span // 2]
    reach = max(least, median - _MODE_REACH * spread), min(most, median + _MODE_REACH * spread)
    counts, edges = np.histogram(draws, _MODE_BINS, reach)
    # A peak needs a wider kernel than a density does: n^(-1/7), not n^(-1/5).
    bandwidth = 0.9 * spread / _NORMAL_IQR * count ** (-1 / 7)
    peak = np.argmax(gaussian_filter1d(counts.astype(float), bandwidth / (edges[1] - edges[0])))
    return (edges[peak] + edges[peak + 1]) / 2
