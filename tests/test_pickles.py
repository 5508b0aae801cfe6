"""A release's pickles open, and answer as they did. `scripts/store_pickles.py` made them."""

import gzip
import json
import pickle
from pathlib import Path

import jax
import pytest

from tests.questions import answer
from tests.support import quietly

STORED = Path(__file__).parent / "stored" / "pickles-1"
RECORDED = json.loads((STORED / "answers.json").read_text())


def load(name):
    return pickle.loads(gzip.decompress((STORED / f"{name}.pickle.gz").read_bytes()))


def check(sample, answers, tolerance):
    for question, expected in answers.items():
        found, structure = jax.tree.flatten(quietly(answer, question, sample))
        assert structure == jax.tree.structure(expected), question
        for new, old in zip(found, jax.tree.leaves(expected), strict=True):
            if isinstance(old, float):
                assert new == pytest.approx(old, rel=tolerance, abs=1e-12, nan_ok=True), question
            else:
                assert new == old, question


@pytest.mark.parametrize("name", RECORDED)
def test_a_pickle_holds_what_it_held_and_survives_another_pickling(name):
    sample = load(name)
    for each in (sample, pickle.loads(pickle.dumps(sample))):
        check(each, RECORDED[name]["held"], 1e-10)
        assert repr(each)


@pytest.mark.slow
@pytest.mark.parametrize("name", RECORDED)
def test_a_pickles_methods_still_work(name):
    sample = load(name)
    check(sample, RECORDED[name]["computed"], 1e-5)
    for question in RECORDED[name]["open_ended"]:
        quietly(answer, question, sample)
