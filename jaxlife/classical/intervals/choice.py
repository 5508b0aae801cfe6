"""Chooses among a fit's kinds of interval."""

from __future__ import annotations

import numpy as np

from jaxlife.classical import bootstrap
from jaxlife.classical.estimates import far_hazard, wald
from jaxlife.classical.estimates.base import PointEstimates
from jaxlife.classical.intervals import no_failures, reliability_band, threshold
from jaxlife.classical.intervals.calibration import Calibration
from jaxlife.classical.intervals.studentised import Studentised
from jaxlife.classical.profile.profiler import Profiler
from jaxlife.engine.precision import Numbers, Values, array_module, is_traced
from jaxlife.engine.seeds import Seed
from jaxlife.errors import unknown_name, warn
from jaxlife.models.quantities import Quantity
from jaxlife.models.targets import Reliability, points_of
from jaxlife.results.confidence import TWO_SIDED, Confidence

_TITLES = {
    "transformed": "Wald, on a scale that keeps them in range",
    "wald": "plain Wald",
    "profile": "profile likelihood",
    "calibrated": "profile likelihood, calibrated",
    "bootstrap": "parametric bootstrap",
    "bootstrap_t": "parametric bootstrap-t",
    "nonparametric_bootstrap": "nonparametric bootstrap",
}
METHODS = tuple(_TITLES)
BY_LIKELIHOOD = ("profile", "calibrated")
_BOOTSTRAPS = ("bootstrap", "nonparametric_bootstrap")
SIMULATED = ("calibrated", "bootstrap_t", *_BOOTSTRAPS)

Ends = tuple[Values, Values]


class IntervalMethod:
    """`of` gives any target's interval. Targets share one set of refits.

    Attributes:
        note: says what the intervals are.
        doubts, remarks: what to warn of, and what only to note, about those given so far.
    """

    def __init__(
        self,
        fit: PointEstimates,
        asked: Confidence,
        method: str = "transformed",
        resamples: int = 999,
        seed: Seed = 0,
    ) -> None:
        if method not in METHODS:
            raise unknown_name("interval method", method, METHODS)
        self._fit, self._asked, self._method = fit, asked, method
        self._bounds_without_failures = method in (
            "transformed",
            *BY_LIKELIHOOD,
        ) and no_failures.has_bounds(fit)
        self._exact = method != "profile" or asked.side != TWO_SIDED
        title, self.doubts, self.remarks = _TITLES[method], list[str](), list[str]()
        if method == "calibrated":
            self._calibration = Calibration(fit, asked, resamples, seed)
            title += self._calibration.note
            self.doubts += self._calibration.doubts()
        elif method in SIMULATED:
            if method == "bootstrap_t":
                self._studentised = Studentised(fit, asked, resamples, seed)
                self._refits = self._studentised.refits
            else:
                self._refits = bootstrap.run(fit, method == "bootstrap", resamples, seed)
            failed = self._refits.failed[np.isfinite(fit.loglik)]
            title += f"; {failed.sum():,} of {failed.size * resamples:,} refits failed"
            self.doubts += self._refits._doubts(asked.tail)
        if self._bounds_without_failures and self._exact:
            exact = "exact, from the chance of no failure"
            title = f"{title}; with no failures, {exact}" if fit.shape else exact
        self.note = f"{asked.title}: {title}."

    def of(self, target: Quantity) -> Ends:
        ends = self._about_estimates(target)
        first = None if self._method == "wald" else threshold.first_failure(self._fit, target)
        if first is not None and self._method == "transformed":
            ends = threshold.by_gap(self._fit, target, first, self._asked.z, ends)
        if self._bounds_without_failures:
            fit, asked = self._fit, self._asked
            drop = -np.log(asked.tail) if self._exact else asked.z**2 / 2
            bounds = no_failures.bounds(fit, target, drop, relative=not self._exact)
            lower, upper = np.where(np.isnan(bounds), ends, bounds)
            lower, upper = fit._if_identified(target, (lower, upper))
            ends = lower, upper
        if first is not None:
            ends = ends[0], threshold.capped(ends[1], first)
        return self._asked.opened(*ends, target.support)

    def warn(self) -> None:
        """Called from a public method, whose caller the warning names."""
        if self.doubts:
            warn(" ".join(self.doubts), stacklevel=3)

    def _about_estimates(self, target: Quantity) -> Ends:
        fit, z = self._fit, self._asked.z
        if self._method in _BOOTSTRAPS:
            return self._refits._percentiles(target, self._asked.tail)
        if self._method == "wald":
            value, error = fit._value_and_error(target)
            self._check_gradient(target, value, error)
            return wald.ends(value, error, z)
        if self._method == "transformed" and isinstance(target.target, Reliability):
            band = reliability_band.bounds(fit, target, z)
            exact = (band[0] == band[1]) & (band[0] > 0) & (band[0] < 1) & (z != 0)
            lower, upper = (fit._unless_on_an_end(target, end, exact) for end in band)
            self._check_gradient(target, upper, lower)
            times = points_of(target.target)
            if not is_traced(times) and np.any(never := times == np.inf):
                # The band is of finite times, and a share may outlive them all.
                limits = map(target.scale.constrain, self._on_the_line(target))
                xp = array_module(lower, upper)
                lower, upper = (
                    xp.where(never, x, end)[()]
                    for x, end in zip(limits, (lower, upper), strict=True)
                )
            return lower, upper
        if far_hazard.applies(target):
            lower, upper = far_hazard.limits(fit._model, target, self._on_the_line)
        else:
            lower, upper = self._on_the_line(target)
        return target.scale.constrain(lower), target.scale.constrain(upper)

    def _on_the_line(self, target: Quantity) -> Ends:
        fit, z, side = self._fit, self._asked.z, self._asked.side
        if self._method in ("transformed", "bootstrap_t"):
            value, error = fit._value_and_error(target, transformed=True)
            self._check_gradient(target, value, error)
            if self._method == "bootstrap_t":
                return self._studentised.ends(target, value, error)
            return wald.ends(value, error, z)
        profiler = Profiler(fit, target)
        self._check_gradient(target, profiler.value, profiler.error)
        roots: tuple[Numbers, Numbers] = (
            np.nan if side == "upper" else -z,
            np.nan if side == "lower" else z,
        )
        if self._method == "calibrated":
            roots = self._calibration.critical_values(profiler)
        ends = profiler.ends(*roots)
        self._doubt(*profiler.doubts)
        self.remarks += profiler.remarks
        return ends[0][()], ends[1][()]

    def _check_gradient(self, target: Quantity, value: Values, error: Values) -> None:
        if is_traced(value, error):
            return
        blind = np.isnan(error) & (np.isfinite(value) | isinstance(target.target, Reliability))
        has_errors = np.isfinite(self._fit._estimate.covariance).all(axis=(-2, -1))
        on_end = self._fit._on_ends.any(axis=-1)
        weighted = np.any(self._fit._is_weighted)
        resampled = "nonparametric_bootstrap" if weighted else "bootstrap"
        if blind[on_end].any():
            self._doubt(
                f"{target.name} has no Wald interval, since the maximum is on an end of a range. "
                f'Use method="{resampled if weighted else "profile"}".'
            )
        if blind[has_errors & ~on_end].any():
            self._doubt(
                f"{target.name} has no usable gradient at the estimate, so its interval is NaN. "
                f'Use method="{resampled}", which needs none.'
            )

    def _doubt(self, *doubts: str) -> None:
        self.doubts = list(dict.fromkeys([*self.doubts, *doubts]))
