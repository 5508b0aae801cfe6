"""Covariates, sampling weights and cutoffs come from the same file as the times."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxlife as jl
from tests.data.test_read_workbooks import workbook

LUNG = Path(__file__).parents[1] / "reference" / "data" / "lung.csv"


def read(text, **options):
    return jl.read(io.StringIO(text.replace("|", "\n")), **options)


def columns(data):
    return data.covariates.to_dict("list")


def test_a_file_gives_what_pandas_does_whole_or_by_group():
    expected = pd.read_csv(LUNG)
    assert columns(jl.read(LUNG, covariates=True)) == expected.iloc[:, 2:].to_dict("list")
    for label, data in jl.read(LUNG, covariates=["ecog", 3], by="sex").items():
        own = expected[expected.sex == label]
        assert columns(data) == own[["ecog", "age"]].to_dict("list")
        assert data.time.tolist() == own.time.tolist()
    assert jl.read(LUNG).covariates is None


@pytest.mark.parametrize("heading", ["age", "count", "entry", "hours", "n", "start", "weight"])
def test_a_named_covariate_is_given_no_role(heading):
    data = read(f"{heading},y|3,40|9,25|4,61", covariates=heading)
    assert (data.time.tolist(), data.n, data.entry) == ([40, 25, 61], 3, None)
    assert columns(data) == {heading: [3, 9, 4]}


def test_numbers_follow_the_files_conventions_and_text_is_a_factor():
    text = "Trial 7||Days;Dose;Arm;Grade|310;1.200,5; high  dose;1|45,5+;\N{MINUS SIGN}2;none;2"
    data = read(text, covariates=["dose", "ARM", "Grade"])
    assert columns(data) == {"dose": [1200.5, -2], "ARM": ["high dose", "none"], "Grade": [1, 2]}
    assert data.covariates.Grade.dtype.kind == "i"
    assert read("time;x|1,234;2,5|7;3", covariates="x").time.tolist() == [1.234, 7]
    bands = read("time,band,er|1,<50,+|2,50-64,-|3,65+,-", covariates=["band", "er"])
    assert columns(bands) == {"band": ["<50", "50-64", "65+"], "er": ["+", "-", "-"]}


def test_a_workbook_and_intervals_take_covariates():
    rows = [["lower", "upper", "volts", "lot"], [1, 2, 1.234, "a"], [3, None, "2,5", "b"]]
    data = jl.read(workbook(Data=rows), covariates=True)
    assert columns(data) == {"volts": [1.234, 2.5], "lot": ["a", "b"]}
    assert data.upper.tolist() == [2, np.inf]


def test_weights_and_cutoffs_are_read_only_when_asked_for():
    text = "time,weight,cutoff|3,70.5,9|4,82.5,inf"
    assert (read(text).weight, read(text).cutoff) == (None, None)
    data = read(text, weight="weight", cutoff=3)
    assert (data.weight.tolist(), data.cutoff.tolist()) == ([70.5, 82.5], [9, np.inf])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,x|1,2||2,|3,4", {}, "Row 4, column 'x' is empty"),
        ("time,x|1,a|2|3,b", {}, "Row 3, column 'x' is empty"),
        ("time,x|1,a|2,NA|3,b", {}, "Row 3, column 'x' is 'NA'"),
        ("time,x|1,2|2,unknown|3,4", {}, "Row 3, column 'x' is 'unknown'. That is not a number"),
        ("time,x" + "|9,low" * 9 + "|1,1|1,2|1,3|1,4|1,5", {}, "Row 2, column 'x' is 'low'"),
        ("time,x|1,2|2,nan", {}, "Row 3, column 'x' is 'nan'"),
        ("time,x|1,2|2,inf", {}, "Row 3, column 'x' is 'inf'.*finite"),
        ("time,x|1,2020-01-05|2,2021-03-04", {}, "Row 2, column 'x'.*a date"),
        ("time,x|1,2|2,", {"covariates": True}, "Row 3.*ignore='x'"),
        ("time,y|1,2|2,3", {}, "covariates='x' names no column"),
        ("time,x,x|1,2,3|2,3,4", {"covariates": True}, "both 'x'"),
        ("time|1|2", {"covariates": True}, "No column is left"),
        ("x,y|1,2|2,3", {"time": "x"}, "cannot be a covariate"),
        ("time,x|1,2|2,3", {"records": "upper"}, "cannot take covariates"),
        ("time,x,w|1,2,1|2,3,-1", {"weight": "w"}, "Row 3, column 'w' is '-1'"),
        ("time,x,u|1,2,5|2,3,", {"cutoff": "u"}, "Row 3, column 'u' is empty.*inf"),
        ("time,x,u|1,2,5|7,3,6", {"cutoff": "u"}, "Row 3, column 'u' is '6'"),
    ],
)
def test_an_unusable_cell_is_named_by_its_row_and_column(text, options, message):
    with pytest.raises(jl.DataError, match=message):
        read(text, **{"covariates": "x"} | options)


def test_a_likely_slip_gives_a_warning():
    with pytest.warns(jl.InferenceWarning, match="'Male' and 'male' differ only in case"):
        read("time,sex|1,Male|2,male", covariates="sex")
    with pytest.warns(jl.InferenceWarning, match="'high-dose' and 'high dose' look alike"):
        read("time,arm|1,high-dose|2,high dose", covariates="arm")
    with pytest.warns(jl.InferenceWarning, match="Every unit was read as a failure"):
        read("time,status|1,0|2,1", covariates="status")
