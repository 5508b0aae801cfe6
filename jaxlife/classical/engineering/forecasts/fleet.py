"""The units at risk, and the failures that they would have under given coefficients."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxlife.classical.engineering.ages import condensed
from jaxlife.data.foreign import adopt
from jaxlife.data.lifetimes import Lifetimes
from jaxlife.data.rows.base import Rows
from jaxlife.engine.inputs import as_floats, refuse_where
from jaxlife.errors import DataError, about
from jaxlife.models.model import Model

_AT_ONCE, _MOST_SETTINGS_CONDENSED = 2**22, 200
_COUNTS = re.compile(r"(?i)counts?|units|n|size|qty|quantity")
_AGES = re.compile(r"(?i)(?<![a-z])(?:age|time|hour|day|week|month|year|cycle|mile)s?(?![a-z])")


class Moments(NamedTuple):
    """Sums over the units of their chances of failure, and of the squares and cubes of those.

    Their last axis has each period, and then each period with all those before it.
    """

    mean: np.ndarray
    squares: np.ndarray
    cubes: np.ndarray


class Fleet(NamedTuple):
    """Groups of units that are alike. Those yet to be shipped have negative ages."""

    age: np.ndarray
    units: np.ndarray
    design: np.ndarray | None = None

    @classmethod
    def surviving(cls, rows: Rows, removed: np.ndarray | None = None) -> Fleet:
        stays = (rows.bounds[1] == np.inf) & (rows.units > 0)
        if removed is not None:
            stays[removed] = False
        design = None if rows.covariates is None else np.asarray(rows.covariates)[stays]
        return cls(np.asarray(rows.bounds[0])[stays], np.asarray(rows.units)[stays], design)

    @classmethod
    def read(cls, given: object, model: Model) -> Fleet:
        """The argument `at_risk`."""
        if isinstance(data := adopt(given), Lifetimes):
            if data.shape:
                raise DataError(f"at_risk must be one data set, not a batch of shape {data.shape}.")
            data = data.in_service
            if not data.n:
                return cls(np.empty(0), np.empty(0))
            with about("at_risk"):
                return cls.surviving(model.attach(data._rows, data._covariates))
        if model.covariates:
            raise DataError(
                f"at_risk needs the covariates of {model.name}. Pass "
                "jl.Lifetimes(ages, event=0, covariates=table)."
            )
        _refuse_tally(given)
        by_age = isinstance(given, Mapping)
        age = as_floats("at_risk", list(given) if isinstance(given, Mapping) else given)
        if age.ndim != 1:
            raise DataError(
                "at_risk must be a list of ages, a mapping such as {age: units}, or jl.Lifetimes, "
                f"not of shape {age.shape}."
            )
        refuse_where("at_risk", age, ~((age >= 0) & (age < np.inf)), "a finite age from 0 up")
        units = numbers_of("at_risk", [*given.values()]) if by_age else np.ones(len(age))  # type: ignore[attr-defined]
        return cls(np.asarray(age), units)

    def joined_by(self, shipments: np.ndarray, ends: np.ndarray) -> Fleet:
        """Each period's enter service at its start."""
        if not shipments.any():
            return self
        return Fleet(np.append(self.age, -ends[:-1]), np.append(self.units, shipments))

    def within(self, age_limit: float) -> Fleet:
        return self._where((self.age < age_limit) & (self.units > 0))

    def condensed(self, kinks: np.ndarray, *, is_smooth: bool = True) -> Fleet:
        """With a few hundred ages at most for each setting of the covariates, if those are few.

        It keeps a few thousand if the chance of failure may jump at an age that is not known.
        """
        if not len(self.age):
            return self
        if self.design is None:
            age, units = condensed(self.age, self.units, kinks, is_smooth=is_smooth)
            new = self._where(self.age <= 0)
            starts, which = np.unique(new.age, return_inverse=True)
            return Fleet(np.append(age, starts), np.append(units, np.bincount(which, new.units)))
        settings, which = np.unique(self.design, axis=0, return_inverse=True)
        if len(settings) > _MOST_SETTINGS_CONDENSED:
            return self
        plain = self._replace(design=None)
        parts = [
            plain._where(which.ravel() == i).condensed(kinks, is_smooth=is_smooth)
            for i in range(len(settings))
        ]
        design = np.repeat(settings, [len(part.age) for part in parts], axis=0)
        age, units = (np.concatenate([part[i] for part in parts]) for i in (0, 1))
        return Fleet(age, units, design)

    def exposed(self, ends: np.ndarray, age_limit: float) -> np.ndarray:
        """How many could fail in each of the columns of `Moments`."""
        begun = [self.units[self.age + end > 0] for end in ends[1:]]
        young = [
            self.units[(self.age + end > 0) & (self.age + start < age_limit)]
            for start, end in itertools.pairwise(ends)
        ]
        return np.round([each.sum() for each in (*young, *begun)])

    def moments(
        self, model: Model, values: np.ndarray, ends: np.ndarray, age_limit: float
    ) -> Moments:
        """For each row of unconstrained `values`. The periods' `ends` start with 0."""
        found = np.zeros((3, len(values), 2 * len(ends) - 2))
        groups = max(1, min(len(self.age), _AT_ONCE // len(ends)))
        stride = max(1, _AT_ONCE // (groups * len(ends)))
        for start in range(0, len(self.age), groups):
            part = self._where(slice(start, start + groups))
            ages = np.clip(part.age + ends[:, None], 0, age_limit)
            for first in range(0, len(values), stride):
                named = model.named(values[first : first + stride, None, None])
                log_sf = model.by_sample[0].distribution(named, part.design).logsf(ages)
                with np.errstate(invalid="ignore"):
                    # A unit that has outlived all that the distribution allows fails at once.
                    spent = np.where(log_sf == -np.inf, -np.inf, log_sf - log_sf[:, :1])
                failed = -np.expm1(np.minimum(spent[:, 1:], 0))
                chance = np.concatenate([np.diff(failed, axis=1, prepend=0), failed], axis=1)
                powers = chance, (square := chance * chance), square * chance
                found[:, first : first + stride] += [each @ part.units for each in powers]
        return Moments(*np.maximum(found, 0))

    def _where(self, kept: np.ndarray | slice) -> Fleet:
        design = None if self.design is None else self.design[kept]
        return Fleet(self.age[kept], self.units[kept], design)


def _refuse_tally(given: object) -> None:
    """A pandas Series of units by age, as `value_counts` gives, would pass for a list of ages."""
    if not hasattr(given, "iloc"):
        return
    name, index = getattr(given, "name", None), getattr(getattr(given, "index", None), "name", None)
    if _COUNTS.fullmatch(str(name)) or (_AGES.search(str(index)) and not _AGES.search(str(name))):
        raise DataError(
            "at_risk looks like a count of the units at each age. If it is, pass "
            "at_risk.to_dict(). If its values are the ages, pass at_risk.to_numpy()."
        )


def numbers_of(argument: str, given: object) -> np.ndarray:
    units = np.asarray(as_floats(argument, given))
    whole = (units >= 0) & (units <= 2**53) & (units == np.floor(units))
    refuse_where(argument, units, ~whole, "a whole number of units, from 0 up")
    return units
