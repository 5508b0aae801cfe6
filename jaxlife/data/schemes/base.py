"""The base class of the schemes, and the functions through which other packages use one."""

from __future__ import annotations

import abc
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Protocol, runtime_checkable

import jax

from jaxlife.data.rows.base import MOST_LIFETIMES, Rows
from jaxlife.data.rows.censored import CensoredRows
from jaxlife.data.rows.rules import any_broken
from jaxlife.data.schemes.drawing import Resampler, Shape, Watcher
from jaxlife.engine import seeds
from jaxlife.engine.hardware import host_memory
from jaxlife.engine.precision import Values, is_traced
from jaxlife.engine.streams import Streams
from jaxlife.errors import DataError, whole_number
from jaxlife.families.distribution import Distribution
from jaxlife.needs import Need, require


@runtime_checkable
class Simulable(Protocol):
    """A model with values for its coefficients, which this package cannot import."""

    def _simulated(self, scheme: Scheme, n: int | None, shape: Shape, streams: Streams) -> Any: ...


class Scheme(abc.ABC):
    """The base class of the schemes in `jl.schemes`. They are immutable and hashable."""

    _kind: ClassVar[type[Rows]] = CensoredRows
    # What its data offer, besides what their kind of rows does.
    _OFFERS: ClassVar[frozenset[Need]] = frozenset()
    # The most memory that simulating takes at any moment, for each row.
    _ROW_BYTES: ClassVar[int] = 40

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_static(cls)

    def simulate(
        self,
        distribution: Distribution | Simulable,
        n: int | None = None,
        *,
        shape: int | Sequence[int] = (),
        seed: seeds.Seed = None,
    ) -> Any:
        """Data for `fit` or `sample`: an array, `Records`, or `Lifetimes` that keep this scheme.

        Args:
            distribution: that of the lifetimes, with one value for each parameter. Or a model
                called with its coefficients, whose data have a row and covariates for each unit.
            n: the units, or the records, in each data set. `Progressive` knows its own, and so
                does a table of covariates.
            shape: the batch's. With the same seed, a longer first axis extends a shorter one.
            seed: an integer or a JAX key. Without one, each call gives new data.

        Example:
            >>> import jaxlife as jl
            >>> model = jl.Regression("weibull", aft="log(load)")
            >>> values = {"shape": 2, "scale": 500, "aft.log(load)": -1.5}
            >>> truth = model(values, covariates={"load": [1, 2, 4]})
            >>> jl.schemes.TypeII(failures=20).simulate(truth, 30, seed=0)
            <Lifetimes: 30 units, 20 failed, by TypeII(failures=20)>
        """
        if is_traced(distribution, seed):
            raise TypeError(
                "simulate cannot run inside jit, vmap or grad. Pass shape= for a batch, or use "
                "distribution.sample there."
            )
        n = self._units if n is None else n
        lengths = shape if isinstance(shape, Sequence) else (shape,)
        batch = tuple(whole_number("shape", length, least=1) for length in lengths)
        streams = Streams(seeds.seed_words(seed), seeds.Purpose.LIFETIMES)
        if not isinstance(distribution, Distribution) and isinstance(distribution, Simulable):
            return distribution._simulated(self, n, batch, streams)
        check_distribution("distribution", distribution)
        n = checked_size(n, batch, self._bytes)
        scheme = self._for(distribution)
        return as_data(scheme._observe(distribution, (*batch, n), streams), scheme)

    def __repr__(self) -> str:
        given = (f"{key}={value!r}" for key, value in vars(self).items() if value is not None)
        return f"{type(self).__name__}({', '.join(given)})"

    @property
    def _units(self) -> int | None:
        return None

    def _bytes(self, n: int) -> int:
        """What simulating one data set takes."""
        return self._ROW_BYTES * n

    def _for(self, _distribution: Distribution) -> Scheme:
        """The same scheme, with nothing left that depends on the true distribution.

        A batch of distributions stands for the units of a design.
        """
        return self

    @property
    def _needs_one_distribution(self) -> bool:
        """Whether simulating it assumes that the units are identically distributed."""
        return True

    @abc.abstractmethod
    def _observe(self, d: Distribution, shape: Shape, streams: Streams) -> Rows:
        """The units are along the last axis of `shape`."""

    @property
    def _watcher(self) -> Watcher | None:
        """How it sees given lifetimes, if that depends on no other unit and no distribution."""
        return None

    def _as_counts(self, _d: Distribution, _n: int, _streams: Streams) -> Resampler | None:
        """Simulation whose cost does not grow with the survivors, if the scheme allows that."""
        return None

    def _gives(self, rows: Rows) -> bool:
        return isinstance(rows, self._kind) and rows.entry is None

    def _contradiction(self, _rows: Rows, _real: Values) -> str | None:
        """Why the rows marked `real` cannot have come from it, if they cannot."""
        return None

    def _check(self, rows: Rows) -> None:
        if not self._gives(rows):
            raise DataError(f"{self!r} gives another kind of data than these.")
        if self._watcher is None:
            remedy = "Leave out scheme=, or give one with set times, such as TypeI(time=5)."
            require(f"scheme={self!r}", Need.NO_CUTOFF, rows, remedy)
        if is_traced(rows):
            return
        # Data sets with an unusable value are passed over, and get a status of their own.
        usable = ~any_broken(rows.rules()).any(axis=-1)
        if reason := self._contradiction(rows, (rows.units > 0) & usable[..., None]):
            raise DataError(f"These data cannot have come from {self!r}: {reason}.")


