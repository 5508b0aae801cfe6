"""Posteriors from a Gauss rule are those of the data, and the data take over where it fails."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import special

import jaxlife as jl
from jaxlife.bayes.density import fewest_rows

SHAPES = np.linspace(0.01, 12, 60_001)
PRIORS = {"shape": dist.Uniform(0.01, 12)}


class Kinked(jl.CustomDistribution):
    """The hazard is 1 until the knot, and then grows."""

    knot = jl.parameter()

    def cumulative_hazard(self, t):
        return t + 5 * jnp.maximum(t - self.knot, 0.0) ** 2


@pytest.fixture
def attempts(monkeypatch):
    """The rows in each rule that was checked, and the worst error found."""
    seen, check = [], fewest_rows.Check.__call__

    def recording(self, *given):
        errors = check(self, *given)
        seen.append((int(self.rule.used[0]), errors.max()))
        return errors

    monkeypatch.setattr(fewest_rows.Check, "__call__", recording)
    return seen


def moments(grid, loglik):
    weights = special.softmax(loglik)
    mean = weights @ grid
    return mean, np.sqrt(weights @ (grid - mean) ** 2)


def weibull_loglik(time, event=1.0, entry=0.0):
    """With a scale of 1, at each of `SHAPES`."""
    event = np.broadcast_to(event, time.shape)
    exposure = [(time**k - entry**k).sum() for k in SHAPES]
    return event.sum() * np.log(SHAPES) + (SHAPES - 1) * (event @ np.log(time)) - exposure


@pytest.mark.parametrize(
    ("n", "digits", "rows"), [(17, 9, 16), (400, 9, 16), (400, 1, 16), (900, 9, 32)]
)
def test_a_rule_gives_the_posterior_and_evidence_of_the_data(n, digits, rows, attempts):
    time = np.round(np.random.default_rng(n).weibull(2.5, n) + 0.06, digits)
    found = jl.integrate("weibull", time, priors=PRIORS, fixed={"scale": 1.0})
    loglik = weibull_loglik(time)
    mean, sd = moments(SHAPES, loglik)
    assert abs(found.estimate("shape") - mean) < 1e-5 * sd
    evidence = special.logsumexp(loglik) - np.log(len(SHAPES) - 1)
    assert found.log_marginal_likelihood == pytest.approx(evidence, abs=1e-5)
    assert [size for size, _ in attempts] == [rows]


@pytest.mark.slow
@pytest.mark.parametrize("late", [False, True])
def test_failures_survivors_and_entries_each_have_their_rule(late, attempts):
    random = np.random.default_rng(1)
    entry = random.uniform(0, 0.6, 700) * (random.random(700) < 0.5) * late
    life, end = (
        np.sqrt(entry**2 + random.exponential(size=700)),
        entry + random.uniform(0.1, 2, 700),
    )
    time, event = np.minimum(life, end), life < end
    data = jl.Lifetimes(time, event, entry=entry if late else None)
    mean, sd = moments(SHAPES, weibull_loglik(time, 1.0 * event, entry))
    given = {"priors": PRIORS, "fixed": {"scale": 1.0}}
    assert abs(jl.integrate("weibull", data, **given).estimate("shape") - mean) < 1e-5 * sd
    assert abs(jl.sample("weibull", data, **given).estimate("shape") - mean) < 0.1 * sd
    assert [size for size, _ in attempts] == [64, 64]


@pytest.mark.slow
@pytest.mark.parametrize(("verb", "accuracy"), [(jl.integrate, 0.01), (jl.sample, 0.1)])
def test_a_hazard_with_a_kink_falls_back_to_the_data(verb, accuracy, attempts):
    time = Kinked(0.5).sample(300, seed=0)
    knots = np.linspace(0.05, 2, 20_001)
    past = np.maximum(time - knots[:, None], 0.0)
    mean, sd = moments(knots, (np.log1p(10 * past) - 5 * past**2).sum(axis=1))
    found = verb(Kinked, time, priors={"knot": dist.Uniform(0.05, 2)})
    assert abs(found.estimate("knot") - mean) < accuracy * sd
    assert [size for size, _ in attempts] == [16, 64]
    assert min(error for _, error in attempts) > 1e-3


def test_each_member_of_a_batch_keeps_its_place_whichever_rows_serve_it(attempts):
    random = np.random.default_rng(2)
    samples = [random.weibull(2.0, n) for n in (30, 5, 25, 12)]
    samples[2][3] = -1.0
    with pytest.warns(jl.InferenceWarning):
        found = jl.integrate("weibull", samples, priors=PRIORS, fixed={"scale": 1.0})
    assert found.status[2] == jl.Status.INVALID_DATA
    for place in (0, 1, 3):
        mean, sd = moments(SHAPES, weibull_loglik(samples[place]))
        assert abs(found.estimate("shape")[place] - mean) < 1e-3 * sd
    assert len(attempts) == 1


@pytest.mark.slow
def test_a_censored_family_whose_quantile_is_a_root():
    life = np.random.default_rng(0).gamma(2.0, 1.0, 60)
    shapes, rates = np.meshgrid(np.linspace(0.2, 9, 400), 1 / np.linspace(0.1, 5, 1200))
    failed = life[life < 2]
    loglik = len(failed) * (shapes * np.log(rates) - special.gammaln(shapes))
    loglik += (shapes - 1) * np.log(failed).sum() - rates * failed.sum()
    loglik += (60 - len(failed)) * np.log(special.gammaincc(shapes, 2 * rates))
    mean, sd = moments(shapes.ravel(), loglik.ravel())
    priors = {"shape": dist.Uniform(0.2, 9), "scale": dist.Uniform(0.1, 5)}
    found = jl.integrate("gamma", jl.Lifetimes(np.minimum(life, 2), life < 2), priors=priors)
    assert abs(found.estimate("shape") - mean) < 0.01 * sd
