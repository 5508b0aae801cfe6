"""A posterior as ArviZ reads it. Its two generations take their groups differently."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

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
    groups["observed_data"] = {"time": _observed_times(posterior)}
    dims["time"] = [*coords, "observation"]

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


def _observed_times(posterior: Posterior) -> np.ndarray:
    """Shorter samples end in NaN."""
    longest = int(np.max(posterior.n))

    def of_group(rows: Any, _: Any) -> np.ndarray:
        times = np.full((len(rows.size), max(longest, rows.width)), np.nan)
        real = np.arange(rows.width) < rows.size[:, None]
        times[:, : rows.width] = np.where(real, rows.time, np.nan)
        return times[:, :longest]

    return posterior._data.map(of_group)
