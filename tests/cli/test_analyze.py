import json
import math
import os
import re
import subprocess
import sys
from html.parser import HTMLParser

import pytest
from typer.testing import CliRunner

import jaxlife as jl
from jaxlife.cli.main import app


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        assert all(x.startswith(("data:", "#")) for k, x in attributes if k in ("src", "href"))

    def handle_data(self, data):
        self.text += data


def row(output, label):
    line = re.search(rf"^{re.escape(label)} +(.*)$", output, re.MULTILINE)[1]
    cells = re.sub("[,%]", "", line).split()
    return [float(cell) for cell in cells if cell not in ("yes", "no")]


@pytest.mark.slow
def test_the_readmes_analysis(tmp_path):
    arguments = ["analyze", "--dataset", "bladder_cancer", "--family", "kwhc", "--at", "3.02"]
    arguments += ["--report", str(tmp_path / "out.html"), "--full"]
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path), "COLUMNS": "30"}
    environment.pop("JAX_COMPILATION_CACHE_DIR", None)
    command = [sys.executable, "-m", "jaxlife", *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    fitted, _, sampled = done.stdout.partition("Posterior estimates")
    assert row(fitted, "theta (months)")[::3] == [10.28, 3.632]
    assert row(fitted, "Failure rate at 3.02 months (per month)")[0] == 0.1168
    assert row(fitted, "Reliability at 3.02 months")[0] == 76.8
    assert row(sampled, "Reliability at 3.02 months")[0] == pytest.approx(76.45, abs=0.5)
    observed, _, lower, upper = row(done.stdout, "128")
    assert lower < observed == 79.05 < upper
    assert row(sampled.partition("R-hat")[2], "alpha")[-1] < 1.01
    assert "Fitting and sampling..." in done.stderr
    assert all(line.endswith(("...", "out.html.")) for line in done.stderr.splitlines())
    page = Page(tmp_path / "out.html")
    assert "About 76.8% of units survive beyond 3.02 months" in page.text
    assert "rises to a peak, and then falls" in page.text
    assert "Not drawn" not in page.text
    assert page.tags.count("img") == 41
    order = [page.text.index(x) for x in ("Findings", "Appendix", "Seed", "blackjax")]
    assert order == sorted(order)
    assert any((tmp_path / "jaxlife-programs").iterdir())


def run(*options):
    defaults = ["--dataset", "reactor_pumps", "--family", "eiw"]
    return CliRunner().invoke(app, ["analyze", *defaults, *options])


@pytest.mark.slow
def test_an_untrustworthy_answer_is_printed_with_its_reason_and_its_own_exit_code():
    result = run("--fixed", "beta=1", "--fixed", "gamma=1", "--draws", "20")
    assert result.exit_code == 3
    assert "Not converged" in result.output
    assert "beta and gamma fixed" in " ".join(result.output.split())


@pytest.mark.slow
def test_a_report_on_censored_groups_keeps_names_as_text(tmp_path):
    label, heading = r"<script>$\bad$[/red]", "<i>hours</i>"
    times = jl.Exponential(5.0).sample(30, seed=1)
    rows = [f"{(label, '=B')[i % 2]},{min(t, 6):.2f},{int(t < 6)}" for i, t in enumerate(times)]
    data, out = tmp_path / "<u>fans.csv", tmp_path / "out.html"
    data.write_text("\n".join([f"make,{heading},event", *rows]))
    options = ["--by", "make", "--time", heading, "--at", "50", "--report", str(out)]
    result = CliRunner().invoke(app, ["analyze", str(data), "--family", "exponential", *options])
    assert result.exit_code == 0
    page = Page(out)
    assert not {"script", "i", "u"} & {*page.tags}
    for text in (label, heading, data.name, "The data end at 6, so"):
        assert text in page.text
        assert text in " ".join(result.stdout.split())


@pytest.mark.slow
def test_a_report_on_records(tmp_path):
    out = tmp_path / "out.html"
    options = ["--records", "upper", "--family", "exponential", "--report", str(out), "--json"]
    result = CliRunner().invoke(app, ["analyze", "-", *options], input="1 2.5 4 9")
    found = json.loads(result.stdout)
    assert found["fit"]["params"]["scale"] == pytest.approx(9 / 4)
    assert min(row["lower"] for row in found["predictions"]) > 9
    assert "The data hold 4 records" in found["warnings"][-1]
    assert found["warnings"][-1] in Page(out).text


@pytest.mark.slow
def test_a_rival_has_its_own_fixed_values():
    options = ["--family", "exponential", "--rival", "weibull", "--fixed", "weibull.shape=1"]
    found = json.loads(run(*options, "--resamples", "0", "--json").stdout)
    assert [row["k"] for row in found["comparison"]] == [1, 1]
    assert [row["delta"] for row in found["comparison"]] == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.slow
def test_an_analysis_does_not_advise_sampling():
    options = ["--family", "exponential", "--json"]
    printed = CliRunner().invoke(app, ["analyze", "-", *options], input="1+ 2+ 4+").stdout
    assert "go by the posterior" in printed
    assert "jaxlife sample" not in printed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--family", "kwch"], "Did you mean 'kwhc'"),
        (["--dataset", "[/red]:smile:"], "Unknown data set '[/red]:smile:'"),
        (["--at", "nan"], "--at must be a finite time"),
        (["--at", "-1"], "--at must be a finite time"),
        (["--level", "95"], "--level must be between 0 and 1"),
        (["--fixed", "beta"], "NAME=VALUE"),
        (["--fixed", "beta=1", "--fixed", "beta=2"], "twice"),
        (["--fixed", "b=1"], "Unknown eiw parameter 'b'"),
        (["--prior", "alpha=gamma(1)"], "--prior alpha: Write gamma(shape, rate)"),
        (["--prior", "alpha=normal(0, 1)"], "alpha must be"),
        (["--prior", "alpha=cauchy(0, 1)"], "truncated_normal(loc, scale, low=0) or truncated_c"),
        (["--prior", "alpha=truncated_normal(0, 1, high=-1)"], "low must be less than high"),
        (["--fixed", "gamma.shape=1"], "neither --family nor a --rival"),
        (["--fixed", "beta=1", "--fixed", "eiw.beta=2"], "twice"),
        (["--rival", "weibull", "--fixed", "shape=1"], "Unknown eiw parameter 'shape'"),
        (["--prior", "alpha=__import__('os')"], "Cannot read"),
        (["--target", "R([1, 2])"], "one number"),
        (["--by", "make"], "does not go with --dataset"),
        (["--report", "no/such/folder/out.html"], "not a folder"),
        (["data.csv"], "either a file"),
        (["--chains", "0"], "chains must be from 1"),
    ],
)
def test_bad_input_is_one_clear_line(options, message):
    result = run(*options)
    assert result.exit_code == 2
    assert message in result.output


