"""Studies whose truth is a regression, or has several samples."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxlife as jl
from tests.models.cases import BOTH

DESIGN = pd.DataFrame({"dose": np.arange(10.0), "arm": list("ab") * 5})
MODEL = jl.Regression("lognormal", aft="dose + arm")
VALUES = {"mu": 1.0, "sigma": 0.5, "aft.dose": -0.2, "aft.arm[T.b]": 0.4}
TRUTH = MODEL(VALUES, covariates=DESIGN)
OPTIONS = {"n": 30, "progress": False}


def least_squares(data):
    frame = data.covariates
    design = np.c_[np.ones(len(frame)), frame.dose, frame.arm == "b"]
    return {"aft.dose": np.linalg.lstsq(design, np.log(data.time))[0][1]}


@pytest.mark.slow
def test_a_slopes_risk_is_that_of_least_squares():
    there = jl.At(jl.Quantile(0.5), {"dose": 2, "arm": "b"})
    study = jl.study(
        TRUTH,
        estimators=["mle", least_squares],
        targets=["aft.dose", there],
        replications=300,
        **OPTIONS,
    )
    slope, median, own = study.table().to_dict("records")
    design = np.tile(np.c_[np.ones(10), DESIGN.dose, DESIGN.arm == "b"], (3, 1))
    exact = 0.25 * np.linalg.inv(design.T @ design)[1, 1]
    assert slope["mse"] == pytest.approx(exact, abs=3 * slope["mse_mcse"])
    assert own["mse"] == pytest.approx(slope["mse"], rel=1e-6)
    assert median["truth"] == pytest.approx(np.exp(1.0))


def test_a_folder_resumes_reopens_and_notices_another_design(tmp_path):
    jl.study(TRUTH, replications=3, out=tmp_path, **OPTIONS)
    resumed = jl.study(TRUTH, replications=6, out=tmp_path, **OPTIONS)
    whole, loaded = jl.study(TRUTH, replications=6, **OPTIONS), jl.load_study(tmp_path)
    assert_allclose(resumed.estimates().estimate, whole.estimates().estimate, rtol=1e-10)
    assert_allclose(loaded.data(5).time, whole.data(5).time)
    assert loaded.data(5).covariates.arm.tolist() == list("ab") * 15
    with pytest.raises(jl.DataError, match=r"different study.*dose"):
        jl.study(
            MODEL(VALUES, covariates=DESIGN.assign(dose=DESIGN.dose**2)), out=tmp_path, **OPTIONS
        )


@pytest.mark.slow
def test_a_joint_truth_draws_independent_samples_under_the_scheme(tmp_path):
    truth = BOTH({"shape": 2.0, "x.scale": 10.0, "y.scale": 5.0})
    scheme = jl.schemes.TypeI(fraction=0.8)
    study = jl.study(truth, scheme=scheme, replications=400, out=tmp_path, **OPTIONS)
    assert_allclose(study.table().coverage, 0.95, atol=0.04)
    data = jl.load_study(tmp_path).data(0)
    assert data["y"].time.max() == pytest.approx(5 * np.log(5) ** 0.5)
    assert not np.allclose(data["x"].time, 2 * data["y"].time)


@pytest.mark.slow
def test_bayes_estimators_and_another_model_take_the_same_data():
    estimators = {
        "bayes": jl.Bayes(fixed=["sigma", "aft.arm[T.b]"]),
        "mle": jl.Classical(fixed=["sigma", "aft.arm[T.b]"]),
        "without arm": jl.Classical(family=jl.Regression("lognormal", aft="dose")),
    }
    study = jl.study(TRUTH, estimators=estimators, targets="aft.dose", replications=4, **OPTIONS)
    found = study.estimates().pivot(index="replication", columns="estimator", values="estimate")
    assert_allclose(found["bayes"], found["mle"], atol=2e-3)
    data = study.data(3)
    assert found["without arm"][3] == pytest.approx(
        np.polyfit(data.covariates.dose, np.log(data.time), 1)[0]
    )
