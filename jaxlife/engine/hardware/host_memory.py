"""Refuses work that the host's memory cannot hold, before the system would kill the process."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from jaxlife.errors import DataError

# Less than this is not worth the time that it takes to ask.
_LEAST_CHECKED = 2**26
_SPLIT = "Split it into parts."
_ROOT = Path("/")
_UNREADABLE = (OSError, ValueError, LookupError)


class _Cgroups(NamedTuple):
    """Where one version of cgroups is mounted, and what it calls things."""

    mount: str
    limit: str
    used: str
    cached: tuple[str, str]


# By the controller's name in /proc/self/cgroup, which version 2 leaves empty.
_VERSIONS = {
    "": _Cgroups("sys/fs/cgroup", "memory.max", "memory.current", ("active_file", "inactive_file")),
    "memory": _Cgroups(
        "sys/fs/cgroup/memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
}


class TooLarge(DataError, MemoryError):
    """Both a bad argument and what NumPy would raise, so that either handler catches it."""


def require(needed: float, work: str, remedy: str = _SPLIT) -> None:
    """Raise unless `needed` more bytes can be had. `work` is the subject of the message."""
    if needed >= _LEAST_CHECKED and needed > (free := available()):
        raise TooLarge(
            f"{work} would need about {needed / 1e9:,.3g} GB of memory, and {free / 1e9:,.3g} GB "
            f"is available. {remedy}"
        )


def available() -> float:
    """`JAXLIFE_MEMORY_GB` if it is set, else the least that any known limit leaves."""
    if setting := os.environ.get("JAXLIFE_MEMORY_GB"):
        with contextlib.suppress(ValueError):
            if float(setting) > 0:
                return float(setting) * 1e9
        raise DataError(f"JAXLIFE_MEMORY_GB must be a positive number, not {setting!r}.")
    return max(0, min(*_left_by_machine(), *_left_by_cgroups(), *_left_by_rlimits(), math.inf))


def _left_by_machine() -> Iterator[float]:
    try:
        kilobytes = _numbers(_ROOT / "proc/meminfo")
        yield 1024 * (kilobytes["MemAvailable"] + kilobytes.get("SwapFree", 0))
    except _UNREADABLE:
        try:
            yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        except (AttributeError, *_UNREADABLE):
            # Windows promises no memory that it lacks, so NumPy raises there by itself.
            yield math.inf


def _left_by_cgroups() -> Iterator[float]:
    """Each group above the process may have a limit. In a container, the top one is its own."""
    for (mount, limit, used, cached), group in _memberships():
        for level in (group, *group.parents):
            folder = _ROOT / mount / level
            # A group with no limit has no such file, or the word "max" in it.
            with contextlib.suppress(*_UNREADABLE):
                left = int((folder / limit).read_text()) - int((folder / used).read_text())
                held = _numbers(folder / "memory.stat")
                # The kernel gives up cached files before it kills.
                yield left + sum(held.get(name, 0) for name in cached)


def _memberships() -> Iterator[tuple[_Cgroups, Path]]:
    with contextlib.suppress(*_UNREADABLE):
        for line in (_ROOT / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            for controller in _VERSIONS.keys() & controllers.split(","):
                yield _VERSIONS[controller], Path(group.lstrip("/"))


def _left_by_rlimits() -> Iterator[float]:
    """Those of `ulimit -v` and `ulimit -d`, which some job schedulers set."""
    with contextlib.suppress(ImportError, *_UNREADABLE):
        import resource

        kilobytes = _numbers(_ROOT / "proc/self/status")
        for limit, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (most := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                yield most - 1024 * kilobytes[used]


def _numbers(path: Path) -> dict[str, int]:
    """From lines such as "MemAvailable: 1024 kB"."""
    lines = (line.split() for line in path.read_text().splitlines())
    return {x[0].rstrip(":"): int(x[1]) for x in lines if len(x) > 1 and x[1].isdecimal()}
