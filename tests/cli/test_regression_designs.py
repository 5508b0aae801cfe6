"""Design files declare regressions and step-stress tests."""

import json

import numpy as np
import pytest

import jaxlife as jl
from jaxlife.cli import design_file, expressions
from tests.cli.test_study_command import run
from tests.models.test_model_studies import DESIGN, MODEL, VALUES
from tests.support import examples

TRUTH = """
[truth]
family = "lognormal"
aft = "dose + arm"
params = { mu = 1, sigma = 0.5, aft.dose = -0.2, "aft.arm[T.b]" = 0.4 }
"""
LAWS = """covariates = { dose = "uniform(0, 9)", arm = "choice([a, 'b'], weights=[1, 2])" }"""


def read(folder, text):
    (folder / "design.toml").write_text(text)
    DESIGN.assign(extra=DESIGN.dose**2, note="").to_csv(folder / "units.csv", sep=";", decimal=",")
    return design_file.read(folder / "design.toml")


def drawn(truth):
    return jl.schemes.Complete().simulate(truth, 30, seed=0)


@pytest.mark.parametrize(
    ("text", "covariates"),
    [
        ('covariates = "units.csv"', DESIGN),
        ('covariates = "units.csv"\nresample = true', jl.covariates.Resampled(DESIGN)),
        (f"covariates = {{ dose = {[*range(10)]}, arm = {list('ab') * 5} }}", DESIGN),
        (
            LAWS,
            {
                "dose": jl.covariates.Uniform(0, 9),
                "arm": jl.covariates.Choice([*"ab"], weights=[1, 2]),
            },
        ),
    ],
)
def test_covariates_are_inline_in_a_file_or_drawn(text, covariates, tmp_path):
    (truth,) = read(tmp_path, TRUTH + text)["truth"]
    assert drawn(truth).time == pytest.approx(drawn(MODEL(VALUES, covariates=covariates)).time)


def test_a_study_runs_with_another_model_and_a_target_at_a_setting(tmp_path):
    top = """
    n = 30
    replications = 3
    targets = ["aft.dose", "at(B50, dose=0, arm=b, extra=0)"]
    estimators = [{ method = "mle", family = { family = "lognormal", aft = "dose + extra" } }]
    """
    read(tmp_path, "truth = 'exponential(1)'")
    text = f'{top}{TRUTH}covariates = "units.csv"'
    result = run(tmp_path, text, "--json", "--out", str(tmp_path / "out"))
    assert result.exit_code == 0, result.output
    slope, median = json.loads(result.stdout)["table"]
    assert (slope["truth"], median["truth"]) == pytest.approx((-0.2, np.exp(1.4)))
    study = jl.load_study(tmp_path / "out")
    data = study.data(0)
    expected = np.polyfit(data.covariates.dose, np.log(data.time), 2)[1]
    assert study.estimates().estimate[0] == pytest.approx(expected)


@pytest.mark.parametrize("steps", ['"steps.csv"', "{ start = [0, 1], volts = [1, 4] }"])
def test_steps_are_inline_or_in_a_file(steps, tmp_path):
    (tmp_path / "steps.csv").write_text("start,volts\n0,1\n1,4")
    text = f"""[truth.stepped]
    family = "exponential"
    aft = "log(volts)"
    steps = {steps}
    params = {{ scale = 2, "aft.log(volts)" = -1 }}"""
    assert read(tmp_path, text)["truth"]["stepped"].at("steps").sf(2) == pytest.approx(np.exp(-2.5))


def test_the_manuals_design_is_read(tmp_path):
    design = read(tmp_path, examples("docs/studies.md", "ini"))
    assert design["truth"][0].at({"age": 0, "arm": "new"}).sf(40) == pytest.approx(np.exp(-1))
    assert design["targets"][1].name == "Q(0.5) at age=60, arm=new"


def test_each_form_of_target_has_its_true_value():
    truth, eta = MODEL(VALUES, covariates=DESIGN), 1 - 0.2 * DESIGN.dose
    a, b = "dose=5, arm=a", "{'dose': 5, arm: 'b'}"
    expected = {
        "aft.arm[T.b]": 0.4,
        "difference(aft.arm[T.b], 'aft.dose')": 0.6,
        f"at(RM(1e6), {a})": np.exp(0.125),
        f"ratio(at(mean, {b}), at(Q(0.5), {a}))": np.exp(0.525),
        f"acceleration_factor(use={b}, test={{dose: 6, arm: b}})": np.exp(0.2),
        "averaged(mean, arm=b)": np.exp(eta + 0.525).mean(),
    }
    targets = [expressions.target(text, lambda: DESIGN) for text in expected]
    study = jl.study(truth, n=30, estimators=lambda _: VALUES, targets=targets, replications=1)
    assert study.table().truth.tolist() == pytest.approx([*expected.values()])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRUTH, "needs covariates"),
        (TRUTH + LAWS.replace("uniform", "unifrom"), "dose: Unknown law.*'uniform'"),
        (TRUTH + 'covariate = "units.csv"', "Did you mean 'covariates'"),
        (TRUTH + 'covariates = "absent.csv"', "covariates: There is no file"),
        (TRUTH.replace("dose +", "dosage +") + 'covariates = "units.csv"', "'dosage' names no"),
        (TRUTH + LAWS + "\nresample = true", "each column is a list"),
        (TRUTH.replace('"dose + arm"', "3") + LAWS, "must be a formula"),
        (TRUTH.replace("sigma = 0.5, ", "") + LAWS, "one number for each of sigma"),
        ('targets = "averaged(mean)"\ntruth = "weibull(2, 1)"', "same covariates"),
    ],
)
def test_a_mistake_in_a_model_is_named(text, message, tmp_path):
    with pytest.raises(jl.DataError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize("place", ["dose + arm", "uniform(0, 9)", "mean"])
def test_a_design_file_runs_no_code(place, tmp_path):
    code = f"I(open({str(tmp_path / 'made')!r}, 'w'))"
    result = run(tmp_path, f'n = 9\ntargets = "mean"{TRUTH}{LAWS}'.replace(place, code))
    assert result.exit_code == 2
    assert not (tmp_path / "made").exists()
