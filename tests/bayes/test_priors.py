"""Users' priors against SciPy: their ranges and densities, and the posteriors that they give."""

import functools
import itertools
import pickle

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from numpyro import distributions as dist
from numpyro.distributions import constraints
from numpyro.distributions import transforms as tr
from scipy import integrate, stats

import jaxlife as jl
from jaxlife.bayes.priors.formula import formula
from jaxlife.bayes.priors.prior import read_priors
from jaxlife.models.model import Plain
from tests.support import quietly

INF = np.inf
X = np.array([0.31, 0.52, 0.74, 0.95, 1.13, 1.42, 1.9, 2.6])
Transformed = dist.TransformedDistribution


def unlike(weights, *components, **options):
    return dist.MixtureGeneral(dist.Categorical(np.array(weights)), list(components), **options)


def alike(weights, components):
    return dist.MixtureSameFamily(dist.Categorical(np.array(weights)), components)


def blend(*parts):
    return lambda v: sum(weight * law.pdf(v) for weight, law in parts)


def between(low, high):
    return stats.uniform(low, high - low)


class Odds(tr.ParameterFreeTransform):
    """x / (1 + x), which is NaN at infinity."""

    domain, codomain = constraints.positive, constraints.unit_interval

    def __call__(self, x):
        return x / (1 + x)

    def _inverse(self, y):
        return y / (1 - y)

    def log_abs_det_jacobian(self, x, *_):
        return -2 * jax.numpy.log1p(x)


# A prior, its density, and the ends of its range with any jumps between them.
CASES = {
    "exp": (
        Transformed(dist.Uniform(0, 1), tr.ExpTransform()),
        stats.loguniform(1, np.e).pdf,
        [1, np.e],
    ),
    "stretched beta": (
        Transformed(dist.Beta(2, 3), tr.AffineTransform(1, 4)),
        stats.beta(2, 3, 1, 4).pdf,
        [1, 5],
    ),
    "shifted gamma": (
        Transformed(dist.Gamma(2, 1), tr.AffineTransform(1, 0.5)),
        stats.gamma(2, 1, 0.5).pdf,
        [1, INF],
    ),
    "mirrored gamma": (
        Transformed(dist.Gamma(2, 1), tr.AffineTransform(3, -1)),
        lambda v: stats.gamma(2).pdf(3 - v),
        [-INF, 3],
    ),
    "falling chain": (
        Transformed(dist.Exponential(2), [tr.AffineTransform(1, -1), tr.ExpTransform()]),
        stats.powerlaw(2, scale=np.e).pdf,
        [0, np.e],
    ),
    "composed": (
        Transformed(
            dist.Normal(0, 1),
            tr.ComposeTransform([tr.SigmoidTransform(), tr.AffineTransform(0, 4)]),
        ),
        stats.johnsonsb(0, 1, scale=4).pdf,
        [0, 4],
    ),
    "reciprocal": (
        Transformed(dist.Uniform(0, 2), tr.PowerTransform(-1)),
        stats.pareto(1, scale=0.5).pdf,
        [0.5, INF],
    ),
    "log": (
        Transformed(dist.Pareto(1, 3), tr.ExpTransform().inv),
        stats.expon(0, 1 / 3).pdf,
        [0, INF],
    ),
    "own transform": (
        Transformed(dist.Gamma(2, 1), Odds()),
        lambda v: stats.gamma(2).pdf(v / (1 - v)) / (1 - v) ** 2,
        [0, 1],
    ),
    "levy": (dist.Levy(0.5, 2), stats.levy(0.5, 2).pdf, [0.5, INF]),
    "truncated and shifted": (
        Transformed(dist.TruncatedNormal(0, 1, low=-1, high=2), tr.AffineTransform(2, 1)),
        stats.truncnorm(-1, 2, 2).pdf,
        [1, 4],
    ),
    "truncated at infinity": (
        dist.TruncatedNormal(1, 2, low=0, high=INF),
        stats.truncnorm(-0.5, INF, 1, 2).pdf,
        [0, INF],
    ),
    "folded normal": (dist.FoldedDistribution(dist.Normal(-2, 1)), stats.foldnorm(2).pdf, [0, INF]),
    "folded uniform": (
        dist.FoldedDistribution(dist.Uniform(-1, 3)),
        blend((0.25, between(0, 1)), (0.75, between(0, 3))),
        [0, 1, 3],
    ),
    "folded negative": (dist.FoldedDistribution(dist.Uniform(-3, -2)), between(2, 3).pdf, [2, 3]),
    "improper positive": (
        dist.ImproperUniform(constraints.positive, (), ()),
        np.ones_like,
        [0, INF],
    ),
    "improper interval": (
        dist.ImproperUniform(constraints.interval(1, 2), (), ()),
        np.ones_like,
        [1, 2],
    ),
    "improper log": (
        Transformed(dist.ImproperUniform(constraints.real, (), ()), tr.ExpTransform()),
        np.reciprocal,
        [0, INF],
    ),
    "masked": (dist.HalfNormal(1).mask(False), np.ones_like, [0, INF]),
    "gap": (
        unlike([0.7, 0.3], dist.Uniform(0.5, 1), dist.Uniform(2, 3)),
        blend((0.7, between(0.5, 1)), (0.3, between(2, 3))),
        [0.5, 1, 2, 3],
    ),
    "unlike": (
        unlike(
            [0.5, 0.5], dist.Uniform(0.2, 0.8), dist.Pareto(1.5, 3), support=constraints.positive
        ),
        blend((0.5, between(0.2, 0.8)), (0.5, stats.pareto(3, scale=1.5))),
        [0.2, 0.8, 1.5, INF],
    ),
    "no weight": (
        unlike([0.0, 1.0], dist.Uniform(-5, 1), dist.Uniform(2, 3)),
        between(2, 3).pdf,
        [2, 3],
    ),
    "valley": (
        alike([0.5, 0.5], dist.LogNormal(np.log([0.8, 2.5]), 0.02)),
        blend(*((0.5, stats.lognorm(0.02, scale=s)) for s in (0.8, 2.5))),
        [0, 0.7, 0.9, 2.2, 2.8, INF],
    ),
    "transformed components": (
        alike(
            [0.4, 0.6],
            Transformed(
                dist.Beta(2, 2), tr.AffineTransform(np.array([0.5, 3]), np.array([0.5, -1]))
            ),
        ),
        blend((0.4, stats.beta(2, 2, 0.5, 0.5)), (0.6, stats.beta(2, 2, 2, 1))),
        [0.5, 1, 2, 3],
    ),
    "transformed mixture": (
        Transformed(
            unlike([0.5, 0.5], dist.Uniform(-1, 0), dist.Uniform(0.5, 1)), tr.ExpTransform()
        ),
        blend((0.5, stats.loguniform(1 / np.e, 1)), (0.5, stats.loguniform(np.e**0.5, np.e))),
        [1 / np.e, 1, np.e**0.5, np.e],
    ),
    "kernel estimate": (
        alike(np.full(40, 0.025), dist.Gamma(np.linspace(2, 9, 40), 3)),
        blend(*((0.025, stats.gamma(a, scale=1 / 3)) for a in np.linspace(2, 9, 40))),
        [0, INF],
    ),
}


