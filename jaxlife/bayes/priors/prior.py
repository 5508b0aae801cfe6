"""A caller's NumPyro distributions, made ready to serve as priors."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro import distributions as dist

from jaxlife.bayes.priors import leaves
from jaxlife.bayes.priors.pieces import Pieces
from jaxlife.bayes.priors.ranges import Reach
from jaxlife.bayes.priors.support import Piece, as_float64, is_proper, pieces_of
from jaxlife.engine.precision import Values, float64, is_traced
from jaxlife.errors import DataError
from jaxlife.families.core.parameter import Parameter
from jaxlife.models.model import Model
from jaxlife.numerics.ranges import REAL, Range

_PROBES = np.array([-12.3, -5.1, -2.2, -0.9, -0.3, 0.2, 0.7, 1.3, 2.4, 4.1, 7.3, 12.9])
_REBUILT = ("distribution", "reach", "pieces")
_MOST_COMBINATIONS = 4096
# A bound worked out in 32 bits may pass the parameter's own by this share, and 0 by this much.
_ROUNDING, _TINY = 1e-6, 1e-15


@jax.tree_util.register_pytree_node_class
@dataclasses.dataclass(frozen=True)
class Prior:
    """A caller's prior. Its numbers are leaves, so new hyperparameters reuse the same program.

    A mixture has several `pieces`, with gaps or valleys between them that no sampler would cross.
    With one `chosen`, the prior is that piece alone, times its weight. See `choose_pieces`.
    """

    distribution: Any
    reach: Reach
    pieces: Pieces
    chosen: Values | None = None

    def tree_flatten(self) -> tuple[tuple[Any, ...], Any]:
        numbers, structure = self._flat
        return (*numbers, self.chosen), structure

    @classmethod
    def tree_unflatten(cls, structure: Any, fields: tuple[Any, ...]) -> Prior:
        """NumPyro's objects are slow to take apart and rebuild, and most copies are never read."""
        prior = object.__new__(cls)
        vars(prior).update(_flat=(fields[:-1], structure), chosen=fields[-1])
        return prior

    @functools.cached_property
    def _flat(self) -> tuple[Sequence[Any], Any]:
        return jax.tree.flatten(leaves.ordered((self.distribution, self.reach, self.pieces)))

    def __getattr__(self, name: str) -> Any:
        if name not in _REBUILT or "_flat" not in vars(self):
            raise AttributeError(name)
        numbers, structure = self._flat
        vars(self).update(zip(_REBUILT, leaves.restored(structure.unflatten(numbers)), strict=True))
        return vars(self)[name]

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*_REBUILT, "chosen")}

    @property
    def lower(self) -> Values:
        return self.reach.lower

    @property
    def upper(self) -> Values:
        return self.reach.upper

    @property
    def has_lower(self) -> bool:
        return any(lower for lower, _ in self.reach.forms)

    @property
    def has_upper(self) -> bool:
        return any(upper for _, upper in self.reach.forms)

    @property
    def is_proper(self) -> bool:
        return is_proper(self.distribution)

    @property
    def gamma(self) -> tuple[Array | float, Array | float] | None:
        """The shape and rate, if this is a gamma distribution."""
        if type(self.distribution) in (dist.Gamma, dist.Chi2):
            return self.distribution.concentration, self.distribution.rate
        return (
            (1.0, self.distribution.rate) if type(self.distribution) is dist.Exponential else None
        )

    def log_prob(self, value: Array) -> Array:
        """The whole prior's log density at one value. NumPyro's may be wrong outside its range."""
        return self.pieces.log_prob(value)

    def constrain(self, x: Array) -> tuple[Array, Array]:
        """The parameter at a real `x`, and the log prior density of `x`."""
        value, log_slope = self._reach_in_use.constrain(x)
        if self.chosen is None and self.pieces.count > 1:
            return value, self.log_prob(value) + log_slope
        index = 0 if self.chosen is None else self.chosen
        return value, self.pieces.log_prob_of(index, value) + log_slope

    def unconstrain(self, value: Array) -> Array:
        return self._reach_in_use.unconstrain(value)

    @property
    def _reach_in_use(self) -> Reach:
        return self.reach if self.chosen is None else self.pieces.reach.at(self.chosen)


