"""Each unit's log-likelihood at each posterior draw, for cross-validation."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from jax import Array

from jaxlife.bayes.atomic_mixture import Mixture
from jaxlife.data.batch import unpadded
from jaxlife.data.lifetimes import Lifetimes
from jaxlife.data.rows.complete import Complete
from jaxlife.data.rows.records import UpperRecords
from jaxlife.engine.hardware import host_memory
from jaxlife.errors import DataError
from jaxlife.families.core import functions
from jaxlife.families.distribution import Distribution

if TYPE_CHECKING:
    from jaxlife.bayes.posterior.result import Posterior

# 4 GB.
_MOST_TERMS = 5 * 10**8
# Working on terms takes several copies of them.
_TERMS_AT_ONCE = 2**24


def term_count(posterior: Posterior) -> int:
    return math.prod(posterior._drawn[1].shape[:-1]) * int(np.max(posterior.n))


def log_likelihoods(posterior: Posterior) -> np.ndarray:
    posterior._require_concrete("The pointwise log-likelihood")
    if (count := term_count(posterior)) > _MOST_TERMS:
        raise DataError(
            f"The pointwise log-likelihood has {count:,} terms, and the limit is {_MOST_TERMS:,}. "
            "Split the batch, or keep fewer draws."
        )
    host_memory.require(
        8 * count, f"{count:,} pointwise terms", "Split the batch, or keep fewer draws."
    )
    family, draws = posterior._drawn
    terms = np.full((*draws.shape[:-1], np.max(posterior.n)), np.nan)
    for index in np.ndindex(posterior.shape):
        if not np.isnan(draws[index]).all():
            rows = unpadded(posterior._data.member(index)[0])
            stride = max(1, _TERMS_AT_ONCE // (draws.shape[-3] * int(rows.size)))
            for first in range(0, draws.shape[-2], stride):
                some = slice(first, first + stride)
                d = family._from_stacked(draws[index][:, some, None, :])
                terms[index][:, some, : rows.size] = _of_units(d, rows)
    return terms


def _of_units(d: Distribution, rows: Any) -> np.ndarray:
    if isinstance(rows, Complete):
        return d.logpdf(rows.time)
    if isinstance(rows, UpperRecords):
        lower = rows.side == "cdf"
        before = np.append(np.inf if lower else 0.0, rows.time[:-1])
        return d._apply(_lower_record if lower else _upper_record, t=rows.time, before=before)
    data = Lifetimes._of(rows, None)
    entry = 0.0 if data.entry is None else data.entry
    terms = d._apply(functions.log_between, lower=np.maximum(data.lower, entry), upper=data.upper)
    if data.entry is not None:
        terms = terms - d.logsf(entry)
    return np.repeat(terms, data.count.astype(int), axis=-1)


def _lower_record(d: Distribution, t: Array, before: Array) -> Array:
    if isinstance(d, Mixture):
        return d._log_mean(_lower_record, t, before)
    return functions.logpdf(d, t) - functions.logcdf(d, before)


def _upper_record(d: Distribution, t: Array, before: Array) -> Array:
    if isinstance(d, Mixture):
        return d._log_mean(_upper_record, t, before)
    return functions.logpdf(d, t) - functions.logsf(d, before)
