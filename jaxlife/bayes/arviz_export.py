"""A posterior as ArviZ reads it. Its two generations take their groups differently."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxlife.data.batch import Batch
from jaxlife.results.table import batch_axes

if TYPE_CHECKING:
    from jaxlife.bayes.posterior import Posterior


def convert(posterior: Posterior) -> Any:
    import arviz

    chains, axis = posterior._run.chains, len(posterior.shape)
    step_size = np.broadcast_to(chains.step_size[..., None], chains.transitions.lp.shape)
    draws = posterior.draws
    per_draw = {
        "posterior": {name: draws[name] for name in posterior._model.free},
        "sample_stats": {**chains.transitions._asdict(), "step_size": step_size},
    }
    groups = {
        group: {k: np.moveaxis(v, (axis, axis + 1), (0, 1)).copy() for k, v in variables.items()}
        for group, variables in per_draw.items()
    }
    coords = {name: list(labels) for name, labels in batch_axes(posterior.shape).items()}
    dims = {name: list(coords) for variables in groups.values() for name in variables}
    groups["observed_data"] = _observed_columns(posterior._data)
    dims |= {name: [*coords, "observation"] for name in groups["observed_data"]}

    with warnings.catch_warnings():
        # ArviZ guesses that more chains than draws means swapped axes. These are in order.
        warnings.filterwarnings("ignore", message=".*([Mm]ore chains|longer than).*")
        if int(arviz.__version__.split(".")[0]) >= 1:
            converted = arviz.from_dict(groups, coords=coords, dims=dims)
        else:
            converted = arviz.from_dict(**groups, coords=coords, dims=dims)
    converted["posterior"].attrs.update(
        inference_library="jaxlife",
        family=posterior.family.name,
        priors="; ".join(posterior.priors.values()),
    )
    return converted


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
