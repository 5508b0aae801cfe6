"""Text files: what is read, what is asked about, and how it is said."""

import inspect
import io
import logging
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import jaxlife as jl
from jaxlife.files.formats import source
from jaxlife.files.reader import read_file
from tests.support import written

ROOT = Path(__file__).parents[2]
SAMPLES = sorted((ROOT / "tests/reference/data").glob("*.csv"))


ROLES = ("time", "event", "count", "entry", "lower", "upper")


def read(text, **options):
    return jl.read(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_reference_data_match_numpy(path):
    table = np.genfromtxt(path, delimiter=",", names=True)
    columns = {name: table[name] for name in table.dtype.names if name in ROLES}
    expected = (jl.Lifetimes.intervals if "lower" in columns else jl.Lifetimes)(**columns)
    assert written(jl.read(path)) == written(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("5", "5"),
        ("12\n7.5+\n>9", "12 7.5+ 9+"),
        ("1.5, 2.5, 3+, 4.", "1.5 2.5 3+ 4"),
        ("Times of 5 pumps: 0.08,2.09, 3.48 ,4.87, and 5.", "0.08 2.09 3.48 4.87 5"),
        ("x <- c(3,1,2)", "3 1 2"),
        (" [1] 3.5 1.5 2\n [4] 9 8.25 4 7 1", "3.5 1.5 2 9 8.25 4 7 1"),
        ("3 & 1.5 & 8 & 2 & 6 \\\\\n7 & 4", "3 1.5 8 2 6 7 4"),
        ("9, 4,\n7, 2", "9 4 7 2"),
        ("1 2 4\n5 7 9", "1 2 4 5 7 9"),
        ("Failure times\n1\t2\t3\t9\t4\n5\t2", "1 2 3 9 4 5 2"),
        ("1,5 2,3 4", "1.5 2.3 4"),
        ("1,5; 2; 4,75", "1.5 2 4.75"),
        ("time\n1,5\n2,25", "1.5 2.25"),
        ("1,5\n2,05", "1.5 2.05"),
        ("time\n1,234.5\n12.5", "1234.5 12.5"),
        ("time;event\n1.234,5;1\n1\xa0200;0", "1234.5 1200+"),
        ("time\n1.234\n0.5\n7", "1.234 0.5 7"),
        ("time\n\uff11\uff12\n1E-2", "12 0.01"),
        ("time,hours_note\n1,a\n2,b", "1 2"),
        ("Fatigue life\n\nstrength\n3\n2", "3 2"),
        ("Time,10:32\nLot,Hours\na,3\nb,2", "3 2"),
        ("Test 5\ntime, event\n5, 1\n6, 0", "5 6+"),
        ("Test of May 5, 2024 \u2013 draft\ntime;event\n5,5;1\n6,5;0", "5.5 6.5+"),
        ("time event\n1,5 1\n2,5 0", "1.5 2.5+"),
        ("Failure times\n5 9 2", "5 9 2"),
        ("Pump lives,,\n,Test,\nUnit,TimeToFailure (h),STATUS\n,h,\nA,5,F\n\nB,6,S", "5 6+"),
        ("time,event\n-,-\n5,1\n6,0", "5 6+"),
        ("sep=;\ntime;event\n5;1\n6;0\n;\n", "5 6+"),
        ("```\n| time | event |\n|---|--:|\n| 5 | 1 |\n| 6 | 0 |\n```", "5 6+"),
        ("# time event\n 5   1\n 6   0", "5 6+"),
        ('"","x"\n"1",5.5\n"2",3\n"3",9', "5.5 3 9"),
        ('note, time\n"a, ""b""\nc", 5\nd;e, 6', "5 6"),
        ("5,\n6,\n7", "5 6 7"),
        ("17.88\u200928.9\xa033", "17.88 28.9 33"),
        ("Failure\n5\n7", "5 7"),
        ("time,Status (1=censored)\n5,0\n6,1", "5 6+"),
        ("time;Status (1 = alive, 2 = dead)\n5;2\n6;1", "5 6+"),
        ("12,F\n13,S", "12 13+"),
        ("time,age,status\n5,60,1\n6,70,0", "5 6+"),
        ("year,flow\n1990,5\n1992,6", "5 6"),
        ("time,unit\n5,min\n6,min\n7,min", "5 6 7"),
        ("time,censored\n5,0\n6,1", "5 6+"),
        ("time,Is Censored?\n5,F\n6,T", "5 6+"),
        ("time,event\n5,T\n6,F", "5 6+"),
        ("time,censored\n5,Failed\n6,Suspended", "5 6+"),
        ("time,censor\n5,F\n6,C", "5 6+"),
        ("time,failed,censored\n5,yes,no\n6,No,Yes", "5 6+"),
        ("time,whatever\n5,failed.\n6,Still running", "5 6+"),
        ("time,event\n5,1.0\n0,0.0", "5 0+"),
        ("time,n\n5,2\n6,2", "2x5 2x6"),
        ("n,time\n1,5\n2,6\n3,5\n4,6\n5,5\n6,9", "5 6 5 6 5 9"),
        ("Entry age,Exit age,Died\n1,5,1\n2.5,6,0", "5@1 6+@2.5"),
        ("left,right,failures\n0,5,3\n5,,2", "3x0-5 2x5+"),
        ("lower,upper,event\n1,5,1\n6,6,0\n7,Inf,0", "1-5 6+ 7+"),
    ],
)
def test_forms_that_people_write(text, expected):
    assert written(read(text)) == expected


