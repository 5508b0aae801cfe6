"""The limits of a density or a hazard, as time tends to 0, to infinity or to an end."""

from __future__ import annotations

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.families.core.base import BaseDistribution
from jaxlife.families.core.support import Support

# Toward 0, each probe is this much further out in log time than the last. Only far out does a
# small power of t win over a power of log t, or die away beside a constant.
_STRIDE, _MOST_PROBES = 128.0, 6
# The rounding error of a log rate, for each unit of log time, in units of the last place.
_ROUNDINGS = 16
# A step with more error than the first can show that a rate has not settled; only one with less
# than the second can show that it has.
_USEFUL_ERROR, _SETTLED_ERROR = 0.05, 1e-6
# Toward an end, the outer probe is inside it by this power of the rounding error.
_OUTER_PROBE = 3 / 4


def limiting_rates(d: BaseDistribution, field: str, dtype: np.dtype) -> tuple[Array, Array]:
    """The logs of the limits, per unit time, of this field of `Tails`."""
    reach, rounding = d._reach, _ROUNDINGS * float(jnp.finfo(dtype).eps)
    late, early = np.outer([reach.latest, reach.log_time], [0.5, 1.0])
    further = reach.log_time * _STRIDE ** np.arange(1, 1 if reach.underflows else _MOST_PROBES - 1)
    early = np.append(early, further[further * rounding < _USEFUL_ERROR])
    log_t = jnp.asarray(np.append(-early, late), dtype).reshape(-1, *[1] * len(d.batch_shape))
    logs = list(d._frozen()._logs(log_t, field)[0] - log_t)
    return _limit(logs[:-2], rounding * early[1:]), _limit(logs[-2:], rounding * late[1:])


def rates_at_ends(
    d: BaseDistribution, support: Support, field: str, like: Array
) -> tuple[Array, Array]:
    """The logs of the limits from within, per unit time, at the finite ends of a support.

    Near an end a rate goes as a power of the distance, whose sign two close probes show.
    """
    ends, frozen = support.on_log_time(like), d._frozen()
    probes = zip(ends.just_inside(_OUTER_PROBE), ends.just_inside(), strict=True)
    tolerance = float(jnp.finfo(like.dtype).eps) ** (1 / 3)

    def limit(log_times: tuple[Array, Array]) -> Array:
        far, near = (frozen._logs(y, field)[0] - y for y in log_times)
        growing, falling = near > far + tolerance, near < far - tolerance
        return jnp.where(growing, jnp.inf, jnp.where(falling, -jnp.inf, near))

    at_lower, at_upper = map(limit, probes)
    return at_lower, at_upper


def _limit(logs: list[Array], errors: np.ndarray) -> Array:
    """Where a sequence has settled, or else the infinity toward which it last moved."""
    found = logs[0]
    for before, after, error in zip(logs[:-1], logs[1:], errors.tolist(), strict=True):
        if error < _SETTLED_ERROR:
            found = jnp.where(jnp.isinf(found) & (jnp.abs(after - before) <= error), before, found)
        found = jnp.where(
            after > before + error, jnp.inf, jnp.where(after < before - error, -jnp.inf, found)
        )
    return found