def read(given):
    return read_priors(Plain(jl.LogNormal), {"mu": given})["mu"]


def area(function, cuts, upto=INF):
    spans = [(a, min(b, upto)) for a, b in itertools.pairwise(cuts) if a < upto]
    return sum(integrate.quad(function, a, b, epsabs=0, epsrel=1e-9)[0] for a, b in spans)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.usefixtures("x64")
def test_a_prior_has_its_true_range_and_density(name):
    given, pdf, cuts = CASES[name]
    prior = read(given)
    assert_allclose([prior.lower, prior.upper], [cuts[0], cuts[-1]], rtol=1e-15)
    assert prior.is_proper == (not name.startswith(("improper", "masked")))
    values = np.linspace(-1.013, 6, 40)
    inside = (values > cuts[0]) & (values < cuts[-1])
    found = jax.jit(jax.vmap(prior.log_prob))(values)
    assert_allclose(np.exp(found[inside]), pdf(values[inside]), rtol=1e-6, atol=1e-300)
    assert np.all(found[~inside] == -INF)


@pytest.mark.parametrize(
    "name",
    [
        "mirrored gamma",
        "falling chain",
        "truncated at infinity",
        "levy",
        "folded uniform",
        "unlike",
    ],
)
@pytest.mark.usefixtures("x64")
def test_a_traced_prior_has_the_same_range_and_density(name):
    def mapped(given):
        return jax.vmap(read(given).constrain)(np.linspace(-3, 3, 7))

    given = CASES[name][0]
    assert_allclose(jax.jit(mapped)(given), jax.jit(lambda: mapped(given))(), rtol=1e-6)


def check_shape(posterior, name, mean_sds, share):
    _, pdf, cuts = CASES[name]

    def joint(shape):
        return pdf(shape) * np.exp(stats.weibull_min(min(shape, 200)).logpdf(X).sum())

    mass = area(joint, cuts)
    mean, square = (area(lambda v, k=k: v**k * joint(v), cuts) / mass for k in (1, 2))
    assert posterior.converged, posterior.message
    assert abs(posterior.estimate("shape") - mean) < mean_sds * np.sqrt(square - mean**2)
    assert np.all(pdf(posterior.draws["shape"]) > 0)
    for level in (0.5, 0.9):
        ends = posterior.interval("shape", level=level, method="equal_tailed")
        reached = [area(joint, cuts, end) / mass for end in ends]
        assert_allclose(reached, [(1 - level) / 2, (1 + level) / 2], atol=share)
    return np.log(mass)


