"""Power-scaling, against posteriors that are known for every power of the prior."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from numpyro import distributions as dist
from scipy import stats

import jaxlife as jl
from jaxlife.models.model import Plain
from jaxlife.models.quantities import as_quantity

slow = pytest.mark.slow
LOGS = np.array([0.3, 1.1, -0.4, 0.6])


@pytest.mark.parametrize(
    ("method", "tolerance"), [(jl.integrate, 0.01), pytest.param(jl.sample, 0.15, marks=slow)]
)
@pytest.mark.parametrize(
    ("mean", "sd", "words"),
    [(0.4, 0.25, "more than the data, decides mu."), (5, 1, "pulls mu up by"), (0, 10, None)],
)
def test_a_normal_mean(method, tolerance, mean, sd, words, tmp_path):
    priors = {"mu": dist.Normal(mean, sd)}
    posterior = method("lognormal", np.exp(LOGS), priors=priors, fixed={"sigma": 1.0})
    precision = len(LOGS) + sd**-2
    share, centre = sd**-2 / precision, (LOGS.sum() + mean / sd**2) / precision
    pull = share * (mean - centre) * np.sqrt(precision)
    found = posterior.prior_sensitivity("mu")
    assert_allclose(found, (share, pull), atol=tolerance * max(1, pull))
    assert found.matters == bool(words)
    assert words in posterior.message if words else "prior" not in posterior.message
    # A rising function of mu owes the prior just as much, and a falling one is pulled back.
    assert_allclose(posterior.prior_sensitivity(jl.Quantile(0.1)), found, atol=1e-6)
    assert_allclose(posterior.prior_sensitivity(jl.Hazard(1.0)).pull, -found.pull, atol=1e-6)
    assert posterior.prior_sensitivity("sigma") == (0, 0)
    notes = " ".join(posterior.summary([jl.Reliability([1.0, 2.0])]).notes)
    assert ("R(2)" in notes) == bool(words)

    posterior.save(tmp_path / "p.nc", log_likelihood=False)
    loaded = jl.load_posterior(tmp_path / "p.nc")
    assert (loaded.prior_sensitivity("mu"), loaded.message) == (found, posterior.message)


@slow
def test_a_power_that_is_integrated_out():
    """Against a refit under a slightly stronger prior. On the log scale that is a gamma too."""
    data, step = [0.5, 1.0, 3.0, 0.2, 7.0], 1.05

    def fitted(power):
        priors = {"shape": dist.Gamma(12 * power, 3 * power)}
        return jl.integrate(
            "lomax", data, priors=priors | {"scale": dist.LogNormal(0, power**-0.5)}
        )

    base, levels = fitted(1.0), (np.arange(400) + 0.5) / 400
    for target in ("shape", "scale", jl.Reliability(1.0)):
        target = as_quantity(Plain(base.family), target)
        each = [
            fitted(x)._reduce(target, lambda m: m.quantiles(levels).T) for x in (1 / step, 1, step)
        ]
        weaker, stronger = (np.interp(x, each[1], stats.norm.ppf(levels))[8:-8] for x in each[::2])
        pull = (stronger.mean() - weaker.mean()) / (2 * np.log(step))
        share = np.log(weaker.var() / stronger.var()) / (2 * np.log(step))
        assert_allclose(base.prior_sensitivity(target), (share, pull), atol=0.06)


@pytest.mark.slow
def test_ordinary_samples_raise_no_alarm():
    scheme = jl.schemes.TypeII(fraction=0.5)
    data = scheme.simulate(jl.Weibull(1.5, 1e4), 20, shape=100, seed=0)
    assert "prior" not in jl.integrate("weibull", data).message


def test_a_posterior_without_its_priors_density_says_so():
    posterior = jl.soland([0.5, 1.0, 3.0], family="gcr", beta=0.5, lam=1.5, alpha=dist.Gamma(2, 1))
    with pytest.raises(jl.DataError, match="does not hold its prior's density"):
        posterior.prior_sensitivity("alpha")
