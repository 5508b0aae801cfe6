import jax
import numpy as np
import pytest
from numpyro import distributions as dist

import jaxlife as jl
from jaxlife.bayes.priors.prior import read_priors
from jaxlife.models.model import Plain
from jaxlife.studies.cells.description import describe, differences


@pytest.mark.parametrize(
    "given", [dist.Gamma(2.0, 3.0), dist.TruncatedNormal(4.0, 5.0, low=1.0, high=9.0)]
)
def test_a_priors_leaves_do_not_follow_the_order_of_numpyros_set(given, monkeypatch):
    def flattened():
        leaves, structure = jax.tree.flatten(read_priors(Plain(jl.Weibull), {"shape": given}))
        again = structure.unflatten(leaves)["shape"].distribution
        assert float(again.log_prob(2.5)) == pytest.approx(float(given.log_prob(2.5)), rel=1e-5)
        return np.hstack(leaves)

    usual, gather = flattened(), dist.Distribution.gather_pytree_data_fields.__func__
    reverse = classmethod(lambda kind: gather(kind)[::-1])
    monkeypatch.setattr(dist.Distribution, "gather_pytree_data_fields", reverse)
    np.testing.assert_array_equal(flattened(), usual)


def test_a_study_knows_its_prior_again_in_another_process(monkeypatch):
    def described(loc, scale):
        exp = dist.transforms.ExpTransform()
        return describe(dist.TransformedDistribution(dist.Normal(loc, scale), exp))

    stored, gather = described(1.0, 2.0), dist.Distribution.gather_pytree_data_fields.__func__
    reverse = classmethod(lambda kind: gather(kind)[::-1])
    monkeypatch.setattr(dist.Distribution, "gather_pytree_data_fields", reverse)
    assert not list(differences(stored, described(1.0, 2.0)))
    assert list(differences(stored, described(2.0, 1.0)))
