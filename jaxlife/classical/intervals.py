"""Chooses among a fit's kinds of interval."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxlife.classical import profiling, wald
from jaxlife.engine.precision import Values
from jaxlife.engine.seeds import Seed
from jaxlife.errors import probability, unknown_name
from jaxlife.results.targets import Target

if TYPE_CHECKING:
    from jaxlife.classical.result import Fit

_TITLES = {
    "transformed": "Wald, on a scale that keeps them in range",
    "wald": "plain Wald",
    "profile": "profile likelihood",
    "bootstrap": "parametric bootstrap",
    "nonparametric_bootstrap": "nonparametric bootstrap",
}
METHODS = tuple(_TITLES)


class IntervalMethod(NamedTuple):
    """`of` gives any target's interval. Targets share one set of bootstrap refits."""

    of: Callable[[Target], tuple[Values, Values]]
    note: str


def choose(
    fit: Fit, level: float, method: str, resamples: int = 999, seed: Seed = 0
) -> IntervalMethod:
    if method not in _TITLES:
        raise unknown_name("interval method", method, _TITLES)
    note = f"{100 * probability('level', level):g}% intervals: {_TITLES[method]}"

    def by_wald(target: Target) -> tuple[Values, Values]:
        ends = wald.interval(fit.family, fit._estimate, target, level, method)
        return fit._if_identified(target, ends)

    if method in wald.METHODS:
        return IntervalMethod(by_wald, f"{note}.")
    if method == "profile":
        return IntervalMethod(lambda target: profiling.interval(fit, target, level), f"{note}.")
    refits = fit.bootstrap(parametric=method == "bootstrap", resamples=resamples, seed=seed)
    failed = refits.failed[np.isfinite(fit.loglik)]
    note += f"; {failed.sum():,} of {failed.size * refits.resamples:,} refits failed."
    return IntervalMethod(lambda target: refits.interval(target, level=level), note)
