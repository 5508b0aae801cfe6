"""Finds where a NumPyro distribution has its mass, by taking it apart.

Its `support` cannot be trusted: a transformed distribution gives its last transform's codomain,
and a mixture its first component's support. Nor is its `log_prob` always masked outside.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro import distributions as dist
from numpyro.distributions import transforms

from jaxlife.engine.precision import Numbers, Values, array_module, is_traced
from jaxlife.errors import DataError

# A mixture of more like components than this is taken to be smooth, as a kernel estimate is.
_MOST_COMPONENTS = 16
# NumPyro's sigmoid stops this short of its limits.
_CLIPPED = 1e-15


class Piece(NamedTuple):
    """A smooth density on one range. A distribution is a weighted sum of these."""

    density: Any
    lower: Values
    upper: Values
    log_weight: Numbers = 0.0

    def within(self, lower: Numbers, upper: Numbers) -> Piece:
        larger, smaller = array_module(self.lower, lower), array_module(self.upper, upper)
        return self._replace(
            lower=larger.maximum(self.lower, lower), upper=smaller.minimum(self.upper, upper)
        )

    @property
    def is_empty(self) -> bool:
        """As far as can be told before any traced values are known."""
        if is_traced(self.lower, self.upper, self.log_weight):
            return False
        return not np.any((self.lower < self.upper) & (self.log_weight > -np.inf))


def pieces_of(given: object) -> list[Piece]:
    """Those of a batch of distributions have ends and weights that broadcast to its shape.

    Raises:
        DataError: with the end of a sentence that says why it can be no prior.
    """
    return [piece for piece in _take_apart(given) if not piece.is_empty]


def is_proper(given: Any) -> bool:
    """False if any part of it is a flat density that does not integrate to 1."""
    if isinstance(given, dist.ImproperUniform) or _is_masked_out(given):
        return False
    fields = given.tree_flatten()[0]
    parts = jax.tree.leaves(fields, is_leaf=lambda x: isinstance(x, dist.Distribution))
    return all(is_proper(part) for part in parts if isinstance(part, dist.Distribution))


def interior(lower: Values, upper: Values) -> Array:
    """Some point of a range."""
    lower, upper = jnp.asarray(lower), jnp.asarray(upper)
    beside = jnp.where(jnp.isfinite(lower), lower + 1 + abs(lower), upper - 1 - abs(upper))
    beside = jnp.where(jnp.isfinite(beside), beside, 0.0)
    return jnp.where(jnp.isfinite(upper - lower), (lower + upper) / 2, beside)


def as_float64(leaf: Any) -> Values:
    return leaf.astype(float) if is_traced(leaf) else np.asarray(leaf, np.float64)


def _take_apart(given: Any) -> list[Piece]:
    if _behaves_as(given, dist.TransformedDistribution):
        return _transformed(pieces_of(given.base_dist), given.transforms)
    if _behaves_as(given, dist.FoldedDistribution):
        return _transformed(pieces_of(given.base_dist), [transforms.AbsTransform()])
    if _behaves_as(given, dist.MixtureGeneral):
        return list(_of_unlike_components(given))
    if _behaves_as(given, dist.MixtureSameFamily):
        return list(_of_like_components(given))
    if _is_masked_out(given):
        return [Piece(_Flat(), *_declared_ends(given.base_dist))]
    if _behaves_as(given, dist.ExpandedDistribution) or (
        _behaves_as(given, dist.MaskedDistribution) and given._mask is True
    ):
        return pieces_of(given.base_dist)
    return [Piece(given, *_declared_ends(given))]


def _behaves_as(given: object, kind: type) -> bool:
    """A subclass with a support or a density of its own, such as `LogNormal`, is believed."""
    members = ("support", "log_prob")
    return isinstance(given, kind) and all(
        getattr(type(given), name) is getattr(kind, name) for name in members
    )


def _is_masked_out(given: object) -> bool:
    """NumPyro's other way to write a flat prior."""
    return isinstance(given, dist.MaskedDistribution) and given._mask is False


def _declared_ends(given: Any) -> tuple[Values, Values]:
    if isinstance(given, dist.Levy):
        # It loses its `support` on the way through any JAX transformation.
        return as_float64(given.loc), np.array(math.inf)
    if isinstance(given, dist.Delta):
        raise DataError("has a point mass. To hold a parameter at a value, use fixed=.")
    if getattr(given.support, "is_discrete", False):
        raise DataError("is discrete, but the parameter is continuous.")
    return ends_of(given.support)


