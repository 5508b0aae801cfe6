"""The first edition of the default priors, under which a study that began with it resumes.

It treats all data as a complete sample, with m the geometric mean over all the units.
"""

from __future__ import annotations

import contextlib
import contextvars
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxlife.bayes.sightings import Sightings
from jaxlife.data.rows.base import Sample
from jaxlife.data.rows.censored import OneSidedSample
from jaxlife.data.rows.locating import glance_at
from jaxlife.data.rows.rules import Rule
from jaxlife.engine.precision import Values
from jaxlife.families.core.parameter import Side

FIRST_EDITION, EDITION = 1, 2
# Not an argument, since a study's own estimator may ask for a posterior too.
_edition = contextvars.ContextVar("edition", default=EDITION)


@contextlib.contextmanager
def using(edition: int) -> Iterator[None]:
    token = _edition.set(edition)
    try:
        yield
    finally:
        _edition.reset(token)


def as_edition_sees(rows: Any) -> Any:
    return AsIfComplete(rows) if _edition.get() == FIRST_EDITION else rows


class AsIfComplete(NamedTuple):
    """`Observations` with the same likelihood, whose glance has no level."""

    rows: Any

    @property
    def size(self) -> Values:
        return self.rows.size

    @property
    def width(self) -> int:
        return self.rows.width

    def separates(self, side: Side) -> bool:
        return self.rows.separates(side)

    def rules(self) -> list[Rule]:
        return self.rows.rules()

    def prepare(self) -> Sample:
        sample = self.rows.prepare()
        if sample.glance.level is None:
            return sample
        log_time, failed, units, _ = Sightings.of(sample)
        glance, _ = glance_at(log_time, units)
        if isinstance(sample, OneSidedSample):
            spread = jnp.maximum(glance.spread, glance_at(log_time, failed)[0].spread)
            glance = glance._replace(spread=spread)
        return sample._replace(glance=glance)
