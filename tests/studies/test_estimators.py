"""Each estimator of a study gets the prior, generator and fixed values that it asks for."""

import jax
import numpy as np
import pytest
from numpyro import distributions as dist
from numpyro.distributions.transforms import AffineTransform, ExpTransform

import jaxlife as jl
from jaxlife.bayes.priors.formula import formula
from jaxlife.studies.cells.description import describe, differences
from jaxlife.studies.estimators.panel import Panel


def run(estimators, truth=None, **options):
    truth = truth or jl.Exponential(2.0)
    return jl.study(truth, n=5, estimators=estimators, replications=6, **options)


def by_estimator(result):
    groups = result.estimates().groupby("estimator", observed=True)
    return {k: rows["estimate"].to_numpy() for k, rows in groups}


def transformed(centre):
    return dist.TransformedDistribution(dist.Normal(centre, 0.1), ExpTransform())


def scaled(factor):
    stretch = AffineTransform(0.0, factor, domain=dist.constraints.positive)
    return dist.TransformedDistribution(dist.Gamma(2.0, 1.0), stretch)


def enclosed(rate):
    class Own(dist.Distribution):
        support = dist.constraints.positive

        def log_prob(self, value):
            return np.log(rate) - rate * value

    return Own()


class ByMean(dist.Gamma):
    def __init__(self, average):
        super().__init__(2.0, 2.0 / average)


@pytest.mark.parametrize("make", [transformed, scaled, enclosed, ByMean, dist.HalfNormal])
def test_priors_of_any_class_are_told_apart(make):
    assert not [*differences(describe(make(1.0)), describe(make(1.0)))]
    assert [*differences(describe(make(1.0)), describe(make(1.01)))]
    first, second = {"scale": make(1.0)}, {"scale": make(1.01)}
    listed = [
        jl.Bayes(priors=x, name=k) for k, x in zip("abc", (first, second, first), strict=True)
    ]
    sharing = Panel(listed)._rules_by_posterior.values()
    assert [[rule.label for rule in rules] for rules in sharing] == [["a", "c"], ["b"]]


@pytest.mark.slow
def test_a_transformed_prior_has_its_own_posterior_and_folder(tmp_path):
    def pair(*centres):
        priors = ({"scale": transformed(centre)} for centre in centres)
        return {k: jl.Bayes(priors=x, interval=None) for k, x in zip("ab", priors, strict=True)}

    found = by_estimator(run(pair(0.0, 2.0), out=tmp_path))
    assert found["a"] == pytest.approx(1, rel=0.25)
    assert found["b"] == pytest.approx(np.exp(2), rel=0.25)
    run(pair(0.0, 2.0), out=tmp_path)
    with pytest.raises(jl.DataError, match=r"different study.*priors"):
        run(pair(0.0, 3.0), out=tmp_path)


def test_a_priors_formula_shows_its_numbers_or_that_it_cannot():
    assert formula(transformed(3)) == "TransformedDistribution(Normal(3, 0.1), [ExpTransform()])"
    assert formula(scaled(7.0)).endswith("[AffineTransform(0, 7)])")
    assert formula(ByMean(3.0)) == "ByMean(...)"
    assert formula(jax.tree.map(np.float64, dist.Gamma(2, 1))) == "Gamma(2, 1)"


def test_a_generator_is_passed_by_its_name():
    found = by_estimator(
        run(
            {
                "required": lambda _, anything: anything.random(),
                "optional": lambda _, rng=None: rng.random(),
                "keyword": lambda _, shift=0, *, generator: shift + generator.random(),
                "other": lambda _, shift=3.0: shift,
            }
        )
    )
    assert len(set(found["required"])) == 6
    assert found["optional"].tolist() == found["keyword"].tolist() == found["required"].tolist()
    assert set(found["other"]) == {3}


def test_a_misspelt_target_is_pointed_out():
    truth = jl.Weibull(2.0, 3.0)
    with pytest.warns(jl.InferenceWarning, match=r"'scael'. Did you mean 'scale'"):
        run(lambda x: {"shape": 1.0, "scael": x.mean()}, truth)
    with pytest.raises(jl.DataError, match=r"'Scale'. Did you mean 'scale'"):
        run(lambda x: {"Scale": x.mean()})
    partial = run(lambda x: {"scale": x.mean(), "scale_se": 1.0, "iterations": 3}, truth)
    assert set(partial.table()["target"]) == {"scale"}


def test_naming_the_studys_family_keeps_its_fixed_values():
    estimators = {"named": jl.Classical(family="weibull")}
    result = run(estimators, jl.Weibull(2.0, 3.0), fixed="shape")
    exact = [np.mean(result.data(index) ** 2) ** 0.5 for index in range(6)]
    assert by_estimator(result)["named"] == pytest.approx(exact)
