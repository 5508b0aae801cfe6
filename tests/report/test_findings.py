"""The findings say what the data show, and what they do not."""

import re

import numpy as np
import pytest

import jaxlife as jl
from jaxlife.classical.fit_tests import ties
from jaxlife.cli import expressions
from jaxlife.data.reading import as_batch
from jaxlife.errors import silenced
from jaxlife.report import wording
from jaxlife.report.analysis import FromFit, analyse
from jaxlife.report.estimate_grids import estimates, side_by_side
from jaxlife.report.findings import findings, groups
from jaxlife.report.glossary import Glossary
from jaxlife.report.section import with_flags
from jaxlife.report.subject import Costs, Questions, unit_in
from jaxlife.results.result import model_of

TIMES = 10 * np.random.default_rng(0).weibull(3, 200)
ROUNDED = np.maximum(np.round(TIMES), 1)


def told(data, resamples=20, priors=None, fixed=None, unit=""):
    """The plain findings and the warnings, each as one text."""
    asked = Questions([jl.Quantile(0.5)], 0.95, 0, resamples, unit=unit)
    with silenced():
        fit = jl.fit("weibull", data, fixed=fixed)
        posterior = jl.integrate("weibull", data, priors=priors, fixed=fixed)
        found = findings(analyse(data, FromFit.of(data, fit, asked), posterior, None, asked), asked)
    return [" ".join(x.text for x in found if x.is_warning == kind) for kind in (False, True)]


def briefly(data, *targets, family="weibull", fixed=None, **options):
    """An analysis with no posterior or fit test, and what it was asked."""
    asked = Questions(targets, 0.95, 0, 0, unit="hours", is_brief=True, **options)
    with silenced():
        fit = jl.fit(family, data, fixed=fixed)
        return analyse(data, FromFit.of(data, fit, asked), None, None, asked), asked


def test_heavy_ties_are_told_from_a_few(bladder):
    values, counts = np.unique(ROUNDED, return_counts=True)
    survivors = jl.Lifetimes(np.minimum(TIMES, 8), event=TIMES < 8)
    tied = [ROUNDED, jl.Lifetimes(values, count=counts)]
    untied = [TIMES, TIMES.round(1), bladder, survivors, np.array([1.0, 2, 2, 5])]
    assert ties.are_heavy(as_batch([*tied, *untied])).tolist() == [True] * 2 + [False] * 5
    assert not ties.are_heavy(as_batch(jl.Records.upper([1.0, 2, 3])))


def test_advice_names_nothing_that_a_command_lacks():
    assert with_flags("predictive_qq checks them.") == "The predictive Q-Q plot checks them."


def test_a_unit_is_taken_only_from_a_plain_heading():
    for heading in ("Hours", "Life (hours)", "time_in_hours", "Hours to failure", "Age [hours]"):
        assert unit_in(heading) == "hours"
    for heading in ("Time", "Hours (x 1000)", "1000 hours", "k hours", "log(hours)", "Hours²"):
        assert unit_in(heading) == ""


@pytest.mark.slow
def test_sound_data_get_no_warning():
    said, warned = told(TIMES, unit="days")
    assert re.search(r"is about [\d.]+ days \(95% confidence", said)
    assert not warned
    assert "No fit test rejects the Weibull distribution" in said
    assert "That holds in 100% of the posterior's draws." in said
    assert "prior" not in said


@pytest.mark.slow
def test_rounding_is_blamed_and_not_the_family():
    _, warned = told(ROUNDED)
    assert "lower and upper columns" in warned
    assert "may not suit" not in warned
    assert ties.ADVICE in jl.fit("weibull", ROUNDED).gof(resamples=20).summary().notes[0]
    assert ties.ADVICE in jl.compare(["weibull"], ROUNDED, resamples=20).notes[0]


@pytest.mark.slow
def test_too_few_resamples_clear_no_family():
    said, warned = told(TIMES, resamples=19)
    assert "no fit test could reject" in warned
    assert "No fit test rejects" not in said


@pytest.mark.slow
def test_fixed_values_get_the_credit_for_what_they_settle():
    said, warned = told(TIMES, 0, fixed={"shape": 0.5})
    assert "assumes shape = 0.5" in said
    assert "follows from fixing shape = 0.5" in said
    assert "draws" not in said
    assert "predicts these data badly" in warned
    assert "100% of the posterior's draws" in told(TIMES, 0, fixed={"scale": 10})[0]


