"""Turns a table into a design matrix, by a formula that has learnt its levels and knots."""

from __future__ import annotations

import ast
import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxlife.data.covariates import Covariates, Level
from jaxlife.engine.hardware import host_memory
from jaxlife.errors import DataError
from jaxlife.models.kinds.formula import functions, values
from jaxlife.models.kinds.formula.syntax import MOST_COLUMNS, Formula, parse
from jaxlife.tags import stored_as

if TYPE_CHECKING:
    import pandas as pd

# formulaic makes several copies of what it is given.
_CELLS_AT_ONCE = 2**20
_MOST_UNITS = 10**6


@stored_as("design")
@dataclasses.dataclass(frozen=True)
class DesignFormula:
    """A formula, with all that is needed to evaluate it on new rows.

    Attributes:
        levels: those of each factor. The first is the reference.
        columns: the names of the columns that have coefficients. None is for the intercept.
        learnt: the knots, means and so on of its functions, as a Python literal.
        label: what it acts on, in the words of the model that holds it.
    """

    formula: str
    levels: tuple[tuple[str, tuple[Level, ...]], ...]
    columns: tuple[str, ...]
    learnt: str = "{}"
    label: str = "aft"

    @classmethod
    def learn(cls, formula: str, table: Covariates, label: str) -> DesignFormula:
        syntax = parse(formula)
        levels = values.levels_in(table, syntax)
        _check_width(_least_width(syntax, levels), levels)
        design = cls(formula, tuple(levels.items()), (), label=label)
        frame = values.frame(table, syntax, levels)
        if syntax.learns:
            spec = design._evaluate(_by_unit(frame, table.counts)).model_spec
            design = dataclasses.replace(design, learnt=repr(_plain(spec.transform_state)))
        names = design._evaluate(frame[:1]).model_spec.column_names
        own = [names[place] for places in design._places.values() for place in places]
        return dataclasses.replace(design, columns=tuple(own))

    @property
    def syntax(self) -> Formula:
        return parse(self.formula)

    @property
    def has_offset(self) -> bool:
        return bool(self.syntax.offsets)

    @property
    def terms(self) -> dict[str, tuple[str, ...]]:
        """Each term's columns."""
        names = iter(self.columns)
        return {term: tuple(next(names) for _ in own) for term, own in self._places.items()}

    def matrix(self, table: Covariates) -> np.ndarray:
        """(*the table's shape, column), with the sum of any offsets last."""
        frame = values.frame(table, self.syntax, dict(self.levels))
        own = [place for places in self._places.values() for place in places]
        width = len(own) + self.has_offset
        host_memory.require(8 * len(frame) * width, f"A design of {len(frame):,} rows")
        found, stride = np.empty((len(frame), width)), _CELLS_AT_ONCE // max(width, 8)
        for first in range(0, len(frame), stride):
            evaluated = self._evaluate(frame[first : first + stride])
            numbers, names = np.asarray(evaluated, float), evaluated.model_spec.column_names
            if not np.isfinite(numbers).all():
                row, column = np.argwhere(~np.isfinite(numbers))[0]
                raise DataError(
                    f"{names[column]} is {numbers[row, column]:g} in "
                    f"{values.place(first + row, table)} of the covariates, but must be finite."
                )
            part = found[first : first + stride]
            if self.has_offset:
                part[:, :-1] = numbers[:, own]
                part[:, -1] = np.delete(numbers, [0, *own], axis=1).sum(axis=1)
            else:
                part[:] = numbers[:, 1:]
        return found.reshape(*table.shape, width)

    def check(self, name: str, table: Covariates) -> None:
        """Refuse a column that has a value which `matrix` cannot take."""
        values.column(name, table, dict(self.levels))

    def levels_without(self, marked: np.ndarray) -> Iterator[tuple[str, Level]]:
        """The levels that none of these rows of the design matrix has, for a factor by itself."""
        levels, terms = dict(self.levels), self.terms
        for term, (factor, *others) in self.syntax.terms.items():
            if not others and (own := levels.get(factor.columns[0])):
                present = marked[:, [self.columns.index(name) for name in terms[term]]] != 0
                seen = [(~present.any(axis=1)).any(), *present.any(axis=0)]
                pairs = zip(own, seen, strict=True)
                yield from ((factor.columns[0], level) for level, has in pairs if not has)

    @property
    def _places(self) -> dict[str, list[int]]:
        return _places(dataclasses.replace(self, columns=()))

    def _evaluate(self, frame: pd.DataFrame) -> Any:
        import formulaic

        implied = (x.text for x in self.syntax.offsets if x.function == "eyring")
        spec = formulaic.ModelSpec(
            _parsed(" + ".join([self.formula, *implied])),
            transform_state=ast.literal_eval(self.learnt),
            na_action="ignore",  # type: ignore[arg-type]
            output="numpy",
        )
        try:
            with np.errstate(all="ignore"):
                return spec.get_model_matrix(frame, context=functions.context())
        except formulaic.errors.FormulaicError as error:
            raise DataError(f"The formula {self.formula!r} cannot be evaluated: {error}") from None


@functools.lru_cache(maxsize=64)
def _places(design: DesignFormula) -> dict[str, list[int]]:
    """Where each term's columns stand in what formulaic gives."""
    levels = dict(design.levels)
    row = Covariates({k: np.array([levels.get(k, (1.0,))[0]]) for k in design.syntax.columns})
    spec = design._evaluate(values.frame(row, design.syntax, levels)).model_spec
    found = {str(term): list(places) for term, places in spec.term_indices.items()}
    return {term: found[term] for term in design.syntax.terms}


@functools.lru_cache(maxsize=64)
def _parsed(formula: str) -> Any:
    import formulaic

    return formulaic.Formula(formula)


def _by_unit(frame: pd.DataFrame, counts: np.ndarray | None) -> pd.DataFrame:
    """A row for each unit, or for evenly spaced ones among very many."""
    if counts is None:
        return frame
    # An unusable count leaves its data set invalid anyway.
    ends = np.cumsum(np.where((counts >= 0) & (counts < np.inf), counts, 1).ravel())
    units = np.linspace(0, ends[-1] - 1, int(min(ends[-1], max(_MOST_UNITS, len(frame)))))
    return frame.take(np.searchsorted(ends, units.round(), side="right")) if len(units) else frame


def _least_width(syntax: Formula, levels: Mapping[str, tuple[Level, ...]]) -> int:
    return sum(
        math.prod(len(levels[x.columns[0]]) - 1 if x.columns[0] in levels else x.width for x in own)
        for own in syntax.terms.values()
    )


def check_width(designs: Sequence[DesignFormula]) -> None:
    levels = {name: own for design in designs for name, own in design.levels}
    _check_width(sum(len(design.columns) for design in designs), levels)


def _check_width(count: int, levels: Mapping[str, tuple[Level, ...]]) -> None:
    if count > MOST_COLUMNS:
        sizes = "".join(f" {name} has {len(each):,} levels." for name, each in levels.items())
        raise DataError(
            f"The formula gives {count:,} columns, and the limit is {MOST_COLUMNS}.{sizes}"
        )


def _plain(state: Any) -> Any:
    if isinstance(state, Mapping):
        return {key: _plain(each) for key, each in state.items()}
    found = np.asarray(state)
    if found.dtype.kind == "f" and not np.isfinite(found).all():
        raise DataError(
            "A spline, poly, center or scale in the formula was given values that are not finite, "
            "or too few distinct ones."
        )
    return found.tolist()
