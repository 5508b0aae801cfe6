"""`compare_groups`: checks its arguments, and gathers the tests."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import jax
import numpy as np
import scipy

from jaxlife.classical import grouping
from jaxlife.classical.engineering.groups import calibration, log_rank
from jaxlife.classical.engineering.groups.calibration import Member
from jaxlife.classical.engineering.groups.likelihoods import Groups, Ratios
from jaxlife.classical.engineering.groups.result import GroupComparison
from jaxlife.classical.likelihood_ratio import METHODS
from jaxlife.data.reading import DataLike
from jaxlife.engine import seeds
from jaxlife.engine.precision import is_traced
from jaxlife.engine.streams import Streams
from jaxlife.errors import DataError, about, counted, probability, unknown_name, warn, whole_number
from jaxlife.models import declaration
from jaxlife.models.declaration import ModelLike
from jaxlife.models.model import Model
from jaxlife.models.options import check_something_is_free, parameter_values
from jaxlife.needs import Need, require, require_unweighted

_NAME, _MOST_GROUPS, _TOLERANCE = "compare_groups", 5000, 1e-8


def compare_groups(
    family: ModelLike,
    groups: Mapping[Any, DataLike] | Sequence[DataLike],
    *,
    fixed: Mapping[str, float] | None = None,
    level: float = 0.95,
    method: str = "auto",
    resamples: int = 999,
    seed: seeds.Seed = 0,
) -> GroupComparison:
    """Test whether groups differ: overall, in shape and in scale, and by the log-rank test.

    The first three are likelihood-ratio tests. "shape" sets separate fits against a common shape,
    "scale" sets a common shape against one distribution, and "overall" is their sum. A family that
    lacks one shape and one scale gets only "overall". The log-rank test assumes no family.

    Args:
        family: a name such as "weibull", or a family's class.
        groups: a mapping of labels to data sets, as `read(by=...)` returns, or a list. There may be
            up to 5,000, and some may have no failures.
        fixed: values at which to hold parameters in every group.
        level: the confidence of the verdict.
        method: "chi_squared"; or "bootstrap", which corrects the p-values for groups with few
            failures. "auto" takes the bootstrap where that matters.
        resamples, seed: for the bootstrap. Many groups need, and get, fewer resamples.

    Returns:
        A `GroupComparison`, with each test's `statistic`, `df` and `pvalue`, a `verdict`, and the
        groups' estimates in `by_group()`.

    Example:
        >>> import jaxlife as jl
        >>> lots = {"old": [9, 17, 6, 12, 14, 11], "new": [14, 30, 22, 41, 35, 27]}
        >>> found = jl.compare_groups("weibull", lots, method="chi_squared")
        >>> print(found.differ, round(found.pvalue["shape"], 2))
        True 1.0
    """
    level, resamples = probability("level", level), whole_number("resamples", resamples, least=40)
    if method not in METHODS:
        raise unknown_name("test method", method, METHODS)
    streams = Streams(seeds.seed_words(seed), seeds.Purpose.BOOTSTRAP)
    model, labels, members = _read(family, groups)
    held = parameter_values("fixed", model, fixed, ())
    check_something_is_free(model, held, {})
    if confounding := model.confounded(tuple(held)):
        held |= parameter_values("fixed", model, confounding.held, ())

    once = [jax.tree.map(lambda x: np.asarray(x)[None], rows) for rows, _ in members]
    fitted = Groups(model, once, {name: float(x) for name, x in held.items()})
    ratios, ranked = fitted.ratios(_TOLERANCE), log_rank.test([rows for rows, _ in members])
    tests = {name: (float(x[0]), int(df[0])) for name, (x, df) in ratios.tests.items()}
    tests |= {"log_rank": (ranked.statistic, ranked.df)} if ranked else {}
    usual = {name: float(scipy.special.chdtrc(df, x)) for name, (x, df) in tests.items()}
    pvalue, notes, doubts = usual, list(_notes(ratios, ranked)), []
    if method == "bootstrap" or (method == "auto" and calibration.is_needed(members)):
        obstacle = calibration.obstacle(members)
        if obstacle and method == "bootstrap":
            raise DataError(f'There is no bootstrap, since {obstacle}. Use method="chi_squared".')
        if not obstacle and np.isfinite(ratios.pooled.values).all():
            count = calibration.resamples_for(members, resamples)
            drawn = calibration.simulated(fitted, members, ratios, count, streams)
            pvalue = {name: calibration.pvalue(*each, drawn[name]) for name, each in tests.items()}
            floors = calibration.floors(fitted, members, ratios, ranked)
            pvalue = {k: float(np.maximum(p, floors.get(k, 0.0))) for k, p in pvalue.items()}
            notes.append(f"The p-values are corrected for few failures, by {count:,} resamples.")
        elif obstacle:
            doubts.append(
                "With so few failures in each group the p-values may be too small, and they cannot "
                f"be corrected, since {obstacle}. Merge the smaller groups."
            )
    if np.isnan(pvalue["overall"]):
        doubts.append(
            "The likelihood-ratio tests are NaN, since the groups have too few failures for "
            f"{model.name}. Fix a parameter, or take a smaller family."
        )
    if doubts:
        warn(" ".join(doubts), stacklevel=2)
    return GroupComparison(
        {name: x for name, (x, _) in tests.items()},
        {name: df for name, (_, df) in tests.items()},
        pvalue,
        usual,
        "chi_squared" if pvalue is usual else "bootstrap",
        level,
        model.name,
        labels,
        _columns(fitted, ratios, ranked),
        (*notes, *doubts),
        0 if "shape" in tests else int((~ratios.tested).sum()),
    )


def _read(family: ModelLike, groups: object) -> tuple[Model, tuple[Any, ...], list[Member]]:
    if isinstance(groups, list | tuple):
        groups = dict(enumerate(groups))
    if not isinstance(groups, Mapping):
        raise DataError(
            f"groups must be a mapping of labels to data sets, not {type(groups).__name__}. For a "
            'file, use jl.read(path, by="column").'
        )
    if not 2 <= len(groups) <= _MOST_GROUPS:
        raise DataError(f"groups must have 2 to {_MOST_GROUPS:,} members, not {len(groups):,}.")
    if isinstance(declaration.as_declared(family), declaration.Declaration):
        raise DataError(f'{_NAME} takes a family, such as "weibull", and not a larger model.')
    model, members = declaration.as_model(family), []
    require(_NAME, Need.CONTINUOUS, model, "Use jl.sharing_test.")
    for label, data in zip(groups, grouping.members(groups), strict=True):
        with about(f"The group {label!r}"):
            batch = model.read(data)
            if is_traced(batch):
                raise TypeError(f"{_NAME} cannot run inside jit, vmap or grad.")
            if batch.shape:
                raise DataError("It must be one data set, not a batch.")
            require(_NAME, Need.INDEPENDENT_UNITS, batch, "Use jl.sharing_test.")
            require_unweighted(_NAME, batch, "Use a jl.Regression on the group.")
        members.append(batch.sample())
    return model, tuple(groups), members


def _notes(ratios: Ratios, ranked: log_rank.LogRank | None) -> Iterator[str]:
    if "shape" in ratios.tests:
        yield "The test of scale assumes a common shape. The overall test is the sum of the two."
    if left_out := int((~ratios.tested).sum()):
        test = "test of shape" if "shape" in ratios.tests else "overall test"
        yield f"The {test} leaves out {counted(left_out, 'group')} with too few failures to fit."
    if ranked is None:
        yield "There is no log-rank test, since the failures cannot be ranked among those at risk."


def _columns(
    groups: Groups, ratios: Ratios, ranked: log_rank.LogRank | None
) -> dict[str, np.ndarray]:
    model = groups.model
    columns = {
        "units": np.array([rows.size[0] for rows in groups.members], np.int64),
        "failures": np.array([rows.failures.sum() for rows in groups.members], np.int64),
    }
    columns |= {"expected_failures": ranked.expected} if ranked else {}

    def natural(values: np.ndarray, name: str) -> np.ndarray:
        return np.asarray(model.parameters[name].support.constrain(model.named(values[0])[name]))

    columns |= {x: natural(ratios.separate.values, x) for x in model.names if x in groups.free}
    if ratios.common:
        shape, scale = groups.free
        columns[f"{scale}_at_common_{shape}"] = natural(ratios.common.values, scale)
    return columns
