"""Accelerated failure time regression, on any family with a scale."""

from __future__ import annotations

import dataclasses
import itertools

from jaxlife.data.covariates import Covariates
from jaxlife.data.rows.base import Observations, Rows
from jaxlife.data.rows.censored import with_design
from jaxlife.errors import DataError
from jaxlife.families import catalogue
from jaxlife.families.distribution import Distribution
from jaxlife.models.acceleration import has_scale
from jaxlife.models.coordinates.regressors import dependent_columns
from jaxlife.models.declaration import Declaration
from jaxlife.models.kinds import formula
from jaxlife.models.kinds.formula import DesignFormula
from jaxlife.models.model import Model, Pattern, Plain, Stratum
from jaxlife.tags import stored_as


@dataclasses.dataclass(frozen=True, repr=False, init=False)
class Regression(Declaration):
    """Covariates multiply the lifetime by exp(x'b), so a positive coefficient lengthens life.

    The family's parameters are those of a unit whose columns are all 0. A column's coefficient is
    named as `aft.age` or `aft.sex[T.male]` is. The data are `Lifetimes` with `covariates=`.

    Args:
        family: a name such as "weibull", or a family's class.
        aft: the terms, as in "age + sex + log(dose)".
    """

    family: type[Distribution]
    aft: str

    def __init__(self, family: str | type[Distribution], *, aft: str) -> None:
        vars(self).update(family=catalogue.family(family), aft=aft)
        if not isinstance(aft, str):
            raise DataError(f"aft must be a formula, such as 'age + sex', not {aft!r}.")
        formula.parse(aft)
        if not has_scale(self.family):
            raise DataError(
                f"aft= needs a family with a scale, but {self.family.name} has no parameter that "
                "stretches time."
            )

    @property
    def name(self) -> str:
        return _name(self.family, self.aft)

    def __repr__(self) -> str:
        return f"Regression({self.family.name!r}, aft={self.aft!r})"

    def _model(self, table: Covariates | None) -> Model:
        if table is None:
            raise _lacks_covariates(self.name)
        return RegressionModel(Plain(self.family), DesignFormula.learn(self.aft, table))


@stored_as("regression")
@dataclasses.dataclass(frozen=True)
class RegressionModel(Model):
    baseline: Plain
    design: DesignFormula

    @property
    def name(self) -> str:
        return _name(self.baseline.family, self.design.formula)

    @property
    def strata(self) -> tuple[Stratum, ...]:
        slopes = tuple(f"aft.{column}" for column in self.design.columns)
        return (Stratum(self.baseline.family, self.baseline.names, slopes=slopes),)

    @property
    def covariates(self) -> tuple[str, ...]:
        return formula.parse(self.design.formula).columns

    @property
    def example(self) -> str:
        levels = dict(self.design.levels)
        return repr({name: levels.get(name, (1,))[0] for name in self.covariates[:4]})

    def pattern(self, where: object) -> Pattern:
        return Pattern(0, self.design.matrix(Covariates.read("where", where)))

    def attach(self, rows: Rows, covariates: Covariates | None) -> Rows:
        if covariates is None:
            raise _lacks_covariates(self.name)
        return with_design(rows, self.design.matrix(covariates))

    def redundant(self, observations: Observations) -> tuple[str, ...]:
        dependent = dependent_columns(observations.samples[None])
        return tuple(itertools.compress(self.strata[0].slopes, dependent))


def _name(family: type[Distribution], terms: str) -> str:
    return f"{family.name}(aft: {' '.join(terms.split())})"


def _lacks_covariates(name: str) -> DataError:
    return DataError(
        f"{name} needs covariates. Pass a table, as in jl.Lifetimes(time, covariates=table) or "
        "model(params, covariates=table)."
    )
