"""Signs that a prior, and not the data, is holding a parameter back."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxlife import errors, tolerances
from jaxlife.bayes.estimates.marginal import Marginal
from jaxlife.bayes.estimates.reduction import Part, reduce
from jaxlife.bayes.estimates.sensitivity import Sensitivity
from jaxlife.bayes.priors.pieces import Pieces
from jaxlife.bayes.priors.prior import Prior
from jaxlife.engine.precision import Values, array_module
from jaxlife.models.model import Model
from jaxlife.models.quantities import Coefficient
from jaxlife.numerics.ranges import Range
from jaxlife.tags import stored_as

_MOST_NAMED = 8


@stored_as("conflicts")
class Conflicts(NamedTuple):
    """For each data set and each of the model's coefficients.

    Attributes:
        strained: whether the data push it far into its default prior's tail.
        piled: whether it piles up against its prior's lower bound, and against the upper.
    """

    strained: Values
    piled: Values

    def sentences(self, model: Model) -> list[str]:
        names, found = np.array(model.names), []
        if (strained := self.strained.reshape(-1, len(names)).any(axis=0)).any():
            found.append(
                f"The data push {' and '.join(names[strained])} far into the tail of the default "
                "prior, which is not weak there. Pass priors=, or check that the family suits the "
                "data."
            )
        counts = self.piled.reshape(-1, len(names), 2).sum(axis=0)
        for position, side in np.argwhere(counts):
            which = (
                f" in {counts[position, side]:,} of the data sets" if self.piled.ndim > 2 else ""
            )
            found.append(
                f"The posterior of {names[position]} piles up against its prior's "
                f"{('lower', 'upper')[side]} bound{which}, so that bound shapes the answer."
            )
        return found


def sway(sensitivities: Mapping[str, Sensitivity], converged: Values) -> list[str]:
    """Sentences that name the targets which the prior decides, and those which it pulls."""
    decided = {name: converged & each._decides for name, each in sensitivities.items()}
    pulled = {k: converged & x.matters & ~decided[k] for k, x in sensitivities.items()}

    def listed(flags: Mapping[str, Values], detail: Callable[[Sensitivity], str]) -> str:
        names = [name for name, each in flags.items() if np.any(each)]
        if np.ndim(converged):
            named = [f"{k} in {np.count_nonzero(flags[k]):,} of the data sets" for k in names]
        else:
            named = [name + detail(sensitivities[name]) for name in names]
        return errors.listed(named, _MOST_NAMED)

    sentences = []
    if names := listed(decided, lambda _: ""):
        sentences.append(f"The prior, more than the data, decides {names}.")
    if names := listed(
        pulled, lambda x: f" {'up' if x.pull > 0 else 'down'} by {abs(x.pull):.1f} SD"
    ):
        sentences.append(f"The prior pulls {names}.")
    return sentences


def find_piles(
    model: Model,
    priors: Mapping[str, Prior],
    parts: Sequence[Part],
    shape: tuple[int, ...],
) -> Values:
    """`Conflicts.piled`. The ends of a parameter's own range are not the prior's doing."""

    def of_parameter(name: str) -> Values:
        prior, support = priors.get(name), model.parameter(name).support
        if not prior or prior.gamma or not any(map(any, prior.pieces.reach.forms)):
            return np.zeros((*shape, 2), bool)

        def piles(marginal: Marginal) -> Values:
            each = [_piles(marginal, prior.pieces, i, support) for i in range(prior.pieces.count)]
            return array_module(each).stack(each).any(axis=0)

        return reduce(parts, shape, Coefficient.of(model, name), piles)

    found = [of_parameter(name) for name in model.names]
    return array_module(found).stack(found, axis=-2)


def _piles(marginal: Marginal, pieces: Pieces, index: int, support: Range) -> Values:
    """Against each end of one piece, by the SD within it, unless another piece goes on there."""
    values, (lower, upper) = marginal.values, (pieces.reach.lower, pieces.reach.upper)
    low, high, xp = lower[index], upper[index], array_module(values, lower, upper)
    # Rounding may put a lone piece's draws just outside it.
    inside = 1.0 * (((values >= low) & (values <= high)) | (pieces.count == 1))
    share = marginal.mean(inside)[..., None]
    offsets = inside * (values - marginal.mean(inside * values)[..., None] / share)
    reach = tolerances.NEAR_A_BOUND * (marginal.mean(offsets**2)[..., None] / share) ** 0.5
    are_edges = (
        (low != support.lower) & ~xp.any((lower < low) & (upper >= low)),
        (high != support.upper) & ~xp.any((lower <= high) & (upper > high)),
    )
    sides = [
        (marginal.mean(1.0 * (abs(values - end) < reach)) > tolerances.PILED_MASS) & is_edge
        for end, is_edge in zip((low, high), are_edges, strict=True)
    ]
    return xp.stack(sides, axis=-1)
