import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import stats

import jaxlife as jl
from jaxlife.bayes.stick_breaking import runs
from tests.support import quietly, reference

VALUES = np.array(reference("records")["lower_records"])
RECORDS = jl.Records.lower(VALUES)
PRIORS = {"alpha": dist.Gamma(2, 1), "beta": dist.Gamma(5, 2), "gamma": dist.Gamma(6, 2)}


@pytest.fixture(scope="module")
def posterior():
    return jl.stick_breaking(RECORDS, **PRIORS)


@pytest.mark.slow
def test_one_atom_is_the_parametric_posterior():
    mixture = jl.stick_breaking(RECORDS, atoms=1, draws=4000, **PRIORS)
    parametric = jl.integrate("eiw", RECORDS, priors=PRIORS)
    assert mixture.converged
    for target in ("alpha", "beta", "gamma", jl.Reliability(0.4)):
        found, expected = mixture.decision(target), parametric.decision(target)
        assert abs(found.estimate - expected.estimate) < 4 * found.error
        assert found.risk == pytest.approx(expected.risk, rel=0.07)


@pytest.mark.slow
@pytest.mark.parametrize(
    "second", [{"beta": 0.2, "gamma": 4.0}, {"beta": 1.0, "gamma": 0.7}], ids=["beta", "gamma"]
)
def test_it_recovers_a_mixture_that_one_component_cannot(second):
    parts = [stats.invweibull(4.0), stats.invweibull(second["gamma"], scale=1 / second["beta"])]
    x = np.concatenate([part.ppf((np.arange(120) + 0.5) / 120) for part in parts])
    times = np.quantile(x, np.linspace(0.05, 0.95, 19))
    truth = sum(part.sf(times) for part in parts) / 2
    mixture = quietly(jl.stick_breaking, x, atoms=10, thin=3, chains=2)
    assert np.abs(mixture.estimate(jl.Reliability(times)) - truth).max() < 0.025
    assert np.abs(jl.fit("inverse_weibull", x).sf(times) - truth).max() > 0.075
    assert mixture.clusters["beta" if second["beta"] != 1 else "gamma"].min() >= 2


def test_reliability_is_the_weighted_mean_over_pairs_of_atoms(posterior):
    atoms, weights = (
        {name: x[0, :50] for name, x in part.items()}
        for part in (posterior.atoms, posterior.weights)
    )
    alpha = posterior.draws["alpha"][0, :50, None, None]
    with np.errstate(over="ignore"):
        pairs = -np.expm1(-alpha * (0.4 * atoms["beta"][..., None]) ** -atoms["gamma"][:, None])
    expected = np.einsum("dj,djk,dk->d", weights["beta"], pairs, weights["gamma"])
    assert posterior.sf(0.4)[0, :50] == pytest.approx(expected)
    means = (atoms["beta"] * weights["beta"]).sum(axis=1)
    assert posterior.draws["beta"][0, :50] == pytest.approx(means)


def test_diagnostics_do_not_depend_on_labels(posterior):
    assert posterior.converged
    assert not posterior.truncated
    watched = {
        "alpha",
        "beta",
        "gamma",
        "R(m)",
        "log-likelihood",
        "beta clusters",
        "gamma clusters",
    }
    assert set(posterior.diagnostics["r_hat"]) == watched
    assert f"clusters is {posterior.clusters['beta'].mean():.1f} for beta" in posterior.message


def test_too_few_atoms_get_a_warning():
    with pytest.warns(jl.InferenceWarning, match="truncation is too low.*Raise atoms="):
        assert jl.stick_breaking(RECORDS, concentration=15, thin=2, **PRIORS).truncated


def test_a_data_set_has_its_own_stream_and_status(posterior):
    batch = quietly(jl.stick_breaking, jl.Records.lower([VALUES, -VALUES]), **PRIORS)
    assert list(batch.status) == [0, jl.Status.INVALID_DATA]
    assert np.array_equal(batch.draws["alpha"][0], posterior.draws["alpha"])


@pytest.mark.slow
def test_few_records_get_few_sweeps_if_those_are_enough_whatever_the_batch(monkeypatch):
    def alphas(data=RECORDS, **options):
        given = {"alpha": PRIORS["alpha"], "gamma": PRIORS["gamma"], "fixed": {"beta": 2.5}}
        return quietly(jl.stick_breaking, data, **given, **options).draws["alpha"]

    quick, longer = alphas(thin=3), jl.Records.lower(np.linspace(0.9, 0.3, 11))
    assert np.array_equal(alphas(), quick)
    batch = alphas([longer, RECORDS, longer])
    assert np.array_equal(batch[0], alphas(longer))
    assert np.array_equal(batch[1], alphas([RECORDS, RECORDS])[1])
    monkeypatch.setattr(runs, "_NEARLY_INDEPENDENT", 2.0)
    assert np.array_equal(alphas(), alphas(thin=10))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"discount": 1.0}, "discount"),
        ({"discount": 0.2, "concentration": -0.2}, "above -discount"),
        ({"atoms": 10_000}, "atoms must be from 1 to 200"),
        ({"beta": dist.Uniform(0, 1)}, "must be a gamma"),
        ({"beta": 1.0}, "fixed="),
        ({"lam": dist.Gamma(1, 1)}, "Unknown"),
        ({"fixed": {"alpha": 1}}, "cannot be fixed"),
        ({"family": "lognormal"}, "has none"),
        ({"data": jl.Lifetimes([1, 2, 3], [1, 0, 1])}, "censored"),
    ],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises(jl.DataError, match=words):
        jl.stick_breaking(**{"data": RECORDS} | options)
