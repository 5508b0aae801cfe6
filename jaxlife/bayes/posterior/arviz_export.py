"""A posterior as ArviZ reads it. Its two generations take their groups differently."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxlife.bayes.posterior import pointwise
from jaxlife.data.batch import Batch
from jaxlife.engine.hardware import host_memory
from jaxlife.results.table import batch_axes

if TYPE_CHECKING:
    from jaxlife.bayes.posterior.result import Posterior


_MOST_TERMS_BY_DEFAULT = 2 * 10**7
Groups = dict[str, dict[str, tuple[list[str], np.ndarray]]]


def convert(posterior: Posterior, log_likelihood: bool | None) -> Any:
    import arviz

    groups = gather(posterior, log_likelihood)
    plain = {group: {k: x for k, (_, x) in each.items()} for group, each in groups.items()}
    dims = {
        name: [dim for dim in names if dim not in ("chain", "draw")]
        for variables in groups.values()
        for name, (names, _) in variables.items()
    }
    with warnings.catch_warnings():
        # ArviZ guesses that more chains than draws means swapped axes. These are in order.
        warnings.filterwarnings("ignore", message=".*([Mm]ore chains|longer than).*")
        if int(arviz.__version__.split(".")[0]) >= 1:
            converted = arviz.from_dict(plain, dims=dims)
        else:
            converted = arviz.from_dict(**plain, dims=dims)
    converted["posterior"].attrs.update(attributes(posterior))
    return converted


def attributes(posterior: Posterior) -> dict[str, str]:
    return {
        "inference_library": "jaxlife",
        "family": posterior.family.name,
        "priors": "; ".join(posterior.priors.values()),
    }


def gather(posterior: Posterior, log_likelihood: bool | None) -> Groups:
    """Each group's variables, with the names of their axes."""
    axis, batch = len(posterior.shape), list(batch_axes(posterior.shape))

    def by_draw(values: np.ndarray, *own: str) -> tuple[list[str], np.ndarray]:
        return ["chain", "draw", *batch, *own], np.moveaxis(values, (axis, axis + 1), (0, 1)).copy()

    draws, observed = posterior.draws, _observed_columns(posterior._data)
    groups = {
        "posterior": {name: by_draw(draws[name]) for name in posterior._model.free},
        "sample_stats": {name: by_draw(x) for name, x in posterior._sample_stats().items()},
        "observed_data": {name: ([*batch, "observation"], x) for name, x in observed.items()},
    }
    if log_likelihood is None:
        log_likelihood = pointwise.term_count(posterior) <= _MOST_TERMS_BY_DEFAULT
    if log_likelihood:
        # The terms, and their copy in ArviZ's order.
        needed = 16 * pointwise.term_count(posterior)
        host_memory.require(needed, "The log-likelihood", "Pass log_likelihood=False.")
        groups["log_likelihood"] = {"lifetime": by_draw(posterior.pointwise_loglik(), "unit")}
    return {name: variables for name, variables in groups.items() if variables}


def _observed_columns(data: Batch) -> dict[str, np.ndarray]:
    """Each column of the rows. NaN marks padding, and a column that a data set does not have."""
    present = (name for rows in data.groups for name, x in rows._asdict().items() if x is not None)
    names = [name for name in dict.fromkeys(present) if name != "size"]
    widest = max(rows.width for rows in data.groups)

    def of_group(rows: Any, _: Any) -> dict[str, np.ndarray]:
        counted = "count" in rows._fields
        real = rows.count > 0 if counted else np.arange(rows.width) < rows.size[:, None]
        columns = {name: np.full((len(rows.size), widest), np.nan) for name in names}
        for name in set(names) & set(rows._fields):
            if (column := getattr(rows, name)) is not None:
                columns[name][:, : rows.width] = np.where(real, column, np.nan)
        return columns

    columns = data.map(of_group)
    used = ~np.isnan(list(columns.values())).reshape(-1, widest).all(axis=0)
    return {name: columns[name][..., : np.flatnonzero(used).max(initial=0) + 1] for name in names}
