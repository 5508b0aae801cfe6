"""What quadrature reports of each posterior."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxlife.bayes.density.default_priors import Basis
from jaxlife.tags import stored_as


@stored_as("quadrature_report")
class Report(NamedTuple):
    """For each data set.

    Attributes:
        error: the estimated error of the posterior means, in SDs; infinite if a peak is left out.
        evidence_error: that of `log_evidence`.
        centre: the log of the typical time m.
    """

    status: np.ndarray
    error: np.ndarray
    log_evidence: np.ndarray
    evidence_error: np.ndarray
    nodes: np.ndarray
    centre: np.ndarray
    strained: np.ndarray
    basis: Basis | None = None
