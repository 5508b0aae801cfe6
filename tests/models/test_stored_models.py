"""Stored results of models open, and answer as they did. `scripts/store_models.py` made them."""

import gzip
import json
import pickle
import shutil
from pathlib import Path

import pytest

import jaxlife as jl
from tests.models.cases import stored_study
from tests.support import assert_answers, quietly

STORED = Path(__file__).parents[1] / "stored" / "models-1"
RECORDED = json.loads((STORED / "answers.json").read_text())
OPENERS = {
    ".nc": jl.load_posterior,
    ".gz": lambda path: pickle.loads(gzip.decompress(path.read_bytes())),
    "": jl.load_study,
}


@pytest.mark.parametrize("name", RECORDED)
def test_a_stored_result_answers_as_it_did(name):
    assert_answers(OPENERS[Path(name).suffix](STORED / name), RECORDED[name], 1e-10)


def test_a_stored_study_resumes(tmp_path):
    copy = shutil.copytree(STORED / "study", tmp_path / "copy")
    assert set(quietly(stored_study, copy, replications=3).table().used) == {3}