def test_version():
    assert CliRunner().invoke(app, ["--version"]).output == f"jaxlife {jl.__version__}\n"


def field(text, *options):
    arguments = ["analyze", "-", "--family", "weibull", "--json", *options]
    return json.loads(CliRunner().invoke(app, arguments, input=f"days,failed,count\n{text}").stdout)


@pytest.mark.slow
def test_few_failures_get_calibrated_bounds_unless_a_method_is_named():
    text = "230,1,1\n260,1,1\n365,0,19998"
    fit = jl.fit("weibull", jl.Lifetimes([230, 260, 365], [1, 1, 0], [1, 1, 19998]))
    for method, options in (("calibrated", ()), ("transformed", ("--interval", "transformed"))):
        found = field(text, "--side", "lower", *options)
        b10 = next(row for row in found["targets"] if row["target"] == "Q(0.1)")
        bound = fit.interval(jl.Quantile(0.1), method=method, side="lower")[0]
        assert (b10["lower"], b10["upper"]) == (pytest.approx(bound), "Infinity")
        said = " ".join(found["findings"])
        assert "95% lower confidence bound" in said
        assert ("calibrated by simulation" in said) == (method == "calibrated")
    assert "No fit test rejects" in said
    assert [row["rank"] for row in found["predictions"]] == [1, 2, 3]


@pytest.mark.slow
def test_a_test_with_no_failures_gets_its_bounds():
    said = " ".join(field("1000,0,20")["findings"])
    assert "at least 86.0% do so, whatever the distribution" in said
    assert "B10" not in said
    found = field("1000,0,20", "--fixed", "shape=2")
    assert found["fit"]["estimates"][1]["lower"] == pytest.approx((20e6 / math.log(20)) ** 0.5)
    assert "assumes shape = 2" in found["findings"][0]
    assert "With 95% confidence, the B10 life is at least 838 days." in found["findings"]
