"""Proportional hazards and proportional odds, on any baseline.

Some families hold the result themselves: a Weibull with twice the hazard is a Weibull with another
scale. The rest get a generated family, with the ratio as one more parameter.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from jaxlife.engine.precision import Values, as_formula_input
from jaxlife.families import interface
from jaxlife.families.distribution import Distribution, generate
from jaxlife.families.generators.transforms import PROPORTIONAL_HAZARDS, PROPORTIONAL_ODDS
from jaxlife.models.effects.acceleration import probe_points

Link = Literal["ph", "po"]
_GENERATORS = {"ph": PROPORTIONAL_HAZARDS, "po": PROPORTIONAL_ODDS}
# A formula's own constants, such as the age at which a second cause sets in, may be in any unit.
_PROBE_TIMES = np.logspace(-12, 15, 109)
_PROBE_STEP = 0.25
_CLOSE, _LARGEST_LOG, _LEAST_PROBES = 1e-8, 600.0, 6


class Absorption(NamedTuple):
    """The log ratio is `factor` times the change in `parameter`, and times any `exponent`."""

    parameter: str
    factor: float
    exponent: str | None


def family_under(link: Link, baseline: type[Distribution]) -> type[Distribution]:
    return baseline if absorption(link, baseline) else generate(_GENERATORS[link], baseline)


def with_ratio(link: Link, d: Distribution, log_ratio: Values) -> Distribution:
    family, values = family_under(link, type(d)), interface.unconstrained(d)
    if found := absorption(link, type(d)):
        rate = found.factor * (interface.natural_value(d, found.exponent) if found.exponent else 1)
        values[found.parameter] = values[found.parameter] + log_ratio / rate
    else:
        values[family.parameter_names[-1]] = as_formula_input(log_ratio)
    return interface.from_unconstrained(family, values)


@functools.lru_cache(maxsize=256)
def absorption(link: Link, family: type[Distribution]) -> Absorption | None:
    """How the family holds a ratio, if it does. A user's formula is probed like any other."""
    return next(_absorptions(link, family), None)


def _absorptions(link: Link, family: type[Distribution]) -> Iterator[Absorption]:
    points, names = probe_points(family), family.parameter_names
    natural = interface.from_stacked(family, points).params
    for name, step in zip(names, _PROBE_STEP * np.eye(len(names)), strict=True):
        with np.errstate(all="ignore"):
            rises = [_linked(link, family, x + step) - _linked(link, family, x) for x in points]
        for exponent in (None, *(other for other in names if other != name)):
            rates = np.transpose(rises) / (_PROBE_STEP * (natural[exponent] if exponent else 1))
            rates = rates[~np.isnan(rates)]
            factor = round(float(rates[0]), 6) if len(rates) > _LEAST_PROBES else 0.0
            if factor and np.allclose(rates, factor, rtol=_CLOSE, atol=0):
                yield Absorption(name, factor, exponent)


def _linked(link: Link, family: type[Distribution], point: np.ndarray) -> np.ndarray:
    """The log of the cumulative hazard, or of the odds of failure; NaN beyond a float's digits."""
    cumulative = -np.asarray(interface.from_stacked(family, point).logsf(_PROBE_TIMES))
    found = np.log(cumulative if link == "ph" else np.expm1(cumulative))
    return np.where(np.abs(found) < _LARGEST_LOG, found, np.nan)
