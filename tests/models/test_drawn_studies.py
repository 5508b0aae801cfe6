"""Studies whose covariates are drawn anew, and those of each kind of effect and target."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxlife as jl
from jaxlife.studies.design import read_design
from jaxlife.studies.running.cluster import _Pickler
from tests.models.test_model_studies import DESIGN, MODEL, OPTIONS, VALUES, least_squares

pytestmark = pytest.mark.filterwarnings("ignore:.*estimates failed")


def patients(rng, n):
    return {"dose": rng.normal(4, 2, n), "arm": rng.choice(["a", "b"], n, p=[0.93, 0.07])}


def refit(data):
    return jl.fit(MODEL, data)


TRUTH = MODEL(VALUES, covariates=patients)


def test_a_replications_covariates_depend_on_its_index_and_a_missing_level_is_a_failure():
    options = {"estimators": ["mle", least_squares], "targets": "aft.dose", **OPTIONS}
    study = jl.study(TRUTH, replications=24, **options)
    chunked = jl.study(TRUTH, replications=24, chunk_size=7, **options)
    found = study.estimates()
    assert_allclose(chunked.estimates().estimate, found.estimate, rtol=1e-9)
    data = [study.data(i) for i in range(24)]
    lacking = np.array([(each.covariates.arm == "a").all() for each in data])
    assert 0 < lacking.sum() < 24
    assert len({each.covariates.dose[0] for each in data}) == 24
    expected = np.where(lacking, np.nan, [least_squares(each)["aft.dose"] for each in data])
    for _, own in found.groupby("estimator", observed=True):
        assert_allclose(own.estimate, expected, rtol=1e-6)
        assert_array_equal(own.status == "not identifiable", lacking)
    assert_array_equal(study.table().failed, lacking.sum())


def test_a_folder_notices_another_function_and_opens_without_it(tmp_path):
    jl.study(TRUTH, replications=2, out=tmp_path, **OPTIONS)
    study = jl.study(MODEL(VALUES, covariates=patients), replications=4, out=tmp_path, **OPTIONS)
    assert jl.load_study(tmp_path).table().equals(study.table())
    with pytest.raises(jl.DataError, match="pass that function to load_study"):
        jl.load_study(tmp_path).data(3)
    again = jl.load_study(tmp_path, covariates=patients).data(3)
    assert again.covariates.equals(study.data(3).covariates)

    def capped(rng, n):
        table = patients(rng, n)
        return table | {"dose": np.minimum(table["dose"], 9)}

    with pytest.raises(jl.DataError, match=r"different study.*dose"):
        jl.study(MODEL(VALUES, covariates=capped), out=tmp_path, **OPTIONS)
    with pytest.raises(jl.DataError, match="not the function"):
        jl.load_study(tmp_path, covariates=capped).data(3)
    local = jl.study(MODEL(VALUES, covariates=capped), replications=2, **OPTIONS)
    assert pickle.loads(pickle.dumps(local)).table().equals(local.table())


@pytest.mark.parametrize(
    "law",
    [
        jl.covariates.Resampled(DESIGN.assign(name="private", seen=pd.Timestamp(0))),
        {
            "dose": jl.covariates.Uniform(0, 9),
            "arm": jl.covariates.Choice(["b", "a"], weights=[1, 2]),
        },
    ],
)
def test_a_law_without_code_is_stored_whole(law, tmp_path):
    options = {"scheme": jl.schemes.TypeI(fraction=0.8), "out": tmp_path, **OPTIONS}
    jl.study(MODEL(VALUES, covariates=law), replications=2, **options)
    study = jl.study(MODEL(VALUES, covariates=law), replications=3, **options)
    loaded = jl.load_study(tmp_path).data(2)
    assert loaded.covariates.equals(study.data(2).covariates)
    assert_array_equal(loaded.time, study.data(2).time)
    assert "private" not in (tmp_path / "manifest.json").read_text()


def test_a_fitted_model_may_read_a_column_that_the_truth_does_not():
    truth = jl.Regression("lognormal", aft="1")({"mu": 1.0, "sigma": 0.5}, covariates=DESIGN)
    gap = jl.Difference(*(jl.At("mu", {"dose": dose, "arm": "a"}) for dose in (1, 0)))
    study = jl.study(
        truth,
        family=MODEL,
        scheme=jl.schemes.TypeII(fraction=1),
        targets=gap,
        replications=3,
        **OPTIONS,
    )
    assert study.table().truth.item() == 0
    assert (np.diff(study.data(2).time) < 0).any()
    assert study.estimates().estimate[2] == pytest.approx(least_squares(study.data(2))["aft.dose"])


def test_a_design_that_no_draw_could_fit_is_refused():
    def confounded(rng, n):
        dose = rng.integers(2, size=n)
        return {"dose": dose, "arm": np.array(["a", "b"])[dose]}

    with pytest.raises(jl.DataError, match=r"No draw.*aft\.arm"):
        jl.study(MODEL(VALUES, covariates=confounded), **OPTIONS)


@pytest.mark.slow
def test_a_slopes_risk_under_normal_covariates_is_that_of_least_squares():
    """The inverse of a Wishart matrix has a known mean."""
    model = jl.Regression("lognormal", aft="dose + age")
    laws = {"dose": jl.covariates.Normal(4, 2), "age": jl.covariates.Normal(60, 10)}
    values = {"mu": 1.0, "sigma": 0.5, "aft.dose": -0.2, "aft.age": 0.01}
    study = jl.study(
        model(values, covariates=laws), targets="aft.dose", replications=3000, **OPTIONS
    )
    (row,) = study.table().to_dict("records")
    assert row["mse"] == pytest.approx(0.25 / 4 / (30 - 4), abs=3 * row["mse_mcse"])


@pytest.mark.slow
def test_every_kind_of_target_has_its_true_value_and_each_estimators_own_answer(tmp_path):
    a, b = ({"dose": 5, "arm": arm} for arm in "ab")
    medians = [jl.At(jl.Quantile(0.5), where) for where in (b, a)]
    targets = [
        jl.At(jl.Quantile(0.5), {"dose": [0, 5], "arm": "a"}),
        jl.Difference(*medians),
        jl.AccelerationFactor(use=b, test=a),
        jl.Averaged(jl.Mean(), DESIGN),
    ]
    eta = 1 - 0.2 * DESIGN.dose + 0.4 * (DESIGN.arm == "b")
    truths = [np.e, 1, np.exp(0.4) - 1, np.exp(0.4), np.exp(eta + 0.125).mean()]
    truth = MODEL(VALUES, covariates=jl.covariates.Resampled(DESIGN))
    options = {"estimators": ["mle", refit], "targets": targets, "out": tmp_path, **OPTIONS}
    jl.study(truth, replications=2, **options)
    jl.study(truth, replications=3, **options)
    found = jl.load_study(tmp_path).estimates().query("replication == 2")
    assert_allclose(found.truth, truths * 2)
    assert_allclose(found.estimate[:5], found.estimate[5:], rtol=1e-6)
    assert found.target.iloc[1] == "Q(0.5) at dose=5, arm=a"


X = {"x": jl.covariates.Normal()}
STEPS = {"start": [0, 0.6], "x": [0, 1]}
TRUTHS = {
    "ph": jl.Regression("weibull", ph="x")({"shape": 2, "scale": 1, "ph.x": 0.5}, covariates=X),
    "po": jl.Regression("exponential", po="x")({"scale": 1, "po.x": 0.5}, covariates=X),
    "parameters": jl.Regression("weibull", parameters={"shape": "x"})(
        {"shape": 2, "scale": 1, "shape.x": 0.3}, covariates=X
    ),
    "steps": jl.StepStress("exponential", aft="x", steps=STEPS)({"scale": 1.5, "aft.x": -1.0}),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", TRUTHS)
def test_each_kind_of_effect_is_recovered_from_a_type_ii_test(kind):
    scheme = jl.schemes.TypeII(fraction=0.8)
    table = jl.study(TRUTHS[kind], n=200, scheme=scheme, replications=300, progress=False).table()
    assert not table.failed.any()
    assert_allclose(table.coverage, 0.95, atol=0.045)
    assert (table.bias.abs() < 0.4 * table.empirical_se).all()


@pytest.mark.slow
def test_a_worker_gets_the_same_estimates_from_both_engines():
    bayes = [jl.Bayes(), jl.Bayes(engine="nuts", chains=2)]
    truth = jl.Regression("exponential", ph="x")(
        {"scale": 1, "ph.x": 0.5}, covariates=lambda rng, n: {"x": rng.normal(size=n)}
    )
    design = read_design(
        truth,
        n=200,
        scheme=jl.schemes.Random(fraction=0.8),
        estimators=["mle", *bayes],
        targets="ph.x",
        family=None,
        fixed=None,
        level=0.95,
        words=np.array([0, 1], np.uint32),
        replications=2,
    )
    _Pickler(packed := io.BytesIO()).dump(design.experiments)
    found = pickle.loads(packed.getvalue())[0](0, 2)
    assert_allclose(found.estimate, design.experiments[0](0, 2).estimate, rtol=1e-9)
    assert not found.outcome.any()
    mle, *others = found.estimate
    assert_allclose(others, [mle, mle], atol=0.02)
