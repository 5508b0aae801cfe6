"""The benchmark gives a ratio only to answers that agree."""

import dataclasses

import pytest

from benchmarks.speed import processes, table
from benchmarks.speed.rows import Target, compare, insist

TARGET = Target("Fits", "a peer", "a fit", 30)
OURS = {"seconds": [1.0, 2.0, 9.0], "estimate": 1.5}
THEIRS = {"seconds": [40.0], "estimate": 1.5}


def same_estimate(ours, theirs):
    insist(ours["estimate"] == theirs["estimate"], "the estimates differ")
    return "the estimates match"


@pytest.mark.parametrize(("jax", "met"), [("0.12.1", False), ("0.10.2", True)])
def test_agreeing_answers_get_the_ratio_of_their_medians(jax, met):
    row = compare(TARGET.on(jax), jax, OURS, THEIRS, same_estimate)
    assert (row.ratio, row.met) == (20, met)


@pytest.mark.parametrize(
    ("ours", "theirs", "fault"),
    [
        (OURS, THEIRS | {"estimate": 1.6}, "disagrees: the estimates differ"),
        (OURS, {"fault": "missing: there is no Rscript"}, "missing: there is no Rscript"),
        ({"fault": "failed: MemoryError"}, THEIRS, "jaxlife failed: MemoryError"),
    ],
)
def test_a_fault_is_reported_with_no_time_or_ratio(ours, theirs, fault):
    row = compare(TARGET, "0.12.1", ours, theirs, same_estimate)
    assert (row.ratio, row.met) == (None, None)
    case = {"rows": [dataclasses.asdict(row)], "curves": [], "versions": {}}
    text = table.markdown({"fits": case | {"quick": False, "machine": ""}})
    assert f"| a fit |  |  |  | ≥ 30 | {fault} |" in text


def test_a_peer_that_is_not_installed_is_missing(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert processes.run_r("optim.R", {}) == {"fault": "missing: there is no Rscript"}
