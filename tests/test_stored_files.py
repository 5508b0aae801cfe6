"""The first release's files open, answer as they did, and resume. See `scripts/store_files.py`."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray

from jaxlife import load_posterior, load_study, tags
from jaxlife.bayes.posterior import saving
from jaxlife.families.core import making
from jaxlife.studies.storage import manifest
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
    assert_answers(load_posterior(STORED / "posteriors" / f"{kind}.nc"), RECORDED[kind], 1e-10)


def test_a_finished_study_of_every_estimator_has_nothing_left_to_do(tmp_path):
    stored = STORED / "finished"
    assert_as_released(load_study(stored), stored, 1e-12)
    copy = shutil.copytree(stored, tmp_path / "copy")
    assert_as_released(quietly(first_release.every_estimator, copy), stored, 1e-12)
    assert chunks(copy) == chunks(stored)


@pytest.mark.slow
def test_a_half_finished_study_of_every_scheme_ends_as_it_would_have(tmp_path):
    stored = STORED / "half-finished"
    assert_as_released(load_study(stored), stored, 1e-12, first_release.REPLICATIONS // 2)
    copy = shutil.copytree(stored, tmp_path / "copy")
    assert_as_released(quietly(first_release.every_scheme, copy), stored, 1e-6)
    assert chunks(copy) > chunks(stored)


def test_every_format_version_and_tag_has_a_sample():
    layouts, versions = [], set()
    for path in STORED.parent.rglob("*.nc"):
        with xarray.open_dataset(path, group="jaxlife", engine="h5netcdf") as stored:
            layouts.append(stored["layout"].to_numpy().tobytes().decode())
            versions.add(int(stored.attrs["format_version"]))
    assert versions == set(range(1, saving.FORMAT_VERSION + 1))
    studies = [json.loads(path.read_text()) for path in STORED.parent.rglob(manifest.NAME)]
    assert {x["format_version"] for x in studies} == set(range(1, manifest.FORMAT_VERSION + 1))

    text = "".join([*layouts, *(json.dumps([x["cells"], x["losses"]]) for x in studies)])
    assert set(tags.CLASSES) - set(re.findall(r'"object": "(\w+)"', text)) == set()
    # A spline has its knots before it is stored, and a generated family is a kind of its own.
    unstored = set(making.MAKERS) - set(re.findall(r'"maker": "(\w+)"', text))
    assert unstored == {"spline_without_knots", "generated"}
    assert '"kind": "generated"' in text
