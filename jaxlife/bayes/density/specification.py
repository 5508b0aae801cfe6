"""Reads the family, priors and fixed values that every kind of posterior starts from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from jaxlife.bayes.density import prior_words
from jaxlife.bayes.density.default_priors import Case
from jaxlife.bayes.priors.prior import Prior, read_priors
from jaxlife.engine.precision import Values
from jaxlife.families.distribution import Distribution
from jaxlife.models.options import check_something_is_free, parameter_values


class Model(NamedTuple):
    """The family, and each free parameter's name with its prior in words.

    Attributes:
        by_case: those words for each `Case`, if the priors depend on it.
    """

    family: type[Distribution]
    priors: tuple[tuple[str, str], ...]
    by_case: tuple[tuple[str, ...], ...] = ()

    def words(self, cases: Sequence[Case]) -> dict[str, str]:
        """The priors of a batch in which these cases occur."""
        if not self.by_case:
            return dict(self.priors)
        return {
            name: prior_words.merge({case: self.by_case[case][place] for case in cases})
            for place, name in enumerate(self.free)
        }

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
    by_case = tuple(prior_words.describe(family, held, given, case) for case in Case)
    model = Model(family, tuple(zip(free, by_case[Case.COMPLETE], strict=True)), by_case)
    return model, given, held
