"""Reads the family, priors and fixed values that every kind of posterior starts from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxlife.bayes.priors import Prior, describe, read_priors
from jaxlife.classical.options import check_something_is_free, parameter_values
from jaxlife.engine.precision import Values
from jaxlife.families.distribution import Distribution


class Model(NamedTuple):
    """The family, and each free parameter's name with its prior in words."""

    family: type[Distribution]
    priors: tuple[tuple[str, str], ...]

    @property
    def free(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.priors)

    @property
    def fixed(self) -> tuple[str, ...]:
        return tuple(name for name in self.family.parameter_names if name not in self.free)


def read_model(
    family: type[Distribution], priors: Any, fixed: Mapping[str, Any] | None, shape: tuple[int, ...]
) -> tuple[Model, dict[str, Prior], dict[str, Values]]:
    """The model, the priors that are not defaults, and the unconstrained fixed values."""
    chosen = read_priors(family, priors)
    held = parameter_values("fixed", family, fixed, shape)
    check_something_is_free(family, held, {"priors": chosen})
    declared = {
        k: p.prior for k, p in family._parameters.items() if p.prior is not None and k not in held
    }
    given = read_priors(family, declared) | chosen
    free = (name for name in family.parameter_names if name not in held)
    model = Model(family, tuple((k, describe(family._inferred()[k], given.get(k))) for k in free))
    return model, given, held
