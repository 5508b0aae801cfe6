"""Reads a study's tests and candidate families, and makes them ready for each cell."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

from jaxlife.classical.comparison import CRITERIA
from jaxlife.classical.entry import fit
from jaxlife.data.rows.base import Observations
from jaxlife.engine.callables import name_of
from jaxlife.engine.seeds import Resumed
from jaxlife.errors import DataError, about
from jaxlife.models.declaration import Declaration, Declared, ModelLike, as_declared
from jaxlife.studies.cells import labels
from jaxlife.studies.cells.description import describe
from jaxlife.studies.decisions import tests as testing
from jaxlife.studies.estimates import Column, Estimates, Role
from jaxlife.studies.estimators.classical import Classical
from jaxlife.studies.estimators.setting import Fixed, Procedure, Procedures, Setting


class Decisions(Procedures):
    """The tests and the candidates of a study.

    Attributes:
        described: their settings by label, under the name of each argument that was given.
        families: those that they fit.
    """

    def __init__(self, tests: object, candidates: object) -> None:
        super().__init__()
        self.described: dict[str, dict[str, Any]] = {}
        self.families: list[ModelLike] = []
        for key, label, given in [] if tests is None else labels.entries("tests", tests):
            with about(key):
                self._add_test(key, label, given)
        listed = [] if candidates is None else labels.entries("candidates", candidates)
        if len(listed) == 1:
            raise DataError("candidates needs two families or more, such as ['weibull', 'gamma'].")
        for key, label, given in listed:
            with about(key):
                self._add_candidate(key, label, given)

    def _add_test(self, key: str, label: str | None, test: Any) -> None:
        make: Callable[..., Procedure]
        if isinstance(test, testing.FitTest | testing.RatioTest):
            self.families += test._families
            label = self._enter("tests", label or test._label, vars(test))
            make = testing.TestingFit if isinstance(test, testing.FitTest) else testing.TestingRatio
        elif callable(test) and not isinstance(test, type | Declaration):
            label = self._enter("tests", label or name_of(test, "own"), {"function": True})
            make = testing.TestingByFunction
        else:
            raise DataError(
                "A test is a jl.FitTest('weibull'), a jl.RatioTest('exponential', 'weibull'), or "
                f"a function from a data set to a p-value, not {test!r}."
            )
        self._makers[key] = functools.partial(make, label, test)

    def _add_candidate(self, key: str, label: str | None, given: Any) -> None:
        fixed: Fixed = {}
        if isinstance(given, Classical):
            if given.method != "mle" or given.family is None:
                raise DataError("A candidate needs a family, and the method 'mle'.")
            given, fixed, label = given.family, given.fixed or {}, label or given.name
        family = as_declared(given)
        self.families.append(family)
        label = self._enter("candidates", label or family.name, {"family": family, "fixed": fixed})
        self._makers[key] = functools.partial(Scoring, label, family, fixed)

    def _enter(self, argument: str, label: str, settings: dict[str, Any]) -> str:
        described = self.described.setdefault(argument, {})
        label = labels.unused(label, described)
        described[label] = describe(settings)
        return label


class Scoring:
    """The `Procedure` of one candidate, which gives each of its criteria."""

    def __init__(self, label: str, family: Declared, fixed: Fixed, setting: Setting) -> None:
        self._simulator, self.batch_size = setting.simulator, setting.batch_size
        self._model, self._fixed = setting.model_and_fixed(family, fixed)
        is_true = self._model == setting.true_model and all(
            math.isclose(value, setting.truth.params[name]) for name, value in self._fixed.items()
        )
        role = Role.TRUE_CANDIDATE if is_true else Role.CANDIDATE
        self.columns = [Column(label, name, math.nan, role) for name in CRITERIA]

    def __call__(self, rows: Observations, seed: Resumed) -> Estimates:
        data = self._simulator.batch(rows, self._model, seed.first)
        found = fit(self._model, data, fixed=self._fixed)
        scores = testing.as_estimates([getattr(found, name) for name in CRITERIA], found.status)
        return scores.without(self._simulator.degenerate(data, self._model))
