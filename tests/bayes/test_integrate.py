import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import special, stats

import jaxlife as jl
from scripts.check_quadrature import gcr_on_a_grid
from tests.support import PAPER_POSTERIORS, paper_priors, quietly

slow = pytest.mark.slow
WEIBULL = jl.Weibull(1.5, 2.0)
PRIORS = {"shape": dist.Gamma(3, 2), "scale": dist.Uniform(0, 12)}
X = WEIBULL.sample(14, seed=1)


def on_a_grid(log_joint, *axes):
    """The log evidence, and each variable's mean and SD, by the midpoint rule."""
    points = [lower + (upper - lower) * (np.arange(n) + 0.5) / n for lower, upper, n in axes]
    mesh = np.meshgrid(*points, indexing="ij", sparse=True)
    with np.errstate(all="ignore"):
        logs = np.nan_to_num(log_joint(*mesh), nan=-np.inf)
    weights = special.softmax(logs)
    means = [(weights * x).sum() for x in mesh]
    sds = [np.sqrt((weights * (x - m) ** 2).sum()) for x, m in zip(mesh, means, strict=True)]
    return special.logsumexp(logs) + sum(np.log(p[1] - p[0]) for p in points), means, sds


def assert_matches(posterior, expected, tolerance=2e-3):
    log_evidence, means, sds = expected
    assert posterior.converged
    assert not posterior.fell_back
    assert posterior.log_marginal_likelihood == pytest.approx(log_evidence, abs=tolerance)
    for name, mean, sd in zip(posterior.priors, means, sds, strict=True):
        assert posterior.estimate(name) == pytest.approx(mean, abs=tolerance * sd)


@pytest.mark.parametrize("family", ["gcr", *(pytest.param(f, marks=slow) for f in ("kwhc", "cep"))])
def test_the_papers_posteriors(family):
    case = PAPER_POSTERIORS[family]
    posterior = jl.integrate(family, jl.datasets.load(case["data"]), priors=paper_priors(family))
    assert posterior.converged
    assert not posterior.fell_back
    curves = {jl.Reliability(case["t"]): case["sf"], jl.Hazard(case["t"]): case["hazard"]}
    for target, expected in (case["params"] | curves).items():
        assert abs(posterior.estimate(target) - expected["mean"]) < 0.02 * expected["sd"]
        assert posterior.interval(target) == pytest.approx(expected["hpd95"], rel=0.03)
        tails = posterior.interval(target, method="equal_tailed")
        assert tails == pytest.approx(expected["quantiles"][::4], rel=0.03)


@slow
def test_a_ridge_that_runs_to_a_shape_in_the_thousands():
    samples = jl.GeneralizedCompoundRayleigh(2.07, 0.0287, 1.43).sample((5, 15), seed=15)
    posterior = jl.integrate("gcr", samples, priors=paper_priors("gcr"), fallback=False)
    means, sds = np.stack([gcr_on_a_grid(x) for x in samples], axis=1)
    found = np.transpose([quietly(posterior.estimate, name) for name in posterior.priors])
    assert means[0, 2] > 100
    assert np.all(np.abs(found - means) < 0.01 * sds)


SCHEMES = {
    "complete": (X, lambda d: sum(d.logpdf(x) for x in X)),
    "censored": (
        jl.Lifetimes(np.minimum(X, 2.0), X < 2, entry=X / 10),
        lambda d: sum((d.logpdf(x) if x < 2 else d.logsf(2.0)) - d.logsf(x / 10) for x in X),
    ),
    "intervals": (
        jl.Lifetimes.intervals([0, 1, 2], [1, 2, np.inf], count=[4, 6, 5]),
        lambda d: 4 * d.logcdf(1) + 6 * np.log(d.sf(1) - d.sf(2)) + 5 * d.logsf(2),
    ),
    "records": (
        jl.Records.upper([1.0, 2.5, 3.0, 4.5]),
        lambda d: sum(d.logpdf(x) - d.logsf(x) for x in (1.0, 2.5, 3.0)) + d.logpdf(4.5),
    ),
}