def count_pieces(priors: Mapping[str, Prior]) -> int:
    """The number of ways to choose one piece of each prior."""
    return math.prod(prior.pieces.count for prior in priors.values())


def choose_pieces(priors: Mapping[str, Prior], index: Values) -> dict[str, Prior]:
    """One of those ways. The posterior is the sum of the smooth posteriors that they give."""
    chosen = dict(priors)
    for name in sorted(priors):
        if (count := priors[name].pieces.count) > 1:
            index, own = index // count, index % count
            chosen[name] = dataclasses.replace(priors[name], chosen=own)
    return chosen


def read_priors(model: Model, priors: object) -> dict[str, Prior]:
    if priors is None:
        return {}
    if not isinstance(priors, Mapping):
        raise DataError(
            "priors must map parameter names to NumPyro distributions, as in "
            f"{{{model.names[0]!r}: dist.Gamma(2, 1)}}, not {type(priors).__name__}."
        )
    read = {name: _read(model.parameter(name), prior) for name, prior in priors.items()}
    if (count := count_pieces(read)) > _MOST_COMBINATIONS:
        raise DataError(
            f"The components of these priors combine in {count:,} ways, and the limit is "
            f"{_MOST_COMBINATIONS:,}. Use mixtures with fewer components."
        )
    return read


def probe(given: Any) -> dict[str, Any]:
    """Points across a distribution's support, and its log density, unless it can be no prior."""
    if given.batch_shape or given.event_shape:
        return {}
    try:
        prior = _as_prior(given, REAL)
    except DataError:
        return {}
    with float64():
        points, log_slopes = jax.vmap(prior.reach.constrain)(jnp.asarray(_PROBES))
        # Study folders hold these numbers, so they stay NumPyro's own.
        log_density = jax.vmap(prior.distribution.log_prob)(points) + log_slopes
    return {"points": np.asarray(points), "log density": np.asarray(log_density)}


def _read(parameter: Parameter, given: object) -> Prior:
    label = f"priors[{parameter.name!r}]"
    if not isinstance(given, dist.Distribution):
        raise DataError(
            f"{label} must be a NumPyro distribution, such as dist.Gamma(2, 1), not "
            f"{type(given).__name__}. To hold a parameter at a value, use fixed=."
        )
    if given.batch_shape or given.event_shape:
        raise DataError(f"{label} has shape {given.shape()}, but must be a prior for one number.")
    try:
        prior = _as_prior(given, parameter.support)
    except DataError as fault:
        raise DataError(f"{label} {fault}") from None
    if not is_traced((prior.lower, prior.upper)):
        _check_support(label, parameter, prior)
    return prior


def _as_prior(given: object, allowed: Range) -> Prior:
    with contextlib.nullcontext() if is_traced(given) else float64():
        found = [_snapped(piece, allowed) for piece in pieces_of(given)]
        if not found:
            raise DataError("has no room: its range is empty.")
        pieces = Pieces.of(found)
        return Prior(jax.tree.map(as_float64, given), pieces.hull(), pieces)


def _snapped(piece: Piece, allowed: Range) -> Piece:
    """Without any overshoot of the parameter's range that is only rounding."""
    if is_traced(piece.lower, piece.upper):
        return piece
    lower, upper = (
        np.float64(own) if math.isclose(end, own, rel_tol=_ROUNDING, abs_tol=_TINY) else end
        for end, own in ((piece.lower, allowed.lower), (piece.upper, allowed.upper))
    )
    return piece.within(lower, upper)


def _check_support(label: str, parameter: Parameter, prior: Prior) -> None:
    allowed, reach = parameter.support, Range(float(prior.lower), float(prior.upper))
    if reach.lower < allowed.lower or reach.upper > allowed.upper:
        ends = (("low", allowed.lower), ("high", allowed.upper))
        bounds = ", ".join(f"{name}={end:g}" for name, end in ends if math.isfinite(end))
        raise DataError(
            f"{label} runs from {reach.lower:g} to {reach.upper:g}, but {parameter.name} must be "
            f"{allowed.describe()}. Choose a prior within that range, or truncate this one: "
            f"truncated_normal(loc, scale, {bounds}) or truncated_cauchy in a command or TOML, "
            "and dist.TruncatedNormal or dist.TruncatedCauchy in Python."
        )
