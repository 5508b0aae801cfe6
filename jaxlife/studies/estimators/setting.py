"""What the kinds of estimator share: the family that each fits, and its fixed values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from jaxlife.engine.seeds import Resumed
from jaxlife.errors import DataError
from jaxlife.families import catalogue
from jaxlife.families.distribution import Distribution
from jaxlife.models.options import check_something_is_free, parameter_values
from jaxlife.studies.cells.aims import Aim, within_reach
from jaxlife.studies.cells.simulator import Simulator
from jaxlife.studies.estimates import Column, Estimates

# Values by name, or the names of parameters that are known at their true values.
Fixed = Mapping[str, float] | Sequence[str] | str | None
_LIFETIMES_AT_ONCE = 2**20


class Model(NamedTuple):
    family: type[Distribution]
    fixed: dict[str, Any]
    aims: list[Aim]


class Setting(NamedTuple):
    """One cell, with the study's own `family` and `fixed`."""

    simulator: Simulator
    aims: list[Aim]
    family: type[Distribution] | None
    fixed: Fixed
    level: float

    @property
    def batch_size(self) -> int:
        """The most data sets to hold at once."""
        return max(1, _LIFETIMES_AT_ONCE // max(self.simulator.n, 32))

    def fixed_values(self) -> dict[str, Any]:
        truth = self.simulator.truth
        return read_fixed(self.fixed, self.family or type(truth), truth)

    def model(self, family: type[Distribution] | None = None, fixed: Fixed = None) -> Model:
        """The study's fixed values are for the study's family, and for no other."""
        truth = self.simulator.truth
        usual = self.family or type(truth)
        family = family or usual
        if fixed is None and family is usual:
            fixed = self.fixed
        values = read_fixed(fixed, family, truth)
        return Model(family, values, within_reach(self.aims, truth, family, values))


class Procedure(Protocol):
    """One or more estimators, made ready for one cell."""

    @property
    def columns(self) -> list[Column]: ...

    @property
    def batch_size(self) -> int:
        """The most data sets that it should get at once."""

    def __call__(self, rows: Any, seed: Resumed) -> Estimates: ...


def read_family(family: Any) -> type[Distribution] | None:
    return None if family is None else catalogue.family(family)


def read_fixed(fixed: Fixed, family: type[Distribution], truth: Distribution) -> dict[str, Any]:
    if isinstance(fixed, str | list | tuple):
        names = [fixed] if isinstance(fixed, str) else fixed
        for name in names:
            if family._parameter(name).name not in truth.parameter_names:
                raise DataError(f"{truth.name} has no {name} to hold it at. Give fixed= a value.")
        fixed = {name: truth.params[name] for name in names}
    check_something_is_free(family, parameter_values("fixed", family, fixed, ()), {})
    return dict(fixed or {})  # type: ignore[arg-type]