AMBIGUITIES = [
    ("time,status\n5,2\n6,1", "Row 2, column 'status' is '2'.*failed=", {"failed": 2}, "5 6+"),
    ("time,status\n5,1\n6,2", "Row 3, column 'status' is '2'", {"failed": "1"}, "5 6+"),
    ("time,failed\n5,x\n6,", "Row 3, column 'failed' is empty.*failed=", {"failed": "x"}, "5 6+"),
    ("time,event\n5,S\n6,N", "'S', which is not a known", {"failed": "s"}, "5 6+"),
    ("time,cens\n5,1\n6,0", "event='cens'.*censored='cens'", {"event": "cens"}, "5 6+"),
    ("time,broke\n5,1\n6,0", "Row 2, column 'broke'.*event='broke'", {"censored": 2}, "5+ 6"),
    ("time,treated\n5,yes\n6,no", "ignore='treated'", {"ignore": "Treated"}, "5 6"),
    ("t,mode\n5,Wear\n6,Censored", "Row 3.*event='mode'", {"event": 2, "failed": "wear"}, "5 6+"),
    ("time,failed,censored\n5,1,1\n6,0,0", "event='failed'", {"event": "failed"}, "5 6+"),
    ('time,event\n"1,234",1\n5,0', "Row 2, column 'time' is '1,234'", {"decimal": "."}, "1234 5+"),
    ("time\n1,234\n5,678", "decimal='.'.*decimal=','", {"decimal": ","}, "1.234 5.678"),
    ("time;event\n1.150;1\n2.300;0", "is '1.150'", {"decimal": ","}, "1150 2300+"),
    ("time\n450\n1.150", "Row 3.*'1.150'", {"decimal": "."}, "450 1.15"),
    ("1,5\n2,25", "one number or two", {"decimal": ","}, "1.5 2.25"),
    ("12,1\n15,0", "delimiter=','", {"delimiter": ",", "event": 2}, "12 15+"),
    ("Time, h\n1,5\n2,5", "one number or two", {"decimal": ","}, "1.5 2.5"),
    ("12,15, 17, 19,22", "Row 1 has '12,15'", {"decimal": "."}, "12 15 17 19 22"),
    ("1,200, 1,500, 900", "Row 1, value 1 is '1,200'", {"decimal": "."}, "1200 1500 900"),
    ("time\n1 234\n980", "delimiter=", {"delimiter": ";"}, "1234 980"),
    ("3 1.5\n9 5", "time=1.*layout='list'", {"layout": "list"}, "3 1.5 9 5"),
    ("3 4.5\n5 9", "lower=1 with upper=2", {"lower": 1, "upper": "2"}, "3-4.5 5-9"),
    ("1 9.5 3 4 7\n2 8.5 6 2 4", "no headings", {"time": 2, "ignore": 1}, "9.5 8.5"),
    ("time,hours\n1,2\n3,4", "column 'time' or column 'hours'", {"time": "HOURS"}, "2 4"),
    ("time,time\n1,2\n3,4", "time=1", {"time": 2}, "2 4"),
    ("id,name\n1,a\n2,b", "No column holds times", {"time": "id"}, "1 2"),
    ("week,broken\n1,4\n2,7\n3,5", "time='week'", {"time": 1, "count": 2}, "4x1 7x2 5x3"),
    ("start,stop,event\n1,2,1\n3,4,0", "entry='start'", {"entry": "start"}, "2@1 4+@3"),
    ("n,time\n3,5\n1,6\n2,7", "count='n' or ignore='n'", {"count": "n"}, "3x5 6 2x7"),
    ("entry,time\n1,5\n2,6\n3,7", "serial number", {"ignore": ["entry"]}, "5 6 7"),
    ("time,lower,upper\n2,1,3", "intervals too", {"time": "time"}, "2"),
    ("time,Status (1=ok)\n5,0\n6,1", "failed=", {"failed": 0}, "5 6+"),
    ("time,No. of fans\n5,3\n6,4", "count='No. of fans'", {"count": 2}, "3x5 4x6"),
    ("Failures,Suspensions\n5,8\n7,9", "'Suspensions' would be left", {"ignore": 2}, "5 7"),
    ("time,unit\n5,h\n6,min", "several units", {"ignore": "unit"}, "5 6"),
    ("time,removed\n5,3\n6,0", "would be left out", {"ignore": "removed"}, "5 6"),
    ("3\n1\n4\n1\n5\n14", "Row 6.*sum of the rows.*footer=1", {"footer": 1}, "3 1 4 1 5"),
    ("3\n1\n4\n1\n5\n14", "footer=0", {"footer": 0}, "3 1 4 1 5 14"),
    ("lot,time\nA,5\nA Total,5\nB,6", "Row 3.*'A Total'", {"footer": 0}, "5 5 6"),
    ("lot,time\nA,5\nB,7\nMean,6\nRange,2", "Row 4.*'Mean'", {"footer": 2}, "5 7"),
    ("n/a\n5\n6", "headings or faulty data", {"header": True}, "5 6"),
    ("A,,F\nB,5,F\nC,6,S", "headings or faulty data", {"skip": 1, "time": 2}, "5 6+"),
]


