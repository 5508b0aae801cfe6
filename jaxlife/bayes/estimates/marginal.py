"""The posterior of a target, as losses, intervals and summaries see it."""

from __future__ import annotations

import abc
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from jaxlife.bayes.estimates.sensitivity import Sensitivity
from jaxlife.engine.precision import Values, array_module
from jaxlife.numerics.ranges import Range
from jaxlife.results.confidence import TWO_SIDED, Confidence

PERCENTILES = (2.5, 25, 50, 75, 97.5)
_WINDOW_STEPS = 4000


class Answer(NamedTuple):
    """An estimate. Its companions cost more, so each is worked out only when it is called."""

    estimate: Values
    risk: Callable[[], Values]
    error: Callable[[], Values]
    reliable: Callable[[], Values]


class Marginal(abc.ABC):
    """`values` has a row for each data set and element of the target, with its points last.

    Every result has one number for each row.
    """

    values: Values

    @abc.abstractmethod
    def mean(self, of: Values) -> Values:
        """The expectation of something given at each point."""

    @abc.abstractmethod
    def error(self, of: Values) -> Values:
        """The numerical or Monte Carlo error of `mean`."""

    @abc.abstractmethod
    def reliable(self, of: Values) -> Values:
        """Whether the points reach far enough into the tails for `mean`."""

    @abc.abstractmethod
    def quantiles(self, levels: Iterable[float]) -> Values:
        """With the levels along the first axis."""

    @abc.abstractmethod
    def hpd(self, level: float) -> tuple[Values, Values]:
        """The shortest interval with this probability."""

    @abc.abstractmethod
    def mode(self) -> Values:
        """The peak of the density."""

    @abc.abstractmethod
    def halves(self) -> list[Marginal]:
        """Marginals from half of the points. They stray from this one by about its error."""

    def sensitivity(self) -> Sensitivity | None:
        """None unless the points carry the prior's density."""
        return None

    def median(self) -> Values:
        return self.quantiles([0.5])[0]

    def interval(self, method: str, asked: Confidence, support: Range) -> tuple[Values, Values]:
        """A one-sided bound is a quantile, whatever the method."""
        if method == "hpd" and asked.side == TWO_SIDED:
            return self.hpd(asked.level)
        lower, upper = self.quantiles([asked.tail, 1 - asked.tail])
        return asked.opened(lower, upper, support)

    def modal_window(self, reach: float) -> Values:
        """The point with the most probability within `reach` of it."""

        def of_row(steps: np.ndarray) -> float:
            last = np.searchsorted(steps, steps + 2 * reach, side="right") - 1
            held = last - np.arange(len(steps))
            best = np.flatnonzero(held == held.max())
            first = best[len(best) // 2]
            return (steps[first] + steps[last[first]]) / 2

        levels = (np.arange(_WINDOW_STEPS) + 0.5) / _WINDOW_STEPS
        return np.apply_along_axis(of_row, 0, self.quantiles(levels))

    def error_of(self, statistic: Callable[[Marginal], Values], estimate: Values) -> Values:
        xp, halves = array_module(estimate), self.halves()
        if not halves:
            return 0 * estimate
        gaps = xp.stack([statistic(half) - estimate for half in halves])
        scale = xp.abs(gaps).max(axis=0)
        return xp.where(scale == 0, 0.0, scale * ((gaps / scale) ** 2).mean(axis=0) ** 0.5)

    def average(self) -> Answer:
        """The mean, whose risk is the variance."""
        values = self.values
        mean = self.mean(values)

        def variance() -> Values:
            spread = self.mean((values - mean[..., None]) ** 2)
            return array_module(mean).where(abs(mean) == np.inf, np.inf, spread)

        return Answer(mean, variance, lambda: self.error(values), lambda: self.reliable(values))

    def tilt(self, slope: float, *, of_log: bool) -> Answer:
        """log E exp(slope X), or the same of log X. Its risk is its excess over slope E X."""
        values = array_module(self.values).log(self.values) if of_log else self.values
        return self.log_mean_exp(slope * values, slope * values)

    def log_mean_exp(self, exponent: Values, linear: Values) -> Answer:
        """log E exp(exponent), with its excess over E linear."""
        xp = array_module(exponent)
        top = exponent.max(axis=-1, keepdims=True)
        finite = xp.isfinite(top)
        shifted = exponent - xp.where(finite, top, 0.0)
        # A small slope would otherwise lose its digits in a mean that is all but 1.
        narrow = finite & (shifted.min(axis=-1, keepdims=True) > -1)
        terms = xp.where(narrow, xp.expm1(shifted), xp.exp(shifted))
        mean, narrow, top = self.mean(terms), narrow[..., 0], top[..., 0]
        log_mean = xp.where(narrow, xp.log1p(mean), xp.log(mean))

        def excess() -> Values:
            gap = xp.maximum(log_mean - self.mean(linear - top[..., None]), 0.0)
            return xp.where(xp.isinf(top), np.inf, gap)

        return Answer(
            xp.where(finite[..., 0], top + log_mean, top),
            excess,
            lambda: self.error(terms) / xp.exp(log_mean),
            lambda: self.reliable(terms),
        )

    def describe(self, level: float) -> dict[str, Values]:
        """The papers' summary. Kurtosis is the excess over a normal's 3."""
        mean = self.average().estimate
        # Powers of values in any unit stay within range once they are scaled.
        centred = self.values - mean[..., None]
        scale = np.abs(centred).max(axis=-1)
        varies = scale > 1e-14 * np.abs(mean)
        scaled = np.where(varies[..., None], centred / scale[..., None], 0.0)
        squared = scaled * scaled
        variance = self.mean(squared)
        percentiles = self.quantiles(np.array(PERCENTILES) / 100)
        lower, upper = self.hpd(level)
        return {
            "mean": mean,
            "sd": np.where(np.isinf(mean), np.inf, np.sqrt(variance) * scale),
            **{f"{each:g}%": row for each, row in zip(PERCENTILES, percentiles, strict=True)},
            "mode": self.mode(),
            "skewness": self.mean(squared * scaled) / variance**1.5,
            "kurtosis": self.mean(squared * squared) / variance**2 - 3,
            "hpd_lower": lower,
            "hpd_upper": upper,
        }
