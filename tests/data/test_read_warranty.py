"""Warranty tables, against intervals worked out by hand and against simulated fleets."""

import datetime as dt
import io
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxlife as jl
from jaxlife.files.reader import read_file
from tests.data.reading import SAVERS, message, read
from tests.support import written

FROM_THE_NEXT = "3x0-1 4x1-2 5x2-3 88x3+ 2x0-1 6x1-2 192x2+ 0-1 299x1+"
FROM_THEIR_OWN = "3x0-0.5 4x0.5-1.5 5x1.5-2.5 88x2.5+ 2x0-0.5 6x0.5-1.5 192x1.5+ 0-0.5 299x0.5+"


def by_calendar(rows, columns, head="Month,Shipped", gap=""):
    a, b, c = rows.split(",")
    return f"{head},{columns}|{a},100,3,4,5|{b},200,{gap},2,6|{c},300,{gap},{gap},1"


def by_age(rows, columns, head="Month,Shipped", gap=""):
    a, b, c = rows.split(",")
    return f"{head},{columns}|{a},100,3,4,5|{b},200,2,6,{gap}|{c},300,1,{gap},{gap}"


def found(text, **options):
    return read_file(io.StringIO(text.replace("|", "\n")), **options)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (by_calendar("Jan 2024,Feb 2024,Mar 2024", "Feb 2024,Mar 2024,Apr 2024"), "months"),
        (by_calendar("2023-11,2023-12,2024-01", "Dec-23,Jan-24,Feb-24", gap="0"), "months"),
        (by_calendar("Nov,Dec,Jan", "Dec,Jan,Feb", gap="-"), "months"),
        (by_calendar("December,January,February", "January,February,March"), "months"),
        (by_calendar("1/1/2024,2/1/2024,3/1/2024", "2/1/2024,3/1/2024,4/1/2024"), "months"),
        (
            by_calendar("2024-01-01,2024-02-01,2024-03-01", "2024-02-29,2024-03-31,2024-04-30"),
            "months",
        ),
        (by_calendar("202401,202402,202403", "202402,202403,202404", "Ship month,Qty"), "months"),
        (by_calendar("2023 Q3,2023 Q4,2024 Q1", "Q4 2023,Q1 2024,Q2 2024", "Lot,Sold"), "quarters"),
        (by_calendar("2020-W52,2020-W53,2021-W01", "2020-W53,2021-W01,2021-W02"), "weeks"),
        (
            by_calendar("2024-01-01,2024-01-08,2024-01-15", "2024-01-08,2024-01-15,2024-01-22"),
            "weeks",
        ),
        (by_calendar("2019,2020,2021", "2020,2021,2022", "Year,Units sold"), "years"),
        (by_calendar("1,2,3", "2,3,4", "Period,Shipped"), "periods"),
        (by_calendar("A,B,C", "Month1,Month2,Month3", "Lot,Ship"), "months"),
        (by_age("2024-01,2024-02,2024-03", "1,2,3"), "months"),
        (by_age("Jan,Feb,Mar", "MIS 1,MIS 2,MIS 3"), "months"),
        (by_age("A,B,C", "Week 1,Week 2,Week 3", "Lot,Quantity"), "weeks"),
        (by_age("1,2,3", "1.0,2.0,3.0"), "months"),
        (by_calendar("2024-01,2024-02,2024-03", "1,2,3"), "months"),
        (by_calendar("101,102,103", "Feb,Mar,Apr", "Lot,Shipped"), "months"),
        (by_calendar("2024-01,2024-02,2024-03", "X2024.02,X2024.03,X2024.04"), "months"),
        ("Returns since the recall|" + by_calendar("1,2,3", "2,3,4"), "months"),
        ("Shipped,M1,M2,M3|100,3,4,5|200,,2,6|300,,,1", "months"),
        ("Month,Shipped,Returns,,|,,Feb,Mar,Apr|Jan,100,3,4,5|Feb,200,,2,6|Mar,300,,,1", "months"),
        (
            "Month,Shipped,1,2,3,Total,Rate|Jan,100,3,4,5,12,12%|Feb,200,2,6,,8,4%|Mar,300,1,,,1,0%",
            "months",
        ),
        ("Month,Shipped,Feb,Mar,Apr,May|Jan,100,3,4,5,|Feb,200,,2,6,|Mar,300,,,1,", "months"),
        (
            "Cumulative returns|Month,Shipped,1,2,3|Jan,100,3,7,12|Feb,200,2,8,|Mar,300,1,,",
            "months",
        ),
    ],
)
def test_returns_that_start_in_the_next_period(text, unit):
    reading = found(text)
    assert (written(reading.groups[None]), reading.unit) == (FROM_THE_NEXT, unit)
    assert reading.groups[None].in_service.n == 579


