"""Says "Compiling" on a terminal or in a notebook while that takes long, and then takes it back."""

from __future__ import annotations

import contextlib
import importlib
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

_LONG_SECONDS, _SECONDS_BETWEEN_DRAWS = 2.0, 0.2
# A call may compile many short programs. Those with less than this between them are one wait.
_PAUSE_SECONDS = 1.0


def progress_is_wanted() -> bool:
    return os.environ.get("JAXLIFE_PROGRESS", "").lower() not in ("off", "0", "false", "no")


class Notice:
    """Call it as compiling starts and stops. The text is gone before the caller can print."""

    def __init__(self) -> None:
        self._lock, self._stopped = threading.Lock(), threading.Event()
        self._began, self._ended = 0.0, -math.inf
        self._text, self._cell = "", _Cell()
        self._replace: Callable[[str, str], None] | None = None

    def __call__(self, compiling: bool) -> None:
        with self._lock:
            now = time.monotonic()
            self._stopped.set()
            if not compiling:
                self._show("")
                self._ended, self._replace = now, None
                return
            pause = now - self._ended
            self._began = now if pause > _PAUSE_SECONDS else self._began + pause
            self._stopped, self._replace = threading.Event(), self._place()
            if self._replace:
                threading.Thread(target=self._keep_drawn, args=[self._stopped], daemon=True).start()

    def draw(self) -> None:
        with self._lock:
            if (seconds := time.monotonic() - self._began) >= _LONG_SECONDS:
                self._show(f"Compiling... {seconds:.0f} s")

    def _keep_drawn(self, stopped: threading.Event) -> None:
        while not stopped.wait(_SECONDS_BETWEEN_DRAWS):
            self.draw()

    def _show(self, text: str) -> None:
        if self._replace and text != self._text:
            # A window that has closed must not end the work.
            with contextlib.suppress(OSError, ValueError):
                self._replace(self._text, text)
            self._text = text

    def _place(self) -> Callable[[str, str], None] | None:
        # The workers of a pool share their parent's terminal.
        pools = sys.modules.get("multiprocessing.process")
        if not progress_is_wanted() or (pools and pools.parent_process()):
            return None
        if in_notebook():
            return self._cell.replace
        return _replace_on_terminal if has_terminal() else None


def in_notebook() -> bool:
    return hasattr(_shell(), "kernel")


def has_terminal() -> bool:
    try:
        return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    except (AttributeError, ValueError):
        return False


def _replace_on_terminal(old: str, new: str) -> None:
    """By backspaces, which spare whatever the caller has already written on the line."""
    back = "\b" * len(old)
    sys.stderr.write(f"{back}{' ' * len(old)}{back}{new}")
    sys.stderr.flush()


def _shell() -> Any:
    return getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()


class _Cell:
    """One output in a notebook's running cell. Text on standard error would stay there."""

    def __init__(self) -> None:
        self._number: int | None = None
        self._output: Any = None

    def replace(self, _old: str, new: str) -> None:
        content, number = {"text/plain": new}, _shell().execution_count
        if number == self._number:
            self._output.update(content, raw=True)
        else:
            display = importlib.import_module("IPython.display").display
            self._number, self._output = number, display(content, raw=True, display_id=True)
