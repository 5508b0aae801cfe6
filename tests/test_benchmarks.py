"""The benchmark's sides take turns, and only answers that agree get a ratio."""

import dataclasses
import sys

import numpy as np
import pytest

from benchmarks.speed import processes, release, required, store, table
from benchmarks.speed.cases.sampling import LEVELS, same_posterior
from benchmarks.speed.cases.whole_paper import same_as_release
from benchmarks.speed.rows import Disagreement, Label, Row, compare, insist
from benchmarks.speed.turns import pooled, take_turns

LABEL = Label("Fits", "a peer", "a fit")
OURS = {"seconds": [1.0, 2.0, 10.0], "estimate": 1.5}
THEIRS = {"seconds": [40.0, 20.0, 300.0], "estimate": 1.5}
ESTIMATES = {name: [0] for name in ("distribution", "n", "replication", "estimator", "target")}
ESTIMATES |= {"estimate": [0.7], "se": [0.1]}
# It counts its turns, chatters as Stan does, and breaks in the third.
WORKER = """
import json, sys
step = json.loads(input())["step"]
for turn in (1, 2):
    input()
    print("chatter\\nanswer:", json.dumps({"count": turn * step}), flush=True)
sys.exit("out of luck")
"""


def same_estimate(ours, theirs):
    insist(ours["estimate"] == theirs["estimate"], "the estimates differ")
    return "the estimates match"


def as_markdown(*rows):
    case = {"rows": [dataclasses.asdict(row) for row in rows], "steps": [], "versions": {}}
    return table.markdown({"fits": case | {"quick": False, "machine": ""}})


def side(name, log, fault_in=None):
    try:
        for turn in range(9):
            log.append(name)
            yield {"fault": "failed"} if turn == fault_in else {"seconds": [turn, turn + 1, 99]}
    finally:
        log.append(name.upper())


def test_the_ratio_is_the_median_of_the_rounds_ratios():
    row = compare(LABEL, "0.12.1", OURS, THEIRS, same_estimate)
    assert "| Fits | a peer | 2 s | 40 s | 30 (10 to 40) | 3 |" in as_markdown(row)


def test_a_peer_with_fewer_rounds_is_paired_by_its_latest_and_said_to_have_fewer():
    row = Row(*LABEL, "0.12.1", [1.0] * 5, [10.0, 20.0])
    assert row.ratios == [10, 10, 10, 20, 20]
    assert "| 5, and 2 of theirs |" in as_markdown(row)


def test_another_jax_gets_a_column():
    rows = Row(*LABEL, "0.12.1", [1.0], [8.0]), Row(*LABEL, "0.10.2", [2.0], [8.0])
    assert "| 8 | 1 | 4 |" in as_markdown(*rows)


@pytest.mark.parametrize(
    ("ours", "theirs", "fault"),
    [
        (OURS, THEIRS | {"estimate": 1.6}, "disagrees: the estimates differ"),
        (OURS, {"fault": "missing: there is no Rscript"}, "missing: there is no Rscript"),
        ({"fault": "failed: MemoryError"}, THEIRS, "jaxlife failed: MemoryError"),
    ],
)
def test_a_fault_is_reported_with_no_time_or_ratio(ours, theirs, fault):
    row = compare(LABEL, "0.12.1", ours, theirs, same_estimate)
    assert row.ratio is None
    assert f"| Fits | a peer |  |  | {fault} |  |" in as_markdown(row)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"intervals": [[0.64, 0.45, 0.97]]}, "profile intervals"),
        ({"statistics": [[-410.61, 0.04]]}, "log-likelihood"),
        ({"pvalues": [[0.5]]}, "p-values"),
        ({"posterior": [[0.7, 0.13]]}, "posterior means"),
        ({"risks": [[0.2, 0.02, 900]]}, "median bias"),
        ({"risks": [[0.1, 0.02, 880]]}, "880 estimates against 900"),
        ({"estimates": ESTIMATES | {"estimate": [0.8]}}, "first estimates"),
    ],
)
def test_a_paper_that_differs_from_the_releases_in_any_part_is_refused(change, complaint):
    released = {
        "intervals": [[0.64, 0.45, 0.94]],
        "statistics": [[-410.6, 0.04]],
        "pvalues": [[0.69]],
        "posterior": [[0.65, 0.13]],
        "risks": [[0.1, 0.02, 900]],
        "estimates": ESTIMATES,
    }
    assert same_as_release(released, released)
    with pytest.raises(Disagreement, match=complaint):
        same_as_release(released | change, released)


