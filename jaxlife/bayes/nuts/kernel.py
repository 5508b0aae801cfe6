"""One chain of BlackJAX's NUTS, with a dense metric that starts from the mode's curvature.

Warm-up and sampling are one loop, so the kernel is traced and compiled once.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from optax.tree import where

from jaxlife.engine.precision import Values
from jaxlife.numerics import linalg
from jaxlife.tags import stored_as

MOST_DOUBLINGS = 10
USUAL_WARMUP, USUAL_TARGET_ACCEPT = 500, 0.9
# Shares of the warm-up. The metric is learnt between each pair, and the step size throughout.
_WINDOWS = (0.05, 0.2, 0.45, 0.8)
# Each window's covariance is averaged with the last, which counts as this many draws.
_METRIC_INERTIA = 15
_FIRST_STEP = 0.5


class Settings(NamedTuple):
    """Chain options. They are values, not shapes, so changing them reuses the program."""

    warmup: Values
    thin: Values
    target_accept: Values


@stored_as("transitions")
class Transitions(NamedTuple):
    """For each kept draw. `diverging` and `n_steps` cover the draws thinned out before it too."""

    lp: Values
    energy: Values
    acceptance_rate: Values
    n_steps: Values
    diverging: Values


class State(NamedTuple):
    """A position, its log density and gradient, and any piece of the priors that it is in."""

    position: Array
    value: Array
    gradient: Array
    piece: Array | None = None


class _Metric(NamedTuple):
    """A covariance, its symmetric square root and that root's inverse."""

    covariance: Array
    root: Array
    inverse_root: Array

    @classmethod
    def of(cls, covariance: Array) -> _Metric:
        variances, axes = linalg.eigh(covariance)
        sd = jnp.sqrt(variances)
        return cls(covariance, linalg.compose(axes, sd), linalg.compose(axes, 1 / sd))


class _Moments(NamedTuple):
    """Welford's running mean and sum of squares."""

    seen: Array
    mean: Array
    squares: Array

    @classmethod
    def empty(cls, size: int) -> _Moments:
        return cls(jnp.zeros(()), jnp.zeros(size), jnp.zeros((size, size)))

    def add(self, point: Array) -> _Moments:
        seen, gap = self.seen + 1, point - self.mean
        squares = self.squares + gap[:, None] * gap * (self.seen / seen)
        return _Moments(seen, self.mean + gap / seen, squares)


class _Tuning(NamedTuple):
    metric: _Metric
    moments: _Moments
    averaging: Any
    step_size: Array


def run_chain(
    log_density: Callable[..., Array],
    key: Array,
    start: State,
    covariance: Array,
    settings: Settings,
    draws: int,
    wanted: Array,
    hop: Callable[[Array, State], State] | None = None,
) -> tuple[tuple[Array, Array | None], Transitions, Array]:
    """The positions and pieces drawn, their transitions and the step size.

    It does no work unless `wanted`. Before each transition, `hop` may change the piece.
    """
    # Importing BlackJAX starts the JAX backend, so it waits until now. It also makes arrays that
    # it keeps, which must not belong to this trace.
    with jax.core.eval_context():
        from blackjax.adaptation.step_size import dual_averaging_adaptation
        from blackjax.mcmc import hmc, nuts

    kernel = nuts.build_kernel()
    begin_averaging, average, _ = dual_averaging_adaptation(settings.target_accept)
    size = len(covariance)
    opening, *closings = (jnp.round(share * settings.warmup).astype(int) for share in _WINDOWS)

    def restart(step_size: Array) -> Any:
        return jax.tree.map(lambda leaf: jnp.asarray(leaf, float), begin_averaging(step_size))

    def move(index: Array, state: State, tuning: _Tuning) -> tuple[State, Any]:
        move_key = jax.random.fold_in(key, index)
        if hop:
            hop_key, move_key = jax.random.split(move_key)
            state = hop(hop_key, state)
        # A unit metric in whitened coordinates is the dense metric, with no matrix routine.
        origin, value, gradient, piece = state
        root, inverse_root = tuning.metric.root, tuning.metric.inverse_root
        moved, info = kernel(
            move_key,
            hmc.HMCState(jnp.zeros(size), value, linalg.matvec(root, gradient)),
            lambda whitened: log_density(origin + linalg.matvec(root, whitened), piece),
            tuning.step_size,
            jnp.ones(size),
            MOST_DOUBLINGS,
        )
        position = origin + linalg.matvec(root, moved.position)
        gradient = linalg.matvec(inverse_root, moved.logdensity_grad)
        return State(position, moved.logdensity, gradient, piece), info

    def close_window(tuning: _Tuning) -> _Tuning:
        pooled = tuning.moments.squares + _METRIC_INERTIA * tuning.metric.covariance
        metric = _Metric.of(pooled / (tuning.moments.seen + _METRIC_INERTIA))
        step_size = jnp.exp(tuning.averaging.log_step_size_avg)
        return _Tuning(metric, _Moments.empty(size), restart(step_size), step_size)

    def tune(index: Array, tuning: _Tuning, position: Array, acceptance: Array) -> _Tuning:
        averaging = average(tuning.averaging, acceptance)
        is_last = index == settings.warmup - 1
        log_step = jnp.where(is_last, averaging.log_step_size_avg, averaging.log_step_size)
        moments = where(index >= opening, tuning.moments.add(position), tuning.moments)
        tuning = _Tuning(tuning.metric, moments, averaging, jnp.exp(log_step))
        closes = jnp.any(index == jnp.stack(closings)) & (moments.seen > _METRIC_INERTIA)
        return jax.lax.cond(closes, close_window, lambda same: same, tuning)

    def iterate(index: Array, carried: tuple[Any, ...]) -> tuple[Any, ...]:
        state, tuning, drawn, kept = carried
        state, info = move(index, state, tuning)
        warming = index < settings.warmup
        tuning = where(warming, tune(index, tuning, state.position, info.acceptance_rate), tuning)
        slot = jnp.maximum(index - settings.warmup, 0) // settings.thin
        kept = Transitions(
            kept.lp.at[slot].set(state.value),
            kept.energy.at[slot].set(info.energy),
            kept.acceptance_rate.at[slot].set(info.acceptance_rate),
            kept.n_steps.at[slot].add(
                jnp.where(warming, 0, info.num_integration_steps).astype("i4")
            ),
            kept.diverging.at[slot].max(info.is_divergent & ~warming),
        )
        now = state.position, state.piece
        return state, tuning, jax.tree.map(lambda x, new: x.at[slot].set(new), drawn, now), kept

    first_step = jnp.asarray(_FIRST_STEP, float)
    tuning = _Tuning(_Metric.of(covariance), _Moments.empty(size), restart(first_step), first_step)
    blank = jnp.full(draws, jnp.nan)
    kept = Transitions(blank, blank, blank, jnp.zeros(draws, jnp.int32), jnp.zeros(draws, bool))
    pieces = jax.tree.map(lambda piece: jnp.full(draws, piece), start.piece)
    carried = (start, tuning, (jnp.full((draws, size), jnp.nan), pieces), kept)
    total = jnp.where(wanted, settings.warmup + draws * settings.thin, 0)
    _, tuning, drawn, kept = jax.lax.fori_loop(0, total, iterate, carried)
    return drawn, kept, tuning.step_size
