"""Computes a study's chunks on a Dask cluster. The estimates come back, so workers need no disk."""

from __future__ import annotations

import contextlib
import functools
import io
import logging
import pickle
import threading
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from typing import Any

import cloudpickle

import jaxlife
from jaxlife.engine import compiling
from jaxlife.engine.hardware import devices
from jaxlife.errors import DataError
from jaxlife.families import interface
from jaxlife.families.custom.definition import CustomDistribution, parameter
from jaxlife.studies.design import Experiment
from jaxlife.studies.estimates import Span
from jaxlife.studies.running.workers import Finished, compute

_SECONDS_BETWEEN_COUNTS = 2.0
_MADE_BY_THE_CLASS = {"__abstractmethods__", "__dict__", "__weakref__", "_abc_impl", "_formulas"}
_LOST = (
    "The Dask scheduler is lost, or has dropped the study's tasks. Check that it is running, and "
    "connect a new client."
)
_unpacking = threading.Lock()
_log = logging.getLogger("jaxlife")


class Cluster:
    """Dask runs the chunks of a worker that dies again on another."""

    activity = "compiling and timing on the workers"

    def __init__(
        self, experiments: Sequence[Experiment], client: Any, platform: str | None
    ) -> None:
        self._platform, self.wide = platform, platform not in (None, "cpu")
        packed = io.BytesIO()
        try:
            _Pickler(packed).dump(experiments)
        except (TypeError, pickle.PicklingError) as error:
            raise DataError(
                f"A function or family in this study cannot be sent to the workers: {error}."
            ) from error
        self._client, self._task = client, _task_for(jaxlife.__version__)
        with self._connected():
            self._executor = client.get_executor(pure=False)
            # A task's result is kept by the cluster, and made again if its worker dies.
            self._packed = client.submit(bytes, packed.getvalue(), pure=False)
        self._count, self._counted = 1, -float("inf")

    def count(self) -> int:
        with self._connected():
            if time.monotonic() > self._counted + _SECONDS_BETWEEN_COUNTS:
                before, self._count = self._count, sum(self._client.nthreads().values())
                self._counted = time.monotonic()
                # Not a warning, which a filter could turn into the end of a study that can go on.
                if before and not self._count:
                    _log.warning("The cluster has no workers. The study is waiting for one.")
        return self._count

    def submit(self, span: Span) -> Future[Finished]:
        with self._connected():
            return self._executor.submit(self._task, self._packed, self._platform, *span)

    def result(self, future: Future[Finished]) -> Finished:
        try:
            return future.result()
        except CancelledError as error:
            raise ConnectionError(_LOST) from error
        except ImportError as error:
            if error.name != "jaxlife":
                raise
            raise DataError(
                f"Every worker needs jaxlife {jaxlife.__version__}, as this process has. {error}."
            ) from None

    def close(self, unwanted: Collection[Future[Finished]]) -> None:
        # Without a scheduler there is nothing to cancel, and trying would wait for it.
        if self._client.status == "running":
            for future in unwanted:
                future.cancel()
        self._packed.release()

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        if self._client.status != "running":
            raise ConnectionError(_LOST)
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise ConnectionError(_LOST) from error
            raise


def _task_for(version: str) -> Callable[..., Finished]:
    """A local function is sent as its code, so it runs whichever jaxlife a worker has."""

    def jaxlife_chunk(*arguments: Any) -> Any:
        from importlib import import_module

        if (found := import_module("jaxlife").__version__) != version:
            host = import_module("socket").gethostname()
            raise ImportError(f"One on {host} has {found}", name="jaxlife")
        return import_module("jaxlife.studies.running.cluster").compute_chunk(*arguments)

    return jaxlife_chunk


def compute_chunk(
    packed: bytes, platform: str | None, cell: int, start: int, stop: int
) -> Finished:
    # The client shows the progress, perhaps on this same terminal.
    with compiling.listening():
        with _unpacking, devices.using(platform):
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
