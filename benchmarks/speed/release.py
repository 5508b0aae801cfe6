"""The released jaxlife, taken from this repository's history, as a peer."""

import contextlib
import io
import subprocess
import tarfile
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from .processes import ROOT, Side, python_command, resident, run_command, run_once
from .worker import Answer

COMMIT, NAME = "8a48e4e", "the release"


def side(python: str, start: Callable[[dict[str, str]], Side]) -> Side:
    """`start` is given the settings under which `python` imports the release."""
    with _unpacked(python) as found:
        if "fault" in found:
            yield found
            return
        with contextlib.closing(start(found["settings"])) as answers:
            for answer in answers:
                yield answer | {"versions": {"the release": f"at commit {COMMIT}"}}


def worker(python: str, program: str, inputs: Mapping[str, Any]) -> Side:
    command = python_command(python, program)
    return side(python, lambda settings: resident(command, inputs, settings=settings))


@contextlib.contextmanager
def _unpacked(python: str) -> Iterator[Answer]:
    with tempfile.TemporaryDirectory() as folder:
        yield _unpack(python, folder)


def _unpack(python: str, folder: str) -> Answer:
    try:
        done = subprocess.run(["git", "archive", COMMIT, "jaxlife"], cwd=ROOT, capture_output=True)
    except FileNotFoundError:
        return {"fault": "missing: there is no git"}
    if done.returncode:
        return {"fault": f"missing: this copy has no commit {COMMIT}"}
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        # Early Python 3.11 has no filters.
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    # An installed package has its bytecode already.
    run_command([python, "-m", "compileall", "-q", folder])
    settings = {"PYTHONPATH": folder}
    found = run_once(python_command(python, "ours:describe"), {}, settings=settings)
    if "fault" in found:
        return found
    if not Path(found["source"]).is_relative_to(folder):
        return {"fault": "failed: an installed jaxlife hides the release"}
    return {"settings": settings}
