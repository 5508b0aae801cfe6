import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxlife as jl
from jaxlife.data.rows.censored import CensoredRows
from jaxlife.models.coordinates.family import FamilyChart

TIME, EVENT = np.array([230.0, 260.0, 365.0]), np.array([1.0, 1.0, 0.0])


def chart_for(name, survivors):
    family, count = jl.family(name), np.array([1, 1, survivors], float)
    rows = CensoredRows(*map(jnp.asarray, (TIME, EVENT, count)), None, jnp.asarray(count.sum()))
    return FamilyChart(family, family.parameter_names, {}, rows.prepare().pilot)


@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize("name", ["weibull", "gcr", "cep", "lindley", "gompertz", "eiw"])
def test_a_point_is_recovered_from_its_distribution(name):
    chart = chart_for(name, 1e5)
    point = jnp.array([0.3, -0.7, 0.2])[: len(chart.free)]
    assert_allclose(chart.point_of(chart.distribution(point)), point, atol=1e-9)


@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize("name", ["weibull", "gcr", "cep", "gompertz"])
@pytest.mark.parametrize("survivors", [1e3, 1e9])
def test_the_origin_expects_the_failures_seen(name, survivors):
    """A Weibull fit to few failures has a cumulative hazard of r / (n e) at their typical time."""
    chart = chart_for(name, survivors)
    d = jl.family(name)(**chart.distribution(jnp.zeros(len(chart.free))).params)
    assert d.cumulative_hazard(np.sqrt(230 * 260)) * survivors == pytest.approx(2 / np.e, rel=5e-3)
