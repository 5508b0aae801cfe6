"""Short runs of the calibrations in `scripts/`, and proof that each can fail."""

import jax.numpy as jnp
import pytest

import jaxlife as jl
from jaxlife.bayes.priors.prior import Prior
from jaxlife.bayes.quadrature.frame import Frame
from jaxlife.bayes.stick_breaking.gibbs import GammaPrior
from jaxlife.bayes.stick_breaking.sticks import Sticks
from scripts import calibrate_posteriors, check_gibbs

pytestmark = pytest.mark.slow
CASE = calibrate_posteriors.CASES["gcr"]


def least_rank_pvalue(method, family):
    pvalues, _ = calibrate_posteriors.calibrate(method, CASE._replace(family=family), 300)
    return min(pvalues.values())


def short_chains(*arguments, **options):
    return jl.sample(*arguments, chains=2, draws=400, warmup=200, **options)


def least_geweke_pvalue(case):
    return min(check_gibbs.check(check_gibbs.CASES[case], chains=1500, sweeps=20).values())


def uncached_family():
    """Programs are kept by family, so a broken one must not be left under a real family's name."""
    return type("Copy", (jl.GeneralizedCompoundRayleigh,), {}, name="copy")


@pytest.mark.parametrize("method", [jl.integrate, short_chains])
def test_posteriors_are_calibrated(method):
    assert least_rank_pvalue(method, "gcr") > 0.003


def test_calibration_of_sample_fails_with_a_wrong_jacobian_for_the_priors(monkeypatch):
    constrain = Prior.constrain

    def broken(prior, x):
        value, log_density = constrain(prior, x)
        return value, log_density - jnp.log(value)

    monkeypatch.setattr(Prior, "constrain", broken)
    assert least_rank_pvalue(short_chains, uncached_family()) < 1e-5


def test_calibration_of_integrate_fails_with_a_wrong_jacobian_for_its_frame(monkeypatch):
    place = Frame.place
    monkeypatch.setattr(Frame, "place", lambda *each: (place(*each)[0], -6 * place(*each)[1]))

    def unrefined(*arguments, **options):
        return jl.integrate(*arguments, tolerance=0.99, fallback=False, **options)

    assert least_rank_pvalue(unrefined, uncached_family()) < 1e-5


@pytest.mark.parametrize(
    "case", ["records, discount 0.4", "sample, Dirichlet", "records, beta known"]
)
def test_gibbs_keeps_the_joint_distribution(case):
    assert least_geweke_pvalue(case) > 0.001


def test_the_joint_test_fails_without_the_atoms_jacobian(monkeypatch):
    log_density = GammaPrior.log_density
    monkeypatch.setattr(GammaPrior, "log_density", lambda prior, x: log_density(prior, x) - x)
    assert least_geweke_pvalue("records, discount 0.4") < 1e-6


def test_the_joint_test_fails_with_a_wrong_conditional_for_the_sticks(monkeypatch):
    shapes = Sticks.shapes

    def counting_its_own_units(sticks, counts):
        kept, passed = shapes(sticks, counts)
        return kept, passed + counts

    monkeypatch.setattr(Sticks, "shapes", counting_its_own_units)
    assert least_geweke_pvalue("records, discount 0.4") < 1e-6
