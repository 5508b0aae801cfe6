"""Adds up the posteriors that the pieces of mixture priors give, each on its own lattice."""

from __future__ import annotations

from collections.abc import Sequence

import jax
import numpy as np

from jaxlife.bayes.quadrature.accounts import Report

# A piece with a smaller share of the mass is dropped, however badly it was integrated.
_LEAST_SHARE = 1e-12


def blend(
    unconstrained: Sequence[np.ndarray], weights: Sequence[np.ndarray], reports: Sequence[Report]
) -> tuple[np.ndarray, np.ndarray, Report]:
    """The pieces' nodes end to end, weighted by their evidence, and a report on the whole."""
    if len(reports) == 1:
        return unconstrained[0], weights[0], reports[0]
    each = jax.tree.map(lambda *columns: np.stack(columns), *reports)
    log_masses = np.where(np.isfinite(each.log_evidence), each.log_evidence, -np.inf)
    heaviest = log_masses.argmax(axis=0), np.arange(log_masses.shape[1])
    with np.errstate(invalid="ignore"):
        shares = np.exp(log_masses - log_masses[heaviest])
        total = shares.sum(axis=0)
        shares /= total
        # With no mass in any piece, the shares are NaN, and so are the answers.
        kept = ~(shares < _LEAST_SHARE)
        # A piece's SD and its distance from the mean are at most the whole SD over this root.
        error = np.where(kept, np.sqrt(shares) * each.error, 0.0).sum(axis=0)
        evidence_error = np.where(kept, shares * each.evidence_error, 0.0).sum(axis=0)
    report = jax.tree.map(lambda column: column[heaviest], each)
    report = report._replace(
        error=np.where(np.isnan(total), report.error, error),
        log_evidence=report.log_evidence + np.log(total),
        evidence_error=evidence_error,
        nodes=each.nodes.sum(axis=0),
    )
    values = np.stack(unconstrained)
    values = np.where(kept[..., None, None], values, values[heaviest])
    scaled = np.where(kept[..., None], shares[..., None] * np.stack(weights), 0.0)
    return np.concatenate(values, axis=1), np.concatenate(scaled, axis=1), report
