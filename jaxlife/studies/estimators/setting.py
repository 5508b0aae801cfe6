"""What the kinds of estimator share: the model that each fits, and its fixed values."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from jaxlife.data.lifetimes import Lifetimes
from jaxlife.data.rows.base import Observations, Rows
from jaxlife.data.rows.censored import CensoredRows
from jaxlife.engine.seeds import Resumed
from jaxlife.errors import DataError, about
from jaxlife.models import knots
from jaxlife.models.declaration import Declared, ModelLike, as_declared, as_model
from jaxlife.models.model import Model
from jaxlife.models.options import check_something_is_free, parameter_values
from jaxlife.models.population import Truth, covariates_of, model_and_coefficients
from jaxlife.needs import Need, require
from jaxlife.studies.cells.estimands import Estimand, within_reach
from jaxlife.studies.cells.simulator import Simulator
from jaxlife.studies.estimates import Column, Estimates

# Values by name, or the names of parameters that are known at their true values.
Fixed = Mapping[str, float] | Sequence[str] | str | None
_LIFETIMES_AT_ONCE = 2**20
_UNITS_FOR_KNOTS = 1000


class ModelToFit(NamedTuple):
    model: Model
    fixed: dict[str, Any]
    estimands: list[Estimand]


class Setting(NamedTuple):
    """One cell, with the study's own `family` and `fixed`.

    `clean` is the truth without its outliers, if the simulator adds any.
    """

    simulator: Simulator
    estimands: list[Estimand]
    family: Declared | None
    fixed: Fixed
    level: float
    clean: Truth | None = None

    @property
    def truth(self) -> Truth:
        """What estimates are judged against."""
        return self.clean or self.simulator.truth

    @property
    def true_model(self) -> Model:
        return model_and_coefficients(self.truth)[0]

    @property
    def batch_size(self) -> int:
        """The most data sets to hold at once."""
        return max(1, _LIFETIMES_AT_ONCE // max(self.simulator.n, 32))

    @property
    def usual_model(self) -> Model:
        return self._bound(self.family) if self.family else self.true_model

    def fixed_values(self) -> dict[str, Any]:
        return read_fixed(self.fixed, self.usual_model, self.truth)

    def to_fit(self, family: Declared | None = None, fixed: Fixed = None) -> ModelToFit:
        model, values = self.model_and_fixed(family, fixed)
        reached = within_reach(self.estimands, self.true_model, model, values)
        return ModelToFit(model, values, reached)

    def model_and_fixed(
        self, family: Declared | None, fixed: Fixed
    ) -> tuple[Model, dict[str, Any]]:
        """The study's fixed values are for the study's model, and for no other."""
        model = self._bound(family) if family else self.usual_model
        if fixed is None and model == self.usual_model:
            fixed = self.fixed
        self.check_suits(model)
        return model, read_fixed(fixed, model, self.truth)

    def check_suits(self, model: Model) -> None:
        """Refuse a model that would fail on every data set."""
        simulator = self.simulator
        if model.offers(Need.ONE_SAMPLE):
            require(model.name, Need.ONE_SAMPLE, simulator.model)
        if model.is_plain:
            return
        table = covariates_of(simulator.truth)
        if table and simulator.is_drawn_anew:
            design = model.read(Lifetimes(np.ones(table.shape), cause="", covariates=table))
        else:
            design = simulator.batch(simulator.rows(0, 1), model, 0)
        # One replication may end before a step that others reach.
        first = design.member((0,) * len(design.shape))[0].map_samples(_never_ending)
        if not (names := ", ".join(model.redundant(first))):
            return
        if simulator.is_drawn_anew:
            raise DataError(f"No draw of the covariates can determine {names}.")
        raise DataError(
            f"With n = {simulator.n}, the first rows of the covariates cannot determine {names}. "
            "Mix the table's rows, or raise n."
        )

    def _bound(self, declared: Declared) -> Model:
        """A spline's knots are the same for all of a cell's replications, as its programs are."""
        model = as_model(declared, covariates_of(self.simulator.truth))
        if not knots.are_lacking(model):
            return model
        first = self.simulator.rows(0, max(1, _UNITS_FOR_KNOTS // self.simulator.n))
        return knots.chosen(model, [*first.samples.values()])


class Procedure(Protocol):
    """One or more estimators, made ready for one cell."""

    @property
    def columns(self) -> list[Column]: ...

    @property
    def batch_size(self) -> int:
        """The most data sets that it should get at once."""

    def __call__(self, rows: Observations, seed: Resumed) -> Estimates: ...


class Procedures:
    """The base of what a study reads once, and makes ready for each cell."""

    def __init__(self) -> None:
        self._makers: dict[str, Callable[[Setting], Procedure]] = {}

    def procedures(self, setting: Setting) -> dict[str, Procedure]:
        """By where each stands in the call."""
        made = {}
        for key, make in self._makers.items():
            with about(key):
                made[key] = make(setting)
        return made


def _never_ending(_sample: str | None, rows: Rows) -> Rows:
    time = np.full(rows.width, np.finfo(float).max)
    return CensoredRows(time, np.zeros(rows.width), rows.units, None, rows.size, rows.covariates)


def read_family(family: ModelLike | None) -> Declared | None:
    return None if family is None else as_declared(family)


def read_fixed(fixed: Fixed, model: Model, truth: Truth) -> dict[str, Any]:
    if isinstance(fixed, str | list | tuple):
        names = [fixed] if isinstance(fixed, str) else fixed
        for name in names:
            if model.parameter(name).name not in truth.params:
                raise DataError(f"{truth.name} has no {name} to hold it at. Give fixed= a value.")
        fixed = {name: float(truth.params[name]) for name in names}
    check_something_is_free(model, parameter_values("fixed", model, fixed, ()), {})
    return dict(fixed or {})  # type: ignore[arg-type]
