import numpy as np
import pandas as pd
import pytest

import jaxlife as jl

BAD_DATA = [
    ([1.0, np.nan, 3.0], r"data\[1\] is NaN"),
    ([1.0, 2.0, np.inf], r"data\[2\] is infinite"),
    ([0.0, 2.0, 3.0], r"data\[0\] is zero"),
    ([1.0, -2.5, -3.0], r"data\[1\] is negative \(-2.5\).*2 values"),
    ([1.0, 1e-320], r"data\[1\] is too small"),
    ([], "empty"),
    (np.empty((0, 5)), "empty"),
    ([[], []], "empty"),
    ([1.0, "2", 3.0], r"data\[1\] is text, '2'"),
    ("bladder_cancer", "is text"),
    ([[1.0, 2.0], [1.0, 2.0, "x"]], r"data\[1\]\[2\] is text"),
    ([1.0, None], r"data\[1\] is None"),
    (None, "None"),
    (pd.Series([1.0, None], dtype="Float64"), r"data\[1\] is"),
    (3.0, "single number"),
    (np.ones((5, 1)), "5 data sets of one lifetime"),
    (pd.DataFrame({"time": [1.0, 2.0], "censored": [0, 1]}), "is a table"),
    ({"time": [1.0]}, "not a dict"),
    (iter([1.0]), "list or an array"),
    ([True, False], "True and False"),
    ([1 + 1j, 2], "complex"),
    (np.array([1, 2], "timedelta64[D]"), "divide durations"),
    (np.ma.array([1.0, 2.0], mask=[0, 1]), r"data\[1\] is masked"),
    ([1.0, [2.0, 3.0]], "rectangular"),
    ([10**400, 1], "floating-point"),
]


@pytest.mark.parametrize("verb", ["fit", "sample", "loglik"])
@pytest.mark.parametrize(("data", "message"), BAD_DATA)
def test_bad_data_name_their_cause(verb, data, message):
    subject = jl.LindleyHalfCauchy(1.0, 2.0) if verb == "loglik" else "nlhc"
    with pytest.raises(jl.DataError, match=message):
        getattr(jl, verb)(subject, data)


@pytest.mark.parametrize("verb", ["fit", "sample"])
@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("kwch", {}, "Unknown family 'kwch'. Did you mean 'kwhc'"),
        (jl.LindleyHalfCauchy(1, 2), {}, "Pass its class"),
        ([1.0, 2.0], {}, "family must be a name"),
        ("gcr", {"fixed": {"lambda": 2}}, "Unknown gcr parameter 'lambda'. Did you mean 'lam'"),
        ("gcr", {"start": {"gamma": 2}}, "Unknown gcr parameter 'gamma'"),
        ("gcr", {"fixed": {"lam": -2}}, r"fixed\['lam'\] must be positive and finite, not -2"),
        ("gcr", {"start": {"lam": np.nan}}, r"start\['lam'\] must be positive"),
        ("gcr", {"fixed": {"lam": [1, 2]}}, "must be one number"),
        ("gcr", {"fixed": ["lam"]}, "must map parameter names"),
        ("gcr", {"fixed": {"lam": 2}, "start": {"lam": 1}}, "both fixed and start"),
        ("nlhc", {"fixed": {"lam": 2, "theta": 1}}, "nothing is left"),
    ],
)
def test_bad_options_name_their_cause(verb, family, options, message):
    with pytest.raises(jl.DataError, match=message):
        getattr(jl, verb)(family, [1.0, 2.0, 4.0, 5.0], **options)