@pytest.mark.slow
@pytest.mark.parametrize(("centre", "is_far"), [(10, False), (20, True)])
def test_a_prior_gets_its_own_figures(centre, is_far):
    priors = {"scale": expressions.prior(f"truncated_normal({centre}, 0.1)")}
    said, warned = told(TIMES, 0, priors)
    assert "With the prior, it is" in said
    assert ("far from the fit: for median life" in warned) == is_far


@pytest.mark.slow
def test_late_entry_is_a_warning_unless_some_unit_was_seen_from_new():
    late = TIMES[TIMES > 6]
    entry = np.full(len(late), 6.0)
    assert "observed before age 6" in told(jl.Lifetimes(late, entry=entry), 0)[1]
    entry[0] = 0
    assert "observed before" not in told(jl.Lifetimes(late, entry=entry), 0)[1]


@pytest.mark.slow
def test_what_only_the_prior_decides_is_a_warning_and_no_finding():
    said, warned = told(jl.Lifetimes([1000], [0], [20]))
    assert "The prior, more than the data, decides shape and scale." in warned
    assert "The prior, more than the data, decides median life." in warned
    assert "median life" not in said


@pytest.mark.slow
def test_right_truncated_data_say_what_rests_on_the_family():
    said, warnings = told(jl.Lifetimes(TIMES[TIMES < 13], cutoff=13), resamples=0)
    assert "No future sample is predicted" in said
    assert "order statistics" not in said
    assert "No unit that outlives 13 could be in the data" in warnings


@pytest.mark.parametrize("heading", ["Shape", "Failed"])
def test_groups_may_be_headed_as_another_column_is(heading):
    analysis, asked = briefly(TIMES, jl.Quantile(0.5))
    words = Glossary(model_of(analysis.fit), asked)
    grid = side_by_side({"round": analysis, "flat": analysis}, asked, words, heading)
    assert grid.headings[:3] == [f"{heading} (group)", "Failed", "Shape"]
    assert [row[:2] for row in grid.rows] == [("round", "200 of 200"), ("flat", "200 of 200")]


@pytest.mark.parametrize(("units", "least"), [(58, "94.9%"), (59, "95.0%"), (1, "5.0%")])
def test_it_takes_59_survivors_to_show_95_percent(units, least):
    data = jl.Lifetimes([1000], [0], [units])
    analysis, asked = briefly(data, jl.Reliability(1000), fixed={"shape": 2})
    (said,) = (x.text for x in findings(analysis, asked) if "%" in x.text and "1,000" in x.text)
    assert f"at least {least} do so" in said
    words = Glossary(model_of(analysis.fit), asked)
    assert dict(estimates(analysis, asked, words))["bounds"].rows[-1][1] == f"at least {least}"
    assert side_by_side({"A": analysis}, asked, words, "Lot").rows[0][-1] == f"at least {least}"


def test_a_least_share_is_rounded_down():
    shares = {0.989998: "98.9%", 0.9989999: "99.89%", 0.29: "29.0%", 0.00999: "0.99%", 0: "0%"}
    assert {share: wording.least_percent(share) for share in shares} == shares


def test_a_bound_on_a_life_is_rounded_outward():
    assert wording.at_least(1428) == "at least 1,420"
    assert wording.at_least(0.3 - 1e-16) == "at least 0.3"
    assert wording.at_least(-1.234) == "at least -1.24"
    assert wording.at_most(1421) == "at most 1,430"


def test_a_units_symbol_keeps_its_case_in_a_heading():
    headings = [wording.from_now(unit) for unit in ("ms", "days", None)]
    assert headings == ["ms from now", "Days from now", "Time from now"]


def test_groups_are_not_ranked_by_lives_that_are_infinite():
    def cured(failures):
        failed = np.arange(len(TIMES)) < failures
        data = jl.Lifetimes(np.where(failed, TIMES, 40), failed)
        return briefly(data, jl.Quantile(0.5), family="cured(weibull)")

    (few, asked), (many, _) = cured(50), cured(160)
    _, ranking = groups.compared({"A": few, "B": many, "C": few}, "Untested.", asked)
    assert "median life is infinite for A and C, and shortest for B, at 10.3 hours" in ranking.text
    assert len(groups.compared({"A": few, "C": few}, "Untested.", asked)) == 1


def test_a_saving_of_nearly_everything_is_a_plain_percentage():
    said = " ".join(
        x.text for x in findings(*briefly(TIMES, jl.Quantile(0.5), costs=Costs(1, 1e5)))
    )
    assert re.search(r"costs least: 99\.9\d+% less", said)


def test_an_endless_interval_keeps_its_sign():
    assert [*map(wording.rounded, (-np.inf, np.inf))] == ["-infinite", "infinite"]
