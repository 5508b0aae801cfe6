"""A private folder of checksummed entries, of bounded size. No fault of the disk is an error."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import secrets
from collections.abc import Iterator
from pathlib import Path

MOST_BYTES = 2**30
# The folder may be one that the user chose, so no other file in it is ever removed.
_OWN_NAME = re.compile(r"[0-9a-f]{64}\.(program|[0-9a-f]{16}\.partial)")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def read(folder: Path, key: str) -> bytes | None:
    """None if the entry is absent or damaged."""
    with contextlib.suppress(OSError), _opened(folder) as handle:
        with os.fdopen(os.open(f"{key}.program", os.O_RDONLY, dir_fd=handle), "rb") as file:
            checksum, content = file.read(_CHECKSUM_BYTES), file.read()
            # The entries that go first are those that have been unused the longest.
            with contextlib.suppress(OSError):
                os.utime(file.fileno())
        if checksum == _checksum(key, content):
            return content
    return None


def write(folder: Path, key: str, content: bytes) -> None:
    """An entry appears whole, so processes need no lock."""
    partial = f"{key}.{secrets.token_hex(8)}.partial"
    with contextlib.suppress(OSError), _opened(folder) as handle:
        try:
            made = os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600, dir_fd=handle)
            with os.fdopen(made, "wb") as file:
                file.write(_checksum(key, content) + content)
            os.replace(partial, f"{key}.program", src_dir_fd=handle, dst_dir_fd=handle)
        finally:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(partial, dir_fd=handle)
        _trim(handle)


@contextlib.contextmanager
def _opened(folder: Path) -> Iterator[int]:
    """Loading an entry runs it, so the folder must be the user's alone.

    Entries are reached through the handle, so that nobody can swap the folder once it is checked.
    """
    if not hasattr(os, "geteuid"):
        raise PermissionError("The folder's owner cannot be checked.")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        status = os.fstat(handle)
        if status.st_uid != os.geteuid() or status.st_mode & 0o077:
            raise PermissionError(f"{folder} is not private.")
        yield handle
    finally:
        os.close(handle)


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _trim(handle: int) -> None:
    entries = []
    for name in filter(_OWN_NAME.fullmatch, os.listdir(handle)):
        with contextlib.suppress(FileNotFoundError):
            status = os.stat(name, dir_fd=handle)
            entries.append((status.st_mtime_ns, status.st_size, name))
    kept = 0
    for _, size, name in sorted(entries, reverse=True):
        kept += size
        if kept > MOST_BYTES:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(name, dir_fd=handle)
