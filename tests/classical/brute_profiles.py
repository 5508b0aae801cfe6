"""Profile log-likelihoods by grids and SciPy, with no code from jaxlife. Targets are logs."""

import numpy as np
from scipy import optimize, special, stats

DROP = stats.chi2.ppf(0.95, 1) / 2
STANDARDS = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}
# The logs at which a positive number rounds to 0 or to infinity.
_FAR = 700.0


def highest(function, grid):
    """The best of a vectorised function, refined about the grid's three highest peaks."""
    with np.errstate(all="ignore"):
        heights = np.nan_to_num(function(grid), nan=-1e300, neginf=-1e300)
        padded = np.pad(heights, 1, constant_values=-np.inf)
        peaks = np.flatnonzero((heights >= padded[:-2]) & (heights >= padded[2:]))
        best = heights.max()
        for peak in peaks[np.argsort(-heights[peaks])][:3]:
            near = grid
            for _ in range(6):
                near = np.linspace(near[max(peak - 1, 0)], near[min(peak + 1, len(near) - 1)], 33)
                values = np.nan_to_num(function(near), nan=-1e300, neginf=-1e300)
                peak, best = values.argmax(), max(best, values.max())
    return best


class LocationScale:
    """Right-censored data, whose log time is mu + sigma * a standard variable."""

    def __init__(self, family, time, event, count):
        self.standard, self.y = STANDARDS[family], np.log(time)
        self.failed, self.count = np.asarray(event, bool), np.asarray(count, float)

    def through(self, y, z, log_sigma):
        """The log-likelihood of the line on which log time y has the standard value z."""
        log_sigma = np.asarray(log_sigma)[..., None]
        x = np.asarray(z)[..., None] + (self.y - y) / np.exp(log_sigma)
        exact = self.standard.logpdf(x) - log_sigma - self.y
        return np.where(self.failed, exact, self.standard.logsf(x)) @ self.count

    def of_sigma(self, log_sigma):
        grid = np.sinh(np.linspace(-8, 8, 200))
        return highest(lambda z: self.through(self.y.max(), z, log_sigma), grid)

    def of_point(self, y, z):
        return highest(lambda s: self.through(y, z, s), np.linspace(-15, 25, 200))

    def of_quantile(self, p):
        return lambda y: self.of_point(y, self.standard.ppf(p))

    def of_cumulative_hazard(self, t):
        def profile(log):
            hazard, standard = np.exp(log), self.standard
            if standard is stats.norm:
                return self.of_point(np.log(t), -special.ndtri_exp(-hazard))
            z = log if standard is stats.gumbel_l else hazard + np.log(-np.expm1(-hazard))
            return self.of_point(np.log(t), z)

        return profile


class CompoundRayleigh:
    """A complete sample from F = 1 - (1 + beta t^lam)^-alpha."""

    def __init__(self, time):
        self.y = np.log(time)

    def loglik(self, log_beta, log_lam, log_alpha=None):
        x = np.asarray(log_beta)[..., None] + np.exp(log_lam)[..., None] * self.y
        log_total = special.logsumexp(np.where(x < -30, x, np.log(np.logaddexp(0, x))), axis=-1)
        n = len(self.y)
        log_alpha = np.log(n) - log_total if log_alpha is None else log_alpha
        rest = (special.log_expit(x) - self.y).sum(axis=-1)
        return n * (log_alpha + log_lam) + rest - np.exp(log_alpha + log_total)

    def of_beta(self, log_beta):
        # Near the Pareto limit the peak is narrow: there beta t^lam is near 1 at the first time.
        lams = (np.linspace(-5, 25, 121) - log_beta) / self.y.min()
        grid = np.unique([*np.linspace(-6, 16, 300), *np.log(lams[lams > 0])])
        return highest(lambda log_lam: self.loglik(log_beta, log_lam), grid)

    def of_lam(self, log_lam, log_alpha=None):
        log_lam = np.float64(log_lam)
        first = np.exp(log_lam) * self.y.min()
        reach = np.exp(log_lam) * np.ptp(self.y) + 40 + abs(log_alpha or 0)
        grid = np.unique([*np.linspace(-reach, 0, 80), *np.linspace(-20, 40, 61)])
        return highest(lambda x: self.loglik(x - first, log_lam, log_alpha), grid)

    def of_alpha(self, log_alpha):
        grid = np.arange(-3.0, max(4.0, 4 - log_alpha), 0.5)
        best = grid[np.argmax([self.of_lam(x, log_alpha) for x in grid])]
        bounds = (best - 0.5, best + 0.5)
        return -optimize.minimize_scalar(lambda x: -self.of_lam(x, log_alpha), bounds=bounds).fun


def verdict(profile, top, centre, end, far=_FAR):
    """Whether one end, as a log, is "right", "open", "lost", "early" or "late"."""
    if np.isnan(end):
        return "lost"
    floor, way = top - DROP, np.sign(end - centre)
    if way * end >= far:
        # The profile of gcr's beta may rise again beyond the range of a float.
        reach = [far, 300 * far] if far == _FAR else [far]
        return "open" if any(profile(way * x) > floor - 1e-3 for x in reach) else "late"
    if abs(excess := profile(end) - floor) > 1e-3:
        return "early" if excess > 0 else "late"
    beyond = end + way * np.array([0.1, 1, 4, 16, 64, 256, 2 * far])
    inside = any(profile(x) > floor + 1e-3 for x in way * np.unique(np.minimum(way * beyond, far)))
    return "early" if inside else "right"
