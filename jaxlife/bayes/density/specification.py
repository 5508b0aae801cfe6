"""Reads the model, priors and fixed values that every kind of posterior starts from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from jaxlife.bayes.density import prior_words
from jaxlife.bayes.density.default_priors import Case
from jaxlife.bayes.priors.prior import Prior, read_priors
from jaxlife.engine.precision import Values
from jaxlife.models.model import Model
from jaxlife.models.options import check_something_is_free, parameter_values
from jaxlife.tags import stored_as


@stored_as("model", model="family")
class Specification(NamedTuple):
    """The model, and each free parameter's name with its prior in words.

    Attributes:
        by_case: those words for each `Case`, if the priors depend on it.
    """

    model: Model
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
        return tuple(name for name in self.model.names if name not in self.free)


def read_specification(
    model: Model, priors: object, fixed: Mapping[str, ArrayLike] | None, shape: tuple[int, ...]
) -> tuple[Specification, dict[str, Prior], dict[str, Values]]:
    """The specification, the priors that are not defaults, and the unconstrained fixed values."""
    chosen = read_priors(model, priors)
    held = parameter_values("fixed", model, fixed, shape)
    check_something_is_free(model, held, {"priors": chosen})
    declared = {
        k: p.prior for k, p in model.parameters.items() if p.prior is not None and k not in held
    }
    given = read_priors(model, declared) | chosen
    free = (name for name in model.names if name not in held)
    by_case = tuple(prior_words.describe(model, held, given, case) for case in Case)
    specification = Specification(
        model, tuple(zip(free, by_case[Case.COMPLETE], strict=True)), by_case
    )
    return specification, given, held
