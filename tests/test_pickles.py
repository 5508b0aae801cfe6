"""A release's pickles open, and answer as they did. Scripts named `store_*` made them."""

import gzip
import inspect
import io
import json
import operator
import pickle
from pathlib import Path

import pytest

import jaxlife as jl
from tests import help_parts, interface
from tests.questions import answer
from tests.support import assert_answers, quietly

STORED = Path(__file__).parent / "stored"
FOLDERS = ("pickles-1", "pickles-2")
RECORDED = {
    f"{folder}/{name}": answers
    for folder in FOLDERS
    for name, answers in json.loads((STORED / folder / "answers.json").read_text()).items()
}
# These have no instances of their own, so that of a subclass is their sample.
BASES = {
    "CustomDistribution",
    "Discretized",
    "Distribution",
    "Posterior",
    "Scheme",
    "Series",
    "Spline",
}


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


def test_every_public_class_has_a_sample():
    held = set()

    class Noting(pickle.Pickler):
        def persistent_id(self, value):
            held.add(type(value))

    Noting(io.BytesIO()).dump([*map(load, RECORDED)])
    held |= {base for kind in held for base in kind.__mro__ if base.__name__ in BASES}
    public = [*help_parts.roots().values(), *map(interface.located, interface.PARTLY_PUBLIC)]
    lacking = [kind.__name__ for kind in filter(inspect.isclass, public) if kind not in held]
    assert lacking == [], "Store these in a new folder, as `scripts/store_later_pickles.py` does."


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_public_function_and_class_is_found_by_its_old_path(folder):
    found = load(f"{folder}/public_names")
    assert len(found) > 80
    for name, value in found.items():
        assert value is operator.attrgetter(name)(jl), name
