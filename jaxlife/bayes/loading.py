"""A posterior in a NetCDF file: ArviZ's groups, and one of our own that holds the whole result."""

from __future__ import annotations

import io
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from jaxlife.bayes.density.default_priors import Basis
from jaxlife.bayes.density.specification import Model
from jaxlife.bayes.diagnostics import Diagnostics
from jaxlife.bayes.estimates.nodes import NodePrior, Nodes
from jaxlife.bayes.estimates.sampled import Draws
from jaxlife.bayes.nuts.chain import Chain
from jaxlife.bayes.nuts.kernel import Transitions
from jaxlife.bayes.nuts.runs import Run
from jaxlife.bayes.posterior.conflicts import Conflicts
from jaxlife.bayes.posterior.from_chains import NutsPosterior
from jaxlife.bayes.posterior.result import Posterior
from jaxlife.bayes.quadrature.integrator import Report
from jaxlife.bayes.quadrature.result import QuadraturePosterior
from jaxlife.bayes.soland.grid import Grid
from jaxlife.bayes.soland.result import SolandPosterior
from jaxlife.bayes.stick_breaking.chain import GibbsChain
from jaxlife.bayes.stick_breaking.result import StickBreakingPosterior
from jaxlife.bayes.stick_breaking.runs import GibbsRun
from jaxlife.engine.precision import to_numpy
from jaxlife.errors import DataError
from jaxlife.families import catalogue
from jaxlife.families.distribution import Distribution
from jaxlife.results.codec import DATA_TYPES, Codec
from jaxlife.results.files import check_version, write_whole

# Version 2 adds fields, whose defaults describe a file of version 1.
FORMAT_VERSION = 2
_TYPES = DATA_TYPES | {
    "nuts_posterior": NutsPosterior,
    "quadrature_posterior": QuadraturePosterior,
    "soland_posterior": SolandPosterior,
    "stick_breaking_posterior": StickBreakingPosterior,
    "model": Model,
    "conflicts": Conflicts,
    "diagnostics": Diagnostics,
    "nuts_run": Run,
    "nuts_chain": Chain,
    "transitions": Transitions,
    "gibbs_run": GibbsRun,
    "gibbs_chain": GibbsChain,
    "quadrature_report": Report,
    "nodes": Nodes,
    "draws": Draws,
    "grid": Grid,
    "basis": Basis,
    "node_prior": NodePrior,
}


def save(posterior: Posterior, path: str | os.PathLike[str], log_likelihood: bool | None) -> None:
    import xarray

    from jaxlife.bayes.posterior import arviz_export

    posterior._require_concrete("Saving")
    if isinstance(posterior, NutsPosterior):
        # One that came out of a caller's jit holds JAX arrays.
        posterior = to_numpy(posterior)
    codec = Codec(_TYPES)
    layout = json.dumps(codec.encode(posterior)).encode()
    arrays = {f"array_{i}": array for i, array in enumerate(codec.arrays)}
    arrays["layout"] = np.frombuffer(layout, np.uint8)
    own = {name: ([f"{name}_{axis}" for axis in range(x.ndim)], x) for name, x in arrays.items()}
    groups = {"jaxlife": xarray.Dataset(own, attrs={"format_version": FORMAT_VERSION})}
    for name, variables in arviz_export.gather(posterior, log_likelihood).items():
        group = xarray.Dataset(variables)
        groups[name] = group.assign_coords(
            {dim: np.arange(size) for dim, size in group.sizes.items()}
        )
    groups["posterior"].attrs.update(arviz_export.attributes(posterior))
    # HDF5 can crash on a full disk, so the file is made in memory.
    content: Any = io.BytesIO()
    xarray.DataTree.from_dict(groups).to_netcdf(content, engine="h5netcdf")
    write_whole(Path(path), content.getbuffer())


def load_posterior(
    path: str | os.PathLike[str], *, family: type[Distribution] | None = None
) -> Any:
    """Read what `Posterior.save` wrote, as the same kind of posterior. No stored code is run.

    Args:
        path: the NetCDF file.
        family: the class, if it is one of your own.

    Raises:
        DataError: if the file is not a saved posterior, is damaged, or is from a newer jaxlife.
    """
    import xarray

    families = [] if family is None else [catalogue.family(family)]
    with Path(path).open("rb") as file:
        try:
            with xarray.open_dataset(file, group="jaxlife", engine="h5netcdf") as stored:
                check_version(path, int(stored.attrs["format_version"]), newest=FORMAT_VERSION)
                arrays = [stored[f"array_{i}"].to_numpy() for i in range(len(stored) - 1)]
                layout = json.loads(stored["layout"].to_numpy().tobytes())
            posterior = Codec(_TYPES, arrays, families).decode(layout)
        except DataError:
            raise
        except (OSError, LookupError, RuntimeError, TypeError, ValueError) as error:
            raise DataError(
                f"{path} is not a posterior saved by jaxlife, or it is damaged."
            ) from error
    return posterior
