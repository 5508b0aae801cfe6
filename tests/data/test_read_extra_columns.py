"""A column that would change the answer is never ignored in silence, and a harmless one is."""

import io

import pytest

import jaxlife as jl
from tests.support import written


def read(text, **options):
    return written(jl.read(io.StringIO(text), **options))


@pytest.mark.parametrize(
    "heading", ["No. failed", "Units failed", "Failed units", "N units failed", "Qty of failures"]
)
def test_a_tally_of_failures_is_a_count(heading):
    assert read(f"Hours,{heading}\n5,3\n6,4") == "3x5 4x6"


@pytest.mark.parametrize("heading", ["trunc", "Left trunc", "ltrunc", "Trunc. time"])
def test_truncation_is_an_entry(heading):
    assert read(f"time,{heading}\n5,2.5\n6,0.5") == "5@2.5 6@0.5"


@pytest.mark.parametrize(
    ("text", "question", "answer", "expected"),
    [
        ("Hours,Occurrences\n5,3\n6,4", "count='Occurrences'", {"count": 2}, "3x5 4x6"),
        ("Hours,Repeats\n5,3\n6,4", "count='Repeats'", {"count": 2}, "3x5 4x6"),
        ("Hours,Cases\n5,3\n6,4", "count='Cases'", {"ignore": 2}, "5 6"),
        ("Hours,Units suspended\n5,3\n6,4", "would be left out", {"ignore": 2}, "5 6"),
        ("Year,Failures\n1,5\n2,8", "count the failures", {"time": 1}, "5x1 8x2"),
        ("Date,No. failed\n2020-01-02,5\n2020-02-02,8", "count the failures", {"time": 2}, "5 8"),
        ("time,truncated\n5,1\n6,0", "or flag", {"ignore": 2}, "5 6"),
        ("time,trunc_lo\n5,2\n6,3", "entry='trunc_lo'", {"entry": 2}, "5@2 6@3"),
        ("time\n10 h\n2 d", "several units", {"time": 1, "ignore": 2}, "10 2"),
        ("10 wk\n2 mo", "several units", {"time": 1, "ignore": 2}, "10 2"),
        ("time,unit\n10,d\n2,y", "several units", {"ignore": 2}, "10 2"),
    ],
)
def test_a_doubtful_column_is_asked_about(text, question, answer, expected):
    with pytest.raises(jl.DataError, match=question):
        read(text)
    assert read(text, **answer) == expected


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("weight", "3 1 4 2 2"),
        ("Total failures", "3 1 4 2 2"),
        ("cause", "1 0 2 4 0"),
        ("State", "Active Replaced Scrapped Active Active"),
        ("Failure mode", "wear OK crack OK wear"),
        ("Outcome", "a b c a b"),
    ],
)
def test_a_column_that_may_matter_is_a_warning(heading, values):
    with pytest.warns(jl.InferenceWarning, match=f"ignore='{heading}'"):
        assert read(beside_hours(heading, values)) == "5 6 7 8 9"
    assert read(beside_hours(heading, values), ignore=heading) == "5 6 7 8 9"


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Weight (kg)", "70 81 64 70 92"),
        ("weight", "7.5 8.1 6.4 7 9.2"),
        ("cause", "1 5 2 4 1"),
        ("State", "TX CA NY TX CA"),
        ("Failure mode", "wear seal crack wear seal"),
        ("Failure no.", "11 15 12 19 13"),
        ("Year", "2001 2004 2002 2001 2009"),
        ("Shift", "d m w d m"),
    ],
)
def test_a_harmless_column_is_passed_over(heading, values):
    assert read(beside_hours(heading, values)) == "5 6 7 8 9"


def beside_hours(heading, values):
    return "\n".join([f"{heading},Hours", *(f"{x},{t}" for t, x in enumerate(values.split(), 5))])
