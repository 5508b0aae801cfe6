"""Finds the column that an option names, by its heading or its number."""

from __future__ import annotations

import unicodedata

from jaxlife.errors import DataError
from jaxlife.files.request import ColumnChoice, Request, joined, quoted
from jaxlife.files.text.cells import Column


def headed(columns: list[Column], heading: str) -> list[Column]:
    """Those with exactly this heading, or else with it in any case."""
    return [c for c in columns if c.heading and c.heading == heading] or [
        c for c in columns if c.heading and _folded(c.heading) == _folded(heading)
    ]


def look_up(columns: list[Column], request: Request, option: str, choice: ColumnChoice) -> Column:
    by_number = [c for c in columns if str(c.index + 1) == str(choice).strip()]
    by_name = headed(columns, str(choice))
    found = (by_name or by_number) if isinstance(choice, str) else (by_number or by_name)
    given, remedy, how = request.spell(option, choice), "Give its number:", "by heading or number "
    if option == "covariates" and request.flags:
        given, remedy, how = repr(choice), "Rename one of the columns", ""
    if len(found) > 1:
        numbers = joined((str(column.index + 1) for column in found), "or")
        raise DataError(f"{given} names {len(found)} columns. {remedy} {numbers}.")
    if not found:
        known = (f"{c.index + 1} {quoted(c.heading) if c.heading else ''}" for c in columns)
        quoting = "" if how else " In a formula, a heading of several words is in `backticks`."
        raise DataError(
            f"{given} names no column. Choose {how}from {joined(map(str.strip, known))}.{quoting}"
        )
    return found[0]


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
