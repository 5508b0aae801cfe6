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


def test_a_caption_is_text_and_a_label_is_checked(result):
    latex = result.to_latex(caption="Risk at 5%.", label="tab:risk")
    assert r"\caption{Risk at 5\%. Distribution: " in latex
    assert r"}\label{tab:risk}" in latex
    assert "\n&lt;b&gt; Distribution: " in result.to_markdown(caption="<b>")
    for options in ({"label": r"a}\input{b"}, {"label": ""}, {"caption": 3}, {"digits": 0}):
        with pytest.raises(jl.DataError, match=next(iter(options))):
            result.to_latex(**options)


def test_labelled_removals_are_spelled_out_and_a_table_can_stay_whole(tmp_path):
    schemes = {
        "early_1": jl.schemes.Progressive([2, 0, 0]),
        "late": lambda n: jl.schemes.Progressive([0, n - 2]),
        "all": jl.schemes.Complete(),
    }
    design = {"estimators": lambda _: jl.Exponential(1.0), "replications": 3, "out": tmp_path}
    targets = ["scale", jl.Reliability([1.0, 2.0, 3.0])]
    jl.study(jl.Exponential(2.0), n=[5, 6], scheme=schemes, targets=targets, **design)
    stored = jl.load_study(tmp_path)
    assert stored.to_latex().count(r"\begin{tabular}") > 1
    whole = stored.to_latex(split=False)
    assert whole.count(r"\begin{tabular}") == 1
    assert r"early\_1 at n = 5 is Progressive(2, 0{*}2), with m = 3." in whole
    assert "late at n = 6 is Progressive(0, 4), with m = 2." in whole
    assert "all at" not in whole