@pytest.mark.parametrize(
    "text",
    [
        by_calendar("2024-01,2024-02,2024-03", "2024-01,2024-02,2024-03"),
        by_calendar("Jan,Feb,Mar", "Jan,Feb,Mar", gap="0"),
        by_calendar("1,2,3", "1,2,3"),
        by_age("2024-01,2024-02,2024-03", "0,1,2"),
    ],
)
def test_returns_that_start_in_the_shipments_own_period(text):
    assert written(read(text)) == FROM_THEIR_OWN
    assert written(read(text, shipped_at="start")) == FROM_THE_NEXT
    assert "shipped_at='middle'" in message(text, shipped_at="end")


RUNNING = "Month,Shipped,1,2,3|Jan,100,3,7,12|Feb,200,2,8,|Mar,300,1,,"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (RUNNING, {}),
        (RUNNING, {"layout": "warranty"}),
        ("Month,Shipped,Feb,Mar,Apr|Jan,100,3,7,12|Feb,200,0,2,8|Mar,300,0,0,1", {}),
        (
            "Month,Shipped,1,2,3|2024-01,100,3,7,12|2024-02,200,2,8,0|2024-03,300,1,0,0",
            {"as_of": "2024-04-30"},
        ),
    ],
)
def test_small_running_totals_are_asked_about(text, options):
    assert "cumulative=True. Otherwise pass cumulative=False" in message(text, **options)
    assert written(read(text, cumulative=True, **options)) == FROM_THE_NEXT
    assert written(read(text, cumulative=False, **options)).startswith("3x0-1 7x1-2 12x2-3 78x3+")


@pytest.mark.parametrize(
    ("title", "is_running"),
    [
        ("Tableau de cumul des retours", True),
        ("Devoluciones acumuladas", True),
        ("Devoluciones no acumuladas", False),
        ("Retours décumulés", False),
        ("De-cumulated returns", False),
    ],
)
def test_a_title_may_deny_that_the_returns_are_running_totals(title, is_running):
    first_row = "3x0-1 4x1-2 5x2-3 88x3+" if is_running else "3x0-1 7x1-2 12x2-3 78x3+"
    assert written(read(f"{title}|{RUNNING}")).startswith(first_row)


def test_what_is_said_of_running_totals_is_checked():
    own = by_age("Jan,Feb,Mar", "1,2,3")
    assert written(read(f"Non-cumulative returns|{own}")) == FROM_THE_NEXT
    assert written(read(f"Cumulative returns|{own}", cumulative=False)) == FROM_THE_NEXT
    falling = RUNNING.replace("12", "6")
    assert "Row 2, column '3' is '6'. A running total" in message(falling, cumulative=True)
    assert "cannot fall" in message(f"Cumulative returns|{falling}")
    assert "cumulative=True" in message(RUNNING.replace("100", "20"))
    assert "True or False" in message(RUNNING, cumulative="yes")
    totalled = "Month,Shipped,1,2,3,Total|Jan,100,3,7,12,12|Feb,200,2,8,,8|Mar,300,1,,,1"
    assert written(read(totalled)) == FROM_THE_NEXT
    with pytest.warns(jl.InferenceWarning, match="--cumulative. Otherwise pass --no-cumulative"):
        found(RUNNING, flags=True)


