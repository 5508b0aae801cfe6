"""Pickles the kinds of data, model, target and result that `store_pickles.py` leaves out.

PYTHON_VERSIONS=3.11 scripts/run python -m scripts.store_later_pickles tests/stored/pickles-2
"""

from __future__ import annotations

import io
import sys
from pathlib import Path

import pandas as pd

import jaxlife as jl
from scripts.store_pickles import (
    DISTRIBUTION,
    FIT,
    LIFETIMES,
    RECORDS,
    TIMES,
    Questions,
    Samples,
    members,
    store,
    store_public_names,
)
from tests import stored_designs as designs

REGISTER = """Pump,Installed,Failed,Removed
P-1,2023-01-10,2023-11-02,
P-2,2023-02-01,,2024-01-15
P-3,2023-06-20,,
P-4,2023-03-05,2023-09-17,
"""
RETURNS = """Month,Shipped,Feb 2024,Mar 2024,Apr 2024
Jan 2024,1000,3,4,7
Feb 2024,1200,,2,6
Mar 2024,900,,,1
"""
UNITS = {"dose": [1, 3, 2, 4] * 3, "arm": pd.Categorical(["old", "new"] * 6, ["old", "new"])}
TRIAL = jl.Lifetimes(TIMES, TIMES < 3, covariates=pd.DataFrame(UNITS))
CAUSES = jl.Lifetimes(TIMES, TIMES < 3, cause=["shock", "wear", "wear", None] * 3)
WEIGHTED = jl.Lifetimes(TIMES, weight=[1, 2.5] * 6, cutoff=TIMES + 4)
LOTS = {"A": TIMES[::2], "B": 2 * TIMES[1::2]}
UNIT = {"dose": 2, "arm": "new"}
TABLE = Questions(("x.title", "x.notes", "x.to_dict('split')"), (), ("x.to_latex()",))
COEFFICIENTS = Questions(members("status n params se cov loglik"), (), ("x.summary()",))


def answers(names: str) -> Questions:
    """Of an engineer's question."""
    return Questions((*members(names), "x.to_frame().to_dict('split')['data']"))


def data() -> Samples:
    in_service = LIFETIMES.plus(held=members("in_service.time in_service.count"))
    yield "dated", jl.read(io.StringIO(REGISTER), as_of="2024-06-30"), in_service
    yield "warranty", jl.read(io.StringIO(RETURNS)), in_service
    yield "weighted", WEIGHTED, LIFETIMES.plus(held=members("weight cutoff"))
    yield "causes", CAUSES, LIFETIMES.plus(held=["x.cause"])
    columns = members("covariates.to_dict('list') covariates.arm.cat.categories.tolist()")
    yield "covariates", TRIAL, LIFETIMES.plus(held=columns)
    yield "k_records", jl.Records.upper(TIMES[:6], k=2), RECORDS.plus(held=["x.k"])
    yield "hybrid_data", designs.SCHEMES[0].observed(TIMES[:4], 7), LIFETIMES
    simulated = (
        "[jl.loglik(d, each.simulate(d, 6, seed=0)) for d in [jl.Weibull(2, 2)] for each in x[1:]]"
    )
    schemes = [designs.BY_SAMPLE, *designs.SCHEMES[:3], designs.SCHEMES[4]]
    yield "later_schemes", schemes, Questions(("x",), (simulated,))
    simulated = "x.simulate(jl.Weibull(2, 2), seed=0).time"
    yield "first_failure", designs.SCHEMES[3], Questions(("x",), (simulated,))


