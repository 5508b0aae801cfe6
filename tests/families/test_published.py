"""Published families as their papers print them, against mpmath and a many-start SciPy search."""

import mpmath as mp
import numpy as np
import pytest

import jaxlife as jl
from scripts.published_families import load, references
from tests.families import published, published_densities


def ordinary(name):
    return dict(zip(published.RANGES[name], (0.6, 0.7, 1.3, 1.9, 0.8), strict=False))


@pytest.mark.parametrize("name", published.CDFS)
def test_the_reference_densities_are_the_slopes_of_the_printed_cdfs(name):
    params = ordinary(name)

    def cdf(t):
        return published.CDFS[name](published.MPMATH, t, *map(mp.mpf, params.values()))

    for t in (1e-3, 0.9, 3.0):
        with mp.workdps(150), np.errstate(all="ignore"):
            found = getattr(published_densities, name)(np.float64(t), **params)
            assert found == pytest.approx(float(mp.log(mp.diff(cdf, t))), rel=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "data"),
    [("modified_weibull", "aarset_devices"), ("marshall_olkin_weibull", "glass_fibres")],
)
def test_fits_reach_the_best_maximum(name, data):
    best = references()[name, data]["maxima"][0]
    fit = jl.fit(published.family(name), load(data))
    assert fit.loglik == pytest.approx(best["loglik"], abs=1e-6)
    assert fit.params == pytest.approx(best["params"], rel=1e-4)