@pytest.mark.parametrize(("size", "mean"), [(3, 10), (4, 3), (6, 1)])
def test_running_totals_are_told_from_steady_returns(size, mean):
    def is_doubted(counts):
        rows = [f"Lot,Shipped,{','.join(f'Age {k + 1}' for k in range(size))}"]
        rows += [f"L{i}x,900,{','.join(map(str, x[: size - i]))}" for i, x in enumerate(counts)]
        with warnings.catch_warnings(record=True, action="always") as said:
            read("|".join(rows))
        return any("ever fall" in str(each.message) for each in said)

    tables = np.random.default_rng(0).poisson(mean, (100, size, size))
    assert sum(map(is_doubted, tables)) <= 3
    assert sum(map(is_doubted, tables.cumsum(axis=2))) >= 95


def test_the_unit_and_the_as_of_date():
    text = by_calendar("2024-01,2024-02,2024-03", "2024-02,2024-03,2024-04")
    assert found(text).as_of == dt.date(2024, 4, 30)
    assert read(text, unit="years").time[:4] * 12 == pytest.approx([1, 2, 3, 3])
    for as_of in ("2024-04-30", "2024-05-01"):
        assert written(read(text, as_of=as_of)) == FROM_THE_NEXT
    assert written(read(text, as_of="2024-04-15")).startswith("3x0-1 4x1-2 5x2-2.5 88x2.5+")
    assert "table ends with column '2024-04'" in message(text, as_of="2024-06-30")
    assert "after the as-of date" in message(text, as_of="2024-03-31")
    assert written(read(text, shipped_at="middle")).startswith(
        "3x0-1.5 4x1.5-2.5 5x2.5-3.5 88x3.5+"
    )


def test_zeros_for_periods_to_come_are_asked_about():
    text = by_age("2024-01,2024-02,2024-03", "1,2,3", gap="0")
    assert "as_of=" in message(text)
    for as_of in ("2024-03-31", "2024-04-30"):
        assert written(read(text, as_of=as_of)) == FROM_THE_NEXT


def test_a_pivot_table_leaves_out_what_has_no_returns():
    text = "Month,Shipped,Feb,Mar,May|Jan,100,,4,|Feb,200,,,6|Mar,300,,,"
    assert written(read(text)) == "4x1-2 96x4+ 6x2-3 194x3+ 300x2+"


def test_no_unit_is_watched_past_its_warranty():
    for text in (
        "Month,Shipped,Feb,Mar,Apr,May|Jan,10,1,2,,|Feb,20,,0,3,|Mar,30,,,1,1|Apr,40,,,,2",
        "Month,Shipped,1,2|Jan,10,1,2|Feb,20,0,3|Mar,30,1,1|Apr,40,2,",
    ):
        data = read(text)
        assert written(data) == "0-1 2x1-2 7x2+ 3x1-2 17x2+ 0-1 1-2 28x2+ 2x0-1 38x1+"
        assert written(data.in_service) == "28x2+ 38x1+"


def test_groups_and_grouped_ages():
    text = "Plant,Month,Shipped,Feb,Mar|X,Jan,10,1,2|X,Feb,20,,3|Y,Jan,30,0,1|Y,Feb,40,,2"
    groups = {label: written(data) for label, data in read(text, by="Plant").items()}
    assert groups == {"X": "0-1 2x1-2 7x2+ 3x0-1 17x1+", "Y": "1-2 29x2+ 2x0-1 38x1+"}
    text = "Lot,Shipped,0-3 months,4-6 months,7-12 months|A,10,1,2,3|B,20,0,1,"
    assert written(read(text)) == "0-3 2x3-6 3x6-12 4x12+ 3-6 19x6+"