def checked_size(n: object, batch: Shape, bytes_each: Callable[[int], int]) -> int:
    """`n`, once it is known that a batch of data sets of that size can be held."""
    n, total = whole_number("n", n, least=1, most=MOST_LIFETIMES), math.prod(batch)
    if total * n > MOST_LIFETIMES:
        raise DataError(f"That is more than {MOST_LIFETIMES:,} lifetimes at once.")
    host_memory.require(total * bytes_each(n), f"Simulating {total * n:,} lifetimes")
    return n


def observe(scheme: Scheme, d: Distribution, shape: Shape, streams: Streams) -> Rows:
    """Simulated rows. Unless `needs_one_distribution`, each unit may have its own parameters."""
    return scheme._observe(d, shape, streams)


def settled(scheme: Scheme, d: Distribution) -> Scheme:
    """With any `fraction` turned into a time or a distribution of censoring."""
    return scheme._for(d)


def needs_one_distribution(scheme: Scheme) -> bool:
    return scheme._needs_one_distribution


def own_size(scheme: Scheme) -> int | None:
    """The number of units, if the scheme fixes it."""
    return scheme._units


def bytes_needed(scheme: Scheme, n: int) -> int:
    """To simulate one data set."""
    return scheme._bytes(n)


def offers(scheme: Scheme, need: Need) -> bool:
    """Whether the scheme offers it, whatever its kind of rows does."""
    return need in scheme._OFFERS


def fixes_failures(scheme: Scheme | None) -> bool:
    """Whether the number of failures is planned, and not left to chance."""
    return scheme is not None and Need.ORDER_STATISTICS in scheme._OFFERS


@functools.singledispatch
def as_data(rows: Rows, scheme: Scheme | None) -> Any:  # noqa: ARG001
    """Rows in the form in which a caller gives them. Each container registers its kinds."""
    raise TypeError(f"No container holds {type(rows).__name__}.")


def require_one_of(scheme: Scheme, other: str) -> None:
    if (vars(scheme)[other] is None) == (vars(scheme)["fraction"] is None):
        raise DataError(f"{type(scheme).__name__} takes either {other}= or fraction=.")


def check_distribution(argument: str, d: object) -> None:
    if not isinstance(d, Distribution) or d.batch_shape or is_traced(d):
        raise DataError(
            f"{argument} must be one distribution with plain numbers for its parameters, such as "
            f"jl.Weibull(2, 10), not {d!r}."
        )
