"""What stored results share: a file is either whole or not there, and has a format version."""

from __future__ import annotations

import os
import secrets
from pathlib import Path

from jaxlife.errors import DataError


def write_whole(path: Path, content: bytes | memoryview, *, replace: bool = True) -> None:
    """Whatever was at `path` stays there until the new content is safely on disk.

    Without `replace`, the first of several writers wins, and the rest get `FileExistsError`.
    """
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        _write_new(partial, content)
        if replace:
            partial.replace(path)
            return
        try:
            path.hardlink_to(partial)
        except FileExistsError:
            raise
        except OSError:
            # Some file systems have no links.
            _write_new(path, content)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def check_version(path: str | os.PathLike[str], version: int, *, newest: int) -> None:
    if version > newest:
        raise DataError(
            f"{path} has format version {version}, and this jaxlife reads up to {newest}. "
            "Upgrade jaxlife."
        )


def _write_new(path: Path, content: bytes | memoryview) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
