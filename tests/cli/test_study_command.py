import json
import warnings

import numpy as np
import pytest
from numpyro import distributions as dist
from scipy import stats
from typer.testing import CliRunner

import jaxlife as jl
from jaxlife.cli import expressions
from jaxlife.cli.main import app

DESIGN = """
truth = "lomax(shape=2, scale=1)"
fixed = "scale"
n = [5, 10]
scheme = "type_ii(fraction=0.8)"
targets = ["shape", "R(0.5)"]
replications = 30
seed = 4

[[estimators]]
method = "mle"
name = "[bold]ML"

[[estimators]]
engine = "soland"
loss = ["squared_error", "linex(-1)"]
priors = { shape = "gamma(2, 1)" }
"""


def run(folder, text, *options):
    (folder / "design.toml").write_text(text, "utf-8-sig")
    return CliRunner().invoke(app, ["study", str(folder / "design.toml"), *options])


def test_a_folder_from_another_version_is_remarked_on(tmp_path, monkeypatch):
    design, out = 'truth = "exponential(2)"\nn = 5\nreplications = 4', str(tmp_path / "out")
    with monkeypatch.context() as patch:
        patch.setattr(jl, "__version__", "0.0.1")
        assert run(tmp_path, design, "--out", out).exit_code == 0
    with warnings.catch_warnings(action="default"):
        result = run(tmp_path, design, "--out", out, "--replications", "6")
    assert result.exit_code == 0
    assert f"Warning: {out} was begun by jaxlife 0.0.1" in result.stderr


def test_a_file_gives_the_study_that_python_does(tmp_path):
    out, table = tmp_path / "out", tmp_path / "table.tex"
    printed = run(tmp_path, DESIGN, "--out", str(out), "--table", str(table))
    assert printed.exit_code == 0
    assert "[bold]ML" in printed.stdout
    losses = [jl.SquaredError(), jl.Linex(-1)]
    bayes = jl.Bayes(losses, engine="soland", priors={"shape": dist.Gamma(2, 1)})
    design = {
        "n": [5, 10],
        "scheme": jl.schemes.TypeII(fraction=0.8),
        "targets": ["shape", jl.Reliability(0.5)],
        "estimators": [jl.Classical(name="[bold]ML"), bayes],
        "seed": 4,
        "fixed": "scale",
    }
    assert (
        table.read_text()
        == jl.study(jl.Lomax(shape=2, scale=1), **design, replications=30).to_latex()
    )
    extended = jl.study(jl.Lomax(shape=2, scale=1), **design, replications=40, out=out).table()
    rows = json.loads(run(tmp_path, DESIGN, "--replications", "40", "--json").stdout)["table"]
    assert [row["mse"] for row in rows] == pytest.approx(extended["mse"].tolist())


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("replications", "replicates", "Unknown key 'replicates'. Did you mean 'replications'"),
        ("seed = 4", "seed = ", "line 8"),
        ("seed = 4", 'seed = "four"', "seed"),
        ('"scale"', "4", "fixed"),
        ("seed = 4", "family = 4", "family"),
        ("seed = 4", "out = 4", "out must be"),
        ("shape=2", "shap=2", "truth: Write lomax(shape, scale)"),
        ("shape=2", "shape=-2", "truth: lomax: shape"),
        ("[5, 10]", '[5, "10"]', "n[1] must be a whole number"),
        ("fraction=0.8", "0.8", "scheme: Write type_ii(failures=..., fraction=...)"),
        ("R(0.5)", "S(0.5)", "targets[1]: Unknown target 'S'"),
        ("method =", "methd =", "estimators[0]: Unknown key 'methd'. Did you mean 'method'"),
        ('"mle"', '["mle"]', "estimators[0]: Unknown method"),
        ("linex(-1)", "linex(0)", "estimators[1]: loss[1]: linex"),
        ("gamma(2, 1)", "gamma(2, -1)", "estimators[1]: priors['shape']: gamma: rate must be"),
        ('"gamma(2, 1)"', "[[1], 2]", "estimators[1]: shape must be a rectangular array"),
        ("{ shape", "{ shap", "estimators[1]: Unknown lomax parameter 'shap'"),
    ],
)
def test_mistakes_are_named_by_key(old, new, words, tmp_path):
    result = run(
        tmp_path, DESIGN.replace(old, new), *["--out", str(tmp_path / "out")] * ("out" not in new)
    )
    assert result.exit_code == 2
    assert words in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "text",
    [
        "print(1).x",
        "gamma(2, 1+1)",
        "gamma(*[1, 2])",
        "gamma('2', 1)",
        "gamma(1e999, 1)",
        "(" * 999,
        "",
    ],
)
def test_expressions_are_not_code(text):
    with pytest.raises(jl.DataError, match="Cannot read"):
        expressions.prior(text)


def test_expressions_nest_and_take_class_names():
    found = expressions.scheme("LeftTruncated(2, follow_up=random(censoring=weibull(2, 3)))")
    assert (found.entry, found.follow_up.censoring.params) == (2, {"shape": 2, "scale": 3})
    assert float(expressions.prior("gamma(rate=4, shape=2)").mean) == 0.5


@pytest.mark.parametrize(
    ("text", "law", "low", "high"),
    [
        ("truncated_normal(1, 2)", stats.norm(1, 2), 0, np.inf),
        ("truncated_normal(1, 2, high=5)", stats.norm(1, 2), 0, 5),
        ("TruncatedCauchy(-1, 2, 1)", stats.cauchy(-1, 2), 1, np.inf),
    ],
)
@pytest.mark.usefixtures("x64")
def test_truncated_priors(text, law, low, high):
    density = law.pdf(3) / (law.cdf(high) - law.cdf(low))
    assert np.exp(expressions.prior(text).log_prob(3.0)) == pytest.approx(density)
