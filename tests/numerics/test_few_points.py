"""Gauss rules and sketches, against the sums that they stand for."""

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxlife.engine import compiled
from jaxlife.numerics.gauss_rule import gauss_rule
from jaxlife.numerics.sketch import sketch

RANDOM = np.random.default_rng(0)
NORMAL = RANDOM.normal(size=200)
SAMPLES = {
    "plain": (NORMAL, np.ones(200)),
    "outlier": (np.append(NORMAL[1:], -40.0), np.ones(200)),
    "three values": (np.sign(np.round(NORMAL)), np.ones(200)),
    "one value": (np.full(200, 0.3), np.ones(200)),
    "counts": (NORMAL, np.where(np.arange(200) == 7, 1e9, RANDOM.integers(0, 3, 200))),
}


def test_the_rule_of_a_finer_legendre_rule_is_legendres():
    points, weights = np.polynomial.legendre.leggauss(60)
    found = gauss_rule(points[None], weights[None], 9)
    assert_allclose(np.squeeze(found), np.polynomial.legendre.leggauss(9), atol=1e-13)


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("ends", [0, 2])
def test_a_gauss_rule_matches_its_moments(name, ends):
    points, weights = SAMPLES[name]
    (nodes,), (masses,) = gauss_rule(points[None], weights[None], 12, ends)
    powers = np.arange(2 * (12 - 2 * ends))
    error = masses @ nodes[:, None] ** powers - weights @ points[:, None] ** powers
    assert (abs(error) <= 1e-10 * weights @ abs(points[:, None]) ** powers).all()
    assert masses.min() >= 0
    if ends:
        seen, kept = points[weights > 0], nodes[masses > 0]
        assert (kept.min(), kept.max()) == (seen.min(), seen.max())


def _sketched(points, weights):
    return sketch(points, weights, jnp.float64(0.0), jnp.float64(1.0), 2 * points + 1)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sketch_is_roughly_right_and_stays_within_the_points(name):
    points, weights = SAMPLES[name]
    nodes, masses, carried = compiled.run(_sketched, points, weights)
    for curve in (np.exp, np.tanh, np.square):
        assert abs(masses @ curve(nodes) - weights @ curve(points)) < 2e-3 * weights @ abs(
            curve(points)
        )
    assert masses @ (carried * nodes) == pytest.approx(weights @ (2 * points**2 + points), rel=5e-3)
    assert masses.min() >= 0
    assert (
        points.min() - 1e-4
        < nodes[masses > 0].min()
        <= nodes[masses > 0].max()
        < points.max() + 1e-4
    )
