"""What a model cannot do, and input that it cannot use, are refused by name."""

import jax
import numpy as np
import pytest

import jaxlife as jl
from tests.models.cases import BOTH, LUNG, PATIENT, SAMPLES, WEIBULL, X, joint_fit, lung, lung_fit

TRUTH = {"shape": 1.0, "scale": 1.0, "aft.age": 0.0, "aft.sex[T.male]": 0.0, "aft.ecog": 0.0}


JOINT_TRUTH = {"shape": 1.0, "x.scale": 1.0, "y.scale": 1.0}


def fit_terms(terms, frame=LUNG):
    return jl.fit(jl.Regression("weibull", aft=terms), lung(frame))


def study(**options):
    return jl.study(WEIBULL(TRUTH, covariates=LUNG), n=50, progress=False, **options)


REFUSALS = {
    r"\.at\(\{'age'": lambda: lung_fit().distribution,
    "one distribution for all the units": lambda: lung_fit().sf(3.0),
    r"R\(3\) needs one distribution.*jl\.At": lambda: lung_fit().interval(jl.Reliability(3)),
    r"\.at\('x'\)": lambda: joint_fit().distribution,
    "A fit test needs a single sample": lambda: joint_fit().gof(),
    "test_terms needs a regression": lambda: joint_fit().test_terms(),
    "test_levels needs a regression": lambda: joint_fit().test_levels(),
    "more than 50 distinct settings of age, sex, ecog": lambda: lung_fit().test_levels(),
    "test method 'score'": lambda: lung_fit().test_terms(method="score"),
    "Did you mean 'standardised'": lambda: lung_fit().residuals("standardized"),
    "at= is only for": lambda: lung_fit().residuals("deviance", at=PATIENT),
    "at must be one unit": lambda: lung_fit().residuals("standardised", at=LUNG),
    "fits are of different data": lambda: jl.likelihood_ratio(joint_fit(), lung_fit()),
    "This figure needs one distribution.*plot.groups": lambda: jl.plot.reliability(lung_fit()),
    "method='mps' needs one distribution": lambda: jl.fit(WEIBULL, lung(), method="mps"),
    "soland needs one distribution": lambda: jl.soland(SAMPLES, family=BOTH),
    "needs covariates": lambda: jl.fit(WEIBULL, X),
    "covariate 'agee'.*age": lambda: fit_terms("agee"),
    r"\['age'\] is missing in row 4": lambda: fit_terms(
        "age", LUNG.assign(age=LUNG.age.where(LUNG.index != 4))
    ),
    r"log\(ecog\) is -inf in row 1": lambda: fit_terms("log(ecog)"),
    "'other' in row 0.*'female', 'male'": lambda: lung_fit().at(PATIENT | {"sex": "other"}),
    "covariate 'ecog'": lambda: lung_fit().at({"age": 60, "sex": "male"}),
    "227 rows, but covariates has 5": lambda: jl.Lifetimes(LUNG.time, covariates=LUNG.head()),
    "999 columns, and the limit is 500": lambda: jl.fit(
        jl.Regression("weibull", aft="C(id)"),
        jl.Lifetimes(np.ones(2000), covariates={"id": np.arange(2000) // 2}),
    ),
    "a level for each of its 227 rows": lambda: fit_terms(
        "name", LUNG.assign(name=LUNG.index.astype(str))
    ),
    "keep its intercept": lambda: fit_terms("age - 1"),
    "only the terms": lambda: fit_terms("time ~ age"),
    "a family with a scale": lambda: jl.Regression("lindley", aft="age"),
    r"keys \['x', 'y'\]": lambda: jl.fit(BOTH, {"x": X}),
    r"data\['y'\].*negative": lambda: jl.fit(BOTH, {"x": X, "y": -X}),
    "batches of one shape": lambda: jl.fit(BOTH, {"x": X, "y": np.stack([X, X])}),
    "sample 'z'": lambda: joint_fit().at("z"),
    "Only one sample's family has shape": lambda: jl.Joint(
        {"x": "weibull", "y": "lognormal"}, shared=["shape"]
    ),
    "one number for each of y.scale": lambda: BOTH({"shape": 1.0, "x.scale": 1.0}),
    "Simulating UpperRecords.*one distribution": lambda: study(scheme=jl.schemes.UpperRecords()),
    "method='lse' needs one distribution": lambda: study(estimators="lse"),
    "family: weibull needs a single sample": lambda: jl.study(
        BOTH(JOINT_TRUTH), n=9, family="weibull"
    ),
    r"n = 3.*cannot determine aft\.sex": lambda: jl.study(WEIBULL(TRUTH, covariates=LUNG), n=3),
    r"data\[1\].*'other' in row 0": lambda: jl.fit(
        WEIBULL, [lung(), lung(LUNG.assign(sex="other"))]
    ),
    "cannot be traced": lambda: jax.jit(lambda x: lung_fit().at(PATIENT | {"age": x}).sf(1.0))(6.0),
    "data must be a mapping": lambda: study(family=BOTH),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_its_cause(message):
    with pytest.raises(jl.DataError, match=message):
        REFUSALS[message]()


@pytest.mark.parametrize(
    "terms",
    [
        "{open(PATH, 'w')}",
        "I(open(PATH, 'w'))",
        "log(age, open(PATH, 'w'))",
        "C(age.to_csv(PATH))",
        "I(age + 9**9**9**9)",
    ],
)
def test_a_formula_runs_no_code(terms, tmp_path):
    with pytest.raises(jl.DataError, match="may hold only"):
        fit_terms(terms.replace("PATH", repr(str(tmp_path / "made"))))
    assert not any(tmp_path.iterdir())
