import csv
import io

import numpy as np
import pytest
from matplotlib import pyplot

import jaxlife as jl

HOSTILE = r"=1+1 <b>&[red] $\x$ 50% a|b _c"


@pytest.fixture(scope="module")
def result():
    def average(x):
        return {"scale": (x.mean(), 1.0, x.mean() / 2, 2 * x.mean())}

    estimators = {"plain": average, HOSTILE: lambda x: {"scale": 1 / x[0]}}
    return jl.study(
        {HOSTILE: jl.Exponential(2.0)}, n=[5, 20], estimators=estimators, replications=300
    )


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_csv_has_every_digit_and_no_formula(result, tmp_path):
    result.to_csv(tmp_path / "table.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "table.csv").read_text())))
    assert [float(row["scale mse"]) for row in rows] == result.table()["mse"].tolist()
    assert rows[1]["estimator"] == rows[1]["distribution"] == f"'{HOSTILE}"
    assert "scale mse" in rows[1]["dominated"]


def test_markdown_latex_and_html_keep_text_as_text(result):
    first = result.table().iloc[0]
    markdown = result.to_markdown(measures="mse").splitlines()
    assert markdown[2] == f"| 5 | plain | 0 | {first['mse']:#.3g} ({first['mse_mcse']:#.2g}) |"
    assert r"=1+1 &lt;b&gt;&amp;\[red\] \$\\x\$ 50% a\|b \_c" in markdown[3]
    assert "†" in markdown[3]
    latex = result.to_latex()
    assert (
        r"\textless{}b\textgreater{}\&{[}red{]} \$\textbackslash{}x\$ 50\% a\textbar{}b \_c"
        in latex
    )
    assert "<b>" not in result._repr_html_()
    assert HOSTILE in repr(result)


def test_plots_show_the_tables_values(result):
    table = result.table().query("estimator == 'plain'")
    for figure, measure in ((result.plot_risk(), "mse"), (result.plot_coverage(), "coverage")):
        figure.canvas.draw()
        line, _, (bars,) = figure.axes[0].containers[0]
        assert line.get_ydata().tolist() == pytest.approx(table[measure].tolist())
        lengths = [np.ptp(bar[:, 1]) for bar in bars.get_segments() if len(bar)]
        assert lengths[-1] == pytest.approx(4 * table[f"{measure}_mcse"].iloc[-1])
    _, ax = pyplot.subplots()
    assert result.plot_risk(jl.AbsoluteError(), ax=ax) is ax.figure


def test_unknown_names_are_refused(result):
    with pytest.raises(jl.DataError, match="Did you mean 'mse'"):
        result.to_latex(measures="msee")
    with pytest.raises(jl.DataError, match="Unknown estimator"):
        result.differences("mle")
    with pytest.raises(jl.DataError, match="Unknown target"):
        result.plot_risk(target="shape")
