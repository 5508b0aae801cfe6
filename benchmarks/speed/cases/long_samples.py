"""Posteriors for samples of 2,048 with the default priors, against the release."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import jaxlife as jl

from .. import release
from ..rows import Check, Label, compare, insist
from ..session import Session
from ..turns import Turns, pooled
from ..worker import Answer
from ..workloads import GCR
from .fits import KWHC
from .sampling import LENGTHS, rated, same_chains, seeds_by_round

_SIZE = 2048
# In posterior SDs.
_LARGEST_GAP = 0.01


def _against_release(
    session: Session,
    label: Label,
    program: str,
    inputs: dict[str, Any],
    summarise: Callable[[Turns], Answer],
    check: Check,
) -> None:
    """Each interpreter runs both sides."""
    released = {each: release.worker(each.path, program, inputs) for each in session.interpreters}
    ours, theirs = session.take_turns(session.ours(program, inputs), released)
    for each in session.interpreters:
        answers = summarise(ours[each]), summarise(theirs[each])
        session.rows.append(compare(label, each.jax, *answers, check))


def _same_means(ours: Answer, theirs: Answer) -> str:
    own, released = (np.array(each["converged"]) for each in (ours, theirs))
    insist(released.any() and own.sum() >= released.sum(), f"only {own.sum()} of ours converge")
    gaps = abs(np.subtract(ours["means"], theirs["means"])) / np.sqrt(theirs["variances"])
    gap = gaps[own & released].max()
    insist(gap < _LARGEST_GAP, f"a mean differs by {gap:.2g} posterior SDs")
    return f"{len(own)} data sets; the means match within {gap:.1g} posterior SDs"


def integrate(truth: jl.Distribution, session: Session) -> None:
    time = truth.sample((session.size(32, 2), _SIZE), seed=0)
    inputs = {"family": truth.name, "time": time, "priors": None, "spreads": True}
    label = Label(f"integrate, {truth.name}, n = {_SIZE:,}", release.NAME, "a data set")
    _against_release(session, label, "ours:posterior_means", inputs, pooled, _same_means)


def nuts(truth: jl.Distribution, session: Session) -> None:
    inputs = {"family": truth.name, "time": truth.sample(_SIZE, seed=0), "priors": None}
    inputs |= {"seeds": seeds_by_round(session.rounds, 1), **LENGTHS}
    label = Label(f"NUTS, {truth.name}, n = {_SIZE:,}", release.NAME, "an effective draw")
    _against_release(session, label, "ours:nuts", inputs, rated, same_chains)


CASES = {
    f"{case.__name__}-{truth.name}-{_SIZE}": functools.partial(case, truth)
    for case in (integrate, nuts)
    for truth in (GCR, KWHC)
}
