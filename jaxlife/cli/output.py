"""Where results go besides the terminal's tables: JSON and files."""

from __future__ import annotations

import dataclasses
import json
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import typer

from jaxlife.errors import DataError
from jaxlife.results.files import write_whole

_EXPORTS = {".csv": "to_csv", ".md": "to_markdown", ".tex": "to_latex"}


@dataclasses.dataclass(frozen=True)
class Output:
    as_json: bool
    tables: Sequence[Path]

    def __post_init__(self) -> None:
        for path in self.tables:
            if path.suffix.lower() not in _EXPORTS:
                raise DataError(f"--table must end in {', '.join(_EXPORTS)}, unlike {path}.")
            check_writable("--table", path)

    def export(self, table: object) -> None:
        for path in self.tables:
            write(path, getattr(table, _EXPORTS[path.suffix.lower()])())


def check_writable(option: str, path: Path) -> None:
    """Before the work, so that none of it is lost."""
    if path.is_dir():
        raise DataError(f"{option} must name a file, and {path} is a folder.")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise DataError(f"{option}: {path.parent} is not a folder that can be written to.")


def write(path: Path, text: str) -> None:
    write_whole(path, text.encode(errors="replace"))


def print_json(value: object) -> None:
    typer.echo(json.dumps(_plain(value), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    """A table becomes a list of rows, NaN becomes null, and an infinity becomes a word."""
    if hasattr(value, "reset_index"):
        return _plain(value.reset_index(drop=not any(value.index.names)).to_dict("records"))
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value
