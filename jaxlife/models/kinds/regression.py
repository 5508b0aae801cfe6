"""Regression on any family: covariates act on time, the hazard, the odds, or any parameter."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from jaxlife.data.covariates import Covariates, Level
from jaxlife.data.rows.base import Observations
from jaxlife.errors import DataError, about
from jaxlife.families import catalogue, interface
from jaxlife.families.distribution import Distribution
from jaxlife.models.coordinates.regressors import dependent_columns
from jaxlife.models.declaration import Declaration
from jaxlife.models.effects.acceleration import has_scale
from jaxlife.models.effects.effect import Effect, side_by_side, split
from jaxlife.models.kinds.formula import DesignFormula
from jaxlife.models.kinds.formula.design import check_width
from jaxlife.models.kinds.formula.setting import setting
from jaxlife.models.kinds.formula.syntax import parse
from jaxlife.models.model import Model, Pattern, Plain, Term, lacks_covariates
from jaxlife.models.stratum import Stratum
from jaxlife.tags import stored_as

_LINKS = ("aft", "ph", "po")
# A parameter's formula is labelled by its name after this, since a parameter may be called ph.
_OF_PARAMETER = "~"


@dataclasses.dataclass(frozen=True, repr=False, init=False)
class Regression(Declaration):
    """A family whose distribution depends on each unit's covariates, through x'b.

    The family's own parameters are those of a unit whose columns are all 0. A column's coefficient
    is named as `aft.age`, `ph.sex[T.male]` or `sigma.age` is. The data are `Lifetimes` with
    `covariates=`. Give at most one of `aft`, `ph` and `po`.

    Args:
        family: a name such as "weibull", or a family's class.
        aft: terms that multiply the lifetime by exp(x'b), as in "age + sex + log(dose)".
        ph: terms that multiply the hazard by exp(x'b).
        po: terms that multiply the odds of failure by exp(x'b).
        parameters: terms for any of the family's parameters, by name. They add x'b to the log of
            a positive one, to the logit of one with two bounds, and to any other as it is.

    Returns:
        A model for `fit`, `sample`, `integrate` and `compare`. Call it with its coefficients to
        get a truth for `study`.

    Example:
        >>> import jaxlife as jl
        >>> hours = [410, 690, 520, 980, 150, 260, 330, 190]
        >>> data = jl.Lifetimes(hours, covariates={"load": [1] * 4 + [2] * 4})
        >>> fit = jl.fit(jl.Regression("weibull", aft="log(load)"), data)
        >>> print(round(fit.params["aft.log(load)"], 2), round(fit.at({"load": 1.5}).median()))
        -1.52 357
    """

    family: type[Distribution]
    _formulas: tuple[tuple[str, str], ...]

    def __init__(
        self,
        family: str | type[Distribution],
        *,
        aft: str | None = None,
        ph: str | None = None,
        po: str | None = None,
        parameters: Mapping[str, str] | None = None,
    ) -> None:
        chosen = catalogue.family(family)
        links = {k: x for k, x in zip(_LINKS, (aft, ph, po), strict=True) if x is not None}
        vars(self).update(family=chosen, _formulas=read_formulas(chosen, links, parameters))

    @property
    def name(self) -> str:
        """Its label in tables."""
        return _name(self.family, self._formulas)

    def __repr__(self) -> str:
        return f"Regression({self.family.name!r}, {as_arguments(self._formulas)})"

    def _model(self, table: Covariates | None) -> Model:
        used = [(label, terms) for label, terms in self._formulas if parse(terms).factors]
        if not used:
            return Plain(self.family)
        if table is None:
            raise lacks_covariates(self.name)
        first, *further = (DesignFormula.learn(terms, table, label) for label, terms in used)
        check_width([first, *further])
        return RegressionModel(Plain(self.family), first, tuple(further))


@stored_as("regression")
@dataclasses.dataclass(frozen=True)
class RegressionModel(Model):
    """`design` is the first of its formulas, and any `further` ones are for parameters."""

    baseline: Plain
    design: DesignFormula
    further: tuple[DesignFormula, ...] = ()

    @property
    def designs(self) -> tuple[DesignFormula, ...]:
        return self.design, *self.further

    @property
    def name(self) -> str:
        return _name(self.baseline.family, tuple((x.label, x.formula) for x in self.designs))

    @functools.cached_property
    def strata(self) -> tuple[Stratum, ...]:
        effects = tuple(_effect(x.label, x.columns, x.has_offset) for x in self.designs)
        return (Stratum(self.baseline.family, self.baseline.names, effects=effects),)

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for x in self.designs for name in x.syntax.columns))

    @property
    def usual_setting(self) -> dict[str, Level]:
        levels = {name: own for each in self.designs for name, own in each.levels}
        return {name: levels.get(name, (1,))[0] for name in self.covariates}

    @property
    def terms(self) -> tuple[Term, ...]:
        found = []
        for design in self.designs:
            prefix, syntax = _prefix(design.label), design.syntax.terms
            factors = {term: {x.text for x in own} for term, own in syntax.items()}
            for term, columns in design.terms.items():
                inside = any(factors[term] < other for other in factors.values())
                read = tuple(dict.fromkeys(name for x in syntax[term] for name in x.columns))
                function = syntax[term][0].function if len(syntax[term]) == 1 else None
                slopes = tuple(prefix + name for name in columns)
                found.append(Term(prefix + term, slopes, inside, read, function))
        return tuple(found)

    def setting(self, row: np.ndarray) -> dict[str, Level]:
        return setting(self.designs, row)

    def pattern(self, where: object) -> Pattern:
        return Pattern(0, _side_by_side(self.designs, Covariates.read("where", where)))

    def design_matrix(self, table: Covariates | None, _rows: int) -> np.ndarray:
        if table is None:
            raise lacks_covariates(self.name)
        return _side_by_side(self.designs, table)

    def redundant(self, observations: Observations) -> tuple[str, ...]:
        (stratum,), rows = self.strata, observations.samples[None]
        assert rows.covariates is not None
        columns, found = split(stratum.effects, rows.covariates), list[str]()
        for place, (effect, own) in enumerate(zip(stratum.effects, columns, strict=True)):
            among = side_by_side(columns[0], own) if place == stratum.twin else own
            dependent = dependent_columns(rows, among)
            found += itertools.compress(
                effect.slopes, dependent[len(dependent) - len(effect.slopes) :]
            )
        return tuple(found)

    def levels_without_failures(self, observations: Observations) -> Iterator[str]:
        effects, rows = self.strata[0].effects, observations.samples[None]
        assert rows.covariates is not None
        failed = np.asarray(rows.covariates)[np.asarray(rows.failures * rows.weighted_units) > 0]
        for design, columns in zip(self.designs, split(effects, failed), strict=True):
            if columns.log_starts is None:
                without = design.levels_without(np.asarray(columns.matrix))
                yield from (f"{name} = {level!r}" for name, level in without)


def read_formulas(
    family: type[Distribution], links: Mapping[str, str], parameters: Mapping[str, str] | None
) -> tuple[tuple[str, str], ...]:
    """Each formula after its label, once all that needs no data is checked."""
    if len(links) > 1:
        raise DataError(f"Give only one of {' and '.join(f'{link}=' for link in links)}.")
    if not isinstance(parameters, Mapping | None):
        raise DataError(
            f"parameters must map names to formulas, as in {{'shape': 'sex'}}, not {parameters!r}."
        )
    given = {interface.parameter(family, name).name: x for name, x in (parameters or {}).items()}
    formulas = dict(links)
    formulas |= {_OF_PARAMETER + k: given[k] for k in family.parameter_names if k in given}
    if not formulas:
        raise DataError("Give terms in aft=, ph=, po= or parameters=, as in aft='age + sex'.")
    for label, terms in formulas.items():
        with about(label if label in links else f"parameters[{label[1:]!r}]"):
            if not isinstance(terms, str):
                raise DataError(f"It must be a formula, such as 'age + sex', not {terms!r}.")
            if any(x.function == "eyring" for x in parse(terms).offsets) and label != "aft":
                raise DataError("eyring() is a law for the lifetime, so it belongs in aft=.")
    if "aft" in links and not has_scale(family):
        raise DataError(
            f"aft= needs a family with a scale, but {family.name} has no parameter that stretches "
            "time. Use ph=, po= or parameters=."
        )
    for link, terms in links.items():
        _check_distinct(family, link, terms, given)
    return tuple(formulas.items())


def as_arguments(formulas: tuple[tuple[str, str], ...]) -> str:
    parameters = {label[1:]: terms for label, terms in formulas if label not in _LINKS}
    listed = [f"{label}={terms!r}" for label, terms in formulas if label in _LINKS]
    return ", ".join(listed + [f"parameters={parameters}"] * bool(parameters))


def _check_distinct(
    family: type[Distribution], link: str, terms: str, parameters: Mapping[str, str]
) -> None:
    """A term cannot act twice through one parameter."""
    footprint = _effect(link).footprint(family)
    if not footprint or len(footprint.moved) != 1 or footprint.read & parameters.keys():
        return
    (name,) = footprint.moved
    for term in parse(terms).terms.keys() & parse(parameters.get(name, "1")).terms.keys():
        raise DataError(
            f"In {family.name}, {link}= acts through {name}, so {term} cannot be in "
            f"parameters[{name!r}] too. Remove it from one."
        )


def _effect(label: str, columns: tuple[str, ...] = (), has_offset: bool = False) -> Effect:
    slopes = tuple(_prefix(label) + column for column in columns)
    if label == "aft" or label == "ph" or label == "po":
        return Effect(label, slopes, has_offset=has_offset)  # type: ignore[arg-type]
    return Effect("parameter", slopes, label.removeprefix(_OF_PARAMETER), has_offset)


def _prefix(label: str) -> str:
    return label.removeprefix(_OF_PARAMETER) + "."


def _side_by_side(designs: tuple[DesignFormula, ...], table: Covariates) -> np.ndarray:
    first, *others = (design.matrix(table) for design in designs)
    return np.concatenate([first, *others], axis=-1) if others else first


def _name(family: type[Distribution], formulas: tuple[tuple[str, str], ...]) -> str:
    listed = (f"{k.removeprefix(_OF_PARAMETER)}: {' '.join(x.split())}" for k, x in formulas)
    return f"{family.name}({'; '.join(listed)})"
