"""Stored results of models open, and answer as they did. Scripts named `store_*` made them."""

import functools
import gzip
import json
import pickle
import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import jaxlife as jl
from tests import stored_designs
from tests.models import cases as models
from tests.structures import cases as structures
from tests.support import assert_answers, quietly

STORED = Path(__file__).parents[1] / "stored"
RECORDED = {
    f"{folder}/{name}": answers
    for folder in ("models-1", "structures-1", "designs-1")
    for name, answers in json.loads((STORED / folder / "answers.json").read_text()).items()
}
OPENERS = {
    ".nc": jl.load_posterior,
    ".gz": lambda path: pickle.loads(gzip.decompress(path.read_bytes())),
    "": functools.partial(
        jl.load_study, family=stored_designs.Decay, covariates=stored_designs.doses
    ),
}


@pytest.mark.parametrize("name", RECORDED)
def test_a_stored_result_answers_as_it_did(name):
    assert_answers(OPENERS[Path(name).suffix](STORED / name), RECORDED[name], 1e-10)


def test_a_stored_study_resumes(tmp_path):
    copy = shutil.copytree(STORED / "models-1" / "study", tmp_path / "copy")
    assert set(quietly(models.stored_study, copy, replications=3).table().used) == {3}


@pytest.mark.slow
def test_a_stored_study_with_tests_resumes(tmp_path):
    copy = shutil.copytree(STORED / "structures-1" / "study", tmp_path / "copy")
    assert len(quietly(structures.stored_study, copy, replications=3).data(2).time)
    assert set(jl.load_study(copy).estimates().replication) == {0, 1, 2}


@pytest.mark.slow
@pytest.mark.parametrize("name", stored_designs.DESIGNS)
def test_a_stored_design_resumes(name, tmp_path):
    copy = shutil.copytree(STORED / "designs-1" / name, tmp_path / "copy")
    kept = jl.load_study(copy).estimates()
    found = quietly(stored_designs.study, name, copy, replications=3).estimates()
    assert set(found.replication) == {0, 1, 2}
    assert_frame_equal(found[found.replication < 2].reset_index(drop=True), kept, rtol=1e-12)
