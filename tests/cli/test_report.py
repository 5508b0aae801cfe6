"""What `analyze` prints and writes for an engineer: its order, its words and its answers."""

import base64
import html
import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

import jaxlife as jl
from tests.cli.test_analyze import row
from tests.cli.test_commands import run, strict

# Exponential lives, so that every answer has a closed form: 24 failures in 2,400 hours.
FLEET = "Hours,Failed,Count\n" + "".join(f"{t},1,1\n" for t in range(1, 25)) + "50,0,42\n"
BRIEF = ["--family", "exponential", "--brief"]
SYMBOLS = re.compile(r"\bnan\b|Q\(|[Rh]\(\d|series\(|competing\(|\b[a-z]+_[a-z]+\b|pvalue", re.I)


def words(markup):
    return " ".join(
        html.unescape(re.sub(r"<style>.*?</style>|<.*?>", " ", markup, flags=re.S)).split()
    )


def report(tmp_path, text, *options):
    result = run("analyze", text, *options, "--report", str(tmp_path / "page.html"))
    assert result.exit_code in (0, 3), result.output
    return result, (tmp_path / "page.html").read_text("utf-8")


def first_page(page):
    return page[page.index("<body>") : page.index("</section>")]


def in_the_plot(page):
    image = re.search(r'<img src="data:image/svg\+xml;base64,(.*?)"', first_page(page))[1]
    return " ".join(" ".join(ElementTree.fromstring(base64.b64decode(image)).itertext()).split())


def test_the_first_page_stands_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    monkeypatch.setattr(jl, "sample", pytest.fail)
    monkeypatch.setattr(jl.Fit, "gof", pytest.fail)
    result, page = report(tmp_path, FLEET, *BRIEF, "--title", "Fans <b> & co")
    first = words(first_page(page))
    assert first.startswith("Fans <b> & co 14 November 2023 Data")
    reach = math.exp(stats.norm.isf(0.025) / math.sqrt(24))
    assert f"is 100 hours (95% confidence interval {100 / reach:.3g} to {100 * reach:.3g})" in first
    assert "The B10 life, by which 10% fail, is about 10.5 hours" in first
    assert "by Wald's method (the Fisher matrix)" in first
    assert "24 failures among 66 units" in in_the_plot(page)
    assert "95% confidence bounds" in in_the_plot(page)
    assert "Appendix" not in page
    assert not SYMBOLS.search(words(page) + result.stdout)
    assert result.stdout.index("Findings") < result.stdout.index("Estimate")
    b10 = -100 * math.log(0.9)
    expected = pytest.approx([b10, b10 / reach, b10 * reach], rel=1e-3)
    assert row(result.stdout, "B10 life (hours)") == expected


def test_the_questions_are_answered_in_json_and_in_words():
    options = ["--forecast", "3", "--period", "10", "--age-limit", "70", "--age", "40", "--at", "5"]
    options += ["--planned-cost", "1", "--failure-cost", "9", "--json"]
    found = strict(run("analyze", FLEET, *BRIEF, *options).stdout)
    totals = [42 * -math.expm1(-hours / 100) for hours in (10, 20, 20)]
    assert [each["cumulative"] for each in found["forecast"]] == pytest.approx(totals)
    targets = {each["target"]: each["fit"] for each in found["targets"]}
    assert targets["R(5 more, at age 40)"] == pytest.approx(math.exp(-0.05))
    assert targets["remaining mean at age 40"] == pytest.approx(100)
    policy = {each["quantity"]: each["estimate"] for each in found["replacement"]}
    assert (policy["age"], policy["cost rate"]) == ("Infinity", pytest.approx(9 / 100))
    hazard = -np.log1p(-(np.arange(1, 25) - 0.3) / 66.4)
    by_rank = {each["method"]: each["scale"] for each in found["rank_regression"]}
    assert by_rank["rrx"] == pytest.approx(np.arange(1, 25) @ hazard / (hazard @ hazard))
    said = " ".join(found["findings"])
    assert "In the next 30 hours, expect about 7.6 failures (95% prediction interval" in said
    assert "have reached 40 hours, about 95.1% last a further 5 hours" in said
    assert "Running to failure costs least" in said
    assert found["posterior"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--brief", "--full"], "not both"),
        (["--period", "3"], "need --forecast"),
        (["--forecast", "0"], "--forecast must be"),
        (["--forecast", "2", "--period", "nan"], "--period must be positive"),
        (["--forecast", "2", "--weight", "count"], "there is no forecast"),
        (["--planned-cost", "3"], "Give both"),
        (["--planned-cost", "0", "--failure-cost", "1"], "--planned-cost must be positive"),
        (["--age", "-1"], "--age must be"),
        (["--title", "x" * 201], "--title may have"),
        (["--report", "page.html"], "SOURCE_DATE_EPOCH must be"),
    ],
)
def test_a_mistaken_question_is_refused(options, message, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "yesterday")
    result = run("analyze", FLEET, "--family", "exponential", *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.slow
def test_no_failures_and_a_fixed_shape_give_the_weibayes_bound(tmp_path):
    options = ["--family", "weibull", "--fixed", "shape=2", "--brief", "--forecast", "2"]
    result, page = report(tmp_path, "Hours,Failed,Count\n1000,0,20", *options)
    bound = math.sqrt(20e6 / math.log(20))
    assert f"is at least {bound // 10 * 10:,.0f} hours (the Weibayes bound)" in words(page)
    assert f"at least {math.floor(bound):,}" in result.stdout
    assert "expect at most" in words(page)
    assert "95% bound if shape = 2" in in_the_plot(page)
    assert not SYMBOLS.search(words(page) + result.stdout + in_the_plot(page))


@pytest.mark.slow
def test_many_groups_share_one_plot_and_their_labels_stay_printable(tmp_path):
    labels = ["\x1b[2J\u202e<&", *(f"Lot {k}" for k in range(2, 15))]
    rows = (f"{x},{k * t}" for k, x in enumerate(labels, 1) for t in range(1, 25))
    text, options = "\n".join(["Lot,Hours", *rows]), [*BRIEF, "--by", "Lot"]
    result, page = report(tmp_path, text, *options)
    for shown in (result.stdout, words(page), in_the_plot(page)):
        assert r"\x1b[2J\u202e<&" in shown
        assert not {"\x1b", "\u202e"} & {*shown}
    assert "The lives of the 14 groups differ" in words(first_page(page))
    assert "The other 8 groups" in in_the_plot(page)
    assert all(label in words(page) for label in labels[1:])
    overall, *_ = strict(run("analyze", text, *options, "--json").stdout)["group_tests"]
    means = np.arange(1, 15)
    assert overall["statistic"] == pytest.approx(48 * np.log(means.mean() / means).sum())
