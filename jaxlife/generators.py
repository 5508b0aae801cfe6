"""Generators: each takes a family with CDF G, and returns a larger family.

The new parameters follow the baseline's. One whose name is taken gets a suffix, as in `theta_2`.
Equal calls return the same class, so they share compiled programs.
"""

from __future__ import annotations

from collections.abc import Sequence

from jaxlife.families.catalogue import Family, family
from jaxlife.families.distribution import generate
from jaxlife.families.generators import transforms

__all__ = ["exponentiated", "gamma_frailty", "kumaraswamy", "lindley", "marshall_olkin"]


def exponentiated(
    baseline: str | Family, *, parameters: Sequence[str] | None = None, name: str | None = None
) -> Family:
    """F = G^theta. `parameters` renames the new parameters, and `name` the family."""
    return generate(transforms.EXPONENTIATED, family(baseline), parameters, name)


def kumaraswamy(
    baseline: str | Family, *, parameters: Sequence[str] | None = None, name: str | None = None
) -> Family:
    """F = 1 - (1 - G^a)^b. The options are those of `exponentiated`."""
    return generate(transforms.KUMARASWAMY, family(baseline), parameters, name)


def lindley(
    baseline: str | Family, *, parameters: Sequence[str] | None = None, name: str | None = None
) -> Family:
    """F = G^theta (1 - theta/(1 + theta) ln G). The options are those of `exponentiated`."""
    return generate(transforms.LINDLEY, family(baseline), parameters, name)


def marshall_olkin(
    baseline: str | Family, *, parameters: Sequence[str] | None = None, name: str | None = None
) -> Family:
    """F = G / (a + (1 - a) G). The options are those of `exponentiated`."""
    return generate(transforms.MARSHALL_OLKIN, family(baseline), parameters, name)


def gamma_frailty(
    baseline: str | Family, *, parameters: Sequence[str] | None = None, name: str | None = None
) -> Family:
    """F = 1 - (1 - beta ln(1 - G))^-alpha. The options are those of `exponentiated`."""
    return generate(transforms.GAMMA_FRAILTY, family(baseline), parameters, name)
