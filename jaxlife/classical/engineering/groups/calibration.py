"""P-values for groups with few failures each, where chi-squared finds false differences.

Each small group adds a little too much to a statistic, and hundreds of them add far more than its
spread. So the statistic's mean and variance are taken from groups simulated under the hypothesis,
and it is referred to a scaled chi-squared with those. That needs few resamples.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import jax
import numpy as np
import scipy

from jaxlife.classical.engineering.groups import log_rank
from jaxlife.classical.engineering.groups.likelihoods import Groups, Ratios
from jaxlife.data.rows.base import Rows
from jaxlife.data.schemes.base import Scheme
from jaxlife.data.simulation.tallies import apparent_scheme
from jaxlife.engine.chunks import take_rows
from jaxlife.engine.streams import Streams
from jaxlife.models import simulation
from jaxlife.needs import Need

Member = tuple[Rows, Scheme | None]
Tests = dict[str, tuple[np.ndarray, np.ndarray]]
_FEWEST, _USUAL_FITS, _USUAL_ROWS, _MOST_ROWS = 40, 12_000, 2 * 10**6, 4 * 10**7
_TOLERANCE = 1e-2
# A group with r failures adds about 2/r too much. This share of the statistic's spread matters.
_HARMFUL = 0.2
# Up to this share failed, the groups' numbers of failures are close to Poisson counts.
_RARE = 0.1


def is_needed(members: Sequence[Member]) -> bool:
    failures = np.array([rows.failures.sum() for rows, _ in members])
    return bool((2 / np.maximum(failures, 1)).sum() > _HARMFUL * np.sqrt(2 * len(members)))


def obstacle(members: Sequence[Member]) -> str | None:
    if not all(
        scheme or x.offers(Need.NO_INTERVALS) or apparent_scheme(x) for x, scheme in members
    ):
        return "the times of inspection are not known"
    if _FEWEST * _rows(members) > _MOST_ROWS:
        return "the data have too many rows"
    return None


def resamples_for(members: Sequence[Member], most: int) -> int:
    return min(most, max(_FEWEST, min(_USUAL_FITS // len(members), _USUAL_ROWS // _rows(members))))


def _rows(members: Sequence[Member]) -> int:
    return sum(int(rows.rows_in_use + rows.failures.sum()) for rows, _ in members)


def simulated(
    groups: Groups, members: Sequence[Member], seen: Ratios, count: int, streams: Streams
) -> Tests:
    """Each test's statistics and degrees of freedom, in data for which its hypothesis holds."""

    def drawn(places: np.ndarray, truths: np.ndarray, own: Streams) -> Groups:
        model, found = groups.model, []
        for i in places:
            truth, stream = model.named(truths[i]), own.branch(int(i))
            source = simulation.resampler(model, truth, members[i], stream, by_design=True)
            found.append(jax.tree.map(np.asarray, source.draw(count)))
        return dataclasses.replace(groups, members=found)

    every = np.arange(len(members))
    alike = drawn(every, np.tile(seen.pooled.values[0], (len(every), 1)), streams)
    tests = alike.ratios(_TOLERANCE).tests
    ranked = [log_rank.test([take_rows(x, i) for x in alike.members]) for i in range(count)]
    numbers = np.array([(np.nan, 0) if each is None else each[:2] for each in ranked])
    tests["log_rank"] = numbers[:, 0], numbers[:, 1]
    if seen.among_tested and np.isfinite(seen.tests["shape"][0][0]):
        truths = seen.among_tested.values[0]
        shaped = drawn(every[seen.tested[0]], truths, streams.branch(len(every)))
        start = truths[seen.tested[0]][0, groups.model.names.index(groups.free[0])]
        tests["shape"] = shaped.shape_test(start, _TOLERANCE)
    return tests


def pvalue(statistic: float, df: int, drawn: tuple[np.ndarray, np.ndarray]) -> float:
    """The degrees of freedom vary with the groups that have failures, so it is per degree."""
    usable = np.isfinite(drawn[0]) & (drawn[1] > 0)
    if usable.sum() < _FEWEST / 2 or not df:
        return np.nan
    statistics, degrees = drawn[0][usable], drawn[1][usable]
    mean = statistics.sum() / degrees.sum()
    variance = ((statistics - mean * degrees) ** 2 / degrees).sum() / (len(degrees) - 1)
    # The mean is itself uncertain.
    variance = max(variance * (1 + 1 / len(degrees)), 1e-12)
    return float(scipy.special.gammaincc(df * mean**2 / variance, statistic * mean / variance))


def floors(
    fitted: Groups, members: Sequence[Member], seen: Ratios, ranked: log_rank.LogRank | None
) -> dict[str, float]:
    """The chance that rare failures fall among the groups just as they did, by test.

    No p-value that rests on those numbers is less. A smooth law misses that with one or two.
    """
    groups = [rows for rows, _ in members]
    failures = np.array([rows.failures.sum() for rows in groups])
    is_rare = failures.sum() <= _RARE * sum(rows.units.sum() for rows in groups)
    if not is_rare or any(rows.cutoff is not None for rows in groups):
        return {}
    found = {"log_rank": _chance(failures, ranked.expected)} if ranked else {}
    model = fitted.model
    life = model.distribution(model.named(seen.pooled.values[0, 0]))

    def exposure(rows: Rows) -> float:
        before = 0.0 if rows.entry is None else life.logsf(rows.entry)
        return float(rows.units @ np.where(rows.units > 0, before - life.logsf(rows.last_seen), 0))

    found["scale"] = _chance(failures, np.array([*map(exposure, groups)]))
    # Unless shapes are tested, which the times tell apart, the overall test has the same evidence.
    has_all = "shape" in seen.tests or seen.tested.all()
    if seen.tests["overall"][1][0] < len(groups) and fitted.has_free_scale and has_all:
        found["overall"] = found["scale"]
    return found


def _chance(counts: np.ndarray, expected: np.ndarray) -> float:
    """The multinomial's."""
    with np.errstate(invalid="ignore"):
        logs = scipy.special.xlogy(counts, expected / expected.sum())
    ways = scipy.special.gammaln(counts.sum() + 1) - scipy.special.gammaln(counts + 1).sum()
    return float(np.nan_to_num(np.exp(ways + logs.sum())))