def test_unfamiliar_headings():
    text = by_age("Jan,Feb,Mar", "1,2,3", "Month,Out")
    assert "count='Out'" in message(text)
    assert written(read(text, count="Out")) == FROM_THE_NEXT
    assert written(read(by_age("x,y,z", "a,b,c"), layout="warranty")) == FROM_THE_NEXT
    assert written(read("100,3,4,5|200,,2,6|300,,,1", layout="warranty", count=1)) == FROM_THE_NEXT


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Month,Shipped,Feb,Mar|Jan,5,3,4|Feb,9,,1", "Row 2, column 'Shipped' is '5'.*fewer"),
        ("Month,Shipped,Feb,Mar|Jan,50,3,-4|Feb,9,,1", "Row 2, column 'Mar' is '-4'"),
        ("Month,Shipped,Feb,Mar|Jan,50,3,4|Apr,9,,1", "Row 3.*before their shipment"),
        ("Month,Shipped,Feb,Mar|Jan,50,3,4|Feb,,,1", "Row 3.*number shipped"),
        ("Month,Shipped,Feb,Mar|Jan,50,3,4|Feb,9,,1|Spare,9,,1", "Row 4.*period of that shipment"),
        ("Month,Shipped,Feb 24,Mar 24,Arp 24|Jan 24,50,3,4,1", "'Arp 24' is not a period"),
        ("Month,Shipped,Feb,Mar,Arp|Jan,50,3,4,1", "'Arp' is not a period"),
        ("Month,Shipped,Apr,May|Jan,50,3,4|Mar,9,1,1", "Row 2.*in service before"),
        ("Shipped,Feb,Mar|50,3,4|9,,1|59,3,5", "Row 4.*sum of the rows above"),
        ("Month,Shipped,Feb,Mar,Total|Jan,50,3,4,9|Feb,9,,1,1", "Row 2.*add up to 7"),
        ("Month,Shipped,Feb,Mar|Jan,50,3,|Feb,9,,1", "Row 2, column 'Mar' is empty.*no returns"),
    ],
)
def test_a_mistake_is_named(text, said):
    with pytest.raises((jl.DataError, jl.InferenceWarning), match=said):
        read(text)


@pytest.mark.parametrize("heading", ["time,n,t1,t2", "Life,Production line,Week 1,Week 2"])
def test_numbered_headings_alone_make_no_warranty_table(heading):
    assert read(f"{heading},status|5,30,1,2,1|7,40,3,1,0").time.tolist() == [5, 7]


STYLES = ["%Y-%m", "%b %Y", "%b-%y", "%B", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", None]


@settings(max_examples=150)
@given(st.integers(2, 7), st.integers(0, 11), st.sampled_from(STYLES), SAVERS, st.data())
def test_a_table_reads_the_same_however_it_is_saved(size, first, style, save, data):
    is_by_age, has_totals = data.draw(st.booleans()), data.draw(st.booleans())
    days = [dt.date(2023 + k // 12, k % 12 + 1, 1) for k in range(first, first + size + 1)]
    months = [day.strftime(style) if style else day for day in days]
    heading = [*range(1, size + 1)] if is_by_age else months[1:]
    rows, expected = [["Ship month", "Units shipped", *heading, *["Total"] * has_totals]], []
    for i in range(size):
        returns = data.draw(st.lists(st.integers(0, 9), min_size=size - i, max_size=size - i))
        returns[-1] += 1
        shipped = data.draw(st.integers(100, 5000))
        cells = [*returns, *[None] * i] if is_by_age else [*[None] * i, *returns]
        rows.append([months[i], shipped, *cells, *[sum(returns)] * has_totals])
        expected += [(age, age + 1, n) for age, n in enumerate(returns) if n]
        expected += [(size - i, np.inf, shipped - sum(returns))]
    if has_totals:
        rows.append(["Total", *(sum(x[k] or 0 for x in rows[1:]) for k in range(1, size + 3))])
    titles = data.draw(st.sampled_from([[], [["Returns of model X"], []]]))
    table = jl.read(save(titles + rows), cumulative=None if has_totals else False)
    assert list(zip(table.lower, table.upper, table.count, strict=True)) == expected


@pytest.mark.parametrize("shape", [0.7, 2.0])
def test_a_fit_recovers_the_life_of_units_sold_through_each_month(shape):
    random, months, shipped = np.random.default_rng(5), 18, 50_000
    rows = [
        ",".join(["Month,Shipped", *(f"{2020 + j // 12}-{j % 12 + 1:02}" for j in range(months))])
    ]
    for i in range(months):
        when = i + random.random(shipped) + 40 * random.weibull(shape, shipped)
        returns = np.bincount(when[when < months].astype(int), minlength=months)
        cells = [*[""] * i, *map(str, returns[i:])]
        rows.append(",".join([f"{2020 + i // 12}-{i % 12 + 1:02}", str(shipped), *cells]))
    fit = jl.fit("weibull", read("|".join(rows), cumulative=False))
    assert [fit.params["shape"], fit.params["scale"]] == pytest.approx([shape, 40], rel=0.04)
