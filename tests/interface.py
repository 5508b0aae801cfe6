"""The public interface, as lines of text. `python -m tests.interface` records any new ones."""

import dataclasses
import enum
import importlib
import inspect
from pathlib import Path

import typer

import jaxlife as jl
from jaxlife.cli.main import app
from jaxlife.families.catalogue import CATALOGUE

RECORD = Path(__file__).parent / "stored" / "interface.txt"
# Classes that are not exported, but whose members users reach through a result.
RETURNED = [
    "bayes.chained.NutsPosterior",
    "bayes.checks.PredictiveCheck",
    "bayes.mixture.result.StickBreakingPosterior",
    "bayes.posterior.Decision",
    "bayes.quadrature.result.QuadraturePosterior",
    "bayes.series.IntervalRatio",
    "bayes.soland.result.SolandPosterior",
    "classical.bootstrap.Bootstrap",
    "classical.profiling.Profile",
    "classical.gof.GoodnessOfFit",
    "classical.likelihood_ratio.LikelihoodRatio",
    "classical.nonparametric.SurvivalCurve",
    "datasets.Description",
    "families.checker.Check",
]


def arguments(name, function):
    """A line for each, so that a new option leaves the recorded lines true."""
    yield f"{name}()"
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, each in enumerate(given):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name}({'*' if each.kind is each.VAR_POSITIONAL else '**'})"
            continue
        where = "keyword" if each.kind is each.KEYWORD_ONLY else f"position {place}"
        yield f"{name}({each.name}) {where}"
        if each.default is not each.empty:
            yield f"{name}({each.name}) = {each.default!r}"


def members(name, kind, inherited=()):
    fields = (
        [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    inherited = dir(tuple) if issubclass(kind, tuple) else inherited
    for member in sorted({*dir(kind), *fields} - {*inherited}):
        if not member.startswith("_"):
            found = getattr(kind, member, None)
            is_method = inspect.isfunction(found) or inspect.ismethod(found)
            yield from arguments(f"{name}.{member}", found) if is_method else [f"{name}.{member}"]


def describe(name, thing):
    if inspect.ismodule(thing):
        for member in thing.__all__:
            yield from describe(f"{name}.{member}", getattr(thing, member))
    elif not inspect.isclass(thing):
        yield from arguments(name, thing)
    elif issubclass(thing, enum.Enum):
        yield from (f"{name}.{each.name} = {each.value}" for each in thing)
    elif issubclass(thing, Exception):
        yield f"{name} is a {thing.__base__.__name__}"
    else:
        only_returned = thing in (jl.Fit, jl.Posterior, jl.Study, jl.Records)
        yield from [name] if only_returned else arguments(name, thing)
        is_family = thing in CATALOGUE.values() or thing is jl.CustomDistribution
        yield from members(name, thing, dir(jl.Distribution) if is_family else ())


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            default = "" if option.default is None else f" = {option.default}"
            for flag in (*option.opts, *option.secondary_opts):
                yield f"jaxlife {name} {flag}{default}"


def current():
    lines = {*describe("jl", jl), *commands()}
    lines |= {f"jl.family({name!r}) is jl.{kind.__name__}" for name, kind in CATALOGUE.items()}
    for path in RETURNED:
        module, name = path.rsplit(".", 1)
        kind = getattr(importlib.import_module(f"jaxlife.{module}"), name)
        lines |= {*members(name, kind, dir(jl.Posterior) if issubclass(kind, jl.Posterior) else ())}
    return lines


def recorded():
    return set(RECORD.read_text("utf-8").splitlines())


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted(recorded() | current())) + "\n", "utf-8")