def ends_of(constraint: object) -> tuple[Values, Values]:
    while hasattr(constraint, "base_constraint"):
        constraint = constraint.base_constraint
    return (
        as_float64(getattr(constraint, "lower_bound", -math.inf)),
        as_float64(getattr(constraint, "upper_bound", math.inf)),
    )


def _transformed(pieces: list[Piece], chain: list[Any]) -> list[Piece]:
    for transform in chain:
        if isinstance(transform, transforms.ComposeTransform):
            pieces = _transformed(pieces, transform.parts)
        elif isinstance(transform, transforms.AbsTransform):
            pieces = [half for piece in pieces for half in _folded(piece) if not half.is_empty]
        else:
            usable = (piece.within(*ends_of(transform.domain)) for piece in pieces)
            pieces = [_image(piece, transform) for piece in usable if not piece.is_empty]
    return pieces


def _image(piece: Piece, transform: Any) -> Piece:
    """Under a transform that rises or falls throughout."""
    inner = interior(piece.lower, piece.upper)
    rises = transform(interior(inner, piece.upper)) >= transform(inner)
    least, most = ends_of(transform.codomain)

    def limit(end: Values, farthest: Array) -> Array:
        image = transform(jnp.asarray(end))
        arrives = jnp.isinf(end) & (abs(image - farthest) < _CLIPPED)
        return jnp.where(jnp.isnan(image) | arrives, farthest, image)

    first = limit(piece.lower, jnp.where(rises, least, most))
    second = limit(piece.upper, jnp.where(rises, most, least))
    return Piece(
        _Transformed(piece.density, transform),
        as_float64(jnp.minimum(first, second)),
        as_float64(jnp.where(piece.lower < piece.upper, jnp.maximum(first, second), -jnp.inf)),
        piece.log_weight,
    )


def _folded(piece: Piece) -> list[Piece]:
    ends = piece.lower, piece.upper
    if not is_traced(ends) and all(np.isinf(end).all() for end in ends):
        return [piece._replace(density=_Folded(piece.density)).within(0.0, math.inf)]
    mirrored = _image(piece, transforms.AffineTransform(0.0, -1.0))
    return [half.within(0.0, math.inf) for half in (piece, mirrored)]


def _of_unlike_components(mixture: Any) -> Iterator[Piece]:
    log_weights = _log_weights(mixture)
    for index, component in enumerate(mixture.component_distributions):
        for piece in pieces_of(component):
            weighted = piece._replace(log_weight=piece.log_weight + log_weights[..., index])
            yield weighted.within(*ends_of(mixture._support))


def _of_like_components(mixture: Any) -> Iterator[Piece]:
    log_weights, size = _log_weights(mixture), mixture.mixture_size
    pieces = pieces_of(mixture.component_distribution)
    ends = [end for piece in pieces for end in (piece.lower, piece.upper)]
    if size > _MOST_COMPONENTS and len(pieces) == 1 and not any(map(np.ndim, ends)):
        yield Piece(mixture, *ends)
        return
    for density, lower, upper, log_weight in pieces:
        for index in range(size):
            own = (_component(x, size, index) for x in (lower, upper, log_weight + log_weights))
            yield Piece(_Component(density, np.eye(size)[index]), *own)


def _component(values: Values, size: int, index: int) -> Values:
    return array_module(values).broadcast_to(values, (*np.shape(values)[:-1], size))[..., index]


def _log_weights(mixture: Any) -> Values:
    mixing = mixture.mixing_distribution
    if isinstance(mixing, dist.CategoricalProbs):
        return as_float64(jax.nn.log_softmax(jnp.log(as_float64(mixing.probs))))
    return as_float64(jax.nn.log_softmax(as_float64(mixing.logits)))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _Flat:
    def log_prob(self, value: Array) -> Array:
        return jnp.zeros_like(value)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _Transformed:
    base: Any
    transform: Any

    def log_prob(self, value: Array) -> Array:
        before = self.transform.inv(value)
        return self.base.log_prob(before) - self.transform.log_abs_det_jacobian(before, value)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _Folded:
    base: Any

    def log_prob(self, value: Array) -> Array:
        return jnp.logaddexp(self.base.log_prob(value), self.base.log_prob(-value))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _Component:
    """The one of a batch of densities at which `marks` is 1."""

    batch: Any
    marks: Values

    def log_prob(self, value: Array) -> Array:
        # The value may be outside the others' ranges, where their derivatives are NaN.
        chosen, value = self.marks > 0, value[..., None]
        each = self.batch.log_prob(jnp.where(chosen, value, jax.lax.stop_gradient(value)))
        return jnp.where(chosen, each, 0.0).sum(axis=-1)
