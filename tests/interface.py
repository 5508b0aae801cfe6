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
from jaxlife.models.declaration import Declaration

RECORD = Path(__file__).parent / "stored" / "interface.txt"
# Classes that are not exported, but whose members users reach through a result.
RETURNED = [
    "bayes.chained.NutsPosterior",
    "bayes.checks.PredictiveCheck",
    "bayes.estimates.sensitivity.Sensitivity",
    "bayes.mixture.result.StickBreakingPosterior",
    "bayes.posterior.Decision",
    "bayes.quadrature.result.QuadraturePosterior",
    "bayes.series.IntervalRatio",
    "bayes.soland.result.SolandPosterior",
    "classical.bootstrap.Bootstrap",
    "classical.engineering.demonstration.Demonstration",
    "classical.engineering.forecasts.result.Forecast",
    "classical.engineering.groups.result.GroupComparison",
    "classical.engineering.replacement.Replacement",
    "classical.engineering.weibayes.Weibayes",
    "classical.incidence.IncidenceCurves",
    "classical.profiling.Profile",
    "classical.gof.GoodnessOfFit",
    "classical.likelihood_ratio.LikelihoodRatio",
    "classical.nonparametric.SurvivalCurve",
    "datasets.Description",
    "families.checker.Check",
]
# Classes that users meet too, but of which only these members are promised.
PARTLY_PUBLIC = {
    "classical.reporting.ranking.Ranking": ["estimates"],
    "families.discrete.family.Discretized": ["logpmf", "pmf"],
    "families.series.system.Series": ["causes", "cumulative_incidence", "without"],
    "families.splines.members.Spline": ["knots"],
    "models.population.Population": ["at", "name", "params"],
    "results.table.Table": ["notes", "title"],
}


def located(path):
    module, name = path.rsplit(".", 1)
    return getattr(importlib.import_module(f"jaxlife.{module}"), name)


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


def members(name, kind, inherited=(), only=None):
    fields = (
        [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    inherited = dir(tuple) if issubclass(kind, tuple) else inherited
    declared = inspect.get_annotations(kind) if only else ()
    for member in sorted({*dir(kind), *fields, *declared} - {*inherited}):
        if not member.startswith("_") and (only is None or member in only):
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
        if issubclass(thing, Declaration):
            yield from arguments(f"{name}.__call__", thing.__call__)


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            default = "" if option.default is None else f" = {option.default}"
            for flag in (*option.opts, *option.secondary_opts):
                yield f"jaxlife {name} {flag}{default}"


def current():
    lines = {*describe("jl", jl), *commands()}
    lines |= {f"jl.family({name!r}) is jl.{kind.__name__}" for name, kind in CATALOGUE.items()}
    for kind in map(located, RETURNED):
        inherited = dir(jl.Posterior) if issubclass(kind, jl.Posterior) else ()
        lines |= {*members(kind.__name__, kind, inherited)}
    for path, promised in PARTLY_PUBLIC.items():
        kind = located(path)
        lines |= {*members(kind.__name__, kind, only=promised)}
    return lines


def recorded():
    return set(RECORD.read_text("utf-8").splitlines())


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted(recorded() | current())) + "\n", "utf-8")