@pytest.mark.parametrize(
    "scheme", ["complete", *(pytest.param(name, marks=slow) for name in list(SCHEMES)[1:])]
)
def test_each_scheme_matches_a_plain_grid(scheme):
    data, loglik = SCHEMES[scheme]

    def log_joint(shape, scale):
        log_prior = stats.gamma.logpdf(shape, 3, scale=0.5) - np.log(12)
        return log_prior + loglik(stats.weibull_min(shape, scale=scale))

    expected = on_a_grid(log_joint, (0, 9, 400), (0, 12, 800))
    assert_matches(quietly(jl.integrate, "weibull", data, priors=PRIORS), expected)


@slow
@pytest.mark.parametrize("conjugate", [True, False], ids=["two dimensions", "three"])
def test_a_power_is_right_whether_or_not_it_integrates_out(conjugate):
    alpha = (dist.Gamma(5, 2), stats.gamma(5, scale=0.5))
    alpha = (
        alpha if conjugate else (dist.LogNormal(0.7, 0.4), stats.lognorm(0.4, scale=np.exp(0.7)))
    )
    priors = {"alpha": alpha[0], "beta": dist.Uniform(0, 1.5), "lam": dist.Gamma(8, 4)}

    def log_joint(a, b, lam):
        log_prior = alpha[1].logpdf(a) - np.log(1.5) + stats.gamma.logpdf(lam, 8, scale=0.25)
        return log_prior + sum(stats.burr12.logpdf(x, lam, a, scale=b ** (-1 / lam)) for x in X)

    expected = on_a_grid(log_joint, (0, 14, 90), (0, 1.5, 250), (0, 6, 50))
    assert_matches(jl.integrate("gcr", X, priors=priors), expected)


@slow
def test_a_normal_posterior_for_a_real_parameter():
    posterior = jl.integrate("lognormal", X, fixed={"sigma": 0.5}, priors={"mu": dist.Normal(1, 2)})
    precision = 1 / 4 + 4 * len(X)
    exact = stats.norm((1 / 4 + 4 * np.log(X).sum()) / precision, precision**-0.5)
    logs = stats.multivariate_normal(np.ones(len(X)), 4 + 0.25 * np.eye(len(X)))
    log_evidence = logs.logpdf(np.log(X)) - np.log(X).sum()
    assert_matches(posterior, (log_evidence, [exact.mean()], [exact.std()]), 1e-6)
    assert posterior.interval("mu") == pytest.approx(exact.interval(0.95), abs=1e-3 * exact.std())


def test_a_batch_gives_what_each_data_set_gives_alone(compilations):
    batch = WEIBULL.sample((2, 3, 14), seed=2)
    batch[1, 0, 3] = -1
    alone = jl.integrate("weibull", batch[1, 2], priors=PRIORS)
    compilations.clear()
    with pytest.warns(jl.InferenceWarning, match="1 invalid data"):
        together = jl.integrate("weibull", batch, priors=PRIORS)
    jl.integrate("weibull", batch[0], priors=PRIORS | {"shape": dist.Gamma(4, 3)})
    assert not [name for name in compilations if "lambda" in name]
    assert together.converged.tolist() == [[True] * 3, [False, True, True]]
    assert together.estimate(jl.Hazard([1, 2]))[1, 2] == pytest.approx(
        alone.estimate(jl.Hazard([1, 2]))
    )
    assert np.isnan(together.estimate("shape")[1, 0])
    assert len(together.summary()) == 12


@pytest.mark.parametrize(("bounds", "side"), [((0, 1.5), "upper"), ((3.5, 9), "lower")])
def test_a_posterior_against_a_bound_is_right_and_gets_a_warning(bounds, side):
    with pytest.warns(jl.InferenceWarning, match=f"scale piles up against its prior's {side}"):
        posterior = jl.integrate("weibull", X, priors=PRIORS | {"scale": dist.Uniform(*bounds)})

    def log_joint(shape, scale):
        log_prior = stats.gamma.logpdf(shape, 3, scale=0.5) - np.log(np.ptp(bounds))
        return log_prior + SCHEMES["complete"][1](stats.weibull_min(shape, scale=scale))

    assert_matches(posterior, on_a_grid(log_joint, (0, 6, 200), (*bounds, 1000)))


