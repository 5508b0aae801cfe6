"""Measures against exact theory, each within four of its own Monte Carlo errors."""

import numpy as np
import pytest
from numpyro import distributions as dist
from scipy import special, stats

import jaxlife as jl
from tests.support import quietly


def agrees(row, **exact):
    for name, value in exact.items():
        assert abs(row[name] - value) < 4 * row[f"{name}_mcse"], (name, row[name], value)


def rows(frame):
    return frame.set_index(["estimator", "target"]).T


def test_the_lognormal_mle():
    n, sigma, count = 8, 0.7, 40_000
    found = rows(jl.study(jl.LogNormal(1.0, sigma), n=n, replications=count).table())
    mu, spread = found["mle", "mu"], found["mle", "sigma"]
    sd = sigma / np.sqrt(n)
    estimate = stats.chi(n - 1, scale=sd)
    z = stats.norm.isf(0.025)
    agrees(
        mu,
        bias=0,
        median_bias=0,
        mse=sd**2,
        rmse=sd,
        mae=sd * np.sqrt(2 / np.pi),
        empirical_se=sd,
        model_se=sd * np.sqrt((n - 1) / n),
        coverage=1 - 2 * stats.t(n - 1).sf(z * np.sqrt((n - 1) / n)),
        width=2 * z * estimate.mean() / np.sqrt(n),
    )
    agrees(
        spread,
        bias=estimate.mean() - sigma,
        relative_bias=estimate.mean() / sigma - 1,
        median_bias=estimate.median() - sigma,
        mse=estimate.var() + (estimate.mean() - sigma) ** 2,
    )
    errors = {"bias": 1, "median_bias": np.sqrt(np.pi / 2), "mse": sd * np.sqrt(2)}
    errors |= {"rmse": np.sqrt(0.5), "empirical_se": np.sqrt(0.5), "mae": np.sqrt(1 - 2 / np.pi)}
    for name, factor in errors.items():
        loose = 0.15 if name == "median_bias" else 0.04
        assert mu[f"{name}_mcse"] == pytest.approx(factor * sd / np.sqrt(count), rel=loose)
    assert (mu["used"], mu["failed"], mu["dominated"]) == (count, 0, "")


def test_the_record_value_mle_and_its_infinite_risks():
    truth, scheme = jl.family("eiw")(alpha=2.0, beta=1.0, gamma=3.0), jl.schemes.LowerRecords()
    result = quietly(jl.study, truth, n=[3, 12], scheme=scheme, fixed="beta", replications=20_000)
    table = result.table(losses=[jl.Linex(1), jl.Linex(-1)]).set_index(["n", "target"]).T
    agrees(table[12, "gamma"], bias=12 * 3 / (12 - 2) - 3)
    assert table[12, "gamma"]["failed"] == 0
    flagged = table[12, "gamma"]["dominated"].split(", ")
    assert "risk_linex(1)" in flagged
    assert not {"bias", "mse", "risk_linex(-1)"} & {*flagged}
    assert "mse" in table[3, "gamma"]["dominated"].split(", ")


@pytest.mark.parametrize("engine", ["quadrature", "soland"])
def test_conjugate_bayes_estimators_and_their_paired_difference(engine):
    n, rate, (a, b), c = 10, 2.0, (3.0, 2.0), 1.5
    bayes = jl.Bayes(
        [jl.SquaredError(), jl.Linex(c)],
        priors={"shape": dist.Gamma(a, b)},
        engine=engine,
        interval="equal_tailed",
        name="b",
    )
    # The sum of log(1 + t) is gamma, with the shape for its rate.
    truth = jl.Lomax(shape=rate, scale=1.0)
    result = jl.study(truth, n=n, estimators=bayes, fixed="scale", replications=4000)
    total = stats.gamma(n, scale=1 / rate)
    rules = {
        "b": lambda s: (a + n) / (b + s),
        "b linex(1.5)": lambda s: (a + n) / c * np.log1p(c / (b + s)),
    }
    risks, found = {}, rows(result.table())
    ends = special.gammaincinv(a + n, [0.025, 0.975]) / rate - b
    for label, rule in rules.items():
        mse = total.expect(lambda s, rule=rule: (rule(s) - rate) ** 2)
        risks[label] = total.expect(
            lambda s, rule=rule: np.expm1(c * (rule(s) - rate)) - c * (rule(s) - rate)
        )
        exact = {
            "mse": mse,
            "risk_linex(1.5)": risks[label],
            "coverage": np.diff(total.cdf(ends))[0],
        }
        agrees(found[label, "shape"], **exact)
    gap = result.differences("b", losses=jl.Linex(c)).iloc[0]
    agrees(gap, difference=risks["b linex(1.5)"] - risks["b"])
    assert gap["difference_mcse"] < found["b", "shape"]["risk_linex(1.5)_mcse"]


def test_a_wrong_family_has_the_bias_of_its_limit():
    truth = jl.Weibull(2.0, 3.0)
    result = jl.study(truth, n=20, family="exponential", targets=[jl.Mean(), jl.Quantile(0.1)])
    mean = 3 * special.gamma(1.5)
    found = rows(result.table())
    agrees(found["mle", "mean"], bias=0)
    agrees(found["mle", "Q(0.1)"], bias=-np.log(0.9) * mean - 3 * np.sqrt(-np.log(0.9)))
