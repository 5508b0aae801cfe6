"""Tables keep every cell however little room they have, and the first page keeps its plot."""

import re

import pytest

from jaxlife.cli import terminal
from jaxlife.report import first_page, glossary, html_tables, page
from jaxlife.report.findings import groups
from jaxlife.report.findings.base import Finding, Topic
from jaxlife.report.grid import Grid, stacked
from jaxlife.report.outline import Outline
from jaxlife.report.subject import Questions, Subject

WIDE = Grid.of_columns(
    "Wide", {"Name": ["a label"], **{f"Column number {k}": [f"1,234,5{k}"] for k in range(10, 30)}}
)


def test_a_wide_table_continues_in_blocks_that_repeat_its_labels():
    laid = html_tables.laid_out(WIDE)
    assert len(laid.blocks) > 1
    assert all(block.rows[0][0] == "a label" for block in laid.blocks)
    assert [cell for block in laid.blocks for cell in block.rows[0][1:]] == [*WIDE.rows[0][1:]]


@pytest.mark.parametrize("term", ["dumb", "xterm"])
def test_a_table_fits_the_terminal(term, monkeypatch, capsys):
    for name, value in {"TERM": term, "TTY_COMPATIBLE": "1", "FORCE_COLOR": "1"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("COLUMNS", "80")
    terminal.show_grid(WIDE)
    printed = re.sub(r"\x1b\[\d*m", "", capsys.readouterr().out)
    assert max(map(len, printed.splitlines())) <= 80
    assert set(WIDE.rows[0][1:]) <= set(printed.split())


def test_groups_with_unlike_columns_share_a_table():
    one = Grid.of_columns("T", {"Row": ["x"], "A": ["1"]}, ["Both.", "Own."])
    two = Grid.of_columns("T", {"Row": ["y"], "A": ["2"], "B": ["3"]}, ["Both."])
    both = stacked({"p": one, "q": two}, "Lot")
    assert both.rows == [["p", "x", "1", "-"], ["q", "y", "2", "3"]]
    assert both.notes == ["Both.", "p: Own."]


def test_a_crowded_first_page_defers_findings_and_keeps_what_was_asked_for():
    found = [Finding(f"Finding {k}. " * 12) for k in range(30)]
    found += [Finding("The forecast.", topic=Topic.FORECAST), Finding("Beware.", is_warning=True)]
    first = first_page.share_out("Title", Outline({}, found, None, (), ()), "Caption.")
    assert first.findings[-2:] == found[-2:]
    assert [*first.findings[:-2], *first.deferred] == found[:-2]
    assert first.deferred
    assert first.aspect > 0.5


def test_a_warning_of_many_groups_is_given_once():
    found = {f"G{k}": [Finding(f"The data hold {k} failures.", is_warning=True)] for k in range(9)}
    (warning,) = groups.merged(found)
    assert (
        warning.text
        == "G0: The data hold 0 failures. Much the same holds for G1, G2, G3, G4 and 4 more."
    )


def test_names_and_units_in_words():
    assert glossary.of_family("cured(inverse_weibull)") == "cured(inverse Weibull)"
    assert (
        glossary.of_ranked("series(a, b: gamma, c: weibull)") == "gamma for a, b and Weibull for c"
    )
    units = {
        "hours": "per hour",
        "ms": "per ms",
        "thousands of hours": "per thousand hours",
        "": "",
    }
    assert {unit: Questions((), 0.9, 0, unit=unit).per_unit for unit in units} == units


def test_a_warning_is_not_lost_among_like_findings_of_other_groups():
    found = {
        label: [Finding(f"Gamma has a better AIC than Weibull, by {lead}.", is_warning=lead > 4)]
        for label, lead in {"A": 2.5, "B": 30.0, "C": 3.0, "D": 40.0}.items()
    }
    assert [each.labelled for each in groups.merged(found)] == [
        "Warning: B: Gamma has a better AIC than Weibull, by 30.0.",
        "Warning: D: Gamma has a better AIC than Weibull, by 40.0.",
    ]


@pytest.mark.parametrize(
    ("heading", "unit", "label"),
    [
        ("time", "m", "Time (m)"),
        ("length", "h", "Length (h)"),
        ("life_hours", "hours", "Life_hours"),
        ("mAh", "mAh", "mAh"),
        ("time", "", "Time"),
    ],
)
def test_an_axis_has_its_unit_once_and_as_given(heading, unit, label):
    assert page._axis_label(Subject("", {}, "", (), heading, unit=unit)) == label
