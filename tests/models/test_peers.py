"""Regressions on simulated data, against the answers of R's survreg and flexsurv."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxlife as jl
from tests.support import reference

STORED = reference("regression_peers")
UNITS, PLACE, CASES = pd.DataFrame(STORED["units"]), STORED["place"], STORED["cases"]
DATA = {
    "right": jl.Lifetimes(UNITS.time, UNITS.event, covariates=UNITS),
    "late": jl.Lifetimes(UNITS.time, UNITS.event, entry=UNITS.entry, covariates=UNITS),
    "intervals": jl.Lifetimes.intervals(UNITS.lower, UNITS.upper.fillna(np.inf), covariates=UNITS),
}
# These have five columns, and so share one program.
QUICK = ("interaction", "b_spline", "natural_spline", "polynomial", "reference_level")


@pytest.mark.parametrize(
    "name", [pytest.param(k, marks=[] if k in QUICK else pytest.mark.slow) for k in CASES]
)
def test_a_fit_matches_the_peers(name):
    case = CASES[name]
    fit = jl.fit(jl.Regression(case["family"], **case["model"]), DATA[case["data"]])
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-6)
    slopes = [key for key in fit.params if "." in key]
    # R's natural spline has another basis for the same curves.
    if name != "natural_spline":
        assert_allclose([fit.params[k] for k in slopes], case["slopes"], rtol=1e-4, atol=1e-5)
        assert_allclose([fit.se[k] for k in slopes], case["se"], rtol=2e-3)
    median = fit.summary(jl.At(jl.Quantile(0.5), PLACE)).iloc[0]
    assert median.estimate == pytest.approx(case["median"], rel=1e-4)
    if case["peer"] == "survreg":
        assert median.se == pytest.approx(case["median_se"], rel=1e-4)
    else:
        assert fit.at(PLACE).restricted_mean(25) == pytest.approx(case["restricted_mean"], rel=1e-4)