def distributions() -> Samples:
    made = jl.generators
    values = {"shape": 1.5, "scale": 2.0}
    later = [
        jl.Beta(2, 3),
        jl.Kumaraswamy(2, 3),
        jl.PrenticeGamma(0.2, 0.8, -0.5),
        jl.SignedGompertz(-0.3, 1.2),
        made.shifted("weibull")(1.5, 2.0, 0.3),
        made.cured("weibull")(1.5, 2.0, 0.3),
        made.cured("weibull", kind="promotion")(1.5, 2.0, 0.3),
        made.mixture("weibull", "exponential")(1.5, 2.0, 5.0, 0.3),
        jl.Weibull(**values).order_statistic(2, 5),
        designs.STEPS({"scale": 900, "aft.log(volts)": -2}).at("steps"),
        designs.Decay(0.5),
        *(
            jl.Regression("lognormal", **{link: "dose"})(
                {"mu": 0.5, "sigma": 0.8, f"{link}.dose": 0.3}, covariates=UNITS
            ).at(UNIT)
            for link in ("ph", "po")
        ),
    ]
    asked = Questions(("[(d.name, d.params) for d in x]",), ("[d.sf(0.7) for d in x]",))
    yield "later_families", later, asked
    yield (
        "discrete",
        made.discretized("weibull")(**values),
        DISTRIBUTION.plus(computed=["x.pmf(1)"]),
    )
    spline = jl.spline([0.5, 1.5, 4.0], scale="odds")(-1.0, 1.5, 0.05)
    yield "spline", spline, DISTRIBUTION.plus(held=["x.knots"])
    yield "spline_without_knots", jl.spline(2), Questions(members("name parameter_names"))
    series = designs.RISKS({"wear.shape": 2, "wear.scale": 3, "shock.scale": 5}).at({})
    share = "x.cumulative_incidence(2.0, cause='wear')"
    yield "series", series, DISTRIBUTION.plus(held=["[*x.causes]"], computed=[share])


def models() -> Samples:
    regression = jl.Regression("weibull", po="dose", parameters={"shape": "arm"})
    declared = [regression, designs.STEPS, designs.BOTH, designs.RISKS]
    yield "models", declared, Questions(("x", "[each.name for each in x]"))
    laws = [*designs.LAWS.values(), jl.covariates.Resampled({"dose": [1, 2, 4]})]
    yield "laws", laws, Questions(("x",))
    drawn = [UNITS, {"dose": laws[0]}, laws[-1], designs.doses]
    truths = [designs.DOSES({"scale": 9, "ph.dose": 0.3}, covariates=each) for each in drawn]
    simulated = "[jl.schemes.Complete().simulate(each, 3, seed=0).time for each in x]"
    yield "truths", truths, Questions(("[(t.name, t.params) for t in x]",), (simulated,))


def targets() -> Samples:
    def asked(of: str) -> Questions:
        values = f"[fit.interval(t, method='wald') for fit in [{of}] for t in x]"
        return Questions(("[t.name for t in x]",), (values,))

    times, mean = TIMES.tolist(), jl.Mean()
    plain = [
        jl.RestrictedMean(2.0),
        jl.ConditionalReliability(1.0, age=0.5),
        jl.RemainingLife(0.5, p=0.1),
        jl.Target(jl.Distribution.median, name="median"),
    ]
    yield "later_targets", plain, asked(f"jl.fit('exponential', {times})")
    low, high = {"dose": 1}, {"dose": 4}
    ends = jl.At(mean, low), jl.At(mean, high)
    placed = [
        ends[0],
        jl.Averaged(mean, {"dose": [1, 4]}, weights=[1, 3]),
        jl.Difference(*ends),
        jl.Ratio(*ends, name="gain"),
        jl.AccelerationFactor(use=low, test=high),
        jl.StressStrength(strength=low, stress=high, s=1, k=2),
    ]
    trial = f"jl.Lifetimes({times}, covariates={{'dose': {UNITS['dose']}}})"
    fit = f"jl.fit(jl.Regression('exponential', aft='dose'), {trial})"
    yield "regression_targets", placed, asked(fit)
    by_cause = [jl.CumulativeIncidence(1.0, cause="a"), jl.Only(mean, "a"), jl.Without(mean, "a")]
    risks = "jl.CompetingRisks({'a': 'exponential', 'b': 'exponential'})"
    fit = f"jl.fit({risks}, jl.Lifetimes({times}, cause=[*'abb'] * 4))"
    yield "cause_targets", by_cause, asked(fit)


