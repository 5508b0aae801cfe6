"""Fits to censored, truncated and record data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxlife as jl
from tests.support import quietly, reference, table

CLASSIC = [
    pytest.param(
        data,
        family,
        row,
        id=f"{family}-{data}",
        marks=() if family == "weibull" else pytest.mark.slow,
    )
    for data, rows in reference("classic_fits").items()
    for family, row in rows.items()
]


def assert_matches(fit, expected):
    assert fit.converged
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-6)
    assert fit.params == pytest.approx(expected["params"], rel=2e-5)
    assert fit.se == pytest.approx(expected["se"], rel=6e-4)


@pytest.mark.parametrize(("data", "family", "expected"), CLASSIC)
def test_classic_fits(data, family, expected):
    assert_matches(jl.fit(family, table(data)), expected)


@pytest.mark.parametrize("case", reference("hard_cases"), ids=lambda case: case["what"])
def test_hard_cases(case):
    fit = quietly(jl.fit, case["family"], pd.DataFrame(case["data"]))
    if case["maximum"] == "finite":
        assert_matches(fit, case["expected"])
    else:
        assert fit.status == jl.Status.NO_FINITE_MAXIMUM
        assert "shape runs to infinity" in fit.message


def test_progressive_censoring_by_its_removals():
    times = table("fluid_34kv_progressive").query("event == 1")["time"]
    data = jl.Lifetimes.progressive(times, [0, 0, 3, 0, 3, 0, 0, 5])
    assert_matches(
        jl.fit("weibull", data), reference("classic_fits")["fluid_34kv_progressive"]["weibull"]
    )
    assert data.n == 19


def test_eiw_from_lower_records():
    expected = reference("records")
    records = jl.Records.lower(table("susquehanna_floods")["time"], from_series=True)
    fit = jl.fit("eiw", records, fixed={"beta": 1})
    assert_array_equal(records.values, expected["lower_records"])
    assert fit.params["gamma"] == pytest.approx(expected["mle"]["gamma"], rel=1e-6)
    assert fit.params["alpha"] == pytest.approx(expected["mle"]["alpha_at_beta_1"], rel=1e-6)


def test_weibull_from_upper_records():
    x = jl.schemes.UpperRecords().simulate(jl.Weibull(2, 5), 7, shape=50, seed=0).values
    shape = 7 / np.log(x[:, -1:] / x).sum(axis=1)
    fit = jl.fit("weibull", jl.Records.upper(x))
    assert_allclose([*fit.params.values()], [shape, x[:, -1] / 7 ** (1 / shape)], rtol=1e-8)


def test_counts_are_repeated_rows():
    time, event, count = [3.0, 5, 8, 9, 20], [1, 0, 1, 1, 0], [2, 4, 0, 3, 7]
    grouped = jl.fit("weibull", jl.Lifetimes(time, event, count))
    repeated = jl.fit("weibull", jl.Lifetimes(np.repeat(time, count), np.repeat(event, count)))
    assert_allclose([grouped.bic, *grouped.cov.flat], [repeated.bic, *repeated.cov.flat], rtol=1e-9)
    assert grouped.gof().pvalue == repeated.gof().pvalue


def test_every_kind_of_censoring_in_one_data_set():
    data = stats.CensoredData([2, 3.5, 6], left=[1, 4], right=[5, 9], interval=[[1, 2], [3, 7]])
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert jl.fit("weibull", data).params == pytest.approx(
        {"shape": shape, "scale": scale}, rel=1e-4
    )


def test_a_power_is_solved_for_under_censoring_and_truncation():
    data = table("channing_house").iloc[:30]
    fit = jl.fit("lomax", data, fixed={"scale": 100})
    exposure = np.log((100 + data["time"]) / (100 + data["entry"])).sum()
    assert fit.params["shape"] == pytest.approx(data["event"].sum() / exposure, rel=1e-9)
    both = jl.fit("gompertz", data)
    growth = np.exp(data[["time", "entry"]] / both.params["scale"]).sum()
    assert both.params["shape"] * (growth["time"] - growth["entry"]) == pytest.approx(
        data["event"].sum()
    )


@pytest.mark.parametrize(
    "data",
    [jl.Lifetimes([1, 2, 3], event=0), jl.Lifetimes.intervals(0, [1, 2, 3])],
    ids=["right", "left"],
)
def test_all_censored_data_get_a_status(data):
    with pytest.warns(jl.InferenceWarning, match="all of them are censored"):
        fit = jl.fit("weibull", data)
    assert fit.status == jl.Status.TOO_LITTLE_DATA
    assert np.isnan(fit.params["scale"])


def test_one_inspection_determines_one_parameter_and_no_more():
    counts = np.random.default_rng(0).integers(1, 300, (40, 2))
    data = jl.Lifetimes.intervals([0, 2], [2, np.inf], count=counts)
    with pytest.warns(jl.InferenceWarning):
        assert_array_equal(jl.fit("weibull", data).status, jl.Status.TOO_LITTLE_DATA)
    hazard = np.log(counts.sum(axis=1) / counts[:, 1])
    assert_allclose(jl.fit("weibull", data, fixed={"shape": 1}).params["scale"], 2 / hazard)


@pytest.mark.slow
def test_two_adjacent_bins_have_no_maximum():
    # The likelihood nears the binomial one only as the lifetimes close in on the shared end.
    counts = np.random.default_rng(0).integers(1, 300, (200, 2))
    with pytest.warns(jl.InferenceWarning):
        fit = jl.fit("weibull", jl.Lifetimes.intervals([1, 2], [2, 3], count=counts))
    assert not fit.converged.any()
    assert np.mean(fit.status == jl.Status.NO_FINITE_MAXIMUM) > 0.95


@pytest.mark.parametrize(
    ("spans", "most"),
    [
        ([(1, 2)], 1),
        ([(1, 2), (3, 4)], 2),
        ([(1, 2), (1, 3)], 2),
        ([(1, 2), (2, 3), (1, 3)], 2),
        ([(0, 1), (1, 2), (1, 3)], 3),
    ],
)
def test_late_entries_determine_as_many_parameters_as_independent_spans(spans, most):
    # In each span from an entry to an inspection, some units fail and some survive.
    rows = [row for entry, end in spans for row in [(entry, entry, end), (entry, end, np.inf)]]
    entry, lower, upper = np.transpose(rows)
    sample = jl.Lifetimes.intervals(lower, upper, entry=entry)._rows.prepare()
    assert sample.can_determine(most)
    assert not sample.can_determine(most + 1)


def test_a_list_may_mix_schemes():
    members = [
        table("turbine_part_cracks"),
        [1, 2, 4],
        jl.Records.upper([1, 3, 4]),
        jl.Lifetimes([1, 2, 4], [1, 1, 0]),
    ]
    fit = pickle.loads(pickle.dumps(jl.fit("weibull", members)))
    assert_array_equal(fit.loglik, [jl.fit("weibull", member).loglik for member in members])
    assert_array_equal(fit.n, [167, 3, 3, 3])


def test_a_bad_row_spoils_only_its_own_data_set():
    good = jl.schemes.TypeI(time=6).simulate(jl.Weibull(2, 5), 20, shape=4, seed=0)
    event, count = good.event * 1.0, good.count.copy()
    event[1, 3], count[2, 0] = 2, -1
    with pytest.warns(jl.InferenceWarning, match=r"data\[1\].event\[3\] is 2"):
        fit = jl.fit("weibull", jl.Lifetimes(good.time, event, count))
    assert_array_equal(fit.status, [0, jl.Status.INVALID_DATA, jl.Status.INVALID_DATA, 0])
    assert_array_equal(fit.loglik[::3], jl.fit("weibull", good).loglik[::3])


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_does_not_matter(unit):
    for data in (table("turbine_part_cracks"), table("channing_house")):
        scaled = data.assign(
            **{k: unit * data[k] for k in ("time", "entry", "lower", "upper") if k in data}
        )
        assert jl.fit("weibull", scaled).sf(1000 * unit) == pytest.approx(
            jl.fit("weibull", data).sf(1000), 1e-8
        )


def test_a_long_sample_has_its_closed_form():
    data = jl.schemes.TypeI(time=2).simulate(jl.Exponential(3), 50_000, seed=0)
    fit, failures = jl.fit("exponential", data), data.event.sum()
    assert fit.params["scale"] == pytest.approx(data.time.sum() / failures, rel=1e-10)
    assert fit.se["scale"] == pytest.approx(fit.params["scale"] / np.sqrt(failures), rel=1e-5)
