"""Turns a command's options into the library's arguments, and refuses mistakes before any work."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import jaxlife as jl
from jaxlife.bayes.density.specification import read_specification
from jaxlife.classical import entry
from jaxlife.classical.engineering.answer import positive
from jaxlife.classical.intervals import choice
from jaxlife.cli import expressions, settings
from jaxlife.cli.analysis_options import Service
from jaxlife.cli.options import Fitting, Inference, Sampling, Source
from jaxlife.engine.seeds import seed_words
from jaxlife.errors import DataError, about, probability, unknown_name, whole_number
from jaxlife.families import interface, names
from jaxlife.models.model import Model
from jaxlife.models.options import parameter_values
from jaxlife.models.quantities import as_quantity
from jaxlife.report import causes
from jaxlife.report.design import Design
from jaxlife.report.subject import Costs, Horizon, Questions, Subject, typical_time
from jaxlife.results.confidence import SIDES

_USUAL_LIVES = (0.1, 0.5)
_MOST_RESAMPLES, _MOST_PERIODS = 10**6, 1000


def questions(
    model: Model,
    design: Design | None,
    inference: Inference,
    classical: Fitting | None = None,
    sampling: Sampling | None = None,
) -> Questions:
    """Its targets are not yet `placed` at the settings of a regression."""
    times = settings.times(inference.at)
    design = settings.with_settings(inference.at, model, design)
    with about("--target"):
        over = (lambda: design.columns) if design and not design.is_stepped else None
        named = [expressions.target(text, over, lists=False) for text in inference.target or ()]
        for each in named:
            if not (design and settings.is_loose(each)):
                as_quantity(model, each)
    with about("--loss"):
        loss = expressions.loss(sampling.loss) if sampling and sampling.loss else None
    classical = classical or Fitting()
    if classical.interval not in choice.METHODS:
        raise unknown_name("--interval", classical.interval, choice.METHODS)
    if classical.interval in choice.BY_LIKELIHOOD and classical.method != "mle":
        raise DataError(f"--interval {classical.interval} needs --method mle.")
    if inference.side not in SIDES:
        raise unknown_name("--side", inference.side, SIDES)
    level, count = probability("--level", inference.level), resamples(classical.resamples)
    asked = Questions([*at_times(times, model), *named], level, seed(inference.seed), count)
    return asked._replace(
        interval=classical.interval, loss=loss, side=inference.side, design=design
    )


def placed(asked: Questions) -> Questions:
    """A setting with nothing asked of it gets the usual lives."""
    targets = list(asked.targets)
    if asked.design and asked.design.settings and not any(map(settings.is_loose, targets)):
        targets += map(jl.Quantile, _USUAL_LIVES)
    return asked._replace(targets=distinct(settings.placed(targets, asked.design)))


def with_service(asked: Questions, service: Service, source: Source) -> Questions:
    """With the forecast and the costs. The ages become targets in `with_usual`."""
    for age in service.age or ():
        if not 0 <= age < math.inf:
            raise DataError(f"--age must be a finite time from 0 up, not {age:g}.")
    given = {name: value for name, value in vars(service).items() if value is not None}
    for name in given.keys() - {"age", "forecast"}:
        positive(f"--{name.replace('_', '-')}", given[name])
    if service.forecast is not None:
        require_units_in_service(source)
        periods = whole_number("--forecast", service.forecast, least=1, most=_MOST_PERIODS)
        asked = asked._replace(horizon=Horizon(periods, service.period or 1.0, service.age_limit))
    elif given.keys() & {"period", "age_limit"}:
        raise DataError("--period and --age-limit need --forecast, with the number of periods.")
    if service.planned_cost and service.failure_cost:
        return asked._replace(costs=Costs(service.planned_cost, service.failure_cost))
    if service.planned_cost or service.failure_cost:
        raise DataError("Give both --planned-cost and --failure-cost.")
    return asked


def require_units_in_service(source: Source) -> None:
    for name in ("weight", "cutoff", "records"):
        if getattr(source, name) is not None:
            raise DataError(
                f"With --{name}, the data do not say which units are in service, so there is no "
                "forecast."
            )


def with_usual(
    asked: Questions, inference: Inference, ages: Sequence[float], subject: Subject, model: Model
) -> Questions:
    """With what every analysis answers, `placed` at the usual setting if none was given."""
    times = [] if settings.times(inference.at) else [typical_time([*subject.groups.values()])]
    targets = [*asked.targets, *at_times(times, model), *map(jl.Quantile, _USUAL_LIVES)]
    if all(interface.cured_fractions(each.family) for each in model.strata):
        targets.append(jl.Reliability(math.inf))
    for age in ages:
        missions = times or settings.times(inference.at)
        targets += [jl.ConditionalReliability(time, age=age) for time in missions]
        targets += [jl.RemainingLife(age, p=_USUAL_LIVES[0]), jl.RemainingLife(age)]
    if design := asked.design:
        if not design.settings:
            design = design._replace(settings=[design.usual_setting], chose_settings=False)
        for use in (each for each in design.settings if each.keys() >= design.columns.keys()):
            if (test := design.at_highest_stress(use)) != use:
                targets.append(jl.AccelerationFactor(use=use, test=test))
    return placed(asked._replace(targets=targets, unit=subject.unit, design=design))


def at_times(times: Sequence[float], model: Model) -> list[jl.Target]:
    usual = [target(time) for time in times for target in (jl.Reliability, jl.Hazard)]
    return [*usual, *causes.targets(model.causes, times)]


def distinct(targets: Iterable[Any]) -> list[Any]:
    return list({getattr(each, "name", each): each for each in targets}.values())


def resamples(count: int | None) -> int | None:
    return count and whole_number("--resamples", count, least=2, most=_MOST_RESAMPLES)


def seed(number: int) -> int:
    seed_words(number)
    return number


def fit_options(inference: Inference, options: Fitting) -> dict[str, Any]:
    if options.method not in entry.METHODS:
        raise unknown_name("--method", options.method, entry.METHODS)
    return _shared(inference) | {"method": options.method, "max_iterations": options.max_iterations}


def sample_options(model: Model, inference: Inference, options: Sampling) -> dict[str, Any]:
    priors = assignments("--prior", options.prior, expressions.prior, "theta=uniform(0,50)")
    shared = _shared(inference)
    read_specification(model, priors, shared["fixed"], ())
    shared |= {"priors": priors, "seed": inference.seed}
    return shared | {key: getattr(options, key) for key in ("chains", "draws", "target_accept")}


def family_names(given: Sequence[str]) -> list[str]:
    return [*dict.fromkeys(jl.family(x).name for text in given for x in names.split(text))]


def fixed_by_family(
    given: Sequence[str] | None, models: Mapping[str, Model], main: str | None = None
) -> dict[str, Any]:
    """By each model's name. `models` are by that of their family.

    A slope is every model's. Another bare name is the `main` family's, or else that of the one
    family which has it.
    """
    found: dict[str, dict[str, float]] = {}
    for key, value in assignments("--fixed", given, _number, "eiw.beta=1").items():
        having = [family for family, model in models.items() if key in model.names]
        family, _, name = ("", "", key) if having or "." not in key else key.partition(".")
        is_slope = bool(having) and "." in key
        owners = [owner] if (owner := family or main) and not is_slope else having
        if len(owners) != 1 and not is_slope:
            raise DataError(
                f"--fixed: {len(owners)} of the families have a parameter {name!r}. Write "
                "FAMILY.NAME=VALUE, such as eiw.beta=1."
            )
        prefixes = {k.partition(".")[0] for x in models.values() for k in (*x.slopes, *x.causes)}
        if family in prefixes:
            raise unknown_name("coefficient", key, next(iter(models.values())).names)
        for each in (jl.family(each).name for each in owners):
            values = found.setdefault(models[each].name if each in models else each, {})
            if name in values:
                raise DataError(f"--fixed gives {name!r} twice.")
            values[name] = value
    return found


def without_rivals(
    inference: Inference, models: Mapping[str, Model]
) -> tuple[Inference, dict[str, Any]]:
    """The first model's options, and every model's fixed values. A bare name is the first's."""
    main, by_name = next(iter(models)), {model.name: model for model in models.values()}
    held = fixed_by_family(inference.fixed, models, main)
    for name, values in held.items():
        if name not in by_name:
            raise DataError(f"--fixed names {name}, which is neither --family nor a --rival.")
        parameter_values("--fixed", by_name[name], values, ())
    own = [f"{name}={value!r}" for name, value in held.get(models[main].name, {}).items()]
    return dataclasses.replace(inference, fixed=own), held


def _shared(inference: Inference) -> dict[str, Any]:
    return {
        key: assignments(f"--{key}", getattr(inference, key), _number, "beta=1") or None
        for key in ("fixed", "start")
    }


def assignments(
    option: str, given: Sequence[str] | None, read: Callable[[str], Any], example: str
) -> dict[str, Any]:
    values = {}
    for assignment in given or ():
        name, text = _sides(assignment)
        if not text:
            raise DataError(f"{option} takes NAME=VALUE, such as {example}, not {assignment!r}.")
        if name in values:
            raise DataError(f"{option} gives {name!r} twice.")
        with about(f"{option} {name}"):
            values[name] = read(text)
    return values


def _sides(assignment: str) -> tuple[str, str]:
    """A coefficient's name may have = within its brackets, as aft.bs(age, df=3)[1] does."""
    depth = 0
    for place, mark in enumerate(assignment):
        depth += (mark in "([") - (mark in ")]")
        if mark == "=" and not depth:
            return assignment[:place].strip(), assignment[place + 1 :].strip()
    return assignment, ""


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise DataError(f"{text!r} is not a number.") from None
