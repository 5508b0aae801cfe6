"""The results file, in which a case that is run again replaces only itself."""

import fcntl
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .table import Results

_FORMAT = 2


def load(path: Path) -> Results:
    """Cases stored in another format are left out."""
    cases = json.loads(path.read_text()) if path.exists() else {}
    return {name: case for name, case in cases.items() if case.get("format") == _FORMAT}


def merge(path: Path, name: str, case: Mapping[str, Any], order: Sequence[str]) -> None:
    """Two runs may share the file, and an interrupted one leaves it whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        results = {**load(path), name: {**case, "format": _FORMAT}}
        draft = path.with_suffix(".draft")
        draft.write_text(json.dumps({k: results[k] for k in order if k in results}, indent=1))
        draft.replace(path)
