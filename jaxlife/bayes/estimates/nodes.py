"""Posteriors held as weighted nodes, at each of which a power may still be gamma."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from jaxlife import _old_names
from jaxlife.bayes.estimates.marginal import Marginal
from jaxlife.bayes.estimates.weighted import Discrete, GammaMixture, Weighted
from jaxlife.engine.arrays import LANES
from jaxlife.engine.chunks import take_rows
from jaxlife.engine.precision import Values
from jaxlife.engine.seeds import Purpose
from jaxlife.engine.streams import Streams
from jaxlife.models.model import Model
from jaxlife.models.quantities import Coefficient, Quantity
from jaxlife.tags import stored_as

CHAINS, DRAWS = 4, 1000
# A lattice's nodes share one fine rule for the power: each takes a few of its points.
_POINTS_A_NODE, _SHIFTS = LANES, 32
_LATTICE_SCORES, _GRID_SCORES = (-5.5, 6.1), (-9.0, 12.0)
_GRID_POINTS, _LEAST_POINTS_A_CELL, _MOST_POINTS_A_CELL = 2**14, 64, 4096
# The fringe is the points this much lighter than the heaviest, and a grid's outermost scores.
_FRINGE_WEIGHT, _FRINGE_SCORES = 1e-6, 1.0
_NEWTON_STEPS = 10


@stored_as("node_prior")
class NodePrior(NamedTuple):
    """The log prior at each node, for power-scaling, with a power at its gamma's scale.

    At g times that scale it is greater by `shape * log(g) - rate * (g - 1)`.
    """

    log_density: np.ndarray
    shape: np.ndarray
    rate: np.ndarray | None

    @classmethod
    def join(cls, pieces: Sequence[NodePrior]) -> NodePrior:
        if len(pieces) == 1:
            return pieces[0]
        log_densities, shapes, rates = zip(*pieces, strict=True)
        rate = None if rates[0] is None else np.concatenate(rates, axis=1)
        return cls(np.concatenate(log_densities, axis=1), shapes[0], rate)

    def averaged(self, power_shape: np.ndarray) -> np.ndarray:
        """Over the power, up to a constant."""
        return self.log_density - (0.0 if self.rate is None else self.rate * (power_shape - 1))

    def at(self, log_gammas: np.ndarray) -> np.ndarray:
        """With each node's points end to end."""
        log_density, shape, rate = (np.asarray(x)[..., None] for x in self)
        found = log_density + shape * log_gammas - rate * np.expm1(log_gammas)
        return found.reshape(len(found), -1)


