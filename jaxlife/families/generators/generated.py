"""Makes the class for a generator applied to a baseline."""

from __future__ import annotations

import abc
import copyreg
import dataclasses
import functools
import itertools
import keyword
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, TypeGuard

from jax import Array

from jaxlife.errors import DataError
from jaxlife.families import catalogue
from jaxlife.families.catalogue import Family
from jaxlife.families.core.parameter import Glance, Parameter
from jaxlife.families.core.parameterised import on_first_use
from jaxlife.families.distribution import Confounding, Distribution
from jaxlife.families.generators.transforms import TRANSFORMS, Transform, Transformed
from jaxlife.families.structure import identifiability, start_table

# Further starts move each new parameter this far, in logs, from where it changes nothing.
_START_MOVE = 2.0
_MOST_STARTS = 18


class _Recipe(abc.ABCMeta):
    """Lets a class that no module holds be pickled, as the call that makes it."""


class Generated(Transformed):
    _baseline: ClassVar[Family]
    _added: ClassVar[tuple[str, ...]]
    _reach = on_first_use(lambda family: family._baseline._reach)

    def _parts(self) -> tuple[Distribution, list[Array]]:
        values = {name: self._free(name) for name in self._baseline.parameter_names}
        return self._baseline._from_unconstrained(values), [*map(self._free, self._added)]

    def _rounding_error(self, log_t: Array, *_fields: str) -> Array:
        # A generator can carry an error from either tail into any field.
        return self._parts()[0]._rounding_error(log_t, "log_cdf", "log_sf", "log_density")

    @classmethod
    @functools.cache
    def _inferred(cls) -> Mapping[str, Parameter]:
        # Only the outermost power can be solved for.
        inner = cls._baseline._inferred().items()
        return cls._parameters | {key: dataclasses.replace(p, power_of=None) for key, p in inner}

    @classmethod
    def _starts(cls, glance: Glance) -> list[Mapping[str, Array | float]]:
        searched = [name for name in cls._added if not cls._parameters[name].power_of]
        moves = [{}, *({name: move} for name in searched for move in (_START_MOVE, -_START_MOVE))]
        starts = itertools.product(cls._baseline._starts(glance), moves)
        return [{**start, **move} for start, move in itertools.islice(starts, _MOST_STARTS)]

    @classmethod
    def _has_lookalikes(cls) -> bool:
        return start_table.has_lookalikes(cls)

    @classmethod
    def _confounded(cls, fixed: tuple[str, ...]) -> Confounding | None:
        return identifiability.confounding(cls, fixed)

    @classmethod
    def _faults(cls) -> Sequence[str]:
        return cls._baseline._faults()


def generate(transform: Transform, baseline: Any, parameters: Any, name: Any) -> Family:
    baseline = catalogue.family(baseline)
    if parameters is None:
        parameters = [_unused(key, baseline.parameter_names) for key in transform.powers]
    added = (parameters,) if isinstance(parameters, str) else parameters
    _check_names(transform, baseline, added)
    if name is not None and not (isinstance(name, str) and name):
        raise DataError(f"name must be text, not {name!r}.")
    name = name or f"{transform.name}({baseline.name})"
    return _build(transform.name, baseline, tuple(added), name)


@functools.cache
def _build(generator: str, baseline: Family, added: tuple[str, ...], name: str) -> Family:
    transform = TRANSFORMS[generator]
    members: dict[str, Any] = {
        key: dataclasses.replace(parameter) for key, parameter in baseline._parameters.items()
    }
    for key, side in zip(added, transform.powers.values(), strict=True):
        members[key] = Parameter(power_of=side)
    members |= {
        "__doc__": f"The {generator} generator applied to {baseline.name}.",
        "__module__": "jaxlife.generators",
        "_transform": transform,
        "_baseline": baseline,
        "_added": added,
    }
    title = generator.title().replace("_", "") + baseline.__name__
    return _Recipe(title, (Generated,), members, name=name)  # type: ignore[return-value]


def is_generated(family: type[Distribution]) -> TypeGuard[type[Generated]]:
    """Whether `generate` made this very class, rather than one that it inherits from."""
    return "_baseline" in vars(family)


def _reduce(family: Any) -> Any:
    if not is_generated(family):
        return family.__qualname__
    return _build, (family._transform.name, family._baseline, family._added, family.name)


copyreg.pickle(_Recipe, _reduce)


def _unused(name: str, taken: Sequence[str]) -> str:
    candidates = itertools.chain([name], (f"{name}_{i}" for i in itertools.count(2)))
    return next(candidate for candidate in candidates if candidate not in taken)


def _check_names(transform: Transform, baseline: Family, added: Any) -> None:
    usual = tuple(transform.powers)
    if not isinstance(added, list | tuple) or len(added) != len(usual):
        raise DataError(f"parameters must be names to use in place of {usual}, not {added!r}.")
    for position, name in enumerate(added):
        if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
            raise DataError(f"parameters[{position}] must be a Python name, not {name!r}.")
        if name in (*baseline.parameter_names, *added[:position]):
            raise DataError(f"parameters[{position}] is {name!r}, which is already in use.")