@pytest.mark.parametrize(("text", "question", "answer", "expected"), AMBIGUITIES)
def test_an_ambiguity_is_asked_about_and_an_option_settles_it(text, question, answer, expected):
    with pytest.raises(jl.DataError, match=question):
        read(text)
    assert written(read(text, **answer)) == expected


@pytest.mark.parametrize(
    ("text", "warning", "answer", "expected"),
    [
        ("id,time\nA,5\nB,6\nTotal,11", "Row 4, 'Total 11', was left", {"footer": 1}, "5 6"),
        ("time\n5\n6\n\nSource: Nelson", "Row 5.*footer=1", {"footer": 1}, "5 6"),
        ("Units,2\ntime,event\n5,1\n6,0", "Row 1.*skip=1", {"skip": 1}, "5 6+"),
        ("n = 3\n5, 9, 2", "skipped: 'n = 3'", {"skip": 1}, "5 9 2"),
        ("5,1\n6,0\n7,1\n8,1", "1 in column 2 was read as a failure", {"event": 2}, "5 6+ 7 8"),
        ("time,x\n5,a\n6,b\n7,a", "column 'x' has only 'a' and 'b'", {"ignore": 2}, "5 6 7"),
        ("sold,cost\n2020-01-02,5\n2021-01-02,6", "from column 'cost'", {"time": 2}, "5 6"),
        ("Failure date\n45000\n45010", "No heading names", {"time": 1}, "45000 45010"),
        ("t,Cause\n5,wear\n6,\n7,seal", "Row 3, column 'Cause'", {"ignore": 2}, "5 6 7"),
        ("1;5\n2;7\n3;4", "taken from column 2", {"time": 2}, "5 7 4"),
        ("time\n1,234\n2.5", "read as thousands", {"decimal": "."}, "1234 2.5"),
        ("5 9 2 8 3\n7 4 6 2 9", "one list", {"layout": "list"}, "5 9 2 8 3 7 4 6 2 9"),
        ("time\n5\n\n6\n7", "1 blank row among the data, from row 3", None, "5 6 7"),
        ("time\n\n6\n7", "from row 2", None, "6 7"),
        ("lower,upper\n,5\n2,3", "Row 2, column 'lower' is empty", None, "0-5 2-3"),
        ("lower,upper\n4,NA\n2,3", "'NA'.*a survivor", None, "4+ 2-3"),
        ('time,lot\n5,"\n6,a\n7,"\n8,b', "Row 2 has a quoted cell", None, "5 8"),
    ],
)
def test_a_guess_that_matters_is_a_warning(text, warning, answer, expected):
    with pytest.warns(jl.InferenceWarning, match=warning) as caught:
        assert written(read(text)) == expected
    assert caught[0].filename == __file__
    if answer:
        assert written(read(text, **answer)) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        ("time,event\n", {}, "no rows of data below row 1"),
        ("Title\n\ntime\n5\n-2\n-3", {}, "Row 5, column 'time' is '-2'.*negative.*2 values"),
        ('time,note\n1,"a,\nb"\n0,c', {}, "Row 3, column 'time' is '0'"),
        ("time,event\n,S\n5,F", {}, "Row 2, column 'time' is empty"),
        ("time\nNaN\n5", {}, "Row 2, column 'time' is 'NaN'"),
        ("time\n5\n1e999", {}, "finite"),
        ("time\n5\n1e-320", {}, "too small"),
        ("time\n5\n10²", {}, "not a number"),
        ("time\n2020-01-31\n2020-02-01", {}, "a date"),
        ("time\n12:30\n14:00", {}, "clock time"),
        ("time\n12%\n14%", {}, "percentage"),
        ("1, 2*, 3", {}, r"Row 1, value 2 is '2\*'.*write \+"),
        ("time;x\n1,5;a\n2.5;b", {}, "Row 2.*'1,5'.*row 3.*'2.5'"),
        ("A: 1, 2, 3, 4, 5\nB: 6, 7, 8, 9, 10", {}, "Row 2, value 1 is 'B:'"),
        ("time,event\n5,1\n\ntime,event\n6,1", {}, "Row 4, column 'time' is 'time'"),
        ("time,event\n12,5,1\n3,0", {}, "Row 2, '12,5,1', has 3 cells"),
        ("unit id time\n1 5\n2 9", {}, "has 2 cells, but the table has 3"),
        ('time,note\n1,"a\n2,b\n', {}, "Row 2 opens a quote"),
        ("time,event\n5+,1", {}, "marks a survivor, but column 'event' has a failure"),
        ("time,count\n5,1.5", {}, "Row 2, column 'count' is '1.5'"),
        ("time,count\n5,0", {}, "no units"),
        ("time,entry\n5,6", {}, "Row 2, column 'entry' is '6'"),
        ("lower,upper\n5,4", {}, "Row 2, column 'lower' is '5'.*above"),
        ("lower,upper,count\n,,4\n1,2,3", {}, "at least one bound"),
        ("lower,upper,event\n1,2,0", {}, "contradicts"),
        ("lower,count\n1,2", {}, "no upper bound"),
        ("time,lot\n5,A\n6,", {"by": "lot"}, "Row 3, column 'lot' is empty"),
        ("time,lot\n5,A", {"by": "lto"}, "by='lto' names no column.*1 'time' and 2 'lot'"),
        ("time,event\n5,1", {"failed": "F"}, "is not in column 'event'"),
        ("time\n5", {"failed": "F"}, "needs event=NAME"),
        ("time,x\n5,1", {"time": 1, "count": 1}, "both name"),
        ("time,x\n5,1", {"event": 2, "censored": 2}, "not both"),
        ("time\n5\n6", {"records": "lower"}, "Row 3.*not below.*from_series=True"),
        ("time\n5\n6+", {"records": "upper"}, "Row 3.*survivor"),
        ("time,count\n5,2", {"records": "upper"}, "one exact value a row"),
        ("5", {"records": "low"}, "'lower' or 'upper'"),
        ("5", {"delimiter": "ab"}, "one mark"),
        ("5", {"encoding": "klingon"}, "unknown"),
        ("5", {"sheet": 1}, "does not apply"),
        (b"time\n5\n\xe9", {"encoding": "utf-8"}, "Row 3 is not valid utf-8"),
        (bytes(range(256)), {}, "not text"),
        (b"%PDF-1.7\n5", {}, "PDF"),
    ],
)
def test_a_mistake_is_named(text, options, message):
    with pytest.raises(jl.DataError, match=message):
        read(text, **options)


