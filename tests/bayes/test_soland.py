import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import integrate, stats

import jaxlife as jl
from tests.support import quietly, reference

CASE = reference("records")
VALUES = np.array(CASE["lower_records"])
RECORDS = jl.Records.lower(VALUES)
GRID = {"beta": CASE["beta"], "gamma": CASE["gamma"]}
BETA, GAMMA = np.meshgrid(*GRID.values(), indexing="ij")
PRIOR = dist.Gamma(*CASE["alpha_prior"][1:])


def expected_reliability(posterior, t):
    shape, rate = posterior.hyperparameters
    return 1 - (1 + (BETA * t) ** -GAMMA / rate) ** -shape


def cell_evidence(beta, gamma, shape, rate):
    def joint(alpha):
        d = stats.invweibull(gamma, scale=alpha ** (1 / gamma) / beta)
        loglik = d.logpdf(VALUES).sum() - d.logcdf(VALUES[:-1]).sum()
        return np.exp(loglik) * stats.gamma.pdf(alpha, shape, scale=1 / rate)

    return integrate.fixed_quad(np.vectorize(joint), 0, 25, n=60)[0]


@pytest.mark.parametrize("name", ["alpha", "beta", "gamma", "sf"])
@pytest.mark.parametrize("loss", ["squared_error", "linex"])
def test_estimates_match_the_reference_to_six_digits(name, loss):
    posterior = jl.soland(RECORDS, alpha=PRIOR, **GRID)
    target = jl.Reliability(CASE["t"]) if name == "sf" else name
    chosen = jl.Linex(CASE["linex_c"]) if loss == "linex" else loss
    assert posterior.estimate(target, loss=chosen) == pytest.approx(CASE[loss][name], rel=5e-7)
    assert posterior.converged


def test_weights_and_a_prior_for_each_cell_match_numerical_integration():
    beta, gamma = np.meshgrid([2.0, 3.0], [2.0, 2.5, 4.0], indexing="ij")
    shape, rate = np.array([[2.0, 3, 4], [5, 6, 7]]), np.array([[1.0], [2.0]])
    posterior = jl.soland(
        RECORDS,
        beta=[2.0, 3.0],
        gamma=[2.0, 2.5, 4.0],
        weights={"gamma": [1, 0, 3]},
        alpha=dist.Gamma(shape, rate),
    )
    joint = np.array([1, 0, 3]) / 8 * np.vectorize(cell_evidence)(beta, gamma, shape, rate)
    assert posterior.weights == pytest.approx(joint / joint.sum(), rel=1e-7)
    assert posterior.log_marginal_likelihood == pytest.approx(np.log(joint.sum()))


def test_linex_with_a_negative_constant_does_not_suffer_from_its_alternating_series():
    posterior = jl.soland(RECORDS, beta=2.5, gamma=3.0, alpha=PRIOR)
    alpha = stats.gamma(2 + len(VALUES), scale=1 / (1 + (2.5 * VALUES[-1]) ** -3.0))
    expected = np.log(alpha.expect(lambda a: np.exp(-60 * np.exp(-a)), epsabs=0)) / 60 + 1
    assert posterior.estimate(jl.Reliability(0.4), loss=jl.Linex(-60)) == pytest.approx(expected)


def test_elicited_priors_reproduce_the_beliefs():
    posterior = jl.soland(RECORDS, beliefs={0.6: 0.4, 0.3: 0.8}, **GRID)
    assert expected_reliability(posterior, 0.3) == pytest.approx(np.full(BETA.shape, 0.8))
    assert expected_reliability(posterior, 0.6) == pytest.approx(np.full(BETA.shape, 0.4))


def test_mid_point_beliefs_use_the_ranks_from_the_smallest():
    posterior = jl.soland(RECORDS, beliefs="midpoint", ranks=(4, 5), **GRID)
    for rank in (4, 5):
        found = expected_reliability(posterior, VALUES[-rank])
        assert found == pytest.approx(np.full(BETA.shape, 1 - (rank - 0.5) / len(VALUES)))
    with pytest.raises(jl.DataError, match="depends on the data"):
        _ = posterior.log_marginal_likelihood


def test_beliefs_with_no_solution_name_the_cells_and_the_reason():
    # ln 0.1 / ln 0.6 = 4.51, which 2^gamma exceeds only for gamma above 2.17.
    with pytest.raises(jl.DataError, match=r"in 4 of 20 cells.*so fast.*4\.508") as caught:
        jl.soland(RECORDS, beliefs={0.3: 0.9, 0.6: 0.4}, **GRID)
    assert all(f"(beta={beta:g}, gamma=2)" in str(caught.value) for beta in GRID["beta"])
    assert "gamma=2.5" not in str(caught.value)
    with pytest.raises(jl.DataError, match="must fall as time passes"):
        jl.soland(RECORDS, beliefs={0.3: 0.4, 0.6: 0.9}, **GRID)


@pytest.mark.parametrize("prior", [{"alpha": PRIOR}, {"beliefs": "midpoint"}])
def test_a_bad_data_set_leaves_the_others_alone(prior):
    batch = jl.Records.lower([VALUES, VALUES[::-1], 1.1 * VALUES])
    posterior = quietly(jl.soland, batch, **prior, **GRID)
    assert list(posterior.status) == [0, jl.Status.INVALID_DATA, 0]
    alone = quietly(jl.soland, jl.Records.lower(1.1 * VALUES), **prior, **GRID)
    assert posterior.estimate("gamma")[2] == pytest.approx(alone.estimate("gamma"))
    assert np.isnan(posterior.interval("alpha")[0][1])


def test_a_grid_that_misses_the_data_gets_a_warning():
    with pytest.warns(jl.InferenceWarning, match="gamma piles up against its prior's upper bound"):
        jl.soland(RECORDS, beta=2.5, gamma=[0.1, 0.3, 0.9], alpha=PRIOR)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"alpha": None, "gamma": None}, "values that gamma can take"),
        ({"alpha": None}, "either alpha="),
        ({"beliefs": "midpoint"}, "either alpha="),
        ({"alpha": dist.Uniform(0, 1)}, "must be a gamma"),
        ({"alpha": dist.Gamma(np.ones(5), 1)}, "grid's shape"),
        ({"gama": [1.0]}, "Did you mean 'gamma'"),
        ({"beta": [1.0, -2.0]}, "beta"),
        ({"beta": [1.0, 1.0]}, "distinct"),
        ({"weights": {"beta": [1, 2]}}, "has shape"),
        ({"ranks": (1, 2)}, "goes with"),
        ({"data": jl.Records.upper(VALUES[::-1])}, "not conjugate"),
    ],
)
def test_bad_arguments_are_refused(options, words):
    arguments = {"data": RECORDS, "alpha": PRIOR, **GRID} | options
    with pytest.raises(jl.DataError, match=words):
        jl.soland(**{name: value for name, value in arguments.items() if value is not None})
