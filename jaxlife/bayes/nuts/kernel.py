"""One chain of BlackJAX's NUTS, with a dense metric that starts from the mode's curvature.

Warm-up and sampling are one loop, so the kernel is traced and compiled once. It runs in stages: the
warm-up's windows, and then one for each draw. Stages are the same for every chain, so under `vmap`
only a transition's own small state is masked, and the metric is factorised only when it changes.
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
from jaxlife.numerics.splitmix import cheap_key
from jaxlife.tags import stored_as

MOST_DOUBLINGS = 10
USUAL_WARMUP, USUAL_TARGET_ACCEPT = 500, 0.9
# Shares of the warm-up. The metric is learnt between each pair, and the step size throughout.
_WINDOWS = (0.05, 0.2, 0.45, 0.8)
# Each window's covariance is averaged with the last, which counts as this many draws.
_METRIC_INERTIA = 15
_FIRST_STEP = 0.5
# Dual averaging's pull towards a window's first step size. At the usual 0.05 the size swings so
# widely that warm-up builds long trees.
_STEP_INERTIA = 0.2
# Those swings also leave only this share of the rejections that a target allows. Callers choose
# targets by that experience, and meeting one exactly would give them more divergences.
_REJECTIONS = 0.7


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
    aim = 1 - _REJECTIONS * (1 - settings.target_accept)
    begin_averaging, average, _ = dual_averaging_adaptation(aim, gamma=_STEP_INERTIA)
    key, size = cheap_key(key), len(covariance)
    opening, *ends = (jnp.round(share * settings.warmup).astype(int) for share in (*_WINDOWS, 1))

    def restart(step_size: Array) -> _Tuning:
        # BlackJAX would pull towards ten times the size, which suits a unit metric and a far start.
        centred = begin_averaging(step_size)._replace(mu=jnp.log(step_size))
        averaging = jax.tree.map(lambda leaf: jnp.asarray(leaf, float), centred)
        return _Tuning(_Moments.empty(size), averaging, step_size)

    def move(index: Array, state: State, metric: _Metric, step_size: Array) -> tuple[State, Any]:
        move_key = jax.random.fold_in(key, index)
        if hop:
            hop_key, move_key = jax.random.split(move_key)
            state = hop(hop_key, state)
        # A unit metric in whitened coordinates is the dense metric, with no matrix routine.
        origin, value, gradient, piece = state
        moved, info = kernel(
            move_key,
            hmc.HMCState(jnp.zeros(size), value, linalg.matvec(metric.root, gradient)),
            lambda whitened: log_density(origin + linalg.matvec(metric.root, whitened), piece),
            step_size,
            jnp.ones(size),
            MOST_DOUBLINGS,
        )
        position = origin + linalg.matvec(metric.root, moved.position)
        gradient = linalg.matvec(metric.inverse_root, moved.logdensity_grad)
        return State(position, moved.logdensity, gradient, piece), info

    def tune(tuning: _Tuning, index: Array, position: Array, acceptance: Array) -> _Tuning:
        averaging = average(tuning.averaging, acceptance)
        is_last = index == settings.warmup - 1
        log_step = jnp.where(is_last, averaging.log_step_size_avg, averaging.log_step_size)
        moments = where(index >= opening, tuning.moments.add(position), tuning.moments)
        return _Tuning(moments, averaging, jnp.exp(log_step))

    def close_window(metric: _Metric, tuning: _Tuning) -> tuple[_Metric, _Tuning]:
        pooled = tuning.moments.squares + _METRIC_INERTIA * metric.covariance
        learnt = _Metric.of(pooled / (tuning.moments.seen + _METRIC_INERTIA))
        afresh = restart(jnp.exp(tuning.averaging.log_step_size_avg))
        return where(tuning.moments.seen > _METRIC_INERTIA, (learnt, afresh), (metric, tuning))

    def run_stage(carried: tuple[Any, ...], stage: tuple[Array, Array]) -> tuple[Any, Any]:
        (done, state, metric, tuning), (due, closes) = carried, stage

        def iterate(index: Array, inner: tuple[State, _Tuning, Transitions]) -> tuple[Any, ...]:
            state, tuning, kept = inner
            state, info = move(index, state, metric, tuning.step_size)
            seen = index, state.position, info.acceptance_rate
            tuning = jax.lax.cond(due <= settings.warmup, tune, _unchanged, tuning, *seen)
            steps = kept.n_steps + info.num_integration_steps.astype(jnp.int32)
            diverging = kept.diverging | info.is_divergent
            kept = Transitions(state.value, info.energy, info.acceptance_rate, steps, diverging)
            return state, tuning, kept

        nan = jnp.float64(jnp.nan)
        blank = Transitions(nan, nan, nan, jnp.int32(0), jnp.array(False))
        state, tuning, kept = jax.lax.fori_loop(
            done, jnp.where(wanted, due, 0), iterate, (state, tuning, blank)
        )
        metric, tuning = jax.lax.cond(closes, close_window, lambda *same: same, metric, tuning)
        return (due, state, metric, tuning), ((state.position, state.piece), kept)

    dues = jnp.append(jnp.stack(ends), settings.warmup + settings.thin * jnp.arange(1, draws + 1))
    stages = dues, jnp.arange(len(dues)) < len(ends) - 1
    first = jnp.zeros((), int), start, _Metric.of(covariance), restart(jnp.float64(_FIRST_STEP))
    (*_, tuning), staged = jax.lax.scan(run_stage, first, stages)
    (positions, pieces), kept = jax.tree.map(lambda x: x[len(ends) :], staged)
    return (jnp.where(wanted, positions, jnp.nan), pieces), kept, tuning.step_size


def _unchanged(tuning: _Tuning, *_seen: Array) -> _Tuning:
    return tuning
