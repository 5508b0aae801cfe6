"""Checks the values of the columns that a formula reads. No row is dropped or recoded."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from jaxlife.data.covariates import Covariates, Level
from jaxlife.errors import DataError, unknown_name
from jaxlife.models.kinds.formula.syntax import Formula

if TYPE_CHECKING:
    import pandas as pd

Levels = Mapping[str, tuple[Level, ...]]
# A shorter table may be a design that lists each level once.
_LEAST_ROWS_OF_LABELS = 20
_MOST_LISTED = 12


def levels_in(table: Covariates, syntax: Formula) -> dict[str, tuple[Level, ...]]:
    found = {name: _levels(name, syntax, table) for name in syntax.columns}
    return {name: each for name, each in found.items() if each}


def frame(table: Covariates, syntax: Formula, levels: Levels) -> pd.DataFrame:
    """Flat, with a float or a categorical for each column."""
    import pandas as pd

    columns = {name: column(name, table, levels) for name in syntax.columns}
    return pd.DataFrame(columns, index=range(math.prod(table.shape)), copy=False)


def column(name: str, table: Covariates, levels: Levels) -> np.ndarray | pd.Categorical:
    return coded(name, table, levels[name]) if name in levels else _numbers(name, table)


def place(position: int, table: Covariates) -> str:
    *member, row = map(int, np.unravel_index(position, table.shape or (1,)))
    return f"row {row}" + f" of data set {', '.join(map(str, member))}" * bool(member)


def refuse_missing(argument: str, name: str, table: Covariates) -> None:
    import pandas as pd

    if name not in table.columns:
        raise unknown_name("covariate", name, table.columns)
    if (missing := pd.isna(table.columns[name].reshape(-1))).any():
        raise DataError(
            f"{argument}[{name!r}] is missing in {place(int(np.argmax(missing)), table)}. Fill it "
            "in, or remove that row."
        )


def _values(name: str, table: Covariates) -> np.ndarray:
    refuse_missing("covariates", name, table)
    values = table.columns[name].reshape(-1)
    if values.dtype.kind in "mMc":
        raise DataError(f"covariates[{name!r}] is {values.dtype}. Convert it to plain numbers.")
    return values


def _distinct(name: str, values: np.ndarray) -> tuple[np.ndarray, list[Level]]:
    """Each row's place among the distinct values, which are in order of appearance."""
    import pandas as pd

    try:
        codes, distinct = pd.factorize(values)
    except TypeError:
        raise DataError(f"covariates[{name!r}] must be all numbers or all text.") from None
    return codes, [x.item() if isinstance(x, np.generic) else x for x in distinct.tolist()]


def _levels(name: str, syntax: Formula, table: Covariates) -> tuple[Level, ...]:
    """Empty for a column of numbers. They are in a categorical's own order, or else sorted."""
    values, order = _values(name, table), table.orders.get(name)
    uses = [factor for factor in syntax.factors if name in factor.columns]
    computed = any(factor.is_computed for factor in uses)
    wanted = any(x.function == "C" for x in uses) or (order is not None and not computed)
    if not wanted and values.dtype.kind in "biuf":
        return ()
    codes, seen = _distinct(name, values)
    is_text = [isinstance(value, str) for value in seen]
    for odd, value in enumerate(seen):
        if is_text[odd] != is_text[0] or not isinstance(value, str | numbers.Number):
            raise DataError(
                f"covariates[{name!r}] must be all numbers or all text, but is {value!r} in "
                f"{place(int(np.argmax(codes == odd)), table)}."
            )
    if not (wanted or is_text[0]):
        return ()
    if computed:
        raise DataError(f"The formula does arithmetic on {name}, which is a factor.")
    if len(seen) < 2:
        raise DataError(f"{name} is {seen[0]!r} in every row. Remove it from the formula.")
    if len(seen) == len(values) >= _LEAST_ROWS_OF_LABELS:
        raise DataError(
            f"{name} has a level for each of its {len(seen):,} rows, so nothing could be "
            "estimated. Remove it from the formula, or give it as numbers if it is a measurement."
        )
    known = {value: value for value in seen}
    first = [factor.reference for factor in uses if factor.reference is not None]
    for level in first:
        if level not in known:
            raise DataError(f"{name} has no level {level!r}. It has {_listed(sorted(seen))}.")
    preferred = (known[x] for x in (*first, *(order or ())) if x in known)
    return tuple(dict.fromkeys([*preferred, *sorted(seen)]))


def _numbers(name: str, table: Covariates) -> np.ndarray:
    values = _values(name, table)
    if values.dtype == object:
        codes, seen = _distinct(name, values)
        for odd, value in enumerate(seen):
            if not isinstance(value, numbers.Number):
                raise DataError(
                    f"covariates[{name!r}] must be a number, but is {value!r} in "
                    f"{place(int(np.argmax(codes == odd)), table)}."
                )
    return np.asarray(values, float)


def coded(name: str, table: Covariates, levels: tuple[Level, ...]) -> pd.Categorical:
    import pandas as pd

    codes, seen = _distinct(name, _values(name, table))
    places = {level: code for code, level in enumerate(levels)}
    for odd, value in enumerate(seen):
        if value not in places:
            raise DataError(
                f"covariates[{name!r}] is {value!r} in {place(int(np.argmax(codes == odd)), table)}"
                f", but the model's levels are {_listed(list(levels))}."
            )
    return pd.Categorical.from_codes(np.array([places[x] for x in seen], int)[codes], list(levels))


def _listed(levels: list[Level]) -> str:
    more = len(levels) - _MOST_LISTED
    return ", ".join(map(repr, levels[:_MOST_LISTED])) + f" and {more:,} more" * (more > 0)
