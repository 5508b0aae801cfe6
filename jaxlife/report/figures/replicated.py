"""The nonparametric CDFs of data like the observed ones, drawn from the posterior."""

from __future__ import annotations

import numpy as np

from jaxlife.bayes.posterior.result import Posterior
from jaxlife.classical.nonparametric import kaplan_meier
from jaxlife.engine import seeds
from jaxlife.engine.precision import Values
from jaxlife.engine.streams import Streams
from jaxlife.errors import DataError, silenced
from jaxlife.report.figures import inputs
from jaxlife.report.figures.observed import Observed

_REPLICATES, _MOST_UNITS_REPLICATED = 500, 5000
_MOST_INSPECTIONS = 2000


def counts_are_known(data: Observed) -> bool:
    """Whether the data say how many of all n units had failed at each step of their curve."""
    if data.is_truncated or data.record_side:
        return False
    last_failure = data.upper[data.failed].max(initial=0.0)
    return bool(np.all(data.lower[~data.failed] >= last_failure)) and not _overlap(data)


def cdfs(posterior: Posterior, data: Observed, times: np.ndarray, seed: seeds.Seed) -> Values:
    """(replicate, time), for increasing times; under the data's `condition`."""
    random = Streams(seeds.seed_words(seed), seeds.Purpose.REPLICAS, 0).generator("figures")
    if counts_are_known(data):
        failed = np.maximum.accumulate(inputs.drawn_distributions(posterior).cdf(times), axis=1)
        counts = random.multinomial(data.n, np.diff(failed, prepend=0.0, append=1.0))
        return counts[:, :-1].cumsum(axis=1) / data.n
    # A life table has no place for cutoffs.
    if data.has_cutoffs or (
        data.n <= _MOST_UNITS_REPLICATED and (data.scheme or not data.has_intervals)
    ):
        with silenced():
            return 1 - kaplan_meier(posterior.replicate(_REPLICATES, seed=seed)).sf(times)
    if not data.has_intervals:
        return _life_tables(posterior, data, times, random)
    if _overlap(data) or len(edges := _inspections(data)) > _MOST_INSPECTIONS:
        raise DataError(
            "These intervals come from different inspections of each unit, which the data do not "
            "record, so they cannot be replicated. jl.plot.cdf compares them with the posterior."
        )
    tables = _life_tables(posterior, data, edges, random)
    return tables[:, np.maximum(np.searchsorted(edges, times, side="right") - 1, 0)]


def _inspections(data: Observed) -> np.ndarray:
    return np.unique(np.r_[data.entry, data.lower, data.time])


def _overlap(data: Observed) -> bool:
    """Whether any unit was looked at within the interval in which another failed."""
    edges = _inspections(data)
    return bool(np.any(np.searchsorted(edges, data.time) - np.searchsorted(edges, data.lower) > 1))


def _life_tables(
    posterior: Posterior, data: Observed, times: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Draw the failures between each pair of times from the observed number at risk there."""
    edges = np.r_[data.start, np.maximum(times, data.start)]
    # A failure is at risk in the cell that holds it; a survivor only in cells that it outlasts.
    gone = np.where(
        data.failed,
        np.searchsorted(edges, data.time),
        np.searchsorted(edges, data.time, side="right") - 1,
    )
    joined = np.minimum(np.searchsorted(edges, data.entry, side="right") - 1, gone)
    arrivals, exits = (np.bincount(x, data.count, len(edges) + 1) for x in (joined, gone))
    at_risk = np.cumsum(arrivals - exits)[: len(times)].round().astype(int)
    with np.errstate(invalid="ignore"):
        chance = -np.expm1(np.diff(inputs.drawn_distributions(posterior).logsf(edges)))
    failures = random.binomial(at_risk, np.clip(np.nan_to_num(chance, nan=1.0), 0, 1))
    return 1 - np.cumprod(1 - failures / np.maximum(at_risk, 1), axis=1)
