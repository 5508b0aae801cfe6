"""Integrates each posterior of a group, and tries harder on those whose error is too large."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxlife.bayes.density.choice import split_parameters
from jaxlife.bayes.density.default_priors import is_strained
from jaxlife.bayes.density.fewest_rows import Check, on_fewest_rows
from jaxlife.bayes.estimates.nodes import NodePrior, Nodes
from jaxlife.bayes.priors.prior import Prior, choose_pieces, count_pieces
from jaxlife.bayes.quadrature.accounts import Report
from jaxlife.bayes.quadrature.accuracy import weigh
from jaxlife.bayes.quadrature.blending import blend
from jaxlife.bayes.quadrature.lattice import Lattice, lattices
from jaxlife.bayes.quadrature.rule import EvaluateNodes, FindFrame, FoundFrame
from jaxlife.data.rows.base import Observations
from jaxlife.engine.batching import chunks_at_once, filling, map_items
from jaxlife.engine.chunks import take_rows
from jaxlife.engine.hardware.cores import for_each
from jaxlife.families.core.parameter import NO_UNIT, PER_TIME, TIME
from jaxlife.models.model import Model
from jaxlife.models.options import Task
from jaxlife.status import Status

# A smooth posterior's error is far below any tolerance. One within this factor of it may have a
# ridge that the frame has lost, so other frames are tried.
_SUSPICION = 10
_NODES_AT_ONCE = 2**17
# The share of the tolerance that a Gauss rule in place of the data may take.
_RULE_SHARE = 0.01


class _Attempt(NamedTuple):
    framed: FoundFrame
    unconstrained: np.ndarray
    weights: np.ndarray
    report: Report
    prior: NodePrior


@dataclass(frozen=True)
class Integrator:
    model: Model
    priors: dict[str, Prior]
    tolerance: float
    edition: int

    def __call__(self, tasks: Task, positions: np.ndarray) -> tuple[Report, list[Nodes]]:
        """Integrate every data set along the first axis."""
        power, sampled = split_parameters(self.model, tasks.observations, tasks.fixed, self.priors)
        rules = lattices(len(sampled))
        share = -(-len(positions) // chunks_at_once())
        most = _NODES_AT_ONCE // (rules[0].size * count_pieces(self.priors))
        stride = max(1, min(filling(most, work=tasks.observations.width + rules[0].size), share))
        done: dict[int, tuple[Report, list[Nodes]]] = {}

        def integrate(start: int) -> None:
            rows = slice(start, start + stride)
            done[start] = self._on_fewest_rows(
                take_rows(tasks, rows), positions[rows], rules, power.name if power else None
            )

        for_each(integrate, range(0, len(positions), stride))
        reports, parts = zip(*(done[start] for start in sorted(done)), strict=True)
        report = jax.tree.map(lambda *columns: np.concatenate(columns), *reports)
        return report, [part for block in parts for part in block]

    def _on_fewest_rows(
        self, tasks: Task, positions: np.ndarray, rules: list[Lattice], power: str | None
    ) -> tuple[Report, list[Nodes]]:
        parts = list[Nodes]()

        def attempt(
            rows: Observations, places: np.ndarray, check: Check | None
        ) -> tuple[Report, np.ndarray]:
            some = Task(rows, *take_rows((tasks.fixed, tasks.start), places))
            report, found = self._block(some, np.arange(len(places)), rules, power)
            again = np.zeros(len(places), bool)
            for nodes in found:
                within = nodes.positions
                if check:
                    error = check(within, *nodes.typical())
                    report.error[within] += error
                    report.evidence_error[within] += error
                    # A failure too must be that of the data themselves.
                    again[within] = ~(error < self.tolerance * _RULE_SHARE)
                    again[within] |= ~(report.error[within] <= self.tolerance)
                nodes = replace(nodes, positions=positions[places[within]])
                if not again[within].all():
                    parts.append(nodes.take(~again[within]) if again[within].any() else nodes)
            return report, again

        return on_fewest_rows(self.model, tasks.observations, attempt), parts

    def _block(
        self, tasks: Task, positions: np.ndarray, rules: list[Lattice], power: str | None
    ) -> tuple[Report, list[Nodes]]:
        pieces = [
            replace(self, priors=choose_pieces(self.priors, np.array(index)))
            for index in range(count_pieces(self.priors))
        ]
        attempts = [piece._best_frames(tasks, rules[0]) for piece in pieces]
        values, weights, latest = _blended(attempts)
        report, rows, parts = latest, np.arange(len(positions)), []
        for rule in rules:
            if rule is not rules[0]:
                attempts = [
                    piece._evaluate(take_rows(tasks, rows), attempt.framed, rule)
                    for piece, attempt in zip(pieces, attempts, strict=True)
                ]
                values, weights, latest = _blended(attempts)
                _put(report, rows, latest)
            again = (latest.error > self.tolerance) & (latest.error < np.inf)
            again &= rule is not rules[-1]
            if (~again).any():
                shape = np.asarray(attempts[0].framed.power_shape)[:, None]
                # Laid end to end, the lattices each keep their own step for the power.
                step = rule.power_step * len(pieces)
                nodes = Nodes(
                    self.model, positions[rows], values, weights, power, shape, step, len(pieces)
                )
                nodes = replace(nodes, prior=NodePrior.join([each.prior for each in attempts]))
                parts.append(nodes.take(~again) if again.any() else nodes)
            attempts, rows = take_rows(attempts, again), rows[again]
            if not len(rows):
                break
        report.status[report.error > self.tolerance] = Status.NOT_CONVERGED
        return report, parts

    def _best_frames(self, tasks: Task, rule: Lattice) -> _Attempt:
        """Along the curvature's axes; failing that, with each coordinate in turn as the first."""

        def attempt(some: Task, unit_share: float, axes: np.ndarray) -> _Attempt:
            count, work = len(some.observations.size), some.observations.width + rule.size
            items = some, np.full(count, unit_share), np.broadcast_to(axes, (count, *axes.shape))
            framed = map_items(FindFrame(self.model, self.edition), self.priors, items, work=work)
            return self._evaluate(some, framed, rule)

        identity = np.eye(len(rule.steps))
        turns = [np.roll(identity, -turn, axis=1) for turn in range(len(identity))]
        units = (self.model.roles[name].unit for name in self.priors)
        shares = (1.0, 0.0) if set(units) - {NO_UNIT, TIME, PER_TIME} else (1.0,)
        first, *others = itertools.product([np.nan * identity, *turns], shares)
        best = attempt(tasks, first[1], first[0])
        for axes, share in others if len(identity) > 1 else []:
            if len(rows := np.flatnonzero(best.report.error > self.tolerance / _SUSPICION)):
                other = attempt(take_rows(tasks, rows), share, axes)
                wins = _is_better(other.report, take_rows(best.report, rows))
                _put(best, rows[wins], take_rows(other, wins))
        return best

    def _evaluate(self, tasks: Task, framed: FoundFrame, rule: Lattice) -> _Attempt:
        # A finer lattice goes in pieces as large as the coarsest, so that one program serves all.
        piece = lattices(len(rule.steps))[0].size
        places = (np.arange(rule.size)[:, None] * rule.steps % rule.size + 0.5) / rule.size
        method, work = EvaluateNodes(self.model, self.edition), tasks.observations.width + piece
        pieces = [
            map_items(method, (self.priors, some), (tasks, framed), work=work)
            for some in np.split(places, rule.size // piece)
        ]
        nodes: Any = pieces[0]
        if len(pieces) > 1:
            nodes = jax.tree.map(lambda *arrays: np.concatenate(arrays, axis=-1), *pieces)
        explored = framed.status == Status.CONVERGED
        free = [name not in tasks.fixed for name in self.model.names]
        found = weigh(nodes, places, explored, np.array(free))
        lost = explored & ~(framed.complete & np.isfinite(found.error))
        report = Report(
            np.array(framed.status),
            np.where(lost, np.inf, found.error),
            found.log_mass + framed.log_constant,
            np.where(lost, np.inf, found.mass_error),
            np.full(len(explored), rule.size),
            np.array(framed.centre),
            np.asarray(is_strained(self.model, {*tasks.fixed, *self.priors}, found.typical)),
            jax.tree.map(np.copy, framed.basis),
        )
        prior = NodePrior(nodes.log_prior, np.array(framed.prior_shape[:, None]), nodes.prior_rate)
        return _Attempt(framed, found.unconstrained, found.weights, report, prior)


def _blended(attempts: list[_Attempt]) -> tuple[np.ndarray, np.ndarray, Report]:
    _, unconstrained, weights, reports, _ = zip(*attempts, strict=True)
    return blend(unconstrained, weights, reports)


def _is_better(new: Report, old: Report) -> np.ndarray:
    """A frame can only lose mass, so one that clearly finds more is nearer the truth."""
    with np.errstate(invalid="ignore"):
        gain, doubt = new.log_evidence - old.log_evidence, 3 * (new.error + old.error)
        return np.where(np.abs(gain) > doubt, gain > 0, new.error < old.error)


def _put(tree: object, rows: np.ndarray, values: object) -> None:
    for old, new in zip(jax.tree.leaves(tree), jax.tree.leaves(values), strict=True):
        old[rows] = new
