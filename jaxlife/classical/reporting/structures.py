"""What a fit says of a threshold, a cured fraction or a mixture's components."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife import tolerances
from jaxlife.classical.estimates.base import PointEstimates
from jaxlife.data.rows.base import Observations
from jaxlife.engine.batching import map_items
from jaxlife.engine.precision import Values
from jaxlife.families import interface
from jaxlife.families.core import functions
from jaxlife.models.model import Model
from jaxlife.needs import Need
from jaxlife.status import Status

_FEWEST = f"{tolerances.FEWEST_IN_A_COMPONENT:g} distinct failure times"
LONG_TAIL = "Follow-up is too short to tell a cure from a long tail"


def why_no_maximum(fit: PointEstimates) -> str | None:
    """For a fit whose structure is to blame. That of a batch says for how many data sets."""
    model, ran_off = fit._model, np.asarray(fit.status) == Status.NO_FINITE_MAXIMUM
    if model.has_components:
        cause = (
            "every search ends with a component that is empty, is a spike on fewer than "
            f"{_FEWEST}, copies another, or runs off. Fit fewer components or, if some units may "
            "never fail, jl.generators.cured."
        )
    elif names := _thresholds(model):
        ran_off = ran_off & np.isnan(fit._estimate.reached)
        cause = _about_threshold(fit, " or ".join(names))
    else:
        return None
    if not (count := np.count_nonzero(ran_off)):
        return None
    return f"For {count:,} data sets, {cause}" if fit.shape else f"No finite maximum: {cause}"


def _about_threshold(fit: PointEstimates, name: str) -> str:
    if fit.method != "mle":
        return (
            f"the fit keeps improving until {name} meets the first failure. Use "
            + ("jl.sample" if fit.method == "mps" else 'method="mps"')
            + f", or fix {name}."
        )
    has_spacings = fit._model.is_plain and fit._data.offers(Need.RIGHT_CENSORED)
    remedy = 'method="mps", whose product of spacings is bounded' if has_spacings else "jl.sample"
    return (
        f"the likelihood is unbounded as {name} nears the first failure, and has no maximum short "
        f"of that. Use {remedy}, or fix {name}."
    )


def remarks(fit: PointEstimates) -> Iterator[str]:
    model, status = fit._model, np.asarray(fit.status)
    if model.has_components and np.any(status == Status.TOO_LITTLE_DATA):
        yield f"Each component needs {_FEWEST}."
    if not any(interface.may_never_fail(each.family) for each in model.by_sample):
        return
    if cured := _cured_fractions(model):
        prefixes = tuple(f"{name}." for name in cured)
        related = [x for k, x in fit.runaway.items() if k in cured or k.startswith(prefixes)]
        if not fit.shape and any(related) and not model.has_components:
            yield f"{LONG_TAIL}, or no units{' of some kind' * bool(model.slopes)} are cured."
    if not np.any(fit.converged):
        return
    left, never = fit._data.map(lambda rows, x: _unresolved(model, rows, x), fit._estimate.last)
    short = fit.converged & (left > tolerances.MOST_YET_TO_FAIL) & ((never > 0) | bool(cured))
    if fit.shape and short.any():
        yield f"{LONG_TAIL} for {np.count_nonzero(short):,} data sets."
    elif short.any():
        yield (
            f"{LONG_TAIL}: by this fit, {left:.0%} of the units that can fail outlive the last "
            "time seen. So the fraction that never fails rests on the family's tail."
        )


def _thresholds(model: Model) -> list[str]:
    return [x.renamed[name] for x in model.strata for name in interface.thresholds(x.family)]


def _cured_fractions(model: Model) -> list[str]:
    return [x.renamed[name] for x in model.strata for name in interface.cured_fractions(x.family)]


def _unresolved(model: Model, rows: Observations, values: Values) -> tuple[Values, Values]:
    return map_items(_FollowUp(model), (), (rows, values), work=rows.width)


@dataclasses.dataclass(frozen=True)
class _FollowUp:
    """Of the units that can fail, the share that outlives the last time seen; and S(inf)."""

    model: Model

    def __call__(self, _shared: object, item: tuple[Observations, Array]) -> tuple[Array, Array]:
        (data, values), found = item, []
        for stratum in self.model.by_sample:
            rows = data.samples[stratum.sample]
            d = stratum.distribution(self.model.named(values), rows.covariates)
            if interface.may_never_fail(type(d)):
                units, last = (
                    rows.weighted_units,
                    jnp.where(rows.units > 0, rows.last_seen, 0).max(),
                )
                left, ever = (jnp.exp(interface.log_yet_to_fail(d, t)) for t in (last, 0 * last))
                share = (units * left).sum() / (units * ever).sum()
                found.append((share, functions.never_fails(d).max()))
        shares, fractions = jnp.array(found).T
        return shares.max(), fractions.max()
