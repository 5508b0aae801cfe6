"""The built-in families, by name."""

from __future__ import annotations

import inspect

from jaxlife.errors import DataError, unknown_name
from jaxlife.families.cep import ComplementaryExponentialPower
from jaxlife.families.distribution import Distribution
from jaxlife.families.eiw import ExponentiatedInverseWeibull
from jaxlife.families.gcr import GeneralizedCompoundRayleigh
from jaxlife.families.kwhc import KumaraswamyHalfCauchy
from jaxlife.families.nlhc import LindleyHalfCauchy

Family = type[Distribution]

_BUILT_IN: tuple[Family, ...] = (
    KumaraswamyHalfCauchy,
    LindleyHalfCauchy,
    ExponentiatedInverseWeibull,
    GeneralizedCompoundRayleigh,
    ComplementaryExponentialPower,
)
CATALOGUE = {member.name: member for member in _BUILT_IN}


def family(name: str | Family) -> Family:
    """The family with this name, such as "kwhc". A family is returned as it is."""
    if isinstance(name, str):
        if name not in CATALOGUE:
            raise unknown_name("family", name, CATALOGUE)
        return CATALOGUE[name]
    if isinstance(name, type) and issubclass(name, Distribution) and not inspect.isabstract(name):
        return name
    if isinstance(name, Distribution):
        raise DataError(
            f"Expected a family, not the distribution {name!r}. Pass its class, "
            f"{type(name).__name__}; start= and fixed= take parameter values."
        )
    raise DataError(
        f"The family must be a name such as 'kwhc' or a family's class, not {type(name).__name__}."
    )
