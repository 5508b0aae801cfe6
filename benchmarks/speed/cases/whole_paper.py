"""A whole paper from process start to exit, against the release and against a script in R."""

import itertools
import sys
import tempfile
from collections.abc import Mapping
from typing import Any

import numpy as np

import jaxlife as jl

from .. import paper, release
from ..processes import Side, cached_in, python_command, run_once, usable_cores
from ..rows import Label, insist
from ..session import Session
from ..turns import Turns, part, pooled
from ..worker import Answer

_STATES = {"cold": "nothing cached", "second": "second process"}
# The default of `gof` and `compare`, and how many of them R does in a round.
_RESAMPLES, _R_RESAMPLES = 999, 100
_TARGETS = ("alpha", "lam", "theta", "R(1)")
_BAYES = ("bayes", "bayes linex(1)")
# In standard errors or posterior SDs.
_SAME_ESTIMATE, _LEAST_SHARE = 0.25, 0.9


def _process(python: str, design: Answer, cores: int, settings: Mapping[str, str]) -> Answer:
    found = run_once(python_command(python, "paper:run"), design, cores=cores, settings=settings)
    if "fault" in found:
        return found
    seconds = found["process_seconds"] - found["reporting"]
    # The case is long, and says nothing else until it ends.
    print(f"A whole paper took {seconds:.1f} s", file=sys.stderr)
    outside = seconds - sum(step["seconds"] for step in found["steps"].values())
    return found | {
        "seconds": [seconds],
        "steps": {"Start and exit": {"seconds": outside}} | found["steps"],
    }


def _twice(python: str, design: Answer, cores: int) -> Side:
    while True:
        with tempfile.TemporaryDirectory() as cache:
            both = {state: _process(python, design, cores, cached_in(cache)) for state in _STATES}
        yield next((each for each in both.values() if "fault" in each), both)


def _released(python: str, design: Answer, cores: int) -> Side:
    def start(settings: Mapping[str, str]) -> Side:
        return (_process(python, design, cores, settings) for _ in itertools.count())

    return release.side(python, start)


def _cases_for_r(design: Answer, each_round: int) -> list[Answer]:
    """The study's own first data sets, which depend only on the cell and the replication."""
    kept, sizes = design["kept"], design["sizes"]
    empty = jl.study(
        paper.truths(), n=sizes, estimators=lambda _: [1.0] * 3, replications=kept, progress=False
    )
    labels = dict.fromkeys(empty.table()["distribution"])
    return [
        {
            "round": i // each_round + 1,
            "key": [label, n, i],
            "truth": list(truth.values()),
            "time": np.asarray(empty.data(i, distribution=label, n=n)),
        }
        for i in range(kept)
        for label, truth in zip(labels, paper.TRUTHS, strict=True)
        for n in sizes
    ]


def _scaled(answer: Answer, resamples: float, replications: float) -> Answer:
    """R's answer, with the time of its repeated work multiplied by these."""
    if "fault" in answer:
        return answer
    took = answer["timings"]
    steps = {
        "Fit": took["fit"],
        "Intervals and tests": took["intervals"] + resamples * took["own_test"],
        "Comparison": took["fits"] + resamples * took["tests"],
        "Posterior": took["posterior"],
        "Study": replications * took["study"],
    }
    by_step = {name: {"seconds": seconds} for name, seconds in steps.items()}
    return answer | {"seconds": [sum(steps.values())], "steps": by_step}


def _same_analysis(ours: Answer, theirs: Answer, resamples: int) -> None:
    for key, name in (("intervals", "profile intervals"), ("statistics", "fit statistics")):
        insist(np.allclose(ours[key], theirs[key], rtol=0.01), f"the {name} differ")
    gap = abs(np.subtract(ours["statistics"], theirs["statistics"]))[:, 0].max()
    insist(gap < 1e-3, f"a log-likelihood differs by {gap:.1g}")
    # Under this transformation a share's error does not depend on the share.
    own, other = (2 * np.arcsin(np.sqrt(each["pvalues"])) for each in (ours, theirs))
    error = np.sqrt(1 / _RESAMPLES + 1 / resamples)
    insist(abs(own - other).max() < 4.5 * error, "the bootstrap p-values differ")
    (mean, sd), (other_mean, _) = (np.transpose(each["posterior"]) for each in (ours, theirs))
    insist(np.all(abs(mean - other_mean) < _SAME_ESTIMATE * sd), "the posterior means differ")


