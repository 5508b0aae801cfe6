"""How well the limits of a family fit, and which of them a search ran toward."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.classical.estimators.estimator import Estimator, Task
from jaxlife.data.rows.complete import CompleteSample
from jaxlife.engine.batching import map_items
from jaxlife.engine.precision import Values
from jaxlife.families.catalogue import relations
from jaxlife.families.catalogue.relations import Limit
from jaxlife.families.core.parameter import Side
from jaxlife.models.options import parameter_values

if TYPE_CHECKING:
    from jaxlife.classical.result import Fit

# A limit must beat the maximum by more than the error of a search along a ridge.
_CLEARLY_HIGHER = 1e-5


def known(fit: Fit) -> tuple[Limit, ...]:
    """A fixed parameter may bar the way to any limit, so then none is claimed."""
    return () if fit._specification.fixed else relations.limits(fit.family)


def logliks(fit: Fit) -> dict[str, Values]:
    return fit._data.map(lambda rows, _: {limit.title: _best(limit, rows) for limit in known(fit)})


def is_higher(height: Values, fit: Fit) -> Values:
    return height - fit.loglik > _CLEARLY_HIGHER


def higher_ridge(fit: Fit) -> list[str]:
    """For a family with no known limits, what the search itself saw of them."""
    gain = fit._estimate.shortfall
    if gain is None or fit.method != "mle" or not np.any(gain > _CLEARLY_HIGHER) or known(fit):
        return []
    count = np.count_nonzero(gain > _CLEARLY_HIGHER)
    how = f"for {count:,} data sets" if fit.shape else f"by at least {gain:.3g} in log-likelihood"
    return [f"Where its parameters run off, the family fits better than this maximum, {how}."]


def describe(fit: Fit, limit: Limit) -> str:
    """As in "gcr tends to a Weibull: fit weibull"."""
    sentence = f"{fit.family.name} tends to {limit.title}"
    if limit.family is None:
        return sentence
    held = f" with fixed={dict(limit.fixed)}" if limit.fixed else ""
    return f"{sentence}: fit {limit.family.name}{held}"


def _best(limit: Limit, rows: Any) -> np.ndarray:
    if limit.family:
        fixed = parameter_values("fixed", limit.family, limit.fixed, rows.size.shape)
        return Estimator(limit.family)(Task(rows, fixed, {})).reached
    assert limit.side
    if not rows.separates(limit.side):
        return np.full(rows.size.shape, np.nan)
    return map_items(_Threshold(limit.side), (), rows, work=rows.width)


@dataclass(frozen=True)
class _Threshold:
    """The best log-likelihood when log time beyond the outermost failure is exponential."""

    side: Side

    def __call__(self, _shared: Any, rows: Any) -> Array:
        sample, sign = rows.prepare(), 1 if self.side == "sf" else -1
        if isinstance(sample, CompleteSample):
            rates, exposures = sample.weight, [(sample.weight, sample.log_time)]
        else:
            rates, exposures = sample.rates, [(sample.tails, sample.log_time)]
            if sample.entries is not None:
                exposures.append((-sample.entries, sample.log_entry))
        threshold = jnp.where(rates > 0, sign * sample.log_time, jnp.inf).min()
        exposure = sum(units @ jnp.maximum(sign * y - threshold, 0.0) for units, y in exposures)
        loglik = sample.constant + sample.failures * (jnp.log(sample.failures / exposure) - 1)
        return jnp.where(sample.valid, loglik, jnp.nan)
