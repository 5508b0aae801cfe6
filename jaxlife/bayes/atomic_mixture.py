"""The lifetime distribution at one draw of the stick-breaking model."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.engine.precision import Values, array_module
from jaxlife.engine.streams import Streams
from jaxlife.families import interface
from jaxlife.families.core.parameter import Parameter, Pilot
from jaxlife.families.core.tails import Level, Tails, invert
from jaxlife.families.distribution import Distribution
from jaxlife.numerics.logspace import log1mexp


class Mixture(Distribution):
    """A family with some parameters drawn from independent discrete measures.

    A mixed parameter beta has `beta_atom_k` and `beta_weight_k`. `beta` is its measure's mean.
    """

    _base: ClassVar[type[Distribution]]
    _mixed: ClassVar[tuple[str, ...]]
    _atoms: ClassVar[int]

    def _measure(self, name: str) -> tuple[Values, Values]:
        """The logs of the atoms and of their weights, along a last axis."""
        xp = array_module(self._given)

        def stacked(part: str) -> Values:
            logs = (self._free(f"{name}_{part}_{k}") for k in range(self._atoms))
            return xp.stack(xp.broadcast_arrays(*logs), axis=-1)

        return stacked("atom"), stacked("weight")

    def _unmixed(self) -> dict[str, Values]:
        """The unconstrained parameters that all components share."""
        return {k: self._free(k) for k in self._base.parameter_names if k not in self._mixed}

    def _natural(self, name: str) -> Array:
        if name not in self._mixed:
            return super()._natural(name)
        atoms, weights = self._measure(name)
        return array_module(atoms).exp(atoms + weights).sum(axis=-1)

    def _pick(self, streams: Streams) -> Distribution:
        """One component for each member of the batch, chosen by its weight."""
        values = self._unmixed()
        for name in self._mixed:
            atoms, weights = self._measure(name)
            level = streams.uniform("components", (*atoms.shape[:-1], 1))
            label = (np.exp(weights).cumsum(axis=-1)[..., :-1] < level).sum(axis=-1, keepdims=True)
            values[name] = np.take_along_axis(atoms, label, axis=-1)[..., 0]
        return interface.from_unconstrained(self._base, values)

    def _log_mean(self, function: Callable[..., Any], *arguments: Array) -> Any:
        """The log of the weighted mean over components of exp(function(component, *arguments))."""
        shared = self._unmixed()
        measures = [[jnp.moveaxis(x, -1, 0) for x in self._measure(name)] for name in self._mixed]
        grid = np.indices((self._atoms,) * len(measures)).reshape(len(measures), -1).T

        def term(labels: Array) -> Any:
            chosen = [
                (atoms[k], weights[k]) for (atoms, weights), k in zip(measures, labels, strict=True)
            ]
            values = shared | {
                name: atom for name, (atom, _) in zip(self._mixed, chosen, strict=True)
            }
            logs = function(interface.from_unconstrained(self._base, values), *arguments)
            return jax.tree.map(lambda log: log + sum(weight for _, weight in chosen), logs)

        def add(total: object, labels: Array) -> tuple[Any, None]:
            return jax.tree.map(jnp.logaddexp, total, term(labels)), None

        # One component at a time, so that memory does not grow with their number.
        return jax.lax.scan(add, term(jnp.asarray(grid[0])), jnp.asarray(grid[1:]))[0]

    def _tails(self, log_t: Array) -> Tails:
        def logs(d: Distribution, at: Array) -> tuple[Array, Array, Array]:
            tails = interface.tails(d, at)
            return tails.log_cdf, tails.log_sf, tails.log_density

        below, above, log_density = self._log_mean(logs, log_t)
        early = below < above
        larger = log1mexp(jnp.minimum(below, above))
        log_cdf, log_sf = jnp.where(early, below, larger), jnp.where(early, larger, above)
        return Tails(log_cdf, log_sf, log_density - log_cdf, log_density - log_sf, log_density)

    def _log_quantile(self, level: Level) -> Array:
        typical = {name: jnp.log(self._natural(name)) for name in self._mixed}
        guess = interface.log_quantile(
            interface.from_unconstrained(self._base, self._unmixed() | typical), level
        )
        return invert(self._tails, level, guess)

    @classmethod
    def _starts(cls, _pilot: Pilot) -> Sequence[Mapping[str, Array | float]]:
        raise TypeError("A stick-breaking mixture cannot be fitted. Use jl.stick_breaking.")


@functools.cache
def mixture_of(base: type[Distribution], mixed: tuple[str, ...], atoms: int) -> type[Mixture]:
    """Its parameters are the base's that are not mixed, then each measure's atoms and weights."""
    members: dict[str, Any] = {
        name: Parameter(parameter.support)
        for name, parameter in interface.parameters(base).items()
        if name not in mixed
    }
    for name in mixed:
        members |= {
            f"{name}_{part}_{k}": Parameter() for part in ("atom", "weight") for k in range(atoms)
        }
        members[name] = property(functools.partial(Mixture._natural, name=name))
    members |= {"_base": base, "_mixed": mixed, "_atoms": atoms, "_reach": interface.reach(base)}
    return type(f"Mixed{base.__name__}", (Mixture,), members, name=f"mixed {base.name}")