@stored_as("nodes", model="family")
@dataclass(frozen=True)
class Nodes:
    """The posteriors of the data sets at `positions`.

    Attributes:
        unconstrained: (data set, node, parameter). `power` stands at its gamma's scale.
        weights: (data set, node); NaN for a data set with no posterior.
        power_shape: the gamma's shape, which broadcasts against `weights`.
        power_step: a lattice's. Without one, the nodes are the whole of a finite grid.
        pieces: how many lattices lie end to end: one for each piece of mixture priors.
    """

    model: Model
    positions: np.ndarray
    unconstrained: np.ndarray
    weights: np.ndarray
    power: str | None
    power_shape: np.ndarray
    power_step: int | None
    pieces: int = 1
    prior: NodePrior | None = None

    @property
    def has_prior(self) -> bool:
        return self.prior is not None

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(_old_names.upgraded(state))

    def take(self, rows: Any) -> Nodes:
        arrays = ("positions", "unconstrained", "weights", "power_shape", "prior")
        return replace(self, **{name: take_rows(getattr(self, name), rows) for name in arrays})

    def typical(self) -> tuple[np.ndarray, np.ndarray]:
        """The parameters with a power at its mean, and the logs of the weights over the largest."""
        parameters = self.unconstrained.copy(order="K")
        with np.errstate(all="ignore"):
            if self.power:
                parameters[..., self.model.names.index(self.power)] += np.log(self.power_shape)
            return parameters, np.log(self.weights / self.weights.max(axis=1, keepdims=True))

    def marginal(self, target: Quantity) -> Marginal:
        values = self.model.named(self.unconstrained)
        if not self.power or (isinstance(target, Coefficient) and target.name != self.power):
            return self._at_nodes(target.over(self.model, values))
        if isinstance(target, Coefficient):
            log_scale = self._at_nodes(values[self.power])
            return GammaMixture(log_scale, self.power_shape, lambda: self._with_power(target))
        return self._with_power(target)

    def drawn(self, words: np.ndarray) -> np.ndarray:
        """Equally weighted draws, (data set, chain, draw, parameter), in a random order."""
        count, size = CHAINS * DRAWS, self.unconstrained.shape[-1]
        drawn = np.full((len(self.positions), count, size), np.nan)
        shapes = np.broadcast_to(self.power_shape, self.weights.shape)
        for row in np.flatnonzero(~np.isnan(self.weights[:, 0])):
            random = Streams(words, Purpose.RESAMPLING, self.positions[row]).generator("nodes")
            reached = np.cumsum(self.weights[row])
            levels = (random.permutation(count) + random.random()) / count * reached[-1]
            chosen = np.searchsorted(reached, levels)
            drawn[row], shape = self.unconstrained[row, chosen], shapes[row, chosen]
            if self.power:
                # A small shape's draws would underflow, so they come from the next shape up.
                log_gamma = np.log(random.gamma(shape + 1)) - random.exponential(size=count) / shape
                drawn[row, :, self.model.names.index(self.power)] += log_gamma
        return drawn.reshape(-1, CHAINS, DRAWS, size)

    def _at_nodes(self, values: Values) -> Marginal:
        values = np.moveaxis(np.asarray(values), 1, -1)
        weights = _aligned(self.weights, values)
        if self.power_step is None:
            return Discrete(values, weights)
        return self._on_lattice(values, weights, np.arange(values.shape[-1]) % 2 == 0)

    def _on_lattice(
        self, values: Values, weights: np.ndarray, even: np.ndarray, log_gammas: Any = None
    ) -> Weighted:
        def log_prior() -> np.ndarray:
            assert self.prior
            if log_gammas is None:
                return _aligned(self.prior.averaged(self.power_shape), values)
            return _aligned(self.prior.at(log_gammas), values)

        fringe = weights < _FRINGE_WEIGHT * weights.max(axis=-1, keepdims=True)
        return Weighted(
            np.asarray(values), weights, fringe, even, 0.4, self.pieces, self.prior and log_prior
        )

    def _with_power(self, target: Quantity) -> Marginal:
        assert self.power
        count, nodes = self.weights.shape
        scores, log_gammas, shares = self._power_rule()
        each = log_gammas.shape[-1]
        values = self.model.named(self.unconstrained[:, :, None])
        values[self.power] = values[self.power] + log_gammas
        found = target.over(self.model, values)
        if self.power_step is None and np.all((found == found[:, :, :1]) | np.isnan(found)):
            return self._at_nodes(found[:, :, 0])
        found = np.moveaxis(
            np.reshape(np.asarray(found), (count, nodes * each, *found.shape[3:])), 1, -1
        )
        weights = (self.weights[..., None] * shares).reshape(count, -1)
        weights = _aligned(weights / weights.sum(axis=1, keepdims=True), found)
        if self.power_step is not None:
            even = np.arange(nodes * each) // each % 2 == 0
            return self._on_lattice(found, weights, even, log_gammas)
        fringe = (scores < scores[0] + _FRINGE_SCORES) | (scores > scores[-1] - _FRINGE_SCORES)
        even = np.arange(nodes * each) % 2 == 0
        return Weighted(found, weights, np.tile(fringe, nodes), even, 0.1)

    def _power_rule(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rule's scores, and each node's logs of unit gamma values and their weights."""
        nodes = self.weights.shape[1]
        if self.power_step is None:
            each = 2 * (_GRID_POINTS // (2 * nodes))
            scores = _midpoints(
                *_GRID_SCORES, np.clip(each, _LEAST_POINTS_A_CELL, _MOST_POINTS_A_CELL)
            )
            return scores, *_gamma_rule(self.power_shape, scores)
        scores = _midpoints(*_LATTICE_SCORES, _POINTS_A_NODE * _SHIFTS)
        shift = np.arange(nodes) * self.power_step % nodes * _SHIFTS // nodes
        chosen = shift[:, None] + _SHIFTS * np.arange(_POINTS_A_NODE)
        log_gammas, shares = _gamma_rule(self.power_shape[:, 0], scores)
        return scores, log_gammas[:, chosen], shares[:, chosen]


def _midpoints(lower: float, upper: float, count: int) -> np.ndarray:
    return lower + (upper - lower) * (np.arange(count) + 0.5) / count


def _aligned(weights: np.ndarray, values: Values) -> np.ndarray:
    """With an axis for each of the target's own."""
    return weights.reshape(len(weights), *[1] * (values.ndim - 2), -1)


def _gamma_rule(shapes: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A trapezoid rule for the log of a gamma, in the signed root of its deviance."""
    distinct, which = np.unique(shapes, return_inverse=True)
    eta = scores / np.sqrt(distinct[:, None])
    x = np.where(eta > 0, np.log1p(eta + eta**2 / 2), eta - eta**2 / 2)
    for _ in range(_NEWTON_STEPS):
        x -= (np.expm1(x) - x - eta**2 / 2) / np.expm1(x)
    weights = np.exp(-(scores**2) / 2) * np.where(eta == 0, 1.0, eta / np.expm1(x))
    weights /= weights.sum(axis=1, keepdims=True)
    log_gammas = np.log(distinct[:, None]) + np.where(eta == 0, 0.0, x)
    return log_gammas[which.reshape(shapes.shape)], weights[which.reshape(shapes.shape)]
