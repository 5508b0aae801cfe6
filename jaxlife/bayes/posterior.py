"""The result of `sample`."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxlife.bayes import prediction, statistics
from jaxlife.bayes.sampler import Run
from jaxlife.data.batch import Batch
from jaxlife.engine.precision import Values, array_module
from jaxlife.engine.seeds import Seed
from jaxlife.errors import probability, unknown_name
from jaxlife.families.distribution import Distribution
from jaxlife.results.result import Result
from jaxlife.results.targets import ParameterTarget, Target, TargetLike, as_target, as_targets

if TYPE_CHECKING:
    from jaxlife.results.table import Table

_INTERVALS = {"hpd": statistics.hpd, "equal_tailed": statistics.equal_tailed}


class Model(NamedTuple):
    """What was sampled: the family, and each free parameter's name with its prior in words."""

    family: type[Distribution]
    priors: tuple[tuple[str, str], ...]

    @property
    def free(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.priors)

    @property
    def fixed(self) -> tuple[str, ...]:
        return tuple(name for name in self.family.parameter_names if name not in self.free)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Posterior(Result):
    """Posterior draws for one data set or a batch, with shape (*batch, chain, draw).

    Draws that fail their diagnostics are kept, for inspection; check `converged`. A data set that
    could not be sampled has NaN draws.
    """

    _model: Model = dataclasses.field(metadata={"static": True})
    _run: Run
    _data: Batch

    @property
    def family(self) -> type[Distribution]:  # type: ignore[override]
        """The family that was sampled."""
        return self._model.family

    @property
    def status(self) -> Values:
        return self._run.status

    @property
    def message(self) -> str:
        from jaxlife.bayes import presentation

        return presentation.message(self)

    @property
    def distribution(self) -> Distribution:
        """The distribution at every draw."""
        return self.family._from_stacked(self._run.chains.unconstrained)

    @property
    def draws(self) -> dict[str, Values]:
        """Each parameter's draws; a fixed one is constant."""
        return self.distribution.params

    @property
    def priors(self) -> dict[str, str]:
        """Each free parameter's prior, in words."""
        return dict(self._model.priors)

    @property
    def diagnostics(self) -> dict[str, dict[str, Values]]:
        """`r_hat`, `ess_bulk`, `ess_tail` and `relative_mcse`, each by parameter."""
        return {
            field: {name: values[..., i][()] for i, name in enumerate(self._model.free)}
            for field, values in self._run.diagnostics._asdict().items()
        }

    @property
    def divergences(self) -> Values:
        """How many draws followed a divergent transition, over all chains."""
        return self._run.divergences

    @property
    def retried(self) -> Values:
        """Whether a first run failed its diagnostics, so that these draws are a second run's."""
        return self._run.retried

    def evaluate(self, target: TargetLike) -> Values:
        """A target at every draw: (*batch, chain, draw, *its own shape)."""
        target = as_target(self.family, target)
        if isinstance(target, ParameterTarget):
            return target(self.distribution)
        return self._evaluate(lambda d: jnp.asarray(target(d), float))

    def estimate(self, target: TargetLike) -> Values:
        """A target's posterior mean."""
        return self._pooled(self.evaluate(target)).mean(axis=-1)

    def interval(
        self, target: TargetLike, *, level: float = 0.95, method: str = "hpd"
    ) -> tuple[Values, Values]:
        """A credible interval, `(lower, upper)`: the shortest ("hpd"), or "equal_tailed"."""
        if method not in _INTERVALS:
            raise unknown_name("interval method", method, _INTERVALS)
        level = probability("level", level)
        return _INTERVALS[method](self._pooled(self.evaluate(target)), level)

    def order_statistics(self, k: Any, *, n: int | None = None, seed: Seed = 0) -> Values:
        """Predict the k-th smallest of n future lifetimes: (*batch, chain, draw, *k.shape).

        Args:
            k: ranks, from 1. They are drawn jointly, from one future sample for each draw.
            n: the future sample's size; by default, each data set's own.
            seed: an integer or a JAX key.
        """
        return prediction.order_statistics(self, k, n, seed)

    def summary(
        self,
        targets: TargetLike | Sequence[TargetLike] | None = None,
        *,
        level: float = 0.95,
        by_chain: bool = False,
    ) -> Table:
        """A DataFrame of moments, percentiles, the mode, an HPD interval and diagnostics.

        Args:
            targets: one or several; by default, the free parameters.
            level: that of the HPD interval.
            by_chain: give each chain its own rows.
        """
        from jaxlife.bayes import presentation

        listed: list[Target] = as_targets(
            self.family, self._model.free if targets is None else targets
        )
        return presentation.summary(self, listed, probability("level", level), by_chain)

    def to_arviz(self) -> Any:
        """An `InferenceData` under ArviZ 0.x, or a `DataTree` under 1.x. Batch axes come last."""
        from jaxlife.bayes import arviz_export

        return arviz_export.convert(self)

    def _overview(self) -> Table:
        from jaxlife.bayes import presentation

        return presentation.overview(self)

    def _by_chain(self, values: Values) -> Values:
        """Move the chain and draw axes to the end."""
        axis = len(self.shape)
        return array_module(values).moveaxis(values, (axis, axis + 1), (-2, -1))

    def _pooled(self, values: Values) -> Values:
        moved = self._by_chain(values)
        return moved.reshape(*moved.shape[:-2], moved.shape[-2] * moved.shape[-1])