def test_groups_keep_their_order_and_their_text():
    groups = read("lot,time\n=b,5\n<i>Ze\u0301,6\n=b,7+\n<i>Z\xe9 ,8\n01,9", by="lot")
    found = [(label, written(data)) for label, data in groups.items()]
    assert found == [("=b", "5 7+"), ("<i>Z\xe9", "6 8"), ("01", "9")]
    with pytest.warns(jl.InferenceWarning, match="differ only in case"):
        assert list(read("lot,time\na,5\nA,6", by=1)) == ["a", "A"]


def test_several_codes_may_be_failures_and_a_stray_one_is_pointed_out():
    text = "time,mode\n5,wear\n6,crack\n7,none"
    assert written(read(text, event="mode", failed=["wear", "crack"])) == "5 6 7+"
    with pytest.warns(jl.InferenceWarning, match="'crack' and 'none' were all read as survivors"):
        assert written(read(text, event="mode", failed="wear")) == "5 6+ 7+"


def test_records():
    assert read("9, 4, 2", records="lower").values.tolist() == [9, 4, 2]
    groups = read("x,river\n3,a\n9,b\n2,a\n5,a", records="upper", from_series=True, by="river")
    assert {label: x.values.tolist() for label, x in groups.items()} == {"a": [3, 5], "b": [9]}


