"""Time spent compiling is known, and shown when it is long. The clock is a mock."""

import gc
import io
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import jaxlife as jl
from jaxlife.cli import terminal
from jaxlife.engine import compiled, compiling, compiling_notice
from jaxlife.studies.estimates import Span
from jaxlife.studies.running import progress, workers


class Terminal(io.StringIO):
    def isatty(self):
        return True

    @property
    def line(self):
        shown, place = [], 0
        for character in self.getvalue():
            if character != "\b":
                shown[place : place + 1] = character
            place += -1 if character == "\b" else 1
        return "".join(shown).rstrip()


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    clock.monotonic = clock.perf_counter = lambda: clock.now
    for module in (compiling, compiling_notice, workers, progress):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(compiling, "_notice", compiling_notice.Notice())
    monkeypatch.setattr(compiling, "_process", compiling._Clock())
    monkeypatch.setattr(compiling, "_thread", compiling._Thread())
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("JAXLIFE_PROGRESS", raising=False)
    return clock


def stderr(monkeypatch, kind=Terminal):
    monkeypatch.setattr(sys, "stderr", kind())
    return sys.stderr


def compile_for(seconds, clock, look=lambda: None):
    with compiling.marked():
        clock.now += seconds
        compiling._notice.draw()
        return look()


def on_another_thread(function, *arguments):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def test_each_thread_has_its_own_clock_and_nesting_counts_once(clock):
    with compiling.marked():
        compile_for(3, clock)
    clock.now += 100
    on_another_thread(compile_for, 4, clock)
    assert (compiling.thread_seconds(), compiling.process_seconds()) == (3, 7)


def test_only_a_missing_program_is_announced_and_a_failure_ends_it():
    def double(x):
        return 2 * x

    heard = []
    with compiling.listening(heard.append):
        for _ in range(2):
            compiled.run(double, np.ones(2))
        with pytest.raises(ZeroDivisionError):
            compiled.run(lambda _: 1 / 0, np.ones(2))
    assert heard == [True, False] * 2


@pytest.mark.parametrize("was_on", [True, False])
def test_the_collector_rests_while_a_program_compiles_and_is_left_as_it_was(was_on):
    seen = []
    (gc.enable if was_on else gc.disable)()
    try:
        with pytest.raises(ZeroDivisionError):
            compiled.run(lambda _: seen.append(gc.isenabled()) or 1 / 0, np.ones(2))
        assert (seen, gc.isenabled()) == ([False], was_on)
    finally:
        gc.enable()


def test_a_long_wait_is_shown_after_the_callers_text_and_taken_back(clock, monkeypatch):
    screen = stderr(monkeypatch)
    screen.write("Mine: ")
    lines = [compile_for(1.5, clock, lambda: screen.line) for _ in range(2)]
    assert [*lines, screen.line] == ["Mine:", "Mine: Compiling... 3 s", "Mine:"]
    clock.now += 10
    assert compile_for(1.5, clock, lambda: screen.line) == "Mine:"


@pytest.mark.parametrize("reason", ["a pipe", "switched off", "a dumb terminal", "a pool's worker"])
def test_nothing_is_written(reason, clock, monkeypatch):
    screen = stderr(monkeypatch, io.StringIO if reason == "a pipe" else Terminal)
    if reason == "switched off":
        monkeypatch.setenv("JAXLIFE_PROGRESS", "off")
    elif reason == "a dumb terminal":
        monkeypatch.setenv("TERM", "dumb")
    elif reason == "a pool's worker":
        monkeypatch.setattr("multiprocessing.process.parent_process", object)
    compile_for(9, clock)
    assert not screen.getvalue()


def test_a_notebook_gets_one_output_that_is_emptied(clock, monkeypatch):
    shell, outputs = SimpleNamespace(kernel=None, execution_count=1), []

    def display(content, **_):
        outputs.append([content["text/plain"]])
        return SimpleNamespace(update=lambda new, **_: outputs[-1].append(new["text/plain"]))

    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    compile_for(3, clock)
    compile_for(1, clock)
    assert outputs == [["Compiling... 3 s", "", "Compiling... 4 s", ""]]


@pytest.mark.parametrize(
    ("status", "words"),
    [
        (lambda: terminal.progress("Fitting"), "Fitting (compiling)"),
        (lambda: progress.reporting(9, shown=True), "0 of 9 replications, compiling"),
    ],
    ids=["command", "study"],
)
def test_another_status_says_it_in_place_of_the_notice(status, words, clock, monkeypatch):
    screen = stderr(monkeypatch)
    # Rich draws a status once more as it ends.
    with compiling.marked(), status():
        compile_for(9, clock)
    assert words in screen.getvalue()
    assert "Compiling" not in screen.getvalue().partition(words)[0]


def test_a_study_without_progress_shows_no_notice(clock, monkeypatch):
    screen = stderr(monkeypatch)

    def estimator(x):
        compile_for(9, clock)
        return x.mean()

    jl.study(jl.Exponential(2.0), n=4, estimators=estimator, replications=2, progress=False)
    assert not screen.getvalue()


def test_a_log_gets_the_state_now_and_then(clock, monkeypatch):
    log = stderr(monkeypatch, io.StringIO)
    with progress.reporting(9, shown=True) as report:
        compile_for(31, clock, lambda: report(0, np.nan, "timing"))
        for seconds, left in ((31, np.nan), (1, 70.0), (31, 61.0)):
            clock.now += seconds
            report(2, left, "timing")
    assert [line.partition(", ")[2] for line in log.getvalue().splitlines()] == [
        "compiling",
        "timing",
        "0:01:01 left",
    ]


@pytest.mark.parametrize(
    ("own", "others", "timing"), [(60, 0, (2, True)), (0, 1, (3, True)), (0.25, 0, (2, False))]
)
def test_a_chunks_time_leaves_out_its_compiling(own, others, timing, clock):
    def experiment(*_):
        compile_for(own, clock)
        on_another_thread(compile_for, others, clock)
        clock.now += 2

    assert workers.compute(experiment, Span(0, 0, 1), threading.Event(), None)[1:] == timing
