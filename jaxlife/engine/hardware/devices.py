"""The devices that a thread's work runs on. Strategy, compiler options and chunk size follow."""

from __future__ import annotations

import contextlib
import contextvars
import functools
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Protocol

import jax

from jaxlife.errors import DataError


class Device(Hashable, Protocol):
    """What is used of a `jax.Device`, which JAX does not annotate as a type."""

    @property
    def platform(self) -> str: ...
    @property
    def id(self) -> int: ...
    @property
    def client(self) -> Any: ...
    def memory_stats(self) -> dict[str, int] | None: ...


# What `device=` takes: a device, a list of them, a platform's name, or None for JAX's default.
Choice = Device | Sequence[Device] | str | None

# JAX's default device is the first of these, so that eager operations follow too.
_group = contextvars.ContextVar[tuple[Device, ...]]("devices", default=())
_UNCHANGED = contextlib.nullcontext()


def using(choice: Choice) -> contextlib.AbstractContextManager[None]:
    """Run this thread's work on `choice`. None leaves it where it is."""
    return _UNCHANGED if choice is None else _placed(_resolve(choice))


def chosen() -> tuple[Device, ...]:
    """Those of `using` or of a caller's `jax.default_device`, whichever is innermost."""
    default, group = jax.default_device.value, _group.get()
    if group and group[0] is default:
        return group
    if default is None:
        found = _of_platform(None)
        # Threads reach every core through one CPU device, and each further one compiles again.
        return found[:1] if found[0].platform == "cpu" else found
    return _of_platform(default) if isinstance(default, str) else (default,)


def on_cpu() -> bool:
    return chosen()[0].platform == "cpu"


def deal(workers: int) -> list[Device | None]:
    """What each of some new threads should be `using`, since they inherit no default device."""
    devices = chosen()
    if len(devices) == 1 and jax.default_device.value is None:
        # JAX traces again for each default device, even if it only names the usual one.
        return [None] * workers
    return [devices[worker % len(devices)] for worker in range(workers)]


@contextlib.contextmanager
def _placed(devices: tuple[Device, ...]) -> Iterator[None]:
    token = _group.set(devices)
    try:
        with jax.default_device(devices[0]):
            yield
    finally:
        _group.reset(token)


def _resolve(choice: Choice) -> tuple[Device, ...]:
    if isinstance(choice, str) and choice:
        return _of_platform(choice)
    given = choice if isinstance(choice, list | tuple) else [choice]
    listed = [each for each in given if isinstance(each, jax.Device)]
    if not listed or len(listed) < len(given):
        raise DataError(
            'device must be a JAX device, a list of them, or a platform such as "cpu" or "gpu", '
            f"not {choice!r}."
        )
    if len({each.platform for each in listed}) > 1:
        raise DataError(f"device must list devices of one platform, not {choice!r}.")
    return tuple(dict.fromkeys(listed))


@functools.cache
def _of_platform(name: str | None) -> tuple[Device, ...]:
    try:
        return tuple(jax.local_devices(backend=name))
    except RuntimeError as error:
        if name is None:
            raise
        raise DataError(
            f"device is {name!r}, but JAX has no such platform here; its default is "
            f'{jax.default_backend()!r}. For an NVIDIA GPU, install "jaxlife[cuda]" and use "gpu".'
        ) from error
