"""What the two models with a conjugate power share: finding it, and reading gamma priors."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpyro import distributions as dist

from jaxlife.data.batch import Batch
from jaxlife.engine.inputs import require_positive
from jaxlife.errors import DataError
from jaxlife.families import interface
from jaxlife.families.core.parameter import Parameter
from jaxlife.families.distribution import Distribution
from jaxlife.needs import Need, require

_SCHEMES = {
    "cdf": "complete samples and lower records",
    "sf": "complete, right-censored and left-truncated samples, and upper records",
}


def conjugate_power(verb: str, family: type[Distribution], batch: Batch) -> Parameter:
    """The parameter whose gamma prior is conjugate for these data."""
    require(verb, Need.NO_CUTOFF, batch, "Use jl.integrate or jl.sample.")
    powers = [
        parameter
        for parameter in interface.inferred_parameters(family).values()
        if parameter.power_of
    ]
    if not powers:
        raise DataError(
            f"{verb} needs a family in which one parameter is a power of the CDF or the survival "
            f"function, such as eiw or gcr, and {family.name} has none."
        )
    for power in powers:
        if all(rows.separates(power.power_of or "sf") for rows in batch.samples):
            return power
    raise DataError(
        f"For {family.name}, {verb} takes only {_SCHEMES[str(powers[0].power_of)]}. With these "
        f"data a gamma prior for {powers[0].name} is not conjugate; use jl.integrate or jl.sample."
    )


def gamma_parameters(name: str, prior: Any) -> tuple[np.ndarray, np.ndarray]:
    """The shape and the rate."""
    if type(prior) not in (dist.Gamma, dist.Chi2, dist.Exponential):
        raise DataError(
            f"{name} must be a gamma distribution, such as dist.Gamma(2, 1), not "
            f"{type(prior).__name__}."
        )
    shape, rate = (np.asarray(x, float) for x in (getattr(prior, "concentration", 1.0), prior.rate))
    require_positive(f"{name}.concentration", shape)
    require_positive(f"{name}.rate", rate)
    return shape, rate
