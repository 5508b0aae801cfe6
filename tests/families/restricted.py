"""Families with a threshold, with an upper end, and with units that never fail."""

import jax.numpy as jnp

from jaxlife.families.core import standard
from jaxlife.families.core.parameter import TIME, Parameter, by_spread
from jaxlife.families.core.support import Support
from jaxlife.families.core.tails import Level, Tails
from jaxlife.families.distribution import Distribution
from jaxlife.numerics.logspace import log1mexp
from jaxlife.numerics.ranges import UNIT_INTERVAL


def weibull_tails(d, log_t):
    x = d.shape * (log_t - d._free("scale"))
    return standard.smallest_extreme(x).stretched(d._free("shape"))


def weibull_log_quantile(d, level):
    return standard.smallest_extreme_quantile(level) / d.shape + d._free("scale")


class ThresholdWeibull(Distribution):
    """T - threshold is Weibull. The threshold comes first, where it could pass for the scale."""

    threshold = Parameter(unit=TIME)
    shape = Parameter()
    scale = Parameter(unit=TIME, stride=by_spread)

    def _support(self):
        return Support(lower=self.threshold)

    def _tails(self, log_t):
        log_share = log1mexp(self._free("threshold") - log_t)
        return weibull_tails(self, log_t + log_share).stretched(-log_share)

    def _log_quantile(self, level):
        return jnp.logaddexp(self._free("threshold"), weibull_log_quantile(self, level))

    @classmethod
    def _starts(cls, pilot):
        return [{"threshold": -k * pilot.spread, "shape": 1.0, "scale": -0.3} for k in (4, 12)]


class CuredWeibull(Distribution):
    """S = cured + (1 - cured) exp(-(t/scale)^shape)."""

    shape = Parameter()
    scale = Parameter(unit=TIME, stride=by_spread)
    cured = Parameter(UNIT_INTERVAL)

    def _final_level(self):
        return Level.of_odds(-self._free("cured"))

    def _log_yet_to_fail(self, log_t):
        return self._final_level().log_cdf + weibull_tails(self, log_t).log_sf

    def _tails(self, log_t):
        failing, last = weibull_tails(self, log_t), self._final_level()
        log_cdf, log_sf = Level(failing.log_cdf, failing.log_sf).of_failures(last)
        log_density = last.log_cdf + failing.log_density
        log_hazard = log_density - log_sf
        return Tails(log_cdf, log_sf, failing.log_reversed_hazard, log_hazard, log_density)

    def _log_quantile(self, level):
        last = self._final_level()
        log_sf = level.log_sf + log1mexp(last.log_sf - level.log_sf) - last.log_cdf
        log_cdf = level.log_cdf - last.log_cdf
        return weibull_log_quantile(
            self, Level(log_cdf, jnp.where(log_cdf < -1, log1mexp(log_cdf), log_sf))
        )

    @classmethod
    def _starts(cls, pilot):
        return [{"shape": -jnp.log(pilot.spread), "cured": cured} for cured in (-1.0, -3.0)]


class PlainlyCuredWeibull(CuredWeibull):
    """With the default for S(t) - S(inf)."""

    _log_yet_to_fail = Distribution._log_yet_to_fail


class Bounded(Distribution):
    """S = (1 - t/end)^power, up to the end."""

    power = Parameter(power_of="sf")
    end = Parameter(unit=TIME)

    def _support(self):
        return Support(upper=self.end)

    def _tails(self, log_t):
        x = log_t - self._free("end")
        log_rest = log1mexp(x)
        uniform = Tails(x, log_rest, jnp.zeros_like(x), x - log_rest, x)
        return uniform.survival_power(self._free("power"))

    def _log_quantile(self, level):
        return self._free("end") + level.survival_root(self._free("power")).log_cdf

    @classmethod
    def _starts(cls, pilot):
        return [{"end": 4 * pilot.spread}]


class TwoScales(Distribution):
    """The first of two exponential lives. Each mean is a time, and neither is a scale."""

    first = Parameter(unit=TIME)
    second = Parameter(unit=TIME)

    def _log_rate(self):
        return jnp.logaddexp(-self._free("first"), -self._free("second"))

    def _tails(self, log_t):
        return standard.smallest_extreme(log_t + self._log_rate())

    def _log_quantile(self, level):
        return standard.smallest_extreme_quantile(level) - self._log_rate()

    @classmethod
    def _starts(cls, _pilot):
        return [{}]
