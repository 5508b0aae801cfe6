"""The true model of a simulation."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

from jaxlife.data.covariates import Covariates
from jaxlife.engine.precision import Values
from jaxlife.families import interface
from jaxlife.families.distribution import Distribution
from jaxlife.models.model import Coefficients, Model, Plain
from jaxlife.tags import stored_as


@stored_as("population")
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Population:
    """A model with a value for each coefficient: a truth for `study`, or an argument of `loglik`.

    Attributes:
        params: the coefficients by name.
        covariates: those of the units to simulate, repeated as far as a sample needs.
    """

    model: Model
    params: Mapping[str, Values]
    covariates: Covariates | None = None

    def at(self, where: object) -> Distribution:
        """The distribution at these covariates, or of this sample."""
        return self.model.distribution(self.unconstrained, self.model.pattern(where))

    @property
    def name(self) -> str:
        return self.model.name

    @property
    def unconstrained(self) -> Coefficients:
        return {k: self.model.parameters[k].unconstrain(x) for k, x in self.params.items()}

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value:g}" for name, value in self.params.items())
        return f"{self.model.name} at {listed}"


Truth = Distribution | Population


def model_and_coefficients(truth: Truth) -> tuple[Model, Coefficients]:
    if isinstance(truth, Population):
        return truth.model, truth.unconstrained
    return Plain(type(truth)), interface.unconstrained(truth)


def covariates_of(truth: Truth) -> Covariates | None:
    return truth.covariates if isinstance(truth, Population) else None
