"""Replicated data, and the checks that compare them with the observed data."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np

from jaxlife.bayes.atomic_mixture import Mixture
from jaxlife.bayes.posterior.predictive.prediction import later_records
from jaxlife.data import schemes
from jaxlife.data.batch import padded, unpadded
from jaxlife.data.lifetimes import as_data
from jaxlife.data.rows.records import UpperRecords
from jaxlife.data.simulation import resampling
from jaxlife.engine import seeds
from jaxlife.engine.callables import required_arguments
from jaxlife.engine.chunks import take_rows
from jaxlife.engine.hardware import host_memory
from jaxlife.engine.inputs import as_zeros_and_ones
from jaxlife.engine.streams import Streams
from jaxlife.errors import DataError, whole_number

if TYPE_CHECKING:
    from jaxlife.bayes.posterior.result import Posterior


class PredictiveCheck(NamedTuple):
    """A p-value near 0 or 1 says that the model does not reproduce the statistic.

    Attributes:
        pvalue: the share of replicates whose statistic is at least the observed one.
        observed, replicated: the statistic, as (*batch, replicate, *its own shape).
    """

    pvalue: np.ndarray
    observed: np.ndarray
    replicated: np.ndarray

    def __repr__(self) -> str:
        return f"PredictiveCheck(pvalue={self.pvalue}, replicates of shape {self.replicated.shape})"


class _Replicas(NamedTuple):
    """For one data set. `draws` holds the unconstrained parameters behind each replicate."""

    observed: Any
    replicated: Any
    scheme: schemes.Scheme | None
    draws: np.ndarray


def replicate(posterior: Posterior, replicates: int, seed: seeds.Seed) -> Any:
    replicates = _checked(posterior, replicates, int(np.sum(posterior.n)))
    members = list(_replicas(posterior, replicates, seed))
    if posterior._data.positions is not None:
        return [as_data(member.replicated, member.scheme) for member in members]
    widest = max(member.replicated.width for member in members)
    stacked = jax.tree.map(
        lambda *leaves: np.reshape(leaves, (*posterior.shape, *leaves[0].shape)),
        *(padded(member.replicated, widest) for member in members),
    )
    return as_data(stacked, members[0].scheme)


def predictive_check(
    posterior: Posterior, statistic: Callable[..., Any], replicates: int, seed: seeds.Seed
) -> PredictiveCheck:
    if not callable(statistic):
        raise DataError(f"statistic must be a function of a data set, not {statistic!r}.")
    replicates = _checked(posterior, replicates, int(np.max(posterior.n)))
    family, takes_draw = posterior._drawn[0], required_arguments(statistic) == 2

    def of(rows: Any, scheme: schemes.Scheme | None, draw: np.ndarray) -> np.ndarray:
        extra = [family._from_stacked(draw)] if takes_draw else []
        return as_zeros_and_ones(
            "The statistic", statistic(as_data(unpadded(rows), scheme), *extra)
        )

    pairs: dict[int, np.ndarray] = {}
    for place, (rows, copies, scheme, draws) in enumerate(_replicas(posterior, replicates, seed)):
        if not np.isnan(draws).any():
            seen = [of(rows, scheme, draw) for draw in draws[: None if takes_draw else 1]]
            made = [of(take_rows(copies, i), scheme, draw) for i, draw in enumerate(draws)]
            if len({each.shape for each in (*seen, *made)}) > 1:
                raise DataError("The statistic must have the same shape for every data set.")
            pairs[place] = np.stack(np.broadcast_arrays(seen, made))
    shapes = {pair.shape for pair in pairs.values()} or {(2, replicates)}
    if len(shapes) > 1:
        raise DataError("The statistic must have the same shape for every data set.")
    blank = np.full(shapes.pop(), np.nan)
    both = np.stack([pairs.get(i, blank) for i in range(math.prod(posterior.shape))], axis=1)
    observed, replicated = both.reshape(2, *posterior.shape, *both.shape[2:])
    beyond = np.where(np.isnan(observed) | np.isnan(replicated), np.nan, replicated >= observed)
    return PredictiveCheck(beyond.mean(axis=len(posterior.shape)), observed, replicated)


def _checked(posterior: Posterior, replicates: int, units: int) -> int:
    posterior._require_concrete("Replicating data")
    replicates = whole_number("replicates", replicates, least=1)
    if replicates * units > schemes.MOST_SIMULATED:
        raise DataError(
            f"{replicates:,} replicates of {units:,} units are more than the limit of "
            f"{schemes.MOST_SIMULATED:,} lifetimes. Ask for fewer."
        )
    host_memory.require(32 * replicates * units, f"{replicates:,} replicates", "Ask for fewer.")
    return replicates


def _replicas(posterior: Posterior, count: int, seed: seeds.Seed) -> Iterator[_Replicas]:
    (family, everything), words = posterior._drawn, seeds.seed_words(seed)
    for place, index in enumerate(np.ndindex(posterior.shape)):
        rows, scheme = posterior._data.member(index)
        pooled = everything[index].reshape(-1, everything.shape[-1])
        draws = pooled[np.arange(count) * len(pooled) // count]
        d = family._from_stacked(draws[:, None])
        streams = Streams(words, seeds.Purpose.REPLICAS, place)
        if np.isnan(draws).any():
            copies = jax.tree.map(lambda x: np.repeat(np.asarray(x)[None], count, axis=0), rows)
            copies = copies._replace(**{rows._fields[0]: np.full((count, rows.width), np.nan)})
            if "count" not in rows._fields:
                copies = copies._replace(time=copies.time[:, : rows.size])
        elif isinstance(d, Mixture) and isinstance(rows, UpperRecords):
            start = np.inf if rows.side == "cdf" else 0.0
            times = later_records(family._from_stacked(draws), start, rows.side, rows.size, streams)
            copies = type(rows)(times, np.full(count, rows.size))
        else:
            settled = scheme
            if scheme and getattr(scheme, "fraction", None) and not isinstance(d, Mixture):
                settled = scheme._for(family._from_stacked(np.median(draws, axis=0)))
            copies = resampling.from_model(d, rows, settled, streams)(count)
        yield _Replicas(rows, copies, scheme, draws)