@slow
def test_a_tolerance_that_is_missed_falls_back_to_nuts_or_says_so():
    exact = jl.integrate("weibull", X, priors=PRIORS).decision("shape")
    fallen = jl.integrate("weibull", X, priors=PRIORS, tolerance=1e-15)
    found = fallen.decision("shape")
    assert fallen.fell_back
    assert fallen.converged
    assert 0 < abs(found.estimate - exact.estimate) < 4 * found.error
    assert np.isnan(fallen.log_marginal_likelihood)
    with pytest.warns(jl.InferenceWarning, match="fallback=True"):
        assert not jl.integrate(
            "weibull", X, priors=PRIORS, tolerance=1e-15, fallback=False
        ).converged


@slow
def test_default_priors_are_free_of_units_and_give_no_marginal_likelihood(bladder):
    units = np.array([1.0, 1e-6, 1e9])
    posterior = jl.integrate("gcr", units[:, None] * bladder)
    reliabilities = np.diag(posterior.estimate(jl.Reliability(3 * units)))
    assert reliabilities == pytest.approx(np.full(3, reliabilities[0]), rel=1e-6)
    with pytest.raises(jl.DataError, match="Pass one for alpha and beta and lam"):
        _ = posterior.log_marginal_likelihood


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"priors": {"shape": dist.Normal(0, 1)}}, "shape"),
        ({"priors": {"shap": dist.Gamma(1, 1)}}, "Did you mean 'shape'"),
        ({"tolerance": 0}, "tolerance"),
        ({"data": np.ones((300_000, 2))}, "Split the batch"),
    ],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises(jl.DataError, match=words):
        jl.integrate("weibull", **{"data": X} | options)


def test_tracing_is_refused():
    with pytest.raises(TypeError, match="cannot run inside jit"):
        jax.jit(lambda x: jl.integrate("weibull", x))(X)


@pytest.mark.parametrize("engine", ["integrate", "soland"])
def test_a_target_that_may_be_infinite_has_its_exact_quantiles_and_mode(engine):
    times = np.array([0.3, 0.5, 0.7, 0.9, 1e9])
    x, prior = np.repeat(times[:, None], 10, axis=1), dist.Gamma(2, 1)
    if engine == "integrate":
        posterior = jl.integrate("lomax", x, fixed={"scale": 1.0}, priors={"shape": prior})
    else:
        posterior = jl.soland(x, family="lomax", scale=[1.0], shape=prior)
    # The mean is 1 / (shape - 1), and infinite for a shape below 1.
    rate = 1 + 10 * np.log1p(times)
    shape = stats.gamma(12, scale=1 / rate)

    def quantile(level):
        return np.where(shape.isf(level) > 1, 1 / (shape.isf(level) - 1), np.inf)

    splits = np.linspace(1e-9, 0.05 - 1e-9, 5001)[:, None]
    shortest = np.argmin(quantile(splits + 0.95)[:, :3] - quantile(splits)[:, :3], axis=0)
    upper = [quantile(splits[best] + 0.95)[i] for i, best in enumerate(shortest)]
    means = np.geomspace(0.1, 10, 20001)[:, None]
    modes = means[np.argmax(shape.pdf(1 + 1 / means) / means**2, axis=0), 0]

    equal_tailed = quietly(posterior.interval, jl.Mean(), method="equal_tailed")
    assert equal_tailed[1] == pytest.approx(quantile(0.975), rel=0.01)
    assert quietly(posterior.interval, jl.Mean())[1] == pytest.approx(
        [*upper, np.inf, np.inf], rel=0.02
    )
    found = quietly(posterior.estimate, jl.Mean(), loss=jl.ZeroOne())
    assert found[:4] == pytest.approx(modes[:4], rel=0.01)
    assert found[4] == np.inf


def test_a_certain_survival_is_never_more_than_1():
    samples = jl.Weibull(3.0, 10.0).sample((40, 20), seed=0)
    means = jl.integrate("weibull", samples).estimate(jl.Reliability(1e-200))
    assert 1 - 1e-12 < means.min() <= means.max() <= 1