def test_a_peers_error_in_a_tail_is_at_least_the_scatter_of_its_chains():
    ours = {"quantiles": LEVELS[None], "ess": np.array([20_000])}
    even = np.random.default_rng(0).uniform(size=(1, 40, 1000))
    stuck = even.copy()
    stuck[0, 0, :600] = 0.999
    assert "match" in same_posterior(ours, {"chains": stuck, "ess": np.array([20_000])})
    with pytest.raises(Disagreement, match="Monte Carlo errors"):
        same_posterior(ours, {"chains": even + 0.015, "ess": np.array([20_000])})


def test_sides_alternate_and_a_slow_ones_turns_are_spread():
    log = []
    turns = take_turns({name: side(name, log) for name in "abc"}, 5, fewer={"c": 2})
    assert "".join(log) == "abc" + "ba" + "ab" + "cba" + "ab" + "CBA"
    assert pooled(turns["a"])["seconds"] == [1, 2, 3, 4, 5]


def test_a_side_that_fails_is_dropped_and_the_others_go_on():
    turns = take_turns({"a": side("a", []), "b": side("b", [], fault_in=1)}, 4)
    assert [len(each) for each in turns.values()] == [4, 2]
    assert pooled(turns["b"]) == {"fault": "failed"}


def test_one_process_serves_every_round_until_it_breaks():
    worker = processes.resident([sys.executable, "-c", WORKER], {"step": 7})
    first, second, third = take_turns({"a": worker}, 5)["a"]
    assert (first, second, third["fault"]) == ({"count": 7}, {"count": 14}, "failed: out of luck")


@pytest.mark.skipif(not processes.CAN_PIN, reason="this system cannot pin a process")
def test_a_side_is_pinned_to_one_of_the_cores_allowed():
    code = "import os; print(*os.sched_getaffinity(0))"
    cores = processes.run_command([sys.executable, "-c", code])["output"].split()
    assert list(map(int, cores)) == processes.usable_cores()[-1:]


def test_a_peer_that_is_not_installed_is_missing(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    sides = {
        "R": processes.resident(["Rscript", "optim.R"], {}),
        "release": release.worker(sys.executable, "ours:describe", {}),
    }
    assert take_turns(sides, 2) == {
        "R": [{"fault": "missing: there is no Rscript"}],
        "release": [{"fault": "missing: there is no git"}],
    }


@pytest.mark.parametrize(
    ("row", "verdict"),
    [
        (Row(*LABEL, "0.12.1", [1.0, 1.0, 1.0], [1.0, 3.0, 4.0]), "met"),
        (Row(*LABEL, "0.12.1", [1.0, 1.0, 1.0], [1.0, 2.0, 9.0]), "MISSED"),
        (Row(*LABEL._replace(cost=True), "0.12.1", [4.0], [1.0]), "MISSED"),
        (Row(*LABEL._replace(cost=True), "0.12.1", [2.0], [1.0]), "met"),
        (Row("Fits", "", "GB", False, "0.12.1", [1.0, 1.0, 3.5]), "MISSED"),
        (Row(*LABEL, "0.12.1", [1.0], [9.0], fault="disagrees"), "not measured"),
        (Row(*LABEL, "0.10.2", [1.0], [9.0]), "not measured"),
    ],
)
def test_a_required_figure_is_judged_in_its_own_direction(monkeypatch, row, verdict):
    monkeypatch.setattr(required, "REQUIRED", {(row.work, row.peer): 3})
    assert f"| {verdict} |" in required.report([row])


def test_a_case_run_again_replaces_only_itself(tmp_path):
    path = tmp_path / "results.json"
    path.write_text('{"old": {"rows": [0]}}')
    for name, rows in (("b", [1]), ("a", [2]), ("b", [3])):
        store.merge(path, name, {"rows": rows}, ["a", "b", "old"])
    assert [(k, case["rows"]) for k, case in store.load(path).items()] == [("a", [2]), ("b", [3])]