@pytest.mark.parametrize(
    ("encoding", "label"),
    [("cp1252", "Zürich"), ("cp1251", "Первая партия насосов"), ("cp932", "ポンプの寿命試験です")],
)
def test_a_guessed_encoding_is_a_warning_only_where_it_shows(encoding, label):
    content = f"lot,time\n{label},5\n{label},6\n".encode(encoding)
    assert written(read(content)) == "5 6"
    assert list(read(content, by=1, encoding=encoding)) == [label]
    with pytest.warns(jl.InferenceWarning, match="encoding was guessed"):
        assert list(read(content, by=1)) == [label]


def test_every_kind_of_source(tmp_path, monkeypatch):
    path = tmp_path / "lives.csv"
    path.write_text("time\n5\n6+", encoding="utf-16")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    with path.open("rb") as binary, path.open(encoding="utf-16") as text:
        assert {written(jl.read(x)) for x in (path, str(path), "-", binary, text)} == {"5 6+"}
    with path.open(encoding="utf-8") as misopened:
        for bad, message in [
            (tmp_path, "is a folder"),
            (tmp_path / "absent.csv", "no file"),
            (path / "below", "cannot be opened"),
            ("time\n5", "StringIO"),
            ([5, 6], "not a list"),
            (binary, "closed"),
            (misopened, "binary mode"),
        ]:
            with pytest.raises(jl.DataError, match=message):
                jl.read(bad)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(source.MOST_BYTES + 1)
    with pytest.raises(jl.DataError, match="2,000,000,000 bytes"):
        jl.read(path)


@pytest.mark.parametrize("unit", ["bytes", "rows", "cells"])
def test_a_stream_has_limits_too(unit, monkeypatch):
    monkeypatch.setattr(source, f"MOST_{unit.upper()}", 3)
    with pytest.raises(jl.DataError, match=f"limit of 3 {unit}"):
        read("time,event\n5,1\n6,1\n7,0\n")


def test_late_rows_settle_the_decimal_mark_and_are_numbered():
    rows = "time;event\n" + "5;1\n" * 70_000
    assert read(rows + "2,5;0").time[-1] == 2.5
    with pytest.raises(jl.DataError, match="Row 70002, column 'time' is '1,234'"):
        read(rows + "1,234;0")


def test_the_account_of_a_reading(caplog, capsys):
    text = "Fans\nSerial,Hours,Status,Qty\na,5,F,37\nb,6,S,59"
    with caplog.at_level(logging.INFO, "jaxlife"):
        reading = read_file(io.StringIO(text))
    assert (reading.description, reading.time_label) == ("96 units, 37 failures", "Hours")
    assert list(reading.groups) == [None]
    assert set(reading.notes) == {
        "Time is column 'Hours'; event is column 'Status'; count is column 'Qty'.",
        "Cells are separated by commas.",
        "Row 1, above the table, was skipped: 'Fans'.",
        "Ignored: column 'Serial'.",
        "In column 'Status', 'F' is a failure and 'S' is a survivor.",
    }
    assert "96 units, 37 failures. Time is column 'Hours'" in caplog.text
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("text", [case[0] for case in AMBIGUITIES])
def test_commands_get_flags_in_their_messages(text):
    with pytest.raises(jl.DataError, match=r" --[a-z]") as caught:
        read_file(io.StringIO(text), flags=True)
    assert not re.search(r"[a-z]=", str(caught.value))


def test_the_manual_lists_every_option():
    manual = (ROOT / "docs/files.md").read_text("utf-8")
    options = set(inspect.signature(jl.read).parameters) - {"source"}
    assert set(re.findall(r"`(\w+)=", manual)) == options


def test_libraries_load_on_first_use():
    heavy = {"pandas", "pyarrow", "python_calamine", "charset_normalizer"}
    program = f"import sys, jaxlife; jaxlife.read; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)
