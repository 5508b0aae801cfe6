"""Any distribution as a NumPyro distribution.

NumPyro's own censored distributions go through a clipped CDF, so a survivor far in the tail loses
its likelihood and its gradient. These use each tail's log directly.
"""

from __future__ import annotations

from typing import Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike
from numpyro import distributions as dist

from jaxlife.engine.inputs import as_floats, as_times, as_zeros_and_ones, refuse_where
from jaxlife.engine.precision import Numbers, Values, array_module
from jaxlife.engine.seeds import open_uniform
from jaxlife.errors import DataError
from jaxlife.families.core import functions
from jaxlife.families.core.kernels import Function


class Lifetime(Protocol):
    """What the adapter uses of a `jl.Distribution`."""

    def cdf(self, t: ArrayLike) -> Values: ...
    def logsf(self, t: ArrayLike) -> Values: ...
    def ppf(self, p: ArrayLike) -> Values: ...
    def mean(self) -> Values: ...
    def var(self) -> Values: ...
    def mean_residual_life(self, t: ArrayLike) -> Values: ...
    def _apply(self, function: Function, /, **arguments: Numbers) -> Values: ...
    def _broadcast_shape(self, **others: tuple[int, ...]) -> tuple[int, ...]: ...


class NumPyroLifetime(dist.Distribution):
    """What `Distribution.to_numpyro` returns.

    Censoring changes `log_prob` alone. Draws are whole lifetimes, of units that reached `entry`.
    """

    arg_constraints: dict[str, dist.constraints.Constraint] = {}  # noqa: RUF012  (NumPyro declares it so)
    pytree_data_fields = ("distribution", "event", "upper", "entry")

    def __init__(
        self,
        distribution: Lifetime,
        *,
        event: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> None:
        if event is not None and upper is not None:
            raise DataError("Pass event or upper, not both. A survivor has an infinite upper.")
        self.distribution = distribution
        self.event = None if event is None else _as_events(event)
        self.upper = None if upper is None else as_times("upper", upper)
        self.entry = None if entry is None else as_times("entry", entry)
        given = {key: getattr(self, key) for key in self.pytree_data_fields[1:]}
        shapes = {key: np.shape(value) for key, value in given.items() if value is not None}
        super().__init__(distribution._broadcast_shape(**shapes))

    @property
    def support(self) -> dist.constraints.Constraint:
        if self.upper is not None:
            return dist.constraints.nonnegative
        return dist.constraints.greater_than_eq(0.0 if self.entry is None else self.entry)

    @property
    def has_rsample(self) -> bool:
        return True

    @property
    def mean(self) -> Array:
        if self.entry is None:
            return self._spread(self.distribution.mean())
        return self._spread(self.entry + self.distribution.mean_residual_life(self.entry))

    @property
    def variance(self) -> Array:
        if self.entry is not None:
            raise NotImplementedError("There is no variance for a distribution with an entry age.")
        return self._spread(self.distribution.var())

    def sample(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Array:
        return self.icdf(open_uniform(key, (*sample_shape, *self.batch_shape)))

    def log_prob(self, value: ArrayLike) -> Array:
        d, time = self.distribution, as_floats("the observed time", value)
        if self.upper is not None:
            refuse_where("upper", self.upper, self.upper < time, "at least the observed time")
            lower = time if self.entry is None else _later(time, self.entry)
            logs = d._apply(functions.log_between, lower=lower, upper=self.upper)
        else:
            event = np.float64(1) if self.event is None else self.event
            logs = d._apply(functions.log_right_censored, t=time, event=event)
        if self.entry is not None:
            logs -= d._apply(functions.log_right_censored, t=self.entry, event=np.float64(0))
            if self.upper is None:
                logs = jnp.where(time < self.entry, -jnp.inf, logs)
        return jnp.asarray(logs)

    def cdf(self, value: ArrayLike) -> Array:
        if self.entry is None:
            return jnp.asarray(self.distribution.cdf(value))
        d = self.distribution
        return jnp.asarray(-jnp.expm1(d.logsf(_later(value, self.entry)) - d.logsf(self.entry)))

    def icdf(self, q: ArrayLike) -> Array:
        if self.entry is None:
            return jnp.asarray(self.distribution.ppf(q))
        q = as_floats("q", q)
        return jnp.asarray(self.distribution._apply(functions.ppf_beyond, age=self.entry, p=q))

    def _spread(self, value: Values) -> Array:
        return jnp.broadcast_to(jnp.asarray(value), self.batch_shape)


def _later(time: ArrayLike, entry: Values) -> Values:
    return array_module(time, entry).maximum(time, entry)


def _as_events(event: ArrayLike) -> Values:
    codes = as_zeros_and_ones("event", event)
    refuse_where("event", codes, (codes != 0) & (codes != 1), "1 for a failure or 0 for a survivor")
    return codes