def slow_except(*quick):
    names = [
        "exp",
        "falling chain",
        "improper log",
        "folded uniform",
        "gap",
        "unlike",
        "valley",
        "transformed components",
    ]
    return [pytest.param(name, marks=() if name in quick else pytest.mark.slow) for name in names]


@pytest.mark.parametrize("name", slow_except("gap"))
def test_integrate_agrees_with_scipy(name, tmp_path):
    priors = {"shape": CASES[name][0]}
    posterior = quietly(jl.integrate, "weibull", X, priors=priors, fixed={"scale": 1})
    assert not posterior.fell_back
    posterior.save(tmp_path / "p.nc", log_likelihood=False)
    loaded = pickle.loads(pickle.dumps(jl.load_posterior(tmp_path / "p.nc")))
    assert loaded.priors == posterior.priors
    log_mass = check_shape(loaded, name, 1e-4, 2e-3)
    if name.startswith("improper"):
        with pytest.raises(jl.DataError, match="needs a proper prior"):
            _ = loaded.log_marginal_likelihood
    else:
        assert loaded.log_marginal_likelihood == pytest.approx(log_mass, abs=1e-5)


@pytest.mark.parametrize("name", slow_except("gap"))
def test_sample_agrees_with_scipy(name):
    priors = {"shape": CASES[name][0]}
    posterior = quietly(jl.sample, "weibull", X, priors=priors, fixed={"scale": 1}, chains=16)
    check_shape(posterior, name, 0.05, 0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("verb", "sds"), [(jl.integrate, 1e-3), (functools.partial(jl.sample, chains=32), 0.04)]
)
def test_mixtures_on_two_parameters_in_a_batch_with_a_bad_member(verb, sds):
    priors = {"shape": CASES["gap"][0], "scale": CASES["unlike"][0]}
    posterior = quietly(verb, "weibull", [X, -X, 0.6 * X], priors=priors)
    assert posterior.status.tolist() == [0, jl.Status.INVALID_DATA, 0]
    unit, weight = np.polynomial.legendre.leggauss(200)

    def rule(name, *spans):
        nodes = np.concatenate([a + (b - a) * (unit + 1) / 2 for a, b in spans])
        return nodes, CASES[name][1](nodes) * np.concatenate([weight * (b - a) for a, b in spans])

    (shape, down), (scale, across) = (
        rule("gap", (0.5, 1), (2, 3)),
        rule("unlike", (0.2, 0.8), (1.5, 80)),
    )
    for index, x in ((0, X), (2, 0.6 * X)):
        likelihood = stats.weibull_min(shape[:, None], scale=scale).pdf(x[:, None, None]).prod(0)
        mass = likelihood * np.outer(down, across)
        for name, values in (("shape", shape[:, None] + 0 * scale), ("scale", scale + 0 * mass)):
            mean = np.average(values, weights=mass)
            sd = np.sqrt(np.average((values - mean) ** 2, weights=mass))
            assert abs(posterior[index].estimate(name) - mean) < sds * sd


def test_only_a_true_edge_of_a_mixture_is_said_to_shape_the_answer():
    def remark(*components):
        priors = {"shape": unlike([0.5, 0.5], *components)}
        return quietly(jl.integrate, "weibull", np.tile(X, 4), priors=priors, fixed={"scale": 1})

    # The likelihood peaks at 1.3, with an SD of 0.16.
    assert "upper bound" in remark(dist.Uniform(0.5, 1), dist.Uniform(2, 3)).message
    assert "bound" not in remark(dist.Uniform(0.5, 1.3), dist.Uniform(1.3, 3)).message


def test_a_prior_is_shown_with_its_parts():
    def shown(name):
        return formula(CASES[name][0])

    assert shown("gap") == (
        "MixtureGeneral(CategoricalProbs([0.7, 0.3]), [Uniform(0.5, 1), Uniform(2, 3)])"
    )
    assert shown("improper interval") == "ImproperUniform([1, 2])"


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (CASES["mirrored gamma"][0], {}, "runs from -inf to 3, but shape must be positive"),
        (unlike([0.5, 0.5], dist.Uniform(1, 2), dist.Uniform(-1, 0)), {}, "runs from -1 to 2"),
        (
            unlike([0.5, 0.5], dist.Delta(1.0), dist.Normal(5, 1), support=constraints.real),
            {},
            "has a point mass",
        ),
        (Transformed(dist.Poisson(1), tr.ExpTransform()), {}, "is discrete"),
        (Transformed(dist.Uniform(-2, -1), tr.PowerTransform(0.5)), {}, "has no room"),
        (CASES["gap"][0], {"start": {"shape": 1.5}}, "range, 0.5 to 1 or 2 to 3"),
    ],
)
def test_an_unusable_prior_is_refused(given, options, message):
    with pytest.raises(jl.DataError, match=message):
        jl.sample("weibull", X, priors={"shape": given}, **options)
