"""Keeps wide chunks within a device's memory."""

from __future__ import annotations

import threading
from collections.abc import Callable

from jaxlife.engine.hardware import devices

# The rest allows for fragmentation and for libraries' workspaces, which no estimate includes.
_USABLE_SHARE = 0.5

_turns: dict[devices.Device, threading.Lock] = {}


def turn(device: devices.Device) -> threading.Lock:
    """Held while a wide chunk runs, so that however many threads call, a device holds one."""
    return _turns.setdefault(device, threading.Lock())


def fitting_capacity(most: int, bytes_needed: Callable[[int], int]) -> int:
    """`most` items if they fit on every chosen device, or else a power of two that does."""
    known = [free for free in map(_free_bytes, devices.chosen()) if free is not None]
    if not known:
        return most
    capacity, free = most, min(known)
    while (needed := bytes_needed(capacity)) > _USABLE_SHARE * free and capacity > 1:
        in_proportion = int(capacity * _USABLE_SHARE * free / needed)
        capacity = 1 << (max(in_proportion, 1).bit_length() - 1)
    if needed > free:
        raise MemoryError(
            f"One data set needs {needed:,} bytes on the device, which has {free:,} free. "
            'Free some, or pass device="cpu".'
        )
    return capacity


def _free_bytes(device: devices.Device) -> int | None:
    """None for a CPU, or any other device that reports no limit."""
    # Between chunks, so that the answer does not depend on what another thread is running.
    with turn(device):
        stats = _statistics(device)
    if stats.get("bytes_limit", 0) <= 0:
        return None
    return max(stats["bytes_limit"] - stats.get("bytes_in_use", 0), 0)


def _statistics(device: devices.Device) -> dict[str, int]:
    return device.memory_stats() or {}
