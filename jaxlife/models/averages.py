"""Targets of a population whose units have different covariates."""

from __future__ import annotations

import copy
import dataclasses
import functools

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import logsumexp
from numpy.typing import ArrayLike

from jaxlife.data.covariates import Covariates
from jaxlife.engine.inputs import as_floats, refuse_where
from jaxlife.engine.precision import Values
from jaxlife.errors import DataError
from jaxlife.families import interface
from jaxlife.families.core.standard import smallest_extreme_quantile
from jaxlife.families.core.tails import Level, Tails, invert
from jaxlife.families.distribution import Distribution
from jaxlife.models.at import At
from jaxlife.models.by_cause import taken_apart
from jaxlife.models.model import Coefficients, Model, Pattern
from jaxlife.models.quantities import Derived, ModelTarget, Quantity
from jaxlife.models.stratum import Stratum
from jaxlife.models.targets import (
    Hazard,
    Quantile,
    Reliability,
    Scale,
    Target,
    TargetLike,
    as_target,
    log_final_hazard,
    points_of,
    resolved,
    value_for,
)
from jaxlife.numerics.ranges import Range

MOST_KINDS = 100_000


class Averaged(ModelTarget):
    """A target of a whole population, with a unit for each row of a table.

    Reliability, density, mean and restricted mean are the units' averages. A hazard or a quantile
    is that of the averaged reliability curve. Any other function, or a parameter, is averaged as
    it is. The table counts as known, so intervals leave out its own sampling error.

    Args:
        target: one such as `Reliability(t)`, a function of a distribution, or a parameter's name.
        over: the covariates. For a standardised curve, pass the data's own with one column set,
            as in `table.assign(arm="new")`.
        weights: each row's share; equal by default.
        name: words for the population, in tables.

    Returns:
        A target, for `interval`, `summary`, `estimate`, `study`, `Difference` and `Ratio`.

    Example:
        >>> import jaxlife as jl
        >>> arms = {"arm": ["new"] * 4 + ["old"] * 4}
        >>> data = jl.Lifetimes([14, 30, 22, 41, 9, 17, 6, 12], covariates=arms)
        >>> fit = jl.fit(jl.Regression("exponential", ph="arm"), data)
        >>> print(fit.summary(jl.Averaged(jl.Mean(), arms)).estimate.round(3).item())
        18.875
    """

    def __init__(
        self,
        target: TargetLike,
        over: object,
        *,
        weights: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        given = resolved(target, ()) if isinstance(target, str) else as_target(target)
        # A parameter has no range until a model is known.
        self._parameter = given if isinstance(given, str) else None
        self._target = _of_parameter(given) if isinstance(given, str) else given
        self._table = Covariates.read("over", over)
        if isinstance(self._target, At | ModelTarget):
            raise DataError(
                f"Averaged takes a target of one distribution, not {self._target.name}."
            )
        if len(self._table.shape) != 1 or not (rows := self._table.shape[0]):
            raise DataError("over must be a table with a row for each unit.")
        self._weights = np.ones(rows) if weights is None else _read_weights(weights, rows)
        self._place = f" over {name or _in_words(self._table)}"
        self.name, self.support = self._target.name + self._place, self._target.support

    def _quantity(self, model: Model) -> Quantity:
        pattern = model.pattern(self._table)
        assert pattern.covariates is not None
        counted = self._weights > 0
        kinds, which = np.unique(pattern.covariates[counted], axis=0, return_inverse=True)
        if len(kinds) > MOST_KINDS:
            raise DataError(
                f"over has {len(kinds):,} distinct rows, and the limit is {MOST_KINDS:,}. Give a "
                "random sample of them."
            )
        shares = np.bincount(which.ravel(), self._weights[counted] / self._weights.sum())
        settled = self._for(model.stratum_of(pattern))
        return _Average(settled, dataclasses.replace(pattern, covariates=kinds), shares)

    def _for(self, stratum: Stratum) -> Averaged:
        if (name := self._parameter) is None:
            return self
        support = interface.parameter(stratum.unit_family, name).support
        is_bent = any(each.kind in ("ph", "po") for each in stratum.effects)
        if is_bent and name in interface.cured_fractions(stratum.family):
            raise DataError(
                f"Under ph= or po=, {name} is not a unit's chance of a cure. For the share that "
                "never fails, use jl.Averaged(jl.Reliability(math.inf), table)."
            )
        settled = copy.copy(self)
        settled._target = _of_parameter(name, support)
        settled.support = settled._target.support
        return settled


def _of_parameter(name: str, support: Range | None = None) -> Target:
    return Target(functools.partial(value_for, name), name=name, support=support)


@dataclasses.dataclass(frozen=True, eq=False)
class _Average(Derived):
    target: Averaged
    pattern: Pattern
    shares: np.ndarray

    def __post_init__(self) -> None:
        vars(self).update(name=self.target.name, support=self.target.support)

    @property
    def inner(self) -> Target:
        return taken_apart(self.target._target)[0]

    @property
    def scale(self) -> Scale:
        return self.inner._scale

    @property
    def work(self) -> int:
        return len(self.shares)

    def value(self, model: Model, coefficients: Coefficients) -> Values:
        target, units = self.inner, self._units(model, coefficients)
        if isinstance(target, Quantile):
            return jnp.exp(self._log_quantile(units))
        if not isinstance(target, Hazard):
            return jnp.tensordot(self.shares, target._over(units), 1)
        times = points_of(target)
        units = interface.with_new_axes(units, np.ndim(times))
        log_sf = units.logsf(times)
        alive = jnp.exp(log_sf - self._log_mean(log_sf))
        return jnp.tensordot(
            self.shares, jnp.where(alive == 0, 0.0, alive * units.hazard(times)), 1
        )

    def unconstrained(self, model: Model, coefficients: Coefficients) -> Values:
        if not isinstance(self.inner, Reliability):
            return self.scale.unconstrain(self.value(model, coefficients))
        times = points_of(self.inner)
        inside = (times > 0) & (times < np.inf)
        units = self._units(model, coefficients)
        tails = self._tails(units, np.log(np.where(inside, times, 1.0)))
        last = interface.final_level(units) if np.any(times == np.inf) else None
        limit = log_final_hazard(last and Level(*map(self._log_mean, last)), times == np.inf)
        found = -smallest_extreme_quantile(Level(tails.log_cdf, tails.log_sf))
        return jnp.where(inside, found, jnp.where(times == 0, np.inf, -limit))

    def labels(self, shape: tuple[int, ...]) -> list[str]:
        return [label + self.target._place for label in self.target._target._labels(shape)]

    def _units(self, model: Model, coefficients: Coefficients) -> Distribution:
        d = taken_apart(self.target._target)[1](model.distribution(coefficients, self.pattern))
        values = interface.unconstrained(d).items()
        spread = {name: jnp.broadcast_to(x, self.shares.shape) for name, x in values}
        return interface.from_unconstrained(type(d), spread)

    def _log_mean(self, logs: Values) -> Array:
        return logsumexp(logs + np.log(self.shares).reshape(-1, *[1] * (logs.ndim - 1)), axis=0)

    def _tails(self, units: Distribution, log_t: Values) -> Tails:
        units = interface.with_new_axes(units, np.ndim(log_t))
        logs = interface.logs(units, jnp.asarray(log_t), "log_cdf", "log_sf", "log_density")
        below, above, density = map(self._log_mean, logs)
        return Tails(below, above, density - below, density - above, density)

    def _log_quantile(self, units: Distribution) -> Array:
        p = points_of(self.inner)
        level = Level.below(jnp.where((p > 0) & (p < 1), p, 0.5))
        own = interface.log_quantile(interface.with_new_axes(units, np.ndim(p)), level)
        guess = jnp.tensordot(self.shares, jnp.where(jnp.isfinite(own), own, 0.0), 1)
        found = invert(lambda log_t: self._tails(units, log_t), level, guess)
        never = p >= 1 - self.shares @ interface.never_fails(units)
        return jnp.select([p == 0, never], [-jnp.inf, jnp.inf], found)


def _read_weights(given: ArrayLike, rows: int) -> np.ndarray:
    weights = np.array(as_floats("weights", given))
    if weights.shape != (rows,):
        raise DataError(f"over has {rows:,} rows, but weights has the shape {weights.shape}.")
    refuse_where("weights", weights, ~((weights >= 0) & (weights < np.inf)), "finite and from 0 up")
    if not weights.any():
        raise DataError("weights is 0 in every row.")
    return weights


def _in_words(table: Covariates) -> str:
    """A column with one value is likely to be the one that was set."""
    same = [f"{k}={x[0]}" for k, x in table.columns.items() if len(set(map(str, x[:1000]))) == 1]
    return f"{table.shape[0]:,} rows" + f" with {', '.join(same[:3])}" * bool(same)
