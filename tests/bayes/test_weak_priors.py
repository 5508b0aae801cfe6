"""The default priors for data that are not a complete sample."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from numpyro import distributions as dist
from scipy import stats

import jaxlife as jl
from jaxlife.bayes.density.choice import density_of
from jaxlife.bayes.estimates.sampled import Sampled
from jaxlife.bayes.priors.prior import read_priors
from jaxlife.data.reading import as_batch
from jaxlife.models.model import Plain
from jaxlife.models.options import Task
from scripts import posterior_coverage
from tests.bayes import grids
from tests.support import define, quietly, reference

slow = pytest.mark.slow
FIELD = {case["kind"]: case for case in reference("field_cases")}
FLEET = jl.Lifetimes(**FIELD["default_prior_strong"]["data"])
NO_FAILURES = jl.Lifetimes(**FIELD["zero_failure_posterior"]["data"])
TIMES = np.array([3.1, 4.0, 6.2, 7.7, 9.0, 12.5])
DATA = {
    "fleet": FLEET,
    "half": jl.Lifetimes([*TIMES, 13], [1] * 6 + [0], [1] * 6 + [6]),
    "late": jl.Lifetimes([*TIMES, 13, 13], [1] * 6 + [0, 0], [1] * 6 + [90, 70], [2, 2, 5, 2] * 2),
    "inspected": jl.Lifetimes.intervals(
        [0, 10, 20, 25, 30], [10, 20, 30, 25, np.inf], [1, 2, 4, 1, 500], [0, 0, 5, 0, 0]
    ),
    "upper": jl.Records.upper(TIMES),
    "lower": jl.Records.lower(TIMES[::-1]),
}
LINEAR_RATE = define({"a": (), "b": ()}, logsf=lambda self, t: -self.a * t - self.b * t**2)
FAMILIES = {"exponentiated": jl.generators.exponentiated("exponential"), "own": LINEAR_RATE}


def expected(kind, data, posterior):
    if kind in ("gcr", "own"):
        return (grids.gcr if kind == "gcr" else grids.linear_rate)(data, posterior)
    return grids.two_parameters(kind, data, posterior)


def test_five_failures_in_a_fleet_give_no_verdict_of_wear_out():
    posterior = jl.integrate("weibull", FLEET)
    flat = FIELD["default_prior_strong"]["expected"]
    flat = flat["shape_with_flat_prior_on_log_cumulative_hazard"]
    assert posterior.estimate("shape") == pytest.approx(flat["mean"], rel=0.01)
    found = posterior.interval("shape", method="equal_tailed")
    assert found == pytest.approx(flat["equal_tailed"], rel=0.03)
    assert "prior" not in posterior.message


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("weibull", ["fleet", "half"]),
        pytest.param("weibull", ["inspected", "lower"], marks=slow),
        pytest.param("lognormal", ["fleet", "half"], marks=slow),
        pytest.param("gcr", ["fleet", "half"], marks=slow),
        pytest.param("exponentiated", ["upper"], marks=slow),
        pytest.param("own", ["late"], marks=slow),
    ],
)
def test_the_density_is_the_documented_one(kind, names):
    for name in names:
        posterior = jl.integrate(FAMILIES.get(kind, kind), DATA[name], fallback=False)
        assert grids.gaps(posterior, expected(kind, DATA[name], posterior)) < 0.01


@slow
def test_a_prior_on_the_scale_means_what_it_says():
    priors = {"shape": dist.Gamma(2, 1), "scale": dist.Uniform(0, 1e5)}
    same = {"shape": stats.gamma(2), "scale": stats.uniform(0, 1e5)}
    posterior = jl.integrate("weibull", DATA["half"], priors=priors)
    grid = grids.two_parameters("weibull", DATA["half"], posterior, same)
    assert grids.gaps(posterior, grid) < 0.01
    assert posterior.log_marginal_likelihood == pytest.approx(grid.log_evidence, abs=0.01)


@slow
@pytest.mark.parametrize(
    ("name", "share", "scipy"),
    [
        ("gcr", 0.0, lambda a, beta, lam: stats.burr12(lam, a, scale=beta ** (-1 / lam))),
        ("gcr", 1.0, lambda a, beta, lam: stats.burr12(lam, a, scale=beta ** (-1 / lam))),
        ("exponentiated_weibull", None, stats.exponweib),
    ],
)
@pytest.mark.usefixtures("x64")
def test_every_chart_carries_the_joint_density_of_ones_own_priors(name, share, scipy):
    family, data = jl.family(name), DATA["inspected"]
    priors = read_priors(Plain(family), dict.fromkeys(family.parameter_names, dist.HalfCauchy(2.0)))
    task = Task.of(as_batch(data).groups[0], {})
    density = density_of(Plain(family), task, priors, unit_share=share).for_nuts()

    @jax.jit
    def at(point):
        def values(x):
            d = density.chart.distribution(x)
            return jax.numpy.stack([d._natural(each) for each in family.parameter_names])

        return values(point), jax.jacfwd(values)(point), density.log_density(point)

    for point in np.random.default_rng(0).uniform(-1, 1, (3, 3)):
        values, slopes, found = map(np.asarray, at(point))
        named = dict(zip(family.parameter_names, values, strict=True))
        d = scipy(*values) if name == "gcr" else scipy(named["a"], named["c"], 0, named["scale"])
        joint = grids.loglik(d, data) + stats.halfcauchy(scale=2).logpdf(values).sum()
        assert found + density.log_constant == pytest.approx(joint + np.linalg.slogdet(slopes)[1])


@pytest.mark.parametrize("family", ["lindley", pytest.param("cep", marks=slow)])
@pytest.mark.usefixtures("x64")
def test_a_start_is_where_it_was_asked_for(family):
    family = jl.family(family)
    density = density_of(Plain(family), Task.of(as_batch(FLEET).groups[0], {}), {}).for_nuts()
    given = dict(zip(family.parameter_names[::-1], np.array([0.3, -9.0, -0.2]), strict=False))
    point = density.point(given, np.zeros(len(given)))
    assert density.chart.distribution(point)._unconstrained == pytest.approx(given)


def test_counts_and_units_change_nothing():
    time, event, count = [*TIMES, 13], [1] * 6 + [0], [2, 1, 1, 1, 1, 1, 9]
    repeated = np.repeat(time, count), np.repeat(event, count)
    posterior = jl.integrate(
        "weibull",
        [
            jl.Lifetimes(time, event, count),
            jl.Lifetimes(*repeated),
            jl.Lifetimes(np.multiply(time, 1e-9), event, count),
        ],
    )
    assert_allclose(posterior.estimate("shape"), posterior.estimate("shape")[0], rtol=1e-6)
    assert_allclose(posterior.estimate("scale") / [1, 1, 1e-9], posterior.estimate("scale")[0])


def test_each_data_set_of_a_batch_prints_its_own_priors():
    whole = jl.Lifetimes(TIMES, count=[2, 1, 1, 1, 1, 1])
    posterior = jl.integrate("weibull", [whole, FLEET, NO_FAILURES])
    assert [posterior[i].priors["scale"] for i in range(3)] == [
        "scale/m ~ LogNormal(0, 2) (default)",
        "H(m) ~ LogNormal(h, 3), tapered by log(scale/u) ~ StudentT(4r, 0, 2+g^2) (default)",
        "H(m) ~ LogNormal(h, 3) (default)",
    ]
    assert posterior.priors["shape"] == "shape ~ LogNormal(0, 2) (default)"
    assert "LogNormal(0, 2) for complete samples, or H(m)" in posterior.priors["scale"]
    m = stats.gmean(FLEET.time[:5])
    assert f"m = {m:.4g} is the geometric mean failure time" in posterior[1].summary().notes[-2]

    shape, scale = grids.axes((-2, 3, 200), (-1, 6, 300))
    likelihood = grids.loglik(stats.weibull_min(np.exp(shape), scale=np.exp(scale)), whole)
    log_m = np.average(np.log(TIMES), weights=whole.count)
    log_prior = stats.norm.logpdf(shape, 0, 2) + stats.norm.logpdf(scale, log_m, 2)
    grid = grids.Grid.of({"shape": shape, "scale": scale}, likelihood + log_prior)
    assert grids.gaps(posterior[0], grid) < 0.01


def assert_bounds_as_jeffreys_does(posterior):
    assert posterior.converged
    lower, _ = posterior.interval(jl.Reliability(1000.0), side="lower")
    assert 1 - lower == pytest.approx(stats.beta.ppf(0.95, 0.5, 20.5), rel=0.35)
    assert "No unit failed" in posterior.message


@pytest.mark.parametrize("method", [jl.integrate, pytest.param(jl.sample, marks=slow)])
def test_no_failures_leave_the_shape_to_its_prior(method):
    posterior = method("weibull", NO_FAILURES)
    assert_bounds_as_jeffreys_does(posterior)
    quartiles = posterior.interval("shape", level=0.5, method="equal_tailed")
    assert quartiles == pytest.approx(stats.lognorm(2).ppf([0.25, 0.75]), rel=0.15)
    assert posterior.prior_sensitivity("shape").share == pytest.approx(1, abs=0.15)
    assert "The prior, more than the data, decides shape and scale." in posterior.message


@slow
@pytest.mark.parametrize("family", ["chen", "gcr"])
def test_no_failures_bound_the_reliability_in_any_family(family):
    assert_bounds_as_jeffreys_does(jl.integrate(family, NO_FAILURES))


def test_a_summary_does_not_print_a_mean_that_only_the_last_node_decides():
    table = jl.integrate("weibull", FLEET).summary()
    assert table.loc["scale", "mean"] == np.inf
    assert np.isfinite(table.loc["shape"]).all()
    assert any("go by the median" in note for note in table.notes)
    assert jl.integrate("weibull", DATA["half"]).decision("scale").reliable


def test_the_mode_of_draws_that_span_many_decades():
    draws = np.random.default_rng(0).lognormal(0, 3, (1, 4000))
    # The true mode is exp(-9), below all but a thousandth of the mass.
    assert Sampled(draws, 4).mode() < stats.lognorm(3).ppf(0.05)


@pytest.mark.parametrize(("scheme", "shape", "units"), [("type_ii", 0.5, 10**6), ("ties", 5, 10)])
def test_intervals_cover(scheme, shape, units):
    misses = posterior_coverage.misses("weibull", scheme, shape, units, 300)
    assert np.all(misses <= [0.1, 0.1, 0])


@slow
def test_nuts_converges_on_one_or_two_failures():
    data = [jl.Lifetimes([t, 260, 365], [1, 1, 0], [k, 1, 998]) for t in (9, 230) for k in (0, 1)]
    assert jl.sample("weibull", data).converged.all()


@slow
def test_nuts_keeps_clear_of_the_upper_end_that_cep_tends_to():
    samples = jl.ComplementaryExponentialPower(2.5, 1, 0.5).sample((6, 15), seed=1)
    sampled, exact = jl.sample("cep", samples), jl.integrate("cep", samples)
    assert not sampled.divergences.any()
    for name in sampled.priors:
        median = exact.estimate(name, loss=jl.AbsoluteError())
        below = (sampled.draws[name] < median[:, None, None]).mean(axis=(1, 2))
        assert_allclose(below, 0.5, atol=0.05)


def test_units_that_never_ran_give_no_posterior():
    data = jl.Lifetimes([[0, 0], [90, 365]], [[0, 0], [1, 0]], [3, 50])
    status = quietly(jl.integrate, "weibull", data).status
    assert status.tolist() == [jl.Status.TOO_LITTLE_DATA, jl.Status.CONVERGED]


@slow
@np.errstate(all="ignore")
def test_the_shape_after_a_late_entry():
    """Its tail toward 0 needs a grid in closed form: there SciPy's scale would underflow."""
    data = DATA["late"]
    posterior = jl.integrate("weibull", data, fallback=False)
    log_m, h, _ = grids.letters(posterior)
    x, u = grids.axes((-12, 4, 800), (h - 8, h + 16, 600))
    k, failed = np.exp(x), data.upper < np.inf
    ends, entries = np.log(data.lower) - log_m, np.log(data.entry) - log_m
    exposure = (np.exp(k * ends) - np.exp(k * entries)) @ data.count[:, None]
    log_density = failed.sum() * (x + u) + k * ends[failed].sum() - np.exp(u) * exposure
    log_density += stats.norm.logpdf(x, 0, 2) + stats.norm.logpdf(u, h, 3) + grids.unseen(data) * x
    log_density += grids.taper(data, posterior, log_m - u / k)
    weight = np.exp(log_density - log_density.max()).sum(axis=1)
    mean = np.average(k.ravel(), weights=weight)
    assert posterior.estimate("shape") == pytest.approx(mean, rel=1e-3)
    assert "tilted by" in repr(posterior).replace("\n", " ")
