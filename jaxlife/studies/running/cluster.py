"""Computes a study's chunks on a Dask cluster. The estimates come back, so workers need no disk."""

from __future__ import annotations

import functools
import io
import pickle
import threading
import time
from collections.abc import Collection, Sequence
from concurrent.futures import Future
from typing import Any

import cloudpickle

from jaxlife.errors import DataError
from jaxlife.families import interface
from jaxlife.families.custom.definition import CustomDistribution, parameter
from jaxlife.studies.design import Experiment
from jaxlife.studies.estimates import Span
from jaxlife.studies.running.workers import Finished, compute

_SECONDS_BETWEEN_COUNTS = 2.0
_MADE_BY_THE_CLASS = {"__abstractmethods__", "__dict__", "__weakref__", "_abc_impl", "_formulas"}
_unpacking = threading.Lock()


class Cluster:
    """Dask runs the chunks of a worker that dies again on another."""

    def __init__(
        self, experiments: Sequence[Experiment], client: Any, platform: str | None
    ) -> None:
        self._platform = platform
        packed = io.BytesIO()
        try:
            _Pickler(packed).dump(experiments)
        except (TypeError, pickle.PicklingError) as error:
            raise DataError(
                f"A function or family in this study cannot be sent to the workers: {error}."
            ) from error
        self._client, self._executor = client, client.get_executor(pure=False)
        # A task's result is kept by the cluster, and made again if its worker dies.
        self._packed = client.submit(bytes, packed.getvalue(), pure=False)
        self._count, self._counted = 1, -float("inf")

    def count(self) -> int:
        if time.monotonic() > self._counted + _SECONDS_BETWEEN_COUNTS:
            self._count, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return max(self._count, 1)

    def submit(self, span: Span) -> Future[Finished]:
        return self._executor.submit(compute_chunk, self._packed, self._platform, *span)

    def close(self, unwanted: Collection[Future[Finished]]) -> None:
        for future in unwanted:
            future.cancel()
        self._packed.release()


def compute_chunk(
    packed: bytes, platform: str | None, cell: int, start: int, stop: int
) -> Finished:
    with _unpacking:
        experiments = _unpack(packed)
    return compute(experiments[cell], Span(cell, start, stop), threading.Event(), platform)


@functools.lru_cache(maxsize=4)
def _unpack(packed: bytes) -> Sequence[Experiment]:
    """Once for each worker, since a family's compiled programs belong to its class."""
    return pickle.loads(packed)


class _Pickler(cloudpickle.Pickler):
    """Sends a user's family as its definition. cloudpickle would first make it with no members."""

    def reducer_override(self, value: object) -> Any:
        if not isinstance(value, type) or CustomDistribution not in value.__mro__[1:]:
            return super().reducer_override(value)
        family: Any = value
        members = {k: v for k, v in vars(family).items() if k not in _MADE_BY_THE_CLASS}
        declared = {
            k: (p.support, p.prior) for k, p in interface.parameters(family).items() if k in members
        }
        for name in (*declared, "_parameters", "__signature__"):
            del members[name]
        members |= interface.formulas(family)
        return _define, (family.__name__, family.__bases__, members, declared)


def _define(title: str, bases: Any, members: dict[str, Any], declared: dict[str, Any]) -> type:
    parameters = {k: parameter(*support, prior=prior) for k, (support, prior) in declared.items()}
    return type(bases[0])(title, bases, parameters | members, name=members["name"])
