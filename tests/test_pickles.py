"""A release's pickles open, and answer as they did. `scripts/store_pickles.py` made them."""

import gzip
import json
import operator
import pickle
from pathlib import Path

import pytest

import jaxlife as jl
from tests.questions import answer
from tests.support import assert_answers, quietly

STORED = Path(__file__).parent / "stored" / "pickles-1"
RECORDED = json.loads((STORED / "answers.json").read_text())


def load(name):
    return pickle.loads(gzip.decompress((STORED / f"{name}.pickle.gz").read_bytes()))


@pytest.mark.parametrize("name", RECORDED)
def test_a_pickle_holds_what_it_held_and_survives_another_pickling(name):
    sample = load(name)
    for each in (sample, pickle.loads(pickle.dumps(sample))):
        assert_answers(each, RECORDED[name]["held"], 1e-10)
        assert repr(each)


@pytest.mark.slow
@pytest.mark.parametrize("name", RECORDED)
def test_a_pickles_methods_still_work(name):
    sample = load(name)
    assert_answers(sample, RECORDED[name]["computed"], 1e-5)
    for question in RECORDED[name]["open_ended"]:
        quietly(answer, question, sample)


def test_every_public_function_and_class_is_found_by_its_old_path():
    found = load("public_names")
    assert len(found) > 80
    for name, value in found.items():
        assert value is operator.attrgetter(name)(jl), name
