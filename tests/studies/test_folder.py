import errno
import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from jax.scipy import special
from numpyro import distributions as dist

import jaxlife as jl
from jaxlife.studies.cells import description
from jaxlife.studies.storage.folder import Folder
from tests.studies import first_defaults
from tests.support import define, quietly

STORED = Path(__file__).parents[1] / "stored" / "studies-1"
DESIGN = {"truth": jl.Exponential(2.0), "n": [4, 6], "replications": 50, "chunk_size": 10}


def run(out=None, **changes):
    return jl.study(**DESIGN | changes, out=out)


def chunks(out):
    return {path: path.stat().st_mtime_ns for path in sorted(out.glob("chunks/*.parquet"))}


def check_whole(result, **changes):
    pd.testing.assert_frame_equal(result.estimates(), run(**changes).estimates(), rtol=1e-9)


def test_running_again_resumes_and_extends(tmp_path):
    run(tmp_path, replications=25)
    before = chunks(tmp_path)
    check_whole(run(tmp_path, chunk_size=None))
    assert before.items() < chunks(tmp_path).items()
    check_whole(run(tmp_path, replications=7, seed=None), replications=7)
    check_whole(jl.load_study(tmp_path))
    assert len(pd.read_parquet(tmp_path / "chunks")) == 100
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["versions"]["jaxlife"]) == (1, jl.__version__)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"n": [4, 7]}, r"n\[1\] was 6, and is now 7"),
        ({"seed": 3}, "seed was 0, and is now 3"),
        ({"truth": jl.Exponential(3.0)}, r"truth was .*scale=2.*scale=3"),
        ({"level": 0.9}, "level was 0.95"),
        ({"estimators": {"mle": "cvm"}}, "was 'mle', and is now 'cvm'"),
        ({"targets": jl.Reliability(1.0)}, "targets"),
    ],
)
def test_another_design_is_refused_by_its_difference(changes, words, tmp_path):
    run(tmp_path)
    before = chunks(tmp_path)
    with pytest.raises(jl.DataError, match=words):
        run(tmp_path, **changes)
    assert chunks(tmp_path) == before


def test_changed_code_is_a_different_design(tmp_path):
    run(tmp_path / "function", estimators=lambda x: 1 / x.mean())
    with pytest.raises(jl.DataError, match="function's estimates"):
        run(tmp_path / "function", estimators=lambda x: 0.9 / x.mean())
    first, second = (define(logsf=lambda self, t, k=k: -self.a * t**k) for k in (1, 2))
    options = {"estimators": lambda x: x.mean(), "replications": 3}
    made = run(tmp_path / "family", truth=first(1.0), **options)
    with pytest.raises(jl.DataError, match="formula's values"):
        run(tmp_path / "family", truth=second(1.0), **options)
    with pytest.raises(jl.DataError, match="family="):
        jl.load_study(tmp_path / "family").data(1, n=4)
    assert jl.load_study(tmp_path / "family", family=first).data(1, n=4) == pytest.approx(
        made.data(1, n=4)
    )


def test_damaged_chunks_are_recomputed(tmp_path):
    run(tmp_path)
    cut, flipped, lost, *_ = chunks(tmp_path)
    cut.write_bytes(cut.read_bytes()[:100])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 4] ^= 1
    flipped.write_bytes(content)
    lost.unlink()
    with pytest.warns(jl.InferenceWarning, match="2 of the chunks"):
        assert jl.load_study(tmp_path).table()["replications"].tolist() == [20, 50]
    check_whole(run(tmp_path))
    check_whole(jl.load_study(tmp_path))


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interrupt_keeps_what_was_finished(error, tmp_path, monkeypatch):
    def fsync(_):
        if len(chunks(tmp_path)) == 3:
            raise error

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(type(error), match="finished chunks are safe"):
            run(tmp_path)
    assert len(list((tmp_path / "chunks").iterdir())) == 3
    assert jl.load_study(tmp_path).table()["replications"].sum() == 30
    check_whole(run(tmp_path))