def classical() -> Samples:
    line = jl.fit("weibull", TIMES, method="rry", ranks="exact")
    yield "fit_ranks", line, FIT.plus(held=["x.r_squared"])
    yield "fit_groups", jl.fit("weibull", LOTS), FIT.plus(held=["x.groups", "x['B'].params"])
    yield "fit_weighted", jl.fit("weibull", WEIGHTED), FIT
    yield "fit_own", jl.fit(designs.Decay, TIMES), FIT
    yield "fit_expected", jl.fit("weibull", TIMES, information="expected"), FIT
    dated = jl.fit("exponential", jl.read(io.StringIO(REGISTER), as_of="2024-06-30"))
    ahead = "jl.forecast(x, periods=2, period=30, method='plug_in').expected"
    yield "fit_dated", dated, FIT.plus(computed=[ahead])
    stepped = jl.fit(designs.STEPS, designs.HOURS)
    yield "fit_steps", stepped, COEFFICIENTS.plus(computed=["x.at('steps').median()"])
    trial = jl.fit(jl.Regression("weibull", ph="ns(dose, 2)", parameters={"shape": "arm"}), TRIAL)
    yield "fit_terms", trial, COEFFICIENTS.plus(computed=[f"x.at({UNIT}).median()"])
    counts = jl.fit(jl.generators.discretized("exponential"), [0, 0, 0, 1, 1, 2, 3, 5] * 5)
    yield "fit_discrete", counts, FIT
    asked = members("statistic pvalue by_multipliers frequencies.to_dict('split')")
    yield "chi_squared", counts.gof(resamples=19), Questions(asked, (), ("x.summary()",))
    asked = members("time incidence se cumulative_incidence(2,cause='wear')")
    yield "incidence_curves", jl.aalen_johansen(CAUSES), Questions(asked, (), ("x.summary()",))
    curve = jl.kaplan_meier(jl.read(io.StringIO(RETURNS)))
    yield "turnbull_curve", curve, Questions(members("time survival sf(2)"), (), ("x.summary()",))
    yield "table", line.summary(), TABLE
    ranking = jl.compare(["exponential", "weibull"], TIMES, criterion="bic")
    yield "ranking", ranking, TABLE.plus(held=["x.estimates.to_dict('split')"])
    outcomes = [jl.Status.NO_FINITE_MAXIMUM, jl.DataError("bad"), jl.InferenceWarning("doubt")]
    yield "outcomes", outcomes, Questions(("x[0].name", "x[1].args", "x[2].args"))


def engineering() -> Samples:
    fit = jl.fit("weibull", jl.Lifetimes(TIMES, TIMES < 3, count=[1] * 10 + [20, 30]))
    asked = answers("end expected lower upper cumulative_upper at_risk level side")
    yield "forecast", jl.forecast(fit, periods=3), asked
    plan = jl.demonstration(reliability=0.9, time=100, units=20, shape=1.5)
    yield "demonstration", plan, answers("duration solved_for achieved_level")
    best = jl.replacement(jl.fit("weibull", TIMES), planned_cost=1, failure_cost=9)
    yield "replacement", best, answers("age cost_rate saving intervals")
    shown = jl.weibayes(jl.Lifetimes([1000], event=0, count=20), shape=2, times=[500])
    yield "weibayes", shown, answers("units scale_lower life(0.1) reliability(500) bound.params")
    groups = jl.compare_groups("weibull", LOTS, method="chi_squared")
    asked = answers("statistic df pvalue method differ by_group().to_dict('split')")
    yield "group_comparison", groups, asked


def bayesian() -> Samples:
    posterior = jl.integrate("exponential", jl.Lifetimes(TIMES, TIMES < 3))
    asked = Questions(
        members("status n priors error"),
        members("interval('scale',side='lower') prior_sensitivity('scale').share"),
        ("x.summary()",),
    )
    yield "quadrature_censored", posterior, asked
    yield "sensitivity", posterior.prior_sensitivity("scale"), Questions(members("share pull"))


def studies() -> Samples:
    truth = jl.Contaminated(jl.Exponential(2), by=jl.Exponential(9), fraction=0.1)
    yield "contaminated", truth, Questions(members("clean.params by.params fraction"))
    tests = [jl.FitTest("exponential"), jl.RatioTest("exponential", "weibull")]
    again = "jl.study(jl.Exponential(2), n=8, tests=x, replications=4, progress=False).power()"
    asked = Questions(("x[0].family.name", "x[0].method", "x[1].larger.name"), (), (again,))
    yield "tests", tests, asked
    study = jl.study(
        truth,
        n=8,
        estimators=[jl.Classical("mle", side="lower"), "mps"],
        tests=tests[1],
        candidates=["exponential", "rayleigh"],
        replications=6,
        progress=False,
    )
    held = members("power()['power'].to_numpy() selection()['share'].to_numpy()")
    yield "study_with_tests", study, Questions(held, ("x.data(2)",), members("summary() ranks()"))
    yield "power", study.power(), TABLE
    yield "ranks", study.ranks(), TABLE


def main(folder: Path) -> None:
    folder.mkdir()
    store_public_names(folder)
    # pandas 2 cannot open the text columns of pandas 3.
    pd.set_option("future.infer_string", False)
    store(folder, (data, distributions, models, targets, classical, engineering, bayesian, studies))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
