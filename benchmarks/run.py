"""Time jaxlife beside its peers, and print the ratios with their targets."""

import argparse
import dataclasses
import functools
import json
import os
import shutil
import sys
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path

import harness
import jax
from speed import plots, processes, table
from speed.rows import Row
from speed.session import Interpreter, Session
from speed.worker import timed

import jaxlife as jl

PEERS_PYTHON = processes.ROOT / ".venv-peers" / "bin" / "python"


def parse(names: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("cases", nargs="*", metavar="CASE", help=f"all by default: {', '.join(names)}")
    add("--also", action="append", default=[], metavar="PYTHON", help="time jaxlife there too")
    add("--peers-python", metavar="PYTHON", help="has SurPyval and lifelines; default .venv-peers")
    add("--out", type=Path, help="the folder for results; default build/benchmarks")
    add("--quick", action="store_true", help="tiny sizes, to check that the cases run")
    add("--recompile", action="store_true", help="compile and time the Stan models again")
    add("--redraw", action="store_true", help="only remake the table and plots from the JSON")
    options = parser.parse_args()
    if unknown := [name for name in options.cases if name not in names]:
        parser.error(f"there is no case {unknown[0]!r}; choose from {', '.join(names)}")
    usual = "benchmarks-quick" if options.quick else "benchmarks"
    options.out = options.out or processes.ROOT / "build" / usual
    usual_peers = str(PEERS_PYTHON) if PEERS_PYTHON.exists() else sys.executable
    options.peers_python = locate(options.peers_python or usual_peers)
    return options


def locate(python: str) -> str:
    # Resolving the link would leave its virtual environment.
    return os.fspath(Path(shutil.which(python) or python).absolute())


def probe(python: str) -> Interpreter:
    found = processes.run_python(locate(python), "ours:describe", {})
    if "fault" in found:
        sys.exit(f"{python} cannot run jaxlife ({found['fault']}).")
    return Interpreter(locate(python), found["python"], found["jax"], found["device"])


def describe(interpreters: list[Interpreter]) -> str:
    pinning = "Pinned to" if processes.CAN_PIN else "One thread on"
    each = "; ".join(f"Python {x.python} with JAX {x.jax} on {x.device}" for x in interpreters)
    return f"{pinning} one core of {harness.processor()}. jaxlife {jl.__version__}: {each}."


def attempt(name: str, case: Callable[[Session], None], session: Session) -> None:
    """A case that breaks is reported, and the others still run."""
    try:
        case(session)
    except Exception as error:
        traceback.print_exc()
        fault = f"failed: {error!r}"
        session.rows.append(Row(name, "", "", None, session.interpreters[0].jax, fault=fault))


def main() -> None:
    # This process only makes data and checks answers, so it leaves a GPU to the timed ones.
    jax.config.update("jax_platforms", "cpu")
    warnings.simplefilter("ignore", jl.InferenceWarning)
    from speed.cases import estimates, fits, large, sampling, scaling

    cases = fits.CASES | sampling.CASES | estimates.CASES | scaling.CASES | large.CASES
    options = parse(list(cases))
    stored = options.out / "results.json"
    results = json.loads(stored.read_text()) if stored.exists() else {}
    if options.redraw and not results:
        sys.exit(f"There are no results in {stored}.")
    if not options.redraw:
        interpreters = [probe(python) for python in (sys.executable, *options.also)]
        if options.recompile:
            shutil.rmtree(processes.STAN_CACHE, ignore_errors=True)
        options.out.mkdir(parents=True, exist_ok=True)
        for name in options.cases or cases:
            session = Session(interpreters, options.peers_python, options.quick)
            seconds, _ = timed(functools.partial(attempt, name, cases[name], session))
            results[name] = {
                "rows": [dataclasses.asdict(row) for row in session.rows],
                **{key: getattr(session, key) for key in ("curves", "versions", "quick")},
                "machine": describe(interpreters),
                "duration": seconds,
            }
            results = {key: results[key] for key in cases if key in results}
            stored.write_text(json.dumps(results, indent=1))
            print(f"{name} took {seconds:.0f} s", file=sys.stderr)

    text = table.markdown(results)
    (options.out / "table.md").write_text(text, "utf-8")
    print(text)
    plots.draw_ratios(results, options.out / "ratios.png")
    plots.draw_scaling(results, options.out / "scaling.png")
    print(f"The results, table and plots are in {options.out}.", file=sys.stderr)


if __name__ == "__main__":
    main()
