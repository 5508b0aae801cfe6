"""The true model of a simulation."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any

from jaxlife.data.batch import Schemes
from jaxlife.data.covariates import Covariates
from jaxlife.data.laws import tables
from jaxlife.data.schemes import Scheme
from jaxlife.data.schemes.base import checked_size
from jaxlife.engine.precision import Values
from jaxlife.engine.streams import Streams
from jaxlife.errors import DataError
from jaxlife.families import interface
from jaxlife.families.distribution import Distribution
from jaxlife.models import simulation
from jaxlife.models.model import Coefficients, Model, Plain
from jaxlife.tags import stored_as

Units = Covariates | tables.TableLaw | None


@stored_as("population")
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Population:
    """A model with a value for each coefficient: a truth to simulate, or an argument of `loglik`.

    Attributes:
        params: the coefficients by name.
        covariates: those of the units to simulate: a table, repeated as far as a sample needs, or
            the law from which each data set's are drawn.
    """

    model: Model
    params: Mapping[str, Values]
    covariates: Units = None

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

    def _simulated(
        self, scheme: Scheme, n: int | None, shape: tuple[int, ...], streams: Streams
    ) -> Any:
        """What `Scheme.simulate` returns. A table gives the defaults of `n` and `shape`."""
        table, law = covariates_of(self), law_of(self)
        own = table.shape if table and not law else ()
        if own[:-1] and shape and shape[1 - len(own) :] != own[:-1]:
            raise DataError(f"shape is {shape}, but the covariates are for a batch of {own[:-1]}.")
        shape, n = shape or own[:-1], own[-1] if own and n is None else n
        n = checked_size(n, shape, lambda n: simulation.bytes_needed(self.model, scheme, n))
        origin = settled(self, scheme, n)
        if law:
            own_streams = map(streams.branch, range(math.prod(shape)))
            drawn = tables.draw_each(law, (x.generator("covariates") for x in own_streams), n)
            columns = {name: x.reshape(*shape, n) for name, x in drawn.columns.items()}
            table = Covariates(columns, drawn.orders)
        table = table and table.repeated_to(n)
        model, coefficients = self.model, self.unconstrained
        rows = simulation.simulate(model, coefficients, origin, table, (*shape, n), streams)
        return simulation.as_given(model, rows, origin, table)


Truth = Distribution | Population


def populate(model: Model, params: Mapping[str, Values], units: Units) -> Population:
    """It keeps the columns that the model reads, so that a stored study holds no others."""
    found = keeping(Population(model, params, units), ())
    vars(found).update(_every_column=units)
    return found


def keeping(truth: Population, names: Iterable[str]) -> Population:
    """With the columns that its model reads, and these others of the table that it was given."""
    units = _every_column(truth)
    kept = tuple(dict.fromkeys([*truth.model.covariates, *names]))
    if units is None or not kept:
        return dataclasses.replace(truth, covariates=None)
    narrow = units.only(kept) if isinstance(units, Covariates) else tables.narrowed(units, kept)
    return dataclasses.replace(truth, covariates=narrow)


def model_and_coefficients(truth: Truth) -> tuple[Model, Coefficients]:
    if isinstance(truth, Population):
        return truth.model, truth.unconstrained
    return Plain(type(truth)), interface.unconstrained(truth)


def covariates_of(truth: Truth, *, every_column: bool = False) -> Covariates | None:
    """Its table, or the large one that stands for its law."""
    if not isinstance(truth, Population):
        return None
    return as_table(_every_column(truth) if every_column else truth.covariates)


def as_table(units: Units) -> Covariates | None:
    return tables.reference(units) if isinstance(units, tables.TableLaw) else units


def law_of(truth: Truth) -> tables.TableLaw | None:
    """None unless its covariates are drawn anew."""
    units = truth.covariates if isinstance(truth, Population) else None
    return units if isinstance(units, tables.TableLaw) else None


def settled(truth: Truth, scheme: Scheme, n: int) -> Schemes:
    """With a `fraction` taken as that of the n units of a fixed design, or else of their law."""
    table = covariates_of(truth)
    table = table if law_of(truth) else table and table.repeated_to(n)
    return simulation.settle(*model_and_coefficients(truth), scheme, table)


def _every_column(truth: Population) -> Units:
    return vars(truth).get("_every_column", truth.covariates)
