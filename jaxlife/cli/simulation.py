"""The `study` command."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import jaxlife as jl
from jaxlife.cli import design_file, terminal
from jaxlife.errors import DataError, about, silenced

_EXPORTS = {".csv": jl.Study.to_csv, ".md": jl.Study.to_markdown, ".tex": jl.Study.to_latex}
_SECONDS_TO_CONNECT = 10


def run(
    design: Path,
    tables: Sequence[Path],
    scheduler: str | None,
    as_json: bool,
    **overrides: Any,
) -> None:
    for path in tables:
        if path.suffix.lower() not in _EXPORTS:
            raise DataError(f"--table must end in {', '.join(_EXPORTS)}, unlike {path}.")
        terminal.check_writable("--table", path)
    with about(str(design)):
        arguments = design_file.read(design)
    arguments |= {key: value for key, value in overrides.items() if value is not None}
    # The table's notes count the failures.
    with _client(scheduler) as client, silenced(), about(str(design)):
        result = jl.study(**arguments, client=client)
    if as_json:
        terminal.json({"seed": result.seed, "table": result.table(), "failures": result.failures()})
    else:
        summary = result.summary()
        terminal.table(summary.title, summary)
        terminal.notes(summary.notes)
    for path in tables:
        _EXPORTS[path.suffix.lower()](result, path)


@contextlib.contextmanager
def _client(scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise DataError("--scheduler needs Dask. Install jaxlife[cluster].") from None
    try:
        client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DataError(f"--scheduler: cannot connect to {scheduler!r}: {error}") from None
    with client:
        if not client.nthreads():
            terminal.remark("The cluster has no workers yet. Waiting for one.")
        yield client