def test_a_killed_run_resumes(tmp_path):
    program = (
        "import jaxlife as jl; jl.study(jl.Exponential(2.0), n=[4, 6], replications=10**6, "
        f"chunk_size=3, out={str(tmp_path)!r})"
    )
    with subprocess.Popen([sys.executable, "-c", program]) as process:
        while len(chunks(tmp_path)) < 6 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    before = chunks(tmp_path)
    assert len(before) >= 6
    check_whole(
        run(tmp_path, replications=5000, chunk_size=None), replications=5000, chunk_size=None
    )
    assert before.items() < chunks(tmp_path).items()


def test_two_runs_share_a_folder(tmp_path, monkeypatch):
    add = Folder.add
    monkeypatch.setattr(Folder, "add", lambda *given: (time.sleep(0.01), add(*given)))
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda size: run(tmp_path, chunk_size=size), (3, 7)))
    for result in (*results, jl.load_study(tmp_path)):
        check_whole(result)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format_version": 1', '"format_version": 99', "Upgrade jaxlife"),
        ('"level": 0.9', '"level": 0.5', "damaged"),
        ("{", "[", "damaged"),
    ],
)
def test_an_unreadable_manifest_is_refused(old, new, words, tmp_path):
    manifest = shutil.copytree(STORED, tmp_path / "copy") / "manifest.json"
    manifest.write_text(manifest.read_text().replace(old, new))
    with pytest.raises(jl.DataError, match=words):
        jl.load_study(manifest.parent)


def stored_study(out, replications):
    bayes = jl.Bayes(jl.Linex(1), engine="soland", priors={"shape": dist.Gamma(2, 1)})
    return jl.study(
        jl.Lomax(shape=2.0, scale=1.0),
        n=6,
        fixed="scale",
        scheme=jl.schemes.TypeII(failures=4),
        estimators=["mle", bayes],
        targets=["shape", jl.Reliability(0.5)],
        level=0.9,
        replications=replications,
        seed=5,
        out=out,
        chunk_size=4,
    )


def test_format_1_opens_and_extends(tmp_path):
    loaded = jl.load_study(STORED)
    with pytest.warns(jl.InferenceWarning, match="begun by jaxlife 0.1.0, and this is") as caught:
        extended = stored_study(shutil.copytree(STORED, tmp_path / "copy"), 12)
    assert [each.filename for each in caught] == [__file__]
    for result, count in ((loaded, 8), (extended, 12)):
        found = result.estimates().set_index(["target", "estimator"]).sort_index()["estimate"]
        data = [loaded.data(index) for index in range(count)]
        totals = np.array([(np.log1p(each.time) * each.count).sum() for each in data])
        assert found["shape", "mle"].to_numpy() == pytest.approx(4 / totals, rel=1e-7)
        assert found["shape", "soland linex(1)"].to_numpy() == pytest.approx(
            6 * np.log1p(1 / (1 + totals))
        )
    assert "risk_linex(1)" in loaded.table()


@pytest.mark.slow
def test_a_study_resumes_under_the_default_priors_that_it_began_with(tmp_path):
    begun, numbers = STORED.with_name("first-defaults"), ["estimate", "lower", "upper"]
    released = pd.read_csv(begun / "estimates.csv")[numbers].to_numpy()
    resumed = quietly(first_defaults.run, shutil.copytree(begun, tmp_path / "old")).estimates()
    assert resumed[numbers].to_numpy() == pytest.approx(released, rel=1e-4, nan_ok=True)

    first_defaults.run(tmp_path / "new", replications=2)
    new = first_defaults.run(tmp_path / "new").estimates()
    pd.testing.assert_frame_equal(new, first_defaults.run().estimates())
    assert new["estimate"].to_numpy() != pytest.approx(released[:, 0], rel=0.05)


def test_a_formula_is_the_same_though_its_stored_tail_was_lost_to_rounding():
    family = define(cdf=lambda d, t: special.gammainc(2.0, t / d.a))
    now = description.describe(family)
    *ordinary, far = now["formula's values"]
    assert -100 < far < -40
    assert not list(description.differences(now | {"formula's values": [*ordinary, "-inf"]}, now))
    assert list(description.differences(now | {"formula's values": [*ordinary, -3.0]}, now))


def test_a_setting_newer_than_the_folder_matters_only_once_it_is_set():
    stored = {"kind": "TypeI", "time": 3.0}
    assert not list(description.differences(stored, stored | {"newer": None}))
    assert list(description.differences(stored, stored | {"newer": 1.0}))
