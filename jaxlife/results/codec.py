"""Turns results and designs into JSON and arrays, and back. Reading runs no stored code.

An object is stored under a tag, with its fields by name. Only the classes in a codec's table can
be made again. Tags and field names are part of every stored format.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from jaxlife.data import schemes
from jaxlife.data.batch import Batch
from jaxlife.data.rows.censored import Censored
from jaxlife.data.rows.complete import Complete
from jaxlife.data.rows.intervals import Intervals
from jaxlife.data.rows.records import LowerRecords, UpperRecords
from jaxlife.errors import DataError
from jaxlife.families import catalogue, interface
from jaxlife.families.distribution import Distribution, generate
from jaxlife.families.generators.transforms import TRANSFORMS

DATA_TYPES: dict[str, type] = {
    "batch": Batch,
    "complete": Complete,
    "censored": Censored,
    "intervals": Intervals,
    "lower_records": LowerRecords,
    "upper_records": UpperRecords,
    "complete_scheme": schemes.Complete,
    "type_i_scheme": schemes.TypeI,
    "type_ii_scheme": schemes.TypeII,
    "random_scheme": schemes.Random,
    "inspection_scheme": schemes.Inspection,
    "left_truncated_scheme": schemes.LeftTruncated,
    "progressive_scheme": schemes.Progressive,
    "lower_records_scheme": schemes.LowerRecords,
    "upper_records_scheme": schemes.UpperRecords,
}


class Codec:
    """`arrays` collects those that are encoded, and supplies those that are decoded.

    A family defined by its user is stored by name, and must be among `families` to be read.
    """

    def __init__(
        self,
        types: Mapping[str, type],
        arrays: Iterable[np.ndarray] = (),
        families: Iterable[type[Distribution]] = (),
    ) -> None:
        self._types, self._families, self.arrays = dict(types), list(families), list(arrays)
        self._tags = {kind: tag for tag, kind in types.items()}

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            self.arrays.append(np.asarray(value))
            return {"array": len(self.arrays) - 1}
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, type) and issubclass(value, Distribution):
            return {"family": describe_family(value)}
        if isinstance(value, Distribution):
            values = [float(each) for each in value.params.values()]
            return {"distribution": describe_family(type(value)), "values": values}
        if tag := self._tags.get(type(value)):
            fields = {
                name.lstrip("_"): self.encode(getattr(value, name)) for name in _fields(type(value))
            }
            return {"object": tag, "fields": fields}
        if isinstance(value, Mapping):
            return {"mapping": {key: self.encode(each) for key, each in value.items()}}
        if isinstance(value, list | tuple):
            return [self.encode(each) for each in value]
        raise DataError(f"A {type(value).__name__} cannot be stored.")

    def decode(self, stored: Any) -> Any:
        match stored:
            case list():
                return tuple(map(self.decode, stored))
            case {"array": int(index)}:
                return self.arrays[index][()]
            case {"float": str(text)}:
                return float(text)
            case {"family": description}:
                return self._family(description)
            case {"distribution": description, "values": values}:
                return self._family(description)(*values)
            case {"object": str(tag), "fields": dict(fields)}:
                kind = self._types[tag]
                # A field newer than the file keeps its default.
                known = (name for name in _fields(kind) if name.lstrip("_") in fields)
                return kind(**{name: self.decode(fields[name.lstrip("_")]) for name in known})
            case {"mapping": dict(entries)}:
                return {key: self.decode(each) for key, each in entries.items()}
        return stored

    def _family(self, description: Mapping[str, Any]) -> type[Distribution]:
        name = description["name"]
        if description["kind"] == "built_in":
            return catalogue.family(name)
        if description["kind"] == "generated":
            baseline = self._family(description["baseline"])
            return generate(
                TRANSFORMS[description["generator"]], baseline, description["added"], name
            )
        for family in self._families:
            while recipe := interface.recipe(family):
                family = recipe.baseline
            if describe_family(family) == description:
                return family
        raise DataError(
            f"The file uses a family of your own, {name}, with the parameters "
            f"{', '.join(description['parameters'])}. Code is not stored, so pass that "
            "class as family=."
        )


def describe_family(family: type[Distribution]) -> dict[str, Any]:
    if recipe := interface.recipe(family):
        return {
            "kind": "generated",
            "name": family.name,
            "generator": recipe.generator,
            "baseline": describe_family(recipe.baseline),
            "added": list(recipe.added),
        }
    if family.__module__.startswith(catalogue.__name__):
        return {"kind": "built_in", "name": family.name}
    return {"kind": "own", "name": family.name, "parameters": list(family.parameter_names)}


def _fields(kind: Any) -> tuple[str, ...]:
    if dataclasses.is_dataclass(kind):
        return tuple(field.name for field in dataclasses.fields(kind))
    return kind._fields
