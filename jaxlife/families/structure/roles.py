"""Works out which parameters of a formula carry a unit of time, and which is a power."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from jax import Array

from jaxlife.engine.precision import as_formula_input
from jaxlife.families.core.base import BaseDistribution
from jaxlife.families.core.parameter import NO_UNIT, Member, Parameter, Side, Unit
from jaxlife.families.structure.identifiability import confounding
from jaxlife.families.structure.probes import (
    WIDE_LOG_TIMES,
    agree,
    log_quantiles,
    log_tails,
    survey,
)
from jaxlife.numerics.ranges import POSITIVE, REAL

_TOLERANCE = 1e-6


class Dimension(NamedTuple):
    """A parameter's unit is time to the power `constant + factor * shape^exponent`.

    A change of unit shifts a positive parameter's log. It shifts a real one, or `multiplies` it.
    """

    constant: float
    factor: float = 0.0
    shape: str = ""
    exponent: int = 1
    multiplies: bool = False

    def unit(self, *, logarithmic: bool, locates: bool = False) -> Unit:
        formula = self.formula(logarithmic=logarithmic and not self.multiplies)
        if self.multiplies:
            return Unit(formula, NO_UNIT.offset, self.constant)
        return Unit(formula, self.offset, locates=locates)

    def can_vanish(self, family: type[BaseDistribution]) -> bool:
        """Whether some value of the shape could leave the parameter with no unit."""
        if not self.shape:
            return False
        return family._parameter(self.shape).support.lower < 0 or self.constant * self.factor < 0

    def offset(self, d: Member, log_m: Array) -> Array:
        varying = self.factor * d._natural(self.shape) ** self.exponent if self.shape else 0.0
        return (self.constant + varying) * log_m

    def formula(self, *, logarithmic: bool) -> str:
        """The unit-free quantity, as in "{}*m^lam"."""
        divides = (self.factor or self.constant) > 0
        constant, factor = (x if divides else -x for x in (self.constant, self.factor))
        power = f"{constant:g}"
        if self.shape:
            scaled = self.shape if factor == 1 else f"{factor:g}*{self.shape}"
            power = scaled if self.exponent == 1 else f"{factor:g}/{self.shape}"
            power += f"{constant:+g}" if constant else ""
        if not (power.isidentifier() or power.isdecimal()):
            power = f"({power})"
        term = "m" if power == "1" else f"m^{power}"
        if logarithmic:
            return f"{{}}{'-' if divides else '+'}log({term})"
        return f"{{}}{'/' if divides else '*'}{term}"


def infer(family: type[BaseDistribution]) -> dict[str, Parameter]:
    """Copies of the declared parameters, with their units and any power marked."""
    found = {name: dataclasses.replace(p) for name, p in family._parameters.items()}
    units = dimensions(family) or {}
    for name, dimension in units.items():
        logarithmic = family._parameter(name).support == REAL
        found[name].unit = dimension.unit(
            logarithmic=logarithmic, locates=not dimension.can_vanish(family)
        )
    # A power is left at 1 while the rest are placed, so no unit may depend on it.
    exponents = {dimension.shape for dimension in units.values()}
    for name, side in _powers(family):
        if name not in exponents:
            found[name].power_of = side
            break
    return found


def has_units(family: type[BaseDistribution]) -> bool:
    return any(parameter.unit is not NO_UNIT for parameter in family._inferred().values())


def dimensions(family: type[BaseDistribution]) -> dict[str, Dimension] | None:
    """Those of the parameters that have one; None if no such rule can follow a change of unit."""
    values, _, sensitivity, slope = survey(family)
    if len(values) < 4:
        return None
    redundant = confounding(family, ())
    names = [n for n in family.parameter_names if not (redundant and n in redundant.held)]
    columns = [family.parameter_names.index(name) for name in names]
    # How the parameters must move to shift log time by 1.
    effects = sensitivity[..., columns]
    moves = (np.linalg.pinv(effects) @ -slope[..., None])[..., 0]
    if not np.allclose((effects @ moves[..., None])[..., 0], -slope, rtol=_TOLERANCE, atol=0):
        return None
    moving = {
        n: move for n, move in zip(names, moves.T, strict=True) if abs(move).max() > _TOLERANCE
    }
    natural = family._from_stacked(values).params
    shapes = {name: np.asarray(value) for name, value in natural.items() if name not in moving}
    found = {}
    for name, move in moving.items():
        support = family._parameter(name).support
        dimension = _match(move, shapes)
        if dimension is None and support == REAL and np.ptp(move / natural[name]) < _TOLERANCE:
            dimension = Dimension(_tidy(move[0] / natural[name][0]), multiplies=True)
        if dimension is None or support not in (POSITIVE, REAL):
            return None
        found[name] = dimension
    return found if _hold_in_any_unit(family, found) else None


def _hold_in_any_unit(family: type[BaseDistribution], found: dict[str, Dimension]) -> bool:
    values, log_odds, _, _ = survey(family)
    d, log_time = family._from_stacked(values), log_quantiles(family, values, log_odds)
    expected = -np.logaddexp(0, log_odds)
    for shift in map(as_formula_input, (-40.0, 40.0)):
        units = {name: dimension.unit(logarithmic=False) for name, dimension in found.items()}
        moved = [units.get(k, NO_UNIT).applied(v, d, shift) for k, v in d._unconstrained.items()]
        if not agree(log_tails(family, np.transpose(moved), log_time + shift)[1], expected).all():
            return False
    return True


def _match(move: np.ndarray, shapes: dict[str, np.ndarray]) -> Dimension | None:
    if np.ptp(move) < _TOLERANCE:
        return Dimension(_tidy(move[0]))
    for shape, value in shapes.items():
        for exponent in (1, -1):
            factor, constant = np.polyfit(value**exponent, move, 1)
            if np.allclose(constant + factor * value**exponent, move, rtol=0, atol=_TOLERANCE):
                return Dimension(_tidy(constant), _tidy(factor), shape, exponent)
    return None


def _tidy(number: float) -> float:
    simple = float(Fraction(number).limit_denominator(100))
    return simple if abs(simple - number) < _TOLERANCE else float(number)


def _powers(family: type[BaseDistribution]) -> Iterator[tuple[str, Side]]:
    """Parameters to which the log of one tail is proportional."""
    values, log_odds, sensitivity, _ = survey(family)
    log_cdf, log_sf = -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)
    signatures: dict[Side, np.ndarray] = {
        "sf": -log_sf / np.exp(log_cdf),
        "cdf": log_cdf / np.exp(log_sf),
    }
    for position, name in enumerate(family.parameter_names):
        if len(values) and family._parameter(name).support == POSITIVE:
            for side, signature in signatures.items():
                if np.allclose(
                    sensitivity[..., position], signature, rtol=1e-9, atol=0
                ) and _is_power(family, position, side):
                    yield name, side


def _is_power(family: type[BaseDistribution], position: int, side: Side) -> bool:
    values = survey(family).values
    doubled = values + np.log(2) * np.eye(values.shape[1])[position]
    once, twice = (
        log_tails(family, x, WIDE_LOG_TIMES)[int(side == "sf")] for x in (values, doubled)
    )
    return bool((agree(2 * once, twice) | (once < -12) & (once > -40)).all())