def same_as_release(ours: Answer, theirs: Answer) -> str:
    _same_analysis(ours, theirs, _RESAMPLES)
    (bias, _, used), (old_bias, error, old_used) = (
        np.transpose(x["risks"]) for x in (ours, theirs)
    )
    # A median moves when more of the hard samples get an estimate, so this margin is wide.
    gap = np.max(abs(bias - old_bias) / error)
    insist(gap < 4.5, f"a median bias differs by {gap:.2g} Monte Carlo errors")
    counts = f"{used.sum():,.0f} estimates against {old_used.sum():,.0f}"
    insist(used.sum() >= 0.99 * old_used.sum(), f"the study has {counts}")
    own, old = _by_replication(ours), _by_replication(theirs)
    pairs = np.array([(own[key][0], *found) for key, found in old.items() if key in own], float)
    estimate, old_estimate, se = pairs[np.isfinite(pairs).all(axis=1)].T
    share = np.mean(abs(estimate - old_estimate) < _SAME_ESTIMATE * se)
    insist(share >= 0.99, f"only {share:.1%} of the study's first estimates match")
    return (
        f"the fits, intervals, tests and posterior match; the study has {counts}, {share:.1%} of "
        f"its first match, and its median biases match within {gap:.2g} Monte Carlo errors"
    )


def _by_replication(answer: Answer) -> dict[tuple[Any, ...], tuple[float, ...]]:
    """Each kept estimate, with its standard error."""
    columns = ("distribution", "n", "replication", "estimator", "target", "estimate", "se")
    rows = zip(*(answer["estimates"][name] for name in columns), strict=True)
    return {row[:-2]: row[-2:] for row in rows}


def _matching_share(ours: Answer, theirs: Answer, cases: list[Answer], names: list[str]) -> float:
    """That of the estimator which matches least, among the estimates that jaxlife found."""
    own = _by_replication(ours)
    keys = itertools.product([case["key"] for case in cases], names, _TARGETS)
    other = np.array(theirs["runs"], float)
    paired = np.array([own[(*cell, name, target)] for cell, name, target in keys], float)
    estimate, se = paired.T.reshape(2, *other.shape)
    found = np.isfinite(estimate) & np.isfinite(se)
    same = found & (abs(other - estimate) < _SAME_ESTIMATE * se)
    return float(np.min(same.sum(axis=(0, 2)) / found.sum(axis=(0, 2))))


def _note_steps(session: Session, side: str, turns: Turns) -> None:
    if not turns or "fault" in turns[-1]:
        return
    for name, step in turns[0]["steps"].items():
        taken = {key: [each["steps"][name][key] for each in turns] for key in step}
        session.steps.append({"side": side, "step": name, **taken})


def whole_paper(session: Session) -> None:
    # The case is too long to repeat for each interpreter.
    first, cores = session.interpreters[0], min(2, len(usable_cores()))
    each_round = 4
    design: dict[str, Any] = {
        "rivals": session.size(paper.RIVALS, paper.RIVALS[:1]),
        "methods": session.size(paper.METHODS, paper.METHODS[:2]),
        "sizes": session.size(paper.SIZES, paper.SIZES[1:2]),
        "replications": session.size(paper.REPLICATIONS, 100),
        "kept": each_round * session.rounds,
    }
    cases = _cases_for_r(design, each_round)
    given = design | {"time": jl.datasets.load(paper.DATA), "cases": cases}
    peers = {
        release.NAME: _released(first.path, design, cores),
        "R": session.peer("paper.R", given | {"resamples": _R_RESAMPLES}),
    }
    sides, fewer = (
        {first: _twice(first.path, design, cores)},
        {release.NAME: session.release_rounds},
    )
    ours, theirs = session.take_turns(sides, peers, fewer=fewer)
    # R runs on one core, and is credited with a perfect split of its repeated work.
    factors = _RESAMPLES / _R_RESAMPLES / cores, design["replications"] / each_round / cores
    in_r = [_scaled(answer, *factors) for answer in theirs["R"]]

    def same_as_r(ours: Answer, theirs: Answer) -> str:
        _same_analysis(ours, theirs, _R_RESAMPLES)
        share = _matching_share(ours, theirs, cases, [*design["methods"], *_BAYES])
        insist(share >= _LEAST_SHARE, f"only {share:.1%} of one estimator's estimates match")
        return (
            f"the fits, intervals, tests and posterior match, and at least {share:.1%} of each "
            f"estimator's estimates, on {len(cases)} of the study's data sets"
        )

    title = f"Whole paper, {'two cores' if cores == 2 else 'one core'}"
    script = f"R, scaled from {each_round} replications a cell and {_R_RESAMPLES} resamples" + (
        ", as if split perfectly over two cores" if cores == 2 else ""
    )
    works = {f"{title}, {words}": part(ours[first], state) for state, words in _STATES.items()}
    for words, turns in zip(_STATES.values(), works.values(), strict=True):
        _note_steps(session, words.capitalize(), turns)
    _note_steps(session, release.NAME.capitalize(), theirs[release.NAME])
    _note_steps(session, "R, scaled", in_r)
    rivals = (release.NAME, theirs[release.NAME], same_as_release), (script, in_r, same_as_r)
    for (name, other, check), (work, turns) in itertools.product(rivals, works.items()):
        label = Label(work, name, "a process")
        session.against(label, {first: pooled(turns)}, pooled(other), check)
    for work, turns in works.items():
        peaks = [each["peak_gb"] for each in turns if "fault" not in each]
        session.alone(Label(work, "", "GB"), first, pooled(turns) | {"seconds": peaks})


CASES = {"whole-paper": whole_paper}
