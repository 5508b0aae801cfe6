"""The first release's files open, answer as they did, and resume. See `scripts/store_files.py`."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import jaxlife as jl
from tests.studies import first_release
from tests.support import assert_answers, quietly

STORED = Path(__file__).parent / "stored" / "first-release"
RECORDED = json.loads((STORED / "posteriors" / "answers.json").read_text())


def assert_as_released(study, folder, tolerance, replications=first_release.REPLICATIONS):
    released = pd.read_csv(folder / "estimates.csv")
    pd.testing.assert_frame_equal(
        study.estimates().astype(released.dtypes),
        released[released["replication"] < replications].reset_index(drop=True),
        rtol=tolerance,
        atol=1e-12,
    )


def chunks(folder):
    return {path.name for path in (folder / "chunks").iterdir()}


@pytest.mark.parametrize("kind", RECORDED)
def test_a_posterior_keeps_its_kind_of_data(kind):
    assert_answers(jl.load_posterior(STORED / "posteriors" / f"{kind}.nc"), RECORDED[kind], 1e-10)


def test_a_finished_study_of_every_estimator_has_nothing_left_to_do(tmp_path):
    stored = STORED / "finished"
    assert_as_released(jl.load_study(stored), stored, 1e-12)
    copy = shutil.copytree(stored, tmp_path / "copy")
    assert_as_released(quietly(first_release.every_estimator, copy), stored, 1e-12)
    assert chunks(copy) == chunks(stored)


@pytest.mark.slow
def test_a_half_finished_study_of_every_scheme_ends_as_it_would_have(tmp_path):
    stored = STORED / "half-finished"
    assert_as_released(jl.load_study(stored), stored, 1e-12, first_release.REPLICATIONS // 2)
    copy = shutil.copytree(stored, tmp_path / "copy")
    assert_as_released(quietly(first_release.every_scheme, copy), stored, 1e-6)
    assert chunks(copy) > chunks(stored)
