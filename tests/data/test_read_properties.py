"""However a sample is saved, it reads back exactly; and no input is anything but a DataError."""

import contextlib
import csv
import io
import warnings

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxlife as jl

# An odd number of sixteenths has four decimals, so no mark can be taken for thousands.
TIMES = st.integers(0, 10**7).map(lambda k: (2 * k + 1) / 16)
UNITS = st.lists(st.tuples(TIMES, st.booleans(), st.integers(1, 99)), min_size=2, max_size=5)
EVENT_CODES = [
    ("Event", "1", "0"),
    ("STATUS", "Failed", "Suspended"),
    ("state", "F", "S"),
    ("failed", "yes", "no"),
    ("censored", "FALSE", "TRUE"),
    ("Censored", "0", "1"),
]
REMARKS = st.text('abé ,;\t"|\n', max_size=8)


@st.composite
def tables(draw):
    """Rows of cells with headings first, and the lower bounds, upper bounds and counts in them."""
    time, failed, count = map(list, zip(*draw(UNITS), strict=True))
    upper = [t if f else np.inf for t, f in zip(time, failed, strict=True)]
    if draw(st.booleans()):
        upper = [2 * end for end in upper]
        columns = {"Lower": time, "upper bound": [end if end < np.inf else "" for end in upper]}
    else:
        heading, yes, no = draw(st.sampled_from(EVENT_CODES))
        name = draw(st.sampled_from(["time", "Life (h)", "TTF", "hours_to_failure"]))
        columns = {name: time, heading: [yes if f else no for f in failed]}
    columns[draw(st.sampled_from(["count", "Qty"]))] = count
    if draw(st.booleans()):
        columns |= {"ID": range(len(time)), "Remark": [draw(REMARKS) for _ in time]}
    order = draw(st.permutations(list(columns)))
    rows = [order, *map(list, zip(*(columns[name] for name in order), strict=True))]
    if draw(st.booleans()):
        rows.insert(draw(st.integers(1, len(rows))), [])
    titles = draw(st.sampled_from([[], [["Pump life test"], []], [[], ["Café, second floor"]]]))
    return titles + rows, (time, upper, count)


@st.composite
def savers(draw):
    delimiter = draw(st.sampled_from(",;\t"))
    decimal = draw(st.sampled_from(".,"))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    style = {
        "lineterminator": draw(st.sampled_from(["\n", "\r\n"])),
        "quoting": draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    }

    def save(rows):
        writer = csv.writer(text := io.StringIO(), delimiter=delimiter, **style)
        for row in rows:
            writer.writerow(str(x).replace(".", decimal) if type(x) is float else x for x in row)
        return io.BytesIO(text.getvalue().encode(encoding))

    return save


def as_workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(stream := io.BytesIO())
    return io.BytesIO(stream.getvalue())


def columns_of(data):
    return data.lower.tolist(), data.upper.tolist(), data.count.tolist()


@settings(max_examples=200)
@given(tables(), savers())
def test_a_table_reads_the_same_however_it_is_saved(table, save):
    rows, expected = table
    assert columns_of(jl.read(save(rows))) == expected


@given(tables())
def test_a_table_reads_the_same_from_a_workbook(table):
    rows, expected = table
    assert columns_of(jl.read(as_workbook(rows))) == expected


@settings(max_examples=100)
@given(tables(), savers(), st.sampled_from([-2.5, "oops", "2024-01-31"]), st.data())
def test_a_bad_time_is_reported_at_its_row(table, save, bad, data):
    rows, (time, _, _) = table
    index = data.draw(st.sampled_from([i for i, row in enumerate(rows) if set(row) & set(time)]))
    rows[index] = [bad if type(cell) is float else cell for cell in rows[index]]
    with pytest.raises(jl.DataError, match=f"^Row {index + 1}, column"):
        jl.read(save(rows))


@settings(max_examples=200)
@given(
    st.lists(st.floats(1e-9, 1e9), min_size=1, max_size=30),
    st.sampled_from([", ", ",", " ", "\t", "; ", "\n"]),
    st.integers(5, 12),
)
def test_a_pasted_list_keeps_every_digit(times, separator, width):
    lines = [times[i : i + width] for i in range(0, len(times), width)]
    text = "\n".join(separator.join(f"{t:.17e}" for t in line) for line in lines)
    assert jl.read(io.StringIO(text), layout="list", footer=0).time.tolist() == times


PIECES = st.sampled_from(
    [*'\n\n\n,,;\t "+-.|:(]\0é0125', "time", "event", "lower", "upper", "n", "Total", "inf", "1e9"]
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "by": st.integers(1, 2),
        "decimal": st.sampled_from(".,"),
        "layout": st.sampled_from(["list", "table"]),
        "header": st.booleans(),
        "skip": st.integers(0, 2),
        "footer": st.integers(0, 2),
    },
)


@settings(max_examples=600)
@given(st.lists(PIECES, max_size=30).map(lambda x: "".join(x).encode()) | st.binary(), OPTIONS)
def test_nothing_crashes(content, options):
    with warnings.catch_warnings(), contextlib.suppress(jl.DataError):
        warnings.simplefilter("ignore", jl.InferenceWarning)
        jl.read(io.BytesIO(content), **options)
