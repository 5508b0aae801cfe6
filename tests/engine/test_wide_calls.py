"""Wide programs compute their padding too, so their lanes should be in use."""

import jax
import numpy as np
import pytest

import jaxlife as jl
from jaxlife.engine import batching, compiled
from jaxlife.studies.design import read_design
from tests.support import quietly


class Seen(BaseException):
    """Holds the lanes in use and the lanes of a program, which is then not compiled."""


@pytest.fixture
def first_call(monkeypatch):
    run = compiled.run

    def watched(function, *arguments, **options):
        if isinstance(function, batching.Chunk):
            (width,) = {len(leaf) for leaf in jax.tree.leaves(arguments[1])}
            raise Seen(int(arguments[2]), width)
        return run(function, *arguments, **options)

    def lanes(function, *arguments, **options):
        with monkeypatch.context() as patch:
            patch.setenv("JAXLIFE_STRATEGY", "wide")
            patch.setattr(compiled, "run", watched)
            with pytest.raises(Seen) as seen:
                quietly(function, *arguments, **options)
        return seen.value.args

    return lanes


@pytest.mark.parametrize(
    ("shape", "lanes"), [((200_000,), (1, 1)), ((3, 20_000), (3, 4)), ((3, 50), (3, 64))]
)
def test_only_short_samples_are_padded_with_many_copies(shape, lanes, first_call):
    times = np.random.default_rng(0).exponential(size=shape)
    assert first_call(jl.fit, "exponential", times) == lanes


def experiment(estimator):
    """Made under the CPU's strategy, as a cluster's client makes it."""
    usual = dict.fromkeys(["scheme", "targets", "family", "fixed"])
    design = read_design(
        jl.Weibull(1.5, 2.0),
        replications=1000,
        n=20,
        estimators=estimator,
        level=0.95,
        words=np.zeros(2, np.uint32),
        **usual,
    )
    return design.experiments[0]


@pytest.mark.parametrize(
    ("options", "lanes"),
    [
        ({}, (512, 512)),
        ({"engine": "nuts"}, (512, 512)),
        ({"engine": "nuts", "chains": 3}, (510, 512)),
    ],
)
def test_a_bayes_study_fills_its_lanes(options, lanes, first_call):
    assert first_call(experiment(jl.Bayes(**options)), 0, 600) == lanes


def test_a_cpu_keeps_its_small_batches():
    assert batching.filling(32, items_each=4) == 32
