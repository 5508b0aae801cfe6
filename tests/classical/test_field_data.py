"""Few failures among many units, late entry, and maxima that are flat or remote."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxlife as jl
from tests.classical.exact import summit
from tests.families.formulas import CASES
from tests.support import reference

LOST = [case for case in reference("field_cases") if case["kind"] == "false_no_maximum"]


@pytest.mark.parametrize("case", LOST, ids=lambda case: "-".join([case["family"], *case["data"]]))
def test_a_maximum_far_beyond_the_data_is_found(case):
    columns = {name: np.array(values, float) for name, values in case["data"].items()}
    data = (jl.Lifetimes.intervals if "lower" in columns else jl.Lifetimes)(**columns)
    fit, expected = jl.fit(case["family"], data), case["expected"]
    assert fit.params == pytest.approx(expected["params"], rel=1e-5)
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-9)
    assert_allclose(
        list(fit.se.values()), summit(CASES[case["family"]][0], data, fit.params).se, 1e-5
    )
